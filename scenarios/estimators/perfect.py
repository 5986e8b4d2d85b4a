"""The estimator `perfect`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ...core.loop_interface import Estimate, Estimator
from .base import EstimatorKind, Truth

if TYPE_CHECKING:
    from ..setup import Setup


class Perfect(EstimatorKind):
    """The truth itself: a bound on what any estimator could give."""

    type: Literal["perfect"] = "perfect"

    sees_truth = True

    def make(self, setup: "Setup", truth: Truth | None) -> Estimator:
        assert truth is not None
        return _TruthReader(truth)


@dataclass
class _TruthReader:
    truth: Truth

    def step(self, time_min: float, readings: Mapping[str, float]) -> Estimate:
        return self.truth()
