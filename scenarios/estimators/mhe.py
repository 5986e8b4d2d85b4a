"""The estimator `mhe`."""

from typing import TYPE_CHECKING

from ...estimator.kalman.mhe import MheSettings, MovingHorizon
from ..distributions import Range
from .base import EstimatorKind, Truth
from .ekf import agility_range, duties_in

if TYPE_CHECKING:
    from ..setup import Setup


class Mhe(EstimatorKind, MheSettings):
    """Moving-horizon estimation, with the Kalman filter's model and doubts, and with bounds."""

    def make(self, setup: "Setup", truth: Truth | None) -> MovingHorizon:
        shared = (setup.model, setup.instruments, setup.sample_min)
        return MovingHorizon(*shared, self, noisy=setup.scenario.noise, duties=duties_in(setup))

    def usual_ranges(self) -> dict[str, Range]:
        return agility_range(self)
