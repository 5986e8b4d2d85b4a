"""The estimator `python`."""

from typing import cast

from ...core.loop_interface import Estimator
from ..briefing import Briefing
from ..own_code import PythonSettings
from .base import EstimatorKind, Truth


class PythonEstimator(EstimatorKind, PythonSettings):
    """Your own estimator. A file that names one runs only with `--allow-code`."""

    def make(self, briefing: Briefing, truth: Truth | None) -> Estimator:
        return cast(Estimator, self.imported(briefing.folder))
