"""The estimator `python`."""

from typing import TYPE_CHECKING, cast

from ...core.loop_interface import Estimator
from ..own_code import PythonSettings
from .base import EstimatorKind, Truth

if TYPE_CHECKING:
    from ..setup import Setup


class PythonEstimator(EstimatorKind, PythonSettings):
    """Your own estimator. A file that names one runs only with `--allow-code`."""

    def make(self, setup: "Setup", truth: Truth | None) -> Estimator:
        return cast(Estimator, self.imported(setup.folder))
