"""The estimators that a scenario may name. A new one is a file here and a line in `_KINDS`."""

from typing import TYPE_CHECKING

from ..registry import one_of
from .base import EstimatorKind

_KINDS = (
    "ekf:Ekf",
    "mhe:Mhe",
    "algebraic:Algebraic",
    "none:NoEstimator",
    "perfect:Perfect",
    "python:PythonEstimator",
)

if TYPE_CHECKING:
    EstimatorSettings = EstimatorKind
else:
    EstimatorSettings = one_of(__name__, _KINDS)
