"""The MPC's dynamic problem: one dense QP in the blocked moves.

Per minute of the horizon it weighs each tracked error and each resting input's offset, squared
and over its error of concern. A change of a move is weighed as if spread over its block. Soft
limits have one slack for each of a few stretches of the horizon, so that a violation that can no
longer be helped does not excuse later ones. Slack costs a linear and a quadratic term.
"""

from dataclasses import dataclass

import numpy as np

from ..plant.algebra import Array
from .grid import Grid
from .qp import DenseQp

_STRETCHES = 5


@dataclass(frozen=True)
class Demand:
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
    """Sizes are fixed here; every number may change from one solve to the next."""

    def __init__(self, grid: Grid, moves: int, limit_weights: Array) -> None:
        self._minutes = grid.lengths[:-1] * grid.sample_min
        blocks = np.diff(grid.block_edges)
        points, limits = len(self._minutes), len(limit_weights)
        self._count = count = len(blocks) * moves
        self._block_min = np.repeat(blocks * grid.sample_min, moves)
        # A block's change stands for a ramp since the middle of the block before.
        self._spans = np.append(1, (blocks[1:] + blocks[:-1]) / 2)

        stretches = min(_STRETCHES, points)
        member = np.eye(stretches)[np.arange(points) * stretches // points]
        change = np.eye(count) - np.eye(count, k=-moves)
        self._changes = count - moves
        qp = self._qp = DenseQp(count + stretches * limits, self._changes + points * limits)
        qp.rows[: self._changes, :count] = change[moves:]
        qp.rows[self._changes :, count:] = -np.kron(member, np.eye(limits))
        slack_weights = np.outer(self._minutes @ member, limit_weights).ravel()
        np.fill_diagonal(qp.hessian[count:, count:], slack_weights)
        qp.gradient[count:] = slack_weights / 4
        qp.low[count:] = 0
        self._suppression = change.T @ (change / np.repeat(self._spans, moves)[:, None])
        self._suppression /= grid.sample_min

    def solve(self, demand: Demand) -> Array:
        """The best moves, by block and move."""
        qp, count, blocks = self._qp, self._count, len(self._spans)
        root = np.sqrt(self._minutes)[:, None]
        slopes = (demand.error_slopes * root[:, :, None]).reshape(-1, count)
        rest_weights = self._block_min * np.tile(demand.rest_weights, blocks)
        qp.hessian[:count, :count] = slopes.T @ slopes + self._suppression + np.diag(rest_weights)
        qp.gradient[:count] = slopes.T @ (demand.errors * root).ravel()
        qp.gradient[:count] -= rest_weights * np.tile(demand.rest, blocks)

        qp.low[:count], qp.high[:count] = demand.low.ravel(), demand.high.ravel()
        steps = np.outer(self._spans[1:], demand.rates).ravel()
        qp.row_low[: self._changes], qp.row_high[: self._changes] = -steps, steps
        qp.rows[self._changes :, :count] = demand.excess_slopes.reshape(-1, count)
        qp.row_high[self._changes :] = -demand.excess.ravel()
        return qp.solve()[:count].reshape(blocks, -1)

    @property
    def reach_samples(self) -> Array:
        """For each block, the samples of movement that lie behind its value."""
        return np.cumsum(self._spans)
