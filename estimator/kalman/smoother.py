"""Estimates in hindsight, from a finished stretch of the Kalman filter.

This is the modified Bryson-Frazier form of the fixed-interval smoother (Bierman, Factorization
Methods for Discrete Sequential Estimation, 1977). It gives what Rauch, Tung and Striebel's does
without inverting a covariance, which here is all but singular.
"""

from collections.abc import Sequence

import numpy as np

from ...plant.algebra import Array
from .ekf import Correction, KalmanFilter

WINDOW = 10_240
"""Samples kept at once. In a longer log each estimate still sees half as many ahead."""


class Smoother:
    """Rewrites a filter's rows of estimates and sigmas in place."""

    def __init__(
        self, kalman: KalmanFilter, names: Sequence[str], values: Array, sigmas: Array
    ) -> None:
        """The arrays have a row for each of the filter's samples, and a column for each name."""
        self._kalman, self._values, self._sigmas = kalman, values, sigmas
        self._outputs = [kalman.rows[name] for name in names]
        self._kept: list[tuple[Array, Array, Correction | None]] = []
        self._first = 0

    def record(self) -> None:
        """Take in the filter's last step, once its row is written."""
        kalman = self._kalman
        reach = kalman.jacobians.observe[self._outputs] @ kalman.covariance
        self._kept.append((reach, kalman.jacobians.transition, kalman.correction))
        if len(self._kept) == WINDOW:
            self._look_back(WINDOW // 2)

    def finish(self) -> None:
        """Smooth all that is left."""
        self._look_back(len(self._kept))

    def _look_back(self, count: int) -> None:
        size = len(self._kalman.covariance)
        pull, information = np.zeros(size), np.zeros((size, size))
        least = np.abs(self._kalman.lasting.variances[self._outputs])
        for index in reversed(range(len(self._kept))):
            reach, transition, correction = self._kept[index]
            if index < count:
                row = self._first + index
                self._values[row] += reach @ pull
                gained = np.einsum("ij,ij->i", reach @ information, reach)
                before = self._sigmas[row] ** 2
                self._sigmas[row] = np.sqrt(np.clip(before - gained, least, before))
            if correction is not None:
                kept = np.eye(size) - correction.gain @ correction.observe
                weighed = correction.observe.T @ correction.precision
                pull = weighed @ correction.innovation + kept.T @ pull
                information = weighed @ correction.observe + kept.T @ information @ kept
            pull, information = transition.T @ pull, transition.T @ information @ transition
        del self._kept[:count]
        self._first += count
