"""The controller `override`."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Literal, Self

from pydantic import NonNegativeFloat

from ...controller.conventional.override import OverrideController
from ...controller.settings import PidLoop, PidSettings
from ...core.errors import FieldError, under
from ...core.signals import Signal
from ..briefing import Briefing
from ..distributions import Range, either_side
from .base import named
from .conventional import POWER, SPEED, SiteControl, capped_readings, feed_of, presses
from .downstream import DownstreamLoops, checked_loop
from .pid import loop_ranges


class Override(SiteControl):
    """Feed holds the weight, and loops on high readings take over through a low selector.

    Where speed is free it rises with the weight before the feed is cut, and falls when the mill
    runs light.
    """

    type: Literal["override"] = "override"
    loops: tuple[PidLoop, ...] = ()
    """First the feed on `hold`. By default, too, the feed on each reading that has an upper limit,
    and the speed on `hold` and on the power. A later loop with no setpoint acts at its limit."""
    speed_gap: NonNegativeFloat | None = None
    """How far below the feed's setpoint the speed's lies, in the unit of `hold`. By default the
    speed's is the usual weight, or lower."""

    def filled(self, briefing: Briefing) -> Self:
        """With its loops listed and tuned."""
        taken = [loop.move.strip().lower() for loop in self.loops]
        shared, plant = self.shared_defaults(briefing, taken), briefing.model.plant
        feed, hold = feed_of(plant), shared["hold"]
        loops, level = [], (shared["downstream"] and shared["downstream"].level) or ()
        for i, loop in enumerate(self.loops or [PidLoop(move=feed, hold=hold)]):
            with under("loops", i):
                loops.append(checked_loop(loop, briefing, level))
        if (loops[0].move, loops[0].hold) != (feed, hold):
            raise FieldError(["loops", 0], f"the first loop must move {feed} to hold {hold}.")
        if not self.loops:
            loops += _usual_overrides(briefing, feed, hold, shared["downstream"])
        gap = _usual_gap(briefing, hold, shared) if self.speed_gap is None else self.speed_gap
        return self.model_copy(update=shared | {"loops": tuple(loops), "speed_gap": gap})

    def strategy(self, briefing: Briefing) -> OverrideController:
        first, *others = self.loops
        stated = first.setpoint if self.setpoint in (None, "found") else None
        first = first.model_copy(update={"setpoint": self.setpoint if stated is None else stated})
        loops = PidSettings(loops=(first, *others), back_off=self.back_off)
        supervisor = self.supervisor(briefing)
        return OverrideController(loops, supervisor, self.speed_gap or 0.0, briefing.sample_min)

    def in_words(self, signals: Mapping[str, Signal]) -> str:
        loops = (f"{named(signals[a.move])} on {named(signals[a.hold])}" for a in self.loops)
        rest = "; water in ratio" * bool(self.water_ratio) + self.downstream_in_words(signals)
        return f"Override control: {'; '.join(loops)}{rest}"

    def usual_ranges(self, briefing: Briefing, written: Self) -> dict[str, Range]:
        ranges = loop_ranges(self.loops, briefing.sample_min) | self.shared_ranges(briefing)
        if any(loop.move == SPEED for loop in self.loops):
            ranges["speed_gap"] = either_side(self.speed_gap or 1, 5)
        return ranges

    def spelled_out(self, written: Self) -> dict[str, Any]:
        loops = [{"move": loop.move, "hold": loop.hold} for loop in self.loops]
        return super().spelled_out(written) | ({} if written.loops else {"loops": loops})


def _usual_gap(briefing: Briefing, hold: str, shared: Mapping[str, Any]) -> float:
    """When something else holds the feed down, the mill slows to its usual weight and no more."""
    scale, setpoint = briefing.model.plant.signals[hold].scale, shared["setpoint"]
    if setpoint is None and presses(briefing.demands, hold):
        setpoint = briefing.demands.limits[hold].high.max() - shared["back_off"].get(hold, 0)
    if not isinstance(setpoint, float):
        return 12 * scale
    return max(4 * scale, float(f"{setpoint - briefing.model.signals()[hold]:.3g}"))


def _usual_overrides(
    briefing: Briefing, feed: str, hold: str, downstream: DownstreamLoops | None
) -> list[PidLoop]:
    capped, loops = capped_readings(briefing, hold, downstream), []
    level = (downstream and downstream.level) or ()
    for name in capped:
        # Cutting the feed does not relieve every reading.
        with suppress(FieldError):
            loop = checked_loop(PidLoop(move=feed, hold=name), briefing, level)
            loops += [loop] * ((loop.gain or 0) > 0)
    if SPEED in briefing.demands.limits:
        # Speed has to be much slower than the feed, or the two fight over the weight.
        slow_min = briefing.model.plant.defaults.horizon_min / 3
        slow = PidLoop(move=SPEED, hold=hold).model_copy(update={"response_time": slow_min})
        loops.append(checked_loop(slow, briefing))
        if POWER in capped:
            # Power follows speed at once and about in proportion, so no rule for lags applies.
            usual = briefing.model.signals()
            gain = float(f"{0.3 * usual[SPEED] / usual[POWER]:.3g}")
            times = {"integral_time": 3 * briefing.sample_min, "filter": 2 * briefing.sample_min}
            loops.append(PidLoop(move=SPEED, hold=POWER, gain=gain).model_copy(update=times))
    return loops
