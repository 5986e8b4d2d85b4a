"""The value that an MPC aims each setpoint and limit at, along its horizon."""

import math
from collections.abc import Mapping, Sequence
from statistics import NormalDist

import numpy as np

from ...core.loop_interface import Situation
from ...plant.algebra import Array
from ..goals import Aim
from .horizon import Horizon


class Wanted:
    """Limits are moved inward by their back-off, and by as many predicted sigmas as their risk."""

    def __init__(
        self,
        aims: Sequence[Aim],
        back_off: Mapping[str, float],
        grid: Horizon,
        courses: Mapping[str, Array] | None,
    ) -> None:
        """With `courses`, each aim's value at every sample by its name, it looks ahead."""
        self._aims, self._back_off, self._courses = aims, back_off, courses
        self._sigmas = [-NormalDist().inv_cdf((aim.risk_pct or 50) / 100) for aim in aims]
        # The settling time is far off, so it takes what stands at the end of the horizon.
        self._ahead = np.append(grid.edges[1:-1], grid.edges[-2])
        self._sample_min = grid.sample_min

    def now(self, situation: Situation) -> Array:
        """By aim."""
        values, estimate = [], situation.estimate
        for aim, sigmas in zip(self._aims, self._sigmas, strict=True):
            if aim.side == "setpoint":
                values.append(situation.setpoints[aim.signal])
                continue
            margin = self._back_off.get(aim.signal, 0.0)
            if sigmas:
                spread = estimate.spreads.get(aim.signal, estimate.sigmas.get(aim.signal, 0.0))
                margin += sigmas * spread if math.isfinite(spread) else 0.0
            bound = situation.limits[aim.signal].tightened(margin)
            values.append(bound.low if aim.side == "min" else bound.high)
        return np.array(values)

    def changes(self, time_min: float) -> Array:
        """By grid point and aim: what the schedule adds between now and then."""
        found = np.zeros((len(self._ahead), len(self._aims)))
        if self._courses is not None:
            sample = round(time_min / self._sample_min)
            for i, aim in enumerate(self._aims):
                course = self._courses[aim.name]
                later = course.take(sample + self._ahead, mode="clip")
                found[:, i] = later - course.take(sample, mode="clip")
        return found
