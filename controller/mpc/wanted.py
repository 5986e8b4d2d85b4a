"""The value that an MPC aims each setpoint and limit at, along its horizon."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...core.loop_interface import Situation
from ...plant.algebra import Array
from ..goals import Objective
from .horizon import Horizon


class Wanted:
    """Limits are moved inward by their back-off, and by as many predicted sigmas as their risk."""

    def __init__(
        self,
        objectives: Sequence[Objective],
        back_off: Mapping[str, float],
        grid: Horizon,
        trajectories: Mapping[str, Array] | None,
    ) -> None:
        """With `trajectories`, each objective's value at every sample, it looks ahead."""
        self._objectives, self._back_off, self._trajectories = objectives, back_off, trajectories
        # The settling time is far off, so it takes what stands at the end of the horizon.
        self._ahead = np.append(grid.edges[1:-1], grid.edges[-2])
        self._sample_min = grid.sample_min

    def now(self, situation: Situation) -> Array:
        """By objective."""
        values = []
        for objective in self._objectives:
            if objective.side == "setpoint":
                values.append(situation.setpoints[objective.signal])
                continue
            margin = self._back_off.get(objective.signal, 0.0)
            margin += objective.margin(situation.estimate)
            bound = situation.limits[objective.signal].tightened(margin)
            values.append(bound.low if objective.side == "min" else bound.high)
        return np.array(values)

    def changes(self, time_min: float) -> Array:
        """By grid point and objective: what the schedule adds between now and then."""
        found = np.zeros((len(self._ahead), len(self._objectives)))
        if self._trajectories is not None:
            sample = round(time_min / self._sample_min)
            for i, objective in enumerate(self._objectives):
                trajectory = self._trajectories[objective.name]
                later = trajectory.take(sample + self._ahead, mode="clip")
                found[:, i] = later - trajectory.take(sample, mode="clip")
        return found
