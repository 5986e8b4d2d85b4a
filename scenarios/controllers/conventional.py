"""What the settings of `override` and `expert` share."""

from abc import abstractmethod
from collections.abc import Collection, Mapping
from typing import Any, Literal, Self

from pydantic import NonNegativeFloat, PositiveFloat

from ...controller.conventional.corrected import OnEstimates, Rezeroed
from ...controller.conventional.supervision import FeedSupervisor
from ...controller.settings import Span
from ...core.errors import FieldError, under
from ...core.loop_interface import Controller
from ...core.signals import Signal, find_signal
from ...plant.model import Plant
from ..briefing import Briefing, Demands, by_signal, guarded_speed
from ..distributions import Range, either_side
from .base import ControllerKind, back_off_ranges, named
from .downstream import DownstreamLoops

SPEED, POWER = "speed_pct_critical", "power_kw"


class SiteControl(ControllerKind):
    """Feed on weight, with water in ratio and speed where the scenario frees it by a limit."""

    hold: str | None = None
    """The reading that stands for the load. By default the weight, or else bearing pressure."""
    setpoint: float | str | None = None
    """By default the scenario's; else its limit, if `maximise` presses on one; else as `found`."""
    back_off: dict[str, float] = {}
    """How far inside each reading's limit it acts. On estimates this adds to the margin of a
    `risk`, and may be negative."""
    acts_on: Literal["readings", "estimates"] = "readings"
    """With `estimates`, its estimator's values stand in for the readings, and a limit with a `risk`
    gets the same margin as under an MPC."""
    re_zero: bool = True
    """Whether each of the scenario's `inspections` corrects the zero of the weight that it reads.
    A weight that is held as found is left alone."""
    water_ratio: NonNegativeFloat | None = None
    """Feed water in m³ for each tonne of feed. By default the model's; 0 leaves the water alone."""
    top_speed: PositiveFloat | None = None
    """The highest speed that it uses, in % of critical. By default the speed's limit, or less if
    `impact_margin_deg` would pass its own."""
    restart: Span = 10
    """Time in which the feed is ramped back after a stop."""
    downstream: DownstreamLoops | None = None
    """The loops on a ball mill circuit's sump and cyclones. By default those that sites run."""

    tuning_rank = 1

    def shared_defaults(self, briefing: Briefing, taken: Collection[str] = ()) -> dict[str, Any]:
        """The values of the keys above. Moves in `taken` have loops of the user's own."""
        plant, demands = briefing.model.plant, briefing.demands
        read = [name for name in plant.defaults.weights if name in briefing.instruments]
        if plant.defaults.interlock is None or not (self.hold or read):
            cure = "Give it an instrument on its weight, name one under hold, or use pid."
            raise FieldError([], f"{self.type} needs a mill whose load is read. {cure}")
        hold = find_signal(plant.signals, self.hold or read[0], ["hold"], "output")
        setpoint = self.setpoint
        if isinstance(setpoint, str) and setpoint.strip().lower() == "found":
            setpoint = "found"
        elif setpoint is not None:
            setpoint = hold.value(setpoint, ["setpoint"])
        elif hold.name not in demands.setpoints and not presses(demands, hold.name):
            setpoint = "found"
        blind = self.estimator.type == "none" if self.estimator else not briefing.has_estimator
        if self.acts_on == "estimates" and blind:
            raise FieldError(["acts_on"], "acting on estimates needs an estimator. Give it ekf.")
        for name, margin in self.back_off.items():
            if margin < 0 and self.acts_on == "readings":
                raise FieldError(["back_off", name], "a back-off cannot be negative. Raise it.")
        usual = briefing.model.signals()
        ratios = [usual[move] / max(usual[to], 1e-9) for move, to in plant.defaults.ratios.items()]
        ratio = float(f"{sum(ratios[:1]):.4g}") if self.water_ratio is None else self.water_ratio
        top_speed = self.top_speed
        if top_speed is None and SPEED in demands.limits:
            top_speed = guarded_speed(briefing)
        with under("downstream"):
            downstream = (self.downstream or DownstreamLoops()).filled(briefing, taken)
        return {
            "downstream": downstream if downstream.moves else self.downstream and downstream,
            "hold": hold.name,
            "setpoint": setpoint,
            "back_off": by_signal(self.back_off, plant.signals, "back_off", "output"),
            "water_ratio": ratio,
            "top_speed": top_speed,
        }

    @abstractmethod
    def strategy(self, briefing: Briefing) -> Controller:
        """A fresh controller that takes the readings as they come."""

    def make(self, briefing: Briefing) -> Controller:
        hold, demands = self.hold or "", briefing.demands
        if self.acts_on == "estimates":
            strategy = self.model_copy(update={"back_off": {}}).strategy(briefing)
            return OnEstimates(strategy, demands.goals.objectives, self.back_off)
        strategy = self.strategy(briefing)
        found = self.setpoint == "found" or hold in demands.found
        weighs = hold in briefing.model.plant.defaults.weights.keys() & briefing.instruments.keys()
        if self.re_zero and briefing.inspections and weighs and not found:
            times_min = {sample * briefing.sample_min for sample in briefing.inspections}
            return Rezeroed(strategy, briefing.model, hold, times_min)
        return strategy

    def supervisor(self, briefing: Briefing) -> FeedSupervisor:
        """For one run."""
        followers = list(briefing.model.plant.defaults.ratios)[:1] if self.water_ratio else []
        ratios = dict.fromkeys(followers, self.water_ratio or 0.0)
        caps = {SPEED: self.top_speed} if self.top_speed else {}
        downstream = (self.downstream or DownstreamLoops()).make(briefing, self.back_off)
        feed = feed_of(briefing.model.plant)
        return FeedSupervisor(feed, ratios, caps, self.restart, briefing.sample_min, downstream)

    def downstream_in_words(self, signals: Mapping[str, Signal]) -> str:
        """A clause to end a description with."""
        moves = self.downstream.moves if self.downstream else []
        loops = f"; loops on {', '.join(named(signals[name]) for name in moves)}" * bool(moves)
        return loops + "; all on estimates" * (self.acts_on == "estimates")

    def spelled_out(self, written: Self) -> dict[str, Any]:
        stated = written.downstream.model_fields_set if written.downstream else set()
        filled = (
            self.downstream.model_dump(mode="json", exclude_none=True) if self.downstream else {}
        )
        return {f"downstream.{key}": value for key, value in filled.items() if key not in stated}

    def shared_ranges(self, briefing: Briefing) -> dict[str, Range]:
        """What `tune` searches of the keys above."""
        back_offs = back_off_ranges(briefing, self.back_off)
        ranges = {k: v for k, v in back_offs.items() if k.partition(".")[2] in briefing.instruments}
        if self.water_ratio:
            ranges["water_ratio"] = either_side(self.water_ratio, 1.5)
        if (speed := briefing.demands.limits.get(SPEED)) and speed.low.min() < speed.high.max():
            low, high = float(speed.low.min()), float(speed.high.max())
            ranges["top_speed"] = Range(min=(low + high) / 2, max=high)
        if self.downstream:
            ranges |= {
                f"downstream.{k}": v for k, v in self.downstream.usual_ranges(briefing).items()
            }
        return ranges


def feed_of(plant: Plant) -> str:
    """The move that the interlock cuts."""
    assert plant.defaults.interlock is not None
    return plant.defaults.interlock.cuts


def presses(demands: Demands, name: str) -> bool:
    """Whether prices push this signal against an upper limit."""
    return bool(demands.goals.prices) and any(
        a.name == f"{name}.max" for a in demands.goals.objectives
    )


def capped_readings(briefing: Briefing, hold: str, downstream: DownstreamLoops | None) -> list[str]:
    """The readings with an upper limit that may cut the feed: not the load's, nor a guard's."""
    guarded = {
        loop.hold for loop in (downstream and downstream.guards) or () if (loop.gain or 0) > 0
    }
    capped = (a.signal for a in briefing.demands.goals.objectives if a.side == "max")
    return [name for name in capped if name in briefing.instruments.keys() - {hold, *guarded}]
