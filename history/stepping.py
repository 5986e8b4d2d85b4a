"""Steps many copies of a plant at once, at a tenth of the simulator's cost.

A step takes the rates once, and multiplies them by the matrix that would be exact if they were
linear in the states: the exponential Euler method. That is too coarse while a mill empties or runs
dry, so there the step is split, and each part is corrected to second order (Cox and Matthews's
ETD2RK). Steady states are exact either way.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import expm

from ..core.tables.cells import Mask
from ..plant.algebra import Array
from ..plant.kernel import Kernel
from .candidates import Candidate

_PARTS = 2


class Columns:
    """A function of many columns. Its buffers are by candidate, stretch and entry."""

    def __init__(self, function: Any, candidates: Sequence[Candidate], stretches: int) -> None:
        """Its third argument is the candidates' parameters."""
        shape = len(candidates), stretches
        self.evaluate = kernel = Kernel(function.map(math.prod(shape)))
        self.given, self.results = (
            [buffer.T.reshape(*shape, buffer.shape[0]) for buffer in buffers]
            for buffers in (kernel.arguments, kernel.results)
        )
        self.given[2][...] = [each.prepared[None] for each in candidates]

    def __call__(self, state: Array, taps: Array) -> list[Array]:
        """The next call overwrites the results."""
        self.given[0][...], self.given[1][...] = state, taps
        self.evaluate()
        return self.results


class BatchStepper:
    """For candidates of one family."""

    def __init__(self, candidates: Sequence[Candidate]) -> None:
        dynamics = candidates[0].dynamics
        self._candidates, self._move = candidates, dynamics.move
        self._floors, self._columns = dynamics.plant.state_floors, dict[int, Columns]()
        # Transposed, since each state is a row.
        self._slopes = np.array([each.slopes.T for each in candidates])
        self._whole = _strides(self._slopes, dynamics.substep_min)[0]
        self._first, self._second = _strides(self._slopes, dynamics.substep_min / _PARTS)

    def step(self, state: Array, taps: Array, returned: Array, upset: Mask) -> Array:
        """Move the state on in place, and give what was being sent round.

        `upset` says which stretches need the finer method.
        """
        move = self._moving(state.shape[1], returned)
        rates, sent = move(state, taps)
        finer = state[:, upset] if upset.any() else None
        state += rates @ self._whole
        if finer is not None:
            sent, taps, rates = sent.copy(), taps[:, upset], rates[:, upset]
            move = self._moving(finer.shape[1], returned[:, upset])
            for part in range(_PARTS):
                rates = move(finer, taps)[0].copy() if part else rates
                change = rates @ self._first
                later = move(np.maximum(finer + change, self._floors), taps)[0]
                change += (later - rates - change @ self._slopes) @ self._second
                finer = np.maximum(finer + change, self._floors)
            state[:, upset] = finer
        np.maximum(state, self._floors, out=state)
        return sent

    def _moving(self, stretches: int, returned: Array) -> Columns:
        if stretches not in self._columns:
            # A long batch of forecasts would otherwise keep buffers of every size.
            self._columns = dict(list(self._columns.items())[:12])
            self._columns[stretches] = Columns(self._move, self._candidates, stretches)
        self._columns[stretches].given[3][...] = returned
        return self._columns[stretches]


def _strides(slopes: Array, length_min: float) -> tuple[Array, Array]:
    """h φ₁(hA) and h φ₂(hA), for each A."""
    size = slopes.shape[-1]
    block = np.zeros((len(slopes), 3 * size, 3 * size)) + np.eye(3 * size, k=size)
    block[:, :size, :size] = slopes * length_min
    first, second = np.split(length_min * expm(block)[:, :size, size:], 2, axis=2)
    return first.copy(), second.copy()
