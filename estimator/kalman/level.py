"""The variance that stays however long a filter runs, such as of how full the mill really is.

At rest, readings cannot tell a fuller mill from a load cell that reads high. In motion a filter
seems to, but mostly by the errors of its own Jacobians: its sigma falls while its error does not.
So no sigma is reported as much less than a plant at rest would allow.
"""

from collections.abc import Sequence

import numpy as np

from ...plant.algebra import Array
from .belief import Belief

_KEPT = 0.9
"""Share of that sigma which motion is not trusted to remove. Fitted to simulated sites."""
_AVERAGED_SAMPLES = 100


class VarianceFloor:
    """`variances` is by row of `belief.values()`. A linear plant's Jacobians are exact: none."""

    def __init__(self, belief: Belief, covariance: Array) -> None:
        self._observe, self._left = (
            belief.jacobians.observe,
            covariance * (not belief.plant.is_linear),
        )
        rows, values = [belief.rows[name] for name in belief.read], belief.values()
        sense = belief.jacobians.sense[rows]
        for index, error in enumerate(belief.errors, belief.first_memory - len(belief.errors)):
            sense[:, index] *= error.kind != "noise"
        noise = np.array(list(map(belief.noise, belief.read, values[rows].tolist())))
        self._learn(sense, noise**2 / _AVERAGED_SAMPLES)

    def inspected(self, rows: Sequence[int], sigmas: Sequence[float]) -> None:
        """Take in values from the laboratory or an inspection."""
        if rows:
            self._learn(self._observe[list(rows)], np.square(sigmas))

    def _learn(self, seen: Array, noise: Array) -> None:
        reach = seen @ self._left
        self._left = self._left - reach.T @ np.linalg.solve(reach @ seen.T + np.diag(noise), reach)
        self.variances = _KEPT**2 * np.einsum("ij,ij->i", self._observe @ self._left, self._observe)
