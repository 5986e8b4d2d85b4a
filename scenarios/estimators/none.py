"""The estimator `none`."""

from collections.abc import Mapping
from typing import Literal

from ...core.loop_interface import Estimate, Estimator
from ..briefing import Briefing
from .base import EstimatorKind, Truth


class NoEstimator(EstimatorKind):
    """No estimator: the controller has the readings alone. This saves the filter's time."""

    type: Literal["none"] = "none"

    def make(self, briefing: Briefing, truth: Truth | None) -> Estimator:
        return _Blank()


class _Blank:
    def step(self, time_min: float, readings: Mapping[str, float]) -> Estimate:
        return Estimate({})
