"""The MPC's dynamic problem: one dense QP in the blocked moves.

Per minute of the horizon it weighs each tracked error and each resting input's offset, squared
and over its error of concern. A change of a move is weighed as if spread over its block. Soft
limits have one slack for each of a few stretches of the horizon, so that a violation that can no
longer be helped does not excuse later ones. Slack costs a linear and a quadratic term.

Most limits are far away, and the solver's set-up grows with the cube of its size. So a limit joins
the QP only once a plan passes it, and stays while the plan presses on it. The optimum is the same.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...plant.algebra import Array
from .horizon import Horizon
from .qp import DenseQp

_STRETCHES = 5
_PRESSING = 0.05
"""How near to a limit, in errors of concern, a plan must come to keep it in the next QP."""


@dataclass(frozen=True)
class MoveProblem:
    """One sample's problem. Moves are changes from the last, over their moves of concern."""

    errors: Array
    """By grid point and tracked row, with no further move, over the error of concern."""
    error_slopes: Array
    excess: Array
    """By grid point and limit: how far past it, with no further move, over its concern."""
    excess_slopes: Array
    rest: Array
    rest_weights: Array
    low: Array
    high: Array
    """By block and move."""
    rates: Array
    """Largest change of each move in a sample."""


class Planner:
    """Every number may change from one solve to the next."""

    def __init__(self, grid: Horizon, moves: int, limit_weights: Array) -> None:
        self._minutes = grid.lengths[:-1] * grid.sample_min
        blocks = np.diff(grid.block_edges)
        self._count = count = len(blocks) * moves
        self._block_min = np.repeat(blocks * grid.sample_min, moves)
        # A block's change stands for a ramp since the middle of the block before.
        self._spans = np.append(1, (blocks[1:] + blocks[:-1]) / 2)
        self.reach_samples = np.cumsum(self._spans)
        """For each block, the samples of movement that lie behind its value."""
        self._move_of = np.arange(count) % moves

        points = len(self._minutes)
        stretches = min(_STRETCHES, points)
        self._member = np.eye(stretches)[np.arange(points) * stretches // points]
        change = np.eye(count) - np.eye(count, k=-moves)
        self._changes = change[moves:]
        self._suppression = change.T @ (change / np.repeat(self._spans, moves)[:, None])
        self._suppression /= grid.sample_min
        self._slack_weights = np.outer(self._minutes @ self._member, limit_weights)
        self._pressed = np.zeros(len(limit_weights), bool)
        self._qps: dict[int, DenseQp] = {}
        for limits in range(min(len(limit_weights), 1) + 1):
            self._qp(limits)  # Or else the first step would wait for these.

    def solve(self, demand: MoveProblem) -> Array:
        """The best moves, by block and move."""
        count, blocks = self._count, len(self._spans)
        root = np.sqrt(self._minutes)[:, None]
        slopes = (demand.error_slopes * root[:, :, None]).reshape(-1, count)
        rest_weights = self._block_min * demand.rest_weights[self._move_of]
        hessian = slopes.T @ slopes + self._suppression + np.diag(rest_weights)
        gradient = slopes.T @ (demand.errors * root).ravel()
        gradient -= rest_weights * demand.rest[self._move_of]

        limits = self._pressed
        while True:
            moves = self._solve_within(limits, hessian, gradient, demand)
            excess = (demand.excess + demand.excess_slopes @ moves).max(axis=0)
            if not (excess[~limits] > 0).any():
                self._pressed = excess > -_PRESSING
                return moves.reshape(blocks, -1)
            limits = limits | (excess > 0)

    def _solve_within(
        self, limits: NDArray[np.bool_], hessian: Array, gradient: Array, demand: MoveProblem
    ) -> Array:
        qp, count, changes = self._qp(int(limits.sum())), self._count, len(self._changes)
        slack_weights = self._slack_weights[:, limits].ravel()
        qp.hessian[:count, :count], qp.gradient[:count] = hessian, gradient
        np.fill_diagonal(qp.hessian[count:, count:], slack_weights)
        qp.gradient[count:] = slack_weights / 4
        qp.low[:count], qp.high[:count] = demand.low.ravel(), demand.high.ravel()
        steps = np.outer(self._spans[1:], demand.rates).ravel()
        qp.row_low[:changes], qp.row_high[:changes] = -steps, steps
        qp.rows[changes:, :count] = demand.excess_slopes[:, limits].reshape(-1, count)
        qp.row_high[changes:] = -demand.excess[:, limits].ravel()
        return qp.solve()[:count]

    def _qp(self, limits: int) -> DenseQp:
        if limits not in self._qps:
            (points, stretches), (changes, count) = self._member.shape, self._changes.shape
            qp = self._qps[limits] = DenseQp(count + stretches * limits, changes + points * limits)
            qp.rows[:changes, :count] = self._changes
            qp.rows[changes:, count:] = -np.kron(self._member, np.eye(limits))
            qp.low[count:] = 0
        return self._qps[limits]
