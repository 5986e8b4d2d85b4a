"""The estimator `perfect`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from ...core.loop_interface import Estimate, Estimator
from ..briefing import Briefing
from .base import EstimatorKind, Truth


class Perfect(EstimatorKind):
    """A perfect estimator, which returns the true values: a bound on what any could give."""

    type: Literal["perfect"] = "perfect"

    sees_truth = True

    def make(self, briefing: Briefing, truth: Truth | None) -> Estimator:
        assert truth is not None
        return _TruthReader(truth)


@dataclass
class _TruthReader:
    truth: Truth

    def step(self, time_min: float, readings: Mapping[str, float]) -> Estimate:
        return self.truth()
