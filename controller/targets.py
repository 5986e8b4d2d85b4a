"""The steady-state target layer: where the plant should settle, under strict priorities.

Outputs are taken at the settling time with the moves held from now, which for a stable plant is
its steady state, and for an integrator is where its ramp has got to. Each rank in turn is brought
as near as the ranks above allow, and then may get no worse. Resting inputs come after every aim,
and prices last.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..plant.algebra import Array
from .qp import DenseQp, QpSolver

_SLACK = 1e-4
"""Room, in errors of concern, that a settled rank leaves to rounding."""
_PREFER_STILL = 1e-7
_PRICE_CURVATURE = 1e-3


@dataclass(frozen=True)
class Target:
    """Moves, and each row's value there, both scaled as they were given."""

    moves: Array
    rows: Array


class TargetLayer:
    """Rows are linear in the moves and scaled by their errors of concern."""

    def __init__(self, moves: int, priorities: Sequence[float], solver: QpSolver) -> None:
        rows = len(priorities)
        self._ranks = [np.flatnonzero(np.equal(priorities, p)) for p in sorted(set(priorities))]
        self._moves = moves
        self._qp = DenseQp(moves + rows, rows, solver)
        self._qp.rows[:, moves:] = -np.eye(rows)

    def solve(
        self,
        free: Array,
        gains: Array,
        wanted: tuple[Array, Array],
        travel: tuple[Array, Array],
        worth: Array,
    ) -> Target:
        """Keep `free + gains @ moves` within `wanted`, then maximise `worth @ moves`."""
        qp, count = self._qp, self._moves
        low, high = wanted[0] - free, wanted[1] - free
        qp.rows[:, :count] = gains
        qp.row_low[:], qp.row_high[:] = -np.inf, np.inf
        qp.low[:count], qp.high[:count] = travel
        qp.low[count:] = qp.high[count:] = 0
        qp.gradient[:] = 0
        np.fill_diagonal(qp.hessian, [_PREFER_STILL] * count + [1.0] * len(free))

        moves = np.clip(0, *travel)
        reached = gains @ moves
        for rank in self._ranks:
            if (np.maximum(low - reached, reached - high)[rank] > 0).any():
                qp.row_low[rank], qp.row_high[rank] = low[rank], high[rank]
                qp.low[count + rank], qp.high[count + rank] = -np.inf, np.inf
                moves = np.clip(qp.solve()[:count], *travel)
                reached = gains @ moves
                qp.low[count + rank] = qp.high[count + rank] = 0
            qp.row_low[rank] = np.minimum(low, reached)[rank] - _SLACK
            qp.row_high[rank] = np.maximum(high, reached)[rank] + _SLACK
        if worth.any():
            np.fill_diagonal(qp.hessian[:count, :count], _PRICE_CURVATURE)
            qp.gradient[:count] = -worth / np.abs(worth).max()
            moves = qp.solve()[:count]
        return Target(moves, free + gains @ moves)
