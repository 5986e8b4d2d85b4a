"""Where a filter takes its Jacobians.

Jacobians taken at a noisy estimate differ from sample to sample, and a filter reads that as
evidence on what its instruments cannot see. Over days its bands then shrink around a wrong mix of
ore and breakage rates. So they are taken at a slow average of the estimate, which jumps to the
estimate only when the plant has plainly moved.
"""

from dataclasses import replace

import numpy as np

from ...plant.algebra import Array
from ...plant.steady import OperatingPoint

_LAG_SAMPLES = 60
_STALE, _FAR = 0.1, 0.3
"""Change of any state or input, over its size, of the average and of the estimate itself."""


class TrailingPoint:
    """A slow average of a filter's states, inputs and parameters."""

    def __init__(self, start: OperatingPoint) -> None:
        plant = start.plant
        self._start, self._mean = start, np.concatenate(start.at)
        never = np.full(len(start.parameters), np.inf)
        self._least = np.concatenate([plant.state_scales, plant.input_sizes, never])
        self._count = 0
        self.jumped = False
        """Whether the last estimate was far from the average."""
        self.settle()

    def follow(self, state: Array, inputs: Array, parameters: Array) -> bool:
        """Take in a new estimate, and say whether new Jacobians are due."""
        now = np.concatenate([state, inputs, parameters])
        self.jumped = bool((np.abs(now - self._mean) > _FAR * self._sizes).any())
        if self.jumped:
            self._mean, self._count = now, 0
            return True
        self._count = min(self._count + 1, _LAG_SAMPLES)
        self._mean += (now - self._mean) / self._count
        return bool((np.abs(self._mean - self._settled) > _STALE * self._sizes).any())

    def settle(self) -> OperatingPoint:
        """The point to take new Jacobians at."""
        self._settled = self._mean.copy()
        self._sizes = np.maximum(np.abs(self._mean), self._least)
        edges = np.cumsum([len(self._start.state), len(self._start.inputs)])
        state, inputs, parameters = np.split(self._settled, edges)
        return replace(self._start, state=state, inputs=inputs, parameters=parameters)
