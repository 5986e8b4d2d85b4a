"""The variance that stays however long a filter runs, such as of how full the mill really is.

At rest, readings cannot tell a fuller mill from a load cell that reads high. In motion a filter
seems to, but partly by the errors of its own Jacobians: its sigma falls while its error does not.
So a second covariance is carried, in long strides, for a plant that stays at rest. Wear and drift
widen it and inspections narrow it. No sigma is reported as much less than it allows.
"""

import copy
from collections.abc import Callable, Sequence

import numpy as np

from ...plant.algebra import Array
from .belief import Belief

_KEPT = 0.9
"""Share of that sigma which motion is not trusted to remove. Fitted to simulated sites."""
_LASTING = 0.5
"""Share of a calibration's hourly drift that adds up over weeks. The rest comes and goes."""
_DOUBLINGS = 5

_AVERAGED_SAMPLES = 100


class VarianceFloor:
    """`variances` is by row of `belief.values()`. A linear plant's Jacobians are exact: none."""

    def __init__(self, belief: Belief, covariance: Array) -> None:
        self._at_rest, self._share = belief.jacobians, _KEPT**2 * (not belief.plant.is_linear)
        self._left, self._sample = covariance, 0
        walking = belief.priors.forgetting_per_h == 0
        walking[: len(belief.plant.states)] = False
        lasting = np.where(walking, _LASTING, 1.0)
        self._stride = belief.jacobians.transition
        self._added = belief.jacobians.process * np.outer(lasting, lasting)
        for _ in range(_DOUBLINGS):
            self._added = self._added + self._stride @ self._added @ self._stride.T
            self._stride = self._stride @ self._stride
        rows, values = [belief.rows[name] for name in belief.read], belief.values()
        self._sense = belief.jacobians.sense[rows]
        for index, error in enumerate(belief.errors, belief.first_error):
            self._sense[:, index] *= error.kind != "noise"
        noise = np.array(list(map(belief.noise, belief.read, values[rows].tolist())))
        self._noise = noise**2 / _AVERAGED_SAMPLES
        self._learn(self._sense, self._noise)
        spans = (e.signal for e in belief.errors if e.kind == "span" and e.signal in belief.rows)
        self._flows = [row for row in map(belief.rows.__getitem__, spans) if values[row] > 0]
        self._flows_at_rest = values[self._flows]
        self._unfaulted: VarianceFloor | None = None

    def at(self, values: Array, factor: float) -> tuple[Array, Array]:
        """The floor at these values, and what errors of `factor` times the priors' add to it.

        A fault's size is known from the readings, so the factor leaves that part alone.
        """
        # A meter's error is a share of its flow, which may be far from what it was at the start.
        sizes = np.ones(len(values))
        sizes[self._flows] = (values[self._flows] / self._flows_at_rest) ** 2
        return sizes * self.variances, (factor - 1) * sizes * (self._unfaulted or self).variances

    def advance(self, belief: Belief, distrust: Array | None) -> None:
        """Move on by the sample that the belief just has, which added `distrust` too."""
        if self._unfaulted:
            self._unfaulted.advance(belief, None)
        if distrust is not None:
            self._left = self._left + distrust
        self._sample += 1
        if (event := belief.transition(self._at_rest)) is not self._at_rest.transition:
            self._left = event @ self._left @ event.T
        if self._sample % 2**_DOUBLINGS == 0:
            self._left = self._stride @ self._left @ self._stride.T + self._added
            self._learn(self._sense, self._noise)

    def narrow(self, rule: Callable[[Array], Array]) -> None:
        """Change its covariance as the filter has just changed its own."""
        self._left = rule(self._left)

    def faulted(self, spread: Array) -> None:
        """Add the covariance that a fault leaves."""
        self._unfaulted = self._unfaulted or copy.copy(self)
        self._left = self._left + spread
        self._learn(self._sense, self._noise)

    def inspected(self, rows: Sequence[int], sigmas: Sequence[float]) -> None:
        """Take in values from the laboratory or an inspection."""
        if self._unfaulted:
            self._unfaulted.inspected(rows, sigmas)
        if rows:
            self._learn(self._at_rest.observe[list(rows)], np.square(sigmas))

    def _learn(self, seen: Array, noise: Array) -> None:
        reach, observe = seen @ self._left, self._at_rest.observe
        left = self._left - reach.T @ np.linalg.solve(reach @ seen.T + np.diag(noise), reach)
        self._left = (left + left.T) / 2
        self.variances = self._share * np.einsum("ij,ij->i", observe @ self._left, observe)
