"""The estimator `ekf`."""

from ...estimator.kalman.ekf import Duties, EkfSettings, KalmanFilter
from ..briefing import Briefing
from ..distributions import Range, either_side
from .base import EstimatorKind, Truth

_TAKING_HOLD = 0.1
"""Share of the plant's usual horizon that a move takes to have its effect, once it arrives."""


class Ekf(EstimatorKind, EkfSettings):
    """An extended Kalman filter on the plant's model."""

    def make(self, briefing: Briefing, truth: Truth | None) -> KalmanFilter:
        shared = (briefing.model, briefing.instruments, briefing.sample_min)
        return KalmanFilter(*shared, self, noisy=briefing.noisy, duties=duties_in(briefing))

    def usual_ranges(self) -> dict[str, Range]:
        return agility_range(self)


def agility_range(settings: EkfSettings) -> dict[str, Range]:
    """The one setting of a filter that is worth a search."""
    return {"agility": either_side(min(settings.agility, 25), 4)}


def duties_in(briefing: Briefing) -> Duties:
    """What this scenario's setpoints, risks and inspections ask of a filter."""
    plant, demands = briefing.model.plant, briefing.demands
    remembered = tuple(dict.fromkeys([*demands.found, *plant.defaults.anchors]))
    ahead_min = 0.0
    if any(objective.risk_pct for objective in demands.goals.objectives):
        delay_min = max((delayed.delay_min for delayed in plant.delayed_inputs), default=0)
        ahead_min = delay_min + briefing.sample_min + _TAKING_HOLD * plant.defaults.horizon_min
    return Duties(remembered, ahead_min, briefing.inspections, briefing.events)
