"""The MPC's time grid, its move blocks, and how delayed inputs fall on them."""

import math
from collections.abc import Sequence

import numpy as np

from ...plant.algebra import Array
from ...plant.model import Plant

_INSTANT = 1e-6


def growing_blocks(samples: int) -> list[int]:
    """Block lengths of 1, 1, 2, 4, 8, ... samples that fill a horizon."""
    blocks = [1]
    while 3 * sum(blocks) <= samples:
        blocks.append(sum(blocks))
    return blocks if samples == 1 else [*blocks, samples - sum(blocks)]


class Horizon:
    """Times are in samples from now. The last interval runs from the horizon to settling.

    An input's trajectory is its past samples, oldest first, and then its value in each block.
    """

    def __init__(
        self, plant: Plant, sample_min: float, blocks: Sequence[int], coarsest: int, settling: int
    ) -> None:
        delays = np.array([delayed.delay_min / sample_min for delayed in plant.delayed_inputs])
        self.sample_min = sample_min
        self.past = math.ceil(delays.max(initial=0) - 1e-9) + 1
        self.block_edges = np.cumsum([0, *blocks])
        horizon = int(self.block_edges[-1])

        # Points go where a block's move arrives. Many unlike delays get no points of their own.
        arrivals = {round(delay) for delay in delays}
        shift = max(arrivals) if len(arrivals - {0}) == 1 else 0
        points = {0, 1, horizon, *(min(edge + shift, horizon) for edge in self.block_edges)}
        edges = [0]
        for point in sorted(points - {0}):
            pieces = math.ceil((point - edges[-1]) / coarsest)
            edges += np.linspace(edges[-1], point, pieces + 1)[1:].round().astype(int).tolist()
        self.edges = np.array([*edges, max(settling, horizon + 1)])
        self.lengths = np.diff(self.edges)
        self.blocks = np.searchsorted(self.block_edges[1:-1], self.edges[:-1], side="right")
        """By interval: the block in which it begins."""

        self._trajectory_edges = np.concatenate(
            [np.arange(-self.past, 0), self.block_edges[:-1], [np.inf]]
        )
        starts, ends = self.edges[:-1, None] - delays, self.edges[1:, None] - delays
        self.mean_weights = self._weights(starts, ends)
        """By interval, delayed input and trajectory entry: its mean over the interval."""
        self.end_weights = self._weights(ends - _INSTANT, ends)
        """The same for its value as the interval ends."""
        self.last_weights = self._weights(-1 - delays, -delays)
        """By delayed input and trajectory entry: its mean over the sample that has just ended."""
        self.now_weights = self._weights(-delays - _INSTANT, -delays)
        """The same for its value just before now."""
        later = self.block_edges + 1.0
        self.shift = self._weights(later[:-1], later[1:])[:, self.past :]
        """Takes a plan to the same plan one sample later."""

    def _weights(self, starts: Array, ends: Array) -> Array:
        low = np.maximum(starts[..., None], self._trajectory_edges[:-1])
        overlap = np.maximum(np.minimum(ends[..., None], self._trajectory_edges[1:]) - low, 0)
        return np.asarray(overlap / overlap.sum(axis=-1, keepdims=True))
