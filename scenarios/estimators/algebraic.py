"""The estimator `algebraic`."""

from typing import TYPE_CHECKING

from ...estimator.inferential.algebraic import AlgebraicEstimator, AlgebraicSettings
from .base import EstimatorKind, Truth

if TYPE_CHECKING:
    from ..setup import Setup


class Algebraic(EstimatorKind, AlgebraicSettings):
    """The inferential chain of Apelt (2007), chapter 5."""

    def make(self, setup: "Setup", truth: Truth | None) -> AlgebraicEstimator:
        return AlgebraicEstimator(setup.model, setup.sample_min, self)
