"""The controller `expert`."""

import math
from collections.abc import Mapping
from typing import Literal, Self

from pydantic import Field, PositiveFloat

from ...controller.conventional.expert import USUAL_RULES, ExpertController, ExpertTuning, Rule
from ...controller.settings import Span
from ...core.errors import FieldError
from ...core.signals import Signal
from ...core.units import format_minutes
from ..briefing import Briefing
from ..distributions import Range, either_side
from .base import named
from .conventional import POWER, SPEED, SiteControl, capped_readings, feed_of

_SEARCHED = ("band", "weight_trend", "power_trend", "feed_step")


class Expert(SiteControl):
    """Every few minutes, rules on the level and trend of weight and power step feed and speed."""

    type: Literal["expert"] = "expert"
    rules: tuple[Rule, ...] = Field(default=USUAL_RULES, min_length=1, max_length=200)
    """The first that fits is applied. A result's scenario.yaml has the usual table to copy."""
    every: Span = 3
    """Time between decisions."""
    window: Span = 8
    """The stretch of readings whose level and trend are judged."""
    band: PositiveFloat | None = None
    """Distance from the setpoint within which `hold` is normal. By default its `concern`."""
    weight_trend: PositiveFloat | None = None
    """Change of `hold` in a minute beyond which it is rising or falling."""
    power_trend: PositiveFloat | None = None
    """The same for the power."""
    feed_step: PositiveFloat | None = None
    """One step of the feed. By default 1.2 % of the model's."""
    speed_step: PositiveFloat = 0.2
    """One step of the speed, in % of critical."""

    def filled(self, briefing: Briefing) -> Self:
        """With its bands and steps scaled to the plant."""
        shared, plant = self.shared_defaults(briefing), briefing.model.plant
        if POWER not in plant.signals:
            raise FieldError([], f"expert needs a plant with {POWER}. Use pid.")
        scale = plant.signals[shared["hold"]].scale
        usual = {
            "band": scale,
            "weight_trend": scale / 8,
            "power_trend": plant.signals[POWER].scale / 2,
            "feed_step": 0.012 * plant.signals[feed_of(plant)].nominal,
        }
        sized = {key: getattr(self, key) or float(f"{value:.3g}") for key, value in usual.items()}
        return self.model_copy(update=shared | sized)

    def strategy(self, briefing: Briefing) -> ExpertController:
        hold, demands = self.hold or "", briefing.demands
        setpoint = None if isinstance(self.setpoint, str) else self.setpoint
        if self.setpoint is None and hold not in demands.setpoints:
            setpoint = math.inf
        tuning = ExpertTuning(
            rules=self.rules,
            weight=hold,
            power=POWER,
            others=tuple(n for n in capped_readings(briefing, hold, self.downstream) if n != POWER),
            feed=feed_of(briefing.model.plant),
            speed=SPEED if SPEED in demands.limits else None,
            setpoint=setpoint,
            usual=briefing.model.signals()[hold],
            band=self.band or 1,
            weight_trend_per_min=self.weight_trend or 1,
            power_trend_per_min=self.power_trend or 1,
            every_min=self.every,
            window_min=self.window,
            feed_step=self.feed_step or 1,
            speed_step=self.speed_step,
            back_off=self.back_off,
        )
        return ExpertController(tuning, self.supervisor(briefing), briefing.sample_min)

    def in_words(self, signals: Mapping[str, Signal]) -> str:
        watched = f"{named(signals[self.hold or ''])} and power"
        every = format_minutes(self.every) + self.downstream_in_words(signals)
        return f"Expert system: {len(self.rules)} rules on {watched}, every {every}"

    def usual_ranges(self, briefing: Briefing, written: Self) -> dict[str, Range]:
        ranges = {key: either_side(getattr(self, key), 4) for key in _SEARCHED}
        ranges |= {key: either_side(getattr(self, key), 2.5, "min") for key in ("every", "window")}
        if SPEED in briefing.demands.limits:
            ranges["speed_step"] = either_side(self.speed_step, 4)
        return ranges | self.shared_ranges(briefing)
