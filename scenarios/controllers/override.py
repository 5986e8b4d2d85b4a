"""The controller `override`."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Literal, Self

from pydantic import NonNegativeFloat

from ...controller.conventional.override import OverrideController
from ...controller.conventional.pid import tuned
from ...controller.settings import PidLoop, PidSettings
from ...core.errors import FieldError, under
from ...core.signals import Signal, find_signal
from ..briefing import Briefing
from ..distributions import Range, either_side
from .base import named
from .conventional import POWER, SPEED, SiteControl, capped_readings, feed_of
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
    """How far below the feed's setpoint the speed's lies, in the unit of `hold`."""

    def filled(self, briefing: Briefing) -> Self:
        """With its loops listed and tuned."""
        shared, plant = self.shared_defaults(briefing), briefing.model.plant
        feed, hold = feed_of(plant), shared["hold"]
        loops = []
        for i, loop in enumerate(self.loops or [PidLoop(move=feed, hold=hold)]):
            with under("loops", i):
                loops.append(_checked(loop, briefing))
        if (loops[0].move, loops[0].hold) != (feed, hold):
            raise FieldError(["loops", 0], f"the first loop must move {feed} to hold {hold}.")
        if not self.loops:
            loops += _usual_overrides(briefing, feed, hold)
        gap = 12 * plant.signals[hold].scale if self.speed_gap is None else self.speed_gap
        return self.model_copy(update=shared | {"loops": tuple(loops), "speed_gap": gap})

    def make(self, briefing: Briefing) -> OverrideController:
        first, *others = self.loops
        stated = first.setpoint if self.setpoint in (None, "found") else None
        first = first.model_copy(update={"setpoint": self.setpoint if stated is None else stated})
        loops = PidSettings(loops=(first, *others), back_off=self.back_off)
        supervisor = self.supervisor(briefing)
        return OverrideController(loops, supervisor, self.speed_gap or 0.0, briefing.sample_min)

    def in_words(self, signals: Mapping[str, Signal]) -> str:
        loops = (f"{named(signals[a.move])} on {named(signals[a.hold])}" for a in self.loops)
        return f"Override control: {'; '.join(loops)}" + "; water in ratio" * bool(self.water_ratio)

    def usual_ranges(self, briefing: Briefing, written: Self) -> dict[str, Range]:
        ranges = loop_ranges(self.loops, briefing.sample_min) | self.shared_ranges(briefing)
        if any(loop.move == SPEED for loop in self.loops):
            ranges["speed_gap"] = either_side(self.speed_gap or 1, 5)
        return ranges

    def spelled_out(self, written: Self) -> dict[str, Any]:
        loops = [{"move": loop.move, "hold": loop.hold} for loop in self.loops]
        return {} if written.loops else {"loops": loops}


def _usual_overrides(briefing: Briefing, feed: str, hold: str) -> list[PidLoop]:
    capped, loops = capped_readings(briefing.demands, briefing.instruments, hold), []
    for name in capped:
        # Cutting the feed does not relieve every reading.
        with suppress(FieldError):
            loop = _checked(PidLoop(move=feed, hold=name), briefing)
            loops += [loop] * ((loop.gain or 0) > 0)
    if SPEED in briefing.demands.limits:
        # Speed has to be much slower than the feed, or the two fight over the weight.
        slow_min = briefing.model.plant.defaults.horizon_min
        slow = PidLoop(move=SPEED, hold=hold).model_copy(update={"response_time": slow_min})
        loops.append(_checked(slow, briefing))
        if POWER in capped:
            # Power follows speed at once and about in proportion, so no rule for lags applies.
            usual = briefing.model.signals()
            gain = float(f"{0.3 * usual[SPEED] / usual[POWER]:.3g}")
            times = {"integral_time": 3 * briefing.sample_min, "filter": 2 * briefing.sample_min}
            loops.append(PidLoop(move=SPEED, hold=POWER, gain=gain).model_copy(update=times))
    return loops


def _checked(loop: PidLoop, briefing: Briefing) -> PidLoop:
    signals = briefing.model.plant.signals
    move = find_signal(signals, loop.move, ["move"], "manipulated").name
    hold = find_signal(signals, loop.hold, ["hold"], "output")
    setpoint = None if loop.setpoint is None else hold.value(loop.setpoint, ["setpoint"])
    loop = loop.model_copy(update={"move": move, "hold": hold.name, "setpoint": setpoint})
    return tuned(loop, briefing.model, briefing.sample_min, briefing.instruments.get(hold.name))
