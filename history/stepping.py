"""Steps many copies of a plant at once, at a tenth of the simulator's cost.

Each step is one of exponential Euler. That is too coarse while a mill empties or runs dry, so there
the step is split, and each part is corrected to second order.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.tables.cells import Mask
from ..plant.algebra import Array
from ..plant.exponential import ExponentialStep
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

    def __call__(self, state: Array, delayed_inputs: Array) -> list[Array]:
        """The next call overwrites the results."""
        self.given[0][...], self.given[1][...] = state, delayed_inputs
        self.evaluate()
        return self.results


class BatchStepper:
    """For candidates of one family."""

    def __init__(self, candidates: Sequence[Candidate]) -> None:
        dynamics = candidates[0].dynamics
        self._candidates, self._move = candidates, dynamics.move
        self._floors, self._columns = dynamics.plant.state_floors, dict[int, Columns]()
        jacobians = np.array([each.slopes for each in candidates])
        self._whole = ExponentialStep.over(jacobians, dynamics.substep_min)
        self._part = ExponentialStep.over(jacobians, dynamics.substep_min / _PARTS, 2)

    def step(self, state: Array, delayed_inputs: Array, returned: Array, upset: Mask) -> Array:
        """Move the state on in place, and give what was being sent round.

        `upset` says which stretches need the finer method.
        """
        move = self._moving(state.shape[1], returned)
        rates, sent = move(state, delayed_inputs)
        finer = state[:, upset] if upset.any() else None
        state += self._whole.change(rates)
        if finer is not None:
            sent, delayed_inputs, rates = sent.copy(), delayed_inputs[:, upset], rates[:, upset]
            move = self._moving(finer.shape[1], returned[:, upset])
            for part in range(_PARTS):
                rates = move(finer, delayed_inputs)[0].copy() if part else rates
                finer = self._part.corrected(
                    finer, rates, lambda x: move(x, delayed_inputs)[0], self._floors
                )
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
