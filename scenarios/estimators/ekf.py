"""The estimator `ekf`."""

from typing import TYPE_CHECKING

from ...estimator.kalman.ekf import EkfSettings, KalmanFilter
from ..distributions import Range, either_side
from .base import EstimatorKind, Truth

if TYPE_CHECKING:
    from ..setup import Setup


class Ekf(EstimatorKind, EkfSettings):
    """An extended Kalman filter on the plant's model."""

    def make(self, setup: "Setup", truth: Truth | None) -> KalmanFilter:
        noisy = setup.scenario.noise
        return KalmanFilter(setup.model, setup.instruments, setup.sample_min, self, noisy=noisy)

    def usual_ranges(self) -> dict[str, Range]:
        return {"agility": either_side(min(self.agility, 25), 4)}
