"""The steady-state target layer: where the plant should settle, under strict priorities.

Outputs are taken at the settling time with the moves held from now, which for a stable plant is
its steady state, and for an integrator is where its ramp has got to. Each rank in turn is brought
as near as the ranks above allow, and then may get no worse. Prices come last.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...plant.algebra import Array, clipped
from .qp import DenseQp, QpError

# Pairs of the weight on moving and the room that a settled rank leaves, both over the gains.
# Settled ranks can leave a sliver too thin for the solver; the next pair is then tried.
_PRECISIONS = ((3e-4, 1e-5), (3e-3, 1e-4), (1e-2, 1e-3), (3e-2, 1e-2))
_PRICE_PUSH = 1e3
_SWING, _FREE_REACH, _REGROWTH = 4.0, 200.0, 1.1


@dataclass(frozen=True)
class TargetProblem:
    """Keep `gains @ moves` between `low` and `high`, then maximise `worth @ moves`."""

    gains: Array
    low: Array
    high: Array
    travel: tuple[Array, Array]
    worth: Array


class TrustRegion:
    """Keeps a priced target from jumping to and fro across an optimum that lies on no limit.

    A linear target always goes to a corner. So a move's reach is halved whenever its target swings
    from one side to the other, and grows back while it does not.
    """

    def __init__(self, guarded: ArrayLike) -> None:
        self._guarded, self._last = np.asarray(guarded, bool), np.zeros(np.size(guarded))
        self.reach: Array = np.full(np.size(guarded), np.inf)

    def follow(self, target: Array) -> None:
        """Take in a target, as scaled changes from where the moves stand."""
        least = np.minimum(np.abs(target), np.abs(self._last))
        swung = self._guarded & (target * self._last < 0) & (least > _SWING)
        grown = np.where(self.reach < _FREE_REACH, self.reach * _REGROWTH, np.inf)
        self.reach, self._last = np.where(swung, least / 2, grown), target


class TargetLayer:
    """Rows are scaled by their errors of concern, and moves to the order of one."""

    def __init__(self, moves: int, priorities: Sequence[float]) -> None:
        rows = len(priorities)
        self._ranks = [np.flatnonzero(np.equal(priorities, p)) for p in sorted(set(priorities))]
        self._moves = moves
        self._qp = DenseQp(moves + rows, rows)
        np.fill_diagonal(self._qp.hessian, 1)
        self.leeway: Array = np.zeros(rows)
        """By row: how far the last solve may have passed a bound that could be kept."""

    def solve(self, problem: TargetProblem) -> Array:
        """The moves at the target."""
        for precision in _PRECISIONS[:-1]:
            with suppress(QpError):
                return self._solve(problem, *precision)
        return self._solve(problem, *_PRECISIONS[-1])

    def _solve(self, problem: TargetProblem, stillness: float, room: float) -> Array:
        qp, count, gains = self._qp, self._moves, problem.gains
        qp.rows[:, :count], qp.rows[:, count:] = gains, 0
        qp.row_low[:], qp.row_high[:] = -np.inf, np.inf
        qp.low[:count], qp.high[:count] = problem.travel
        qp.gradient[:] = 0
        authority = np.abs(gains).max(axis=1, initial=1.0)
        self.leeway = room * authority * len(self._ranks)

        moves, slack = clipped(np.zeros(count), *problem.travel), room * authority
        reached = gains @ moves
        for rank in self._ranks:
            qp.row_low[rank], qp.row_high[rank] = problem.low[rank], problem.high[rank]
            if np.count_nonzero(((reached < qp.row_low) | (reached > qp.row_high))[rank]):
                qp.rows[rank, count + rank] = stillness * authority[rank].max()
                moves = clipped(qp.solve()[:count], *problem.travel)
                reached = gains @ moves
                qp.rows[:, count:] = 0
            np.minimum(qp.row_low, reached - slack, out=qp.row_low)
            np.maximum(qp.row_high, reached + slack, out=qp.row_high)
        if problem.worth.any():
            qp.gradient[:count] = -_PRICE_PUSH * problem.worth / np.abs(problem.worth).max()
            moves = qp.solve()[:count]
        return moves
