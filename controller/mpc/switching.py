"""Whole-number moves, such as the cyclones that are open.

They stand still in the plan. Every so often the steady-state target is found again with each one a
step up and a step down, and the best of those is taken if it is plainly better than staying.
"""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ...plant.algebra import Array
from ..goals import Objective

_CHECK_MIN, _CALM_CHECK_MIN = 2.0, 5.0
"""Between looks: while a limit cannot be kept, and otherwise."""
_PLAINLY_NEARER = 0.5
"""In errors of concern."""
_PLAINLY_RICHER = 0.15
"""In moves of concern of whichever move is worth most."""
_UNDOING, _UNDOING_SPELLS = 6.0, 6
"""For this many spells after a switch, it takes this many times the gain to undo it."""

Trial = Callable[[Mapping[int, int]], tuple[Array, float]]
"""From each move's step, to each objective's error at the target, and the target's worth."""


class Switching:
    """Remembers when it last looked, and last switched."""

    def __init__(
        self, moves: Sequence[int], objectives: Sequence[Objective], every_min: float
    ) -> None:
        self.moves, self._every_min, self._due_min = moves, every_min, -math.inf
        self._last: tuple[dict[int, int], float] = {}, -math.inf
        self._sides = np.array([objective.sign for objective in objectives])
        priorities = [objective.priority for objective in objectives]
        self._ranks = [np.equal(priorities, rank) for rank in sorted(set(priorities))]

    def is_due(self, time_min: float) -> bool:
        """Whether to look for a better number now."""
        return bool(self.moves) and time_min >= self._due_min - 1e-9

    def best_steps(self, time_min: float, outcome: Trial) -> dict[int, int]:
        """For each move, -1, 0 or 1. At most one is not 0."""
        best = staying = dict.fromkeys(self.moves, 0)
        to_beat, (last, last_min) = outcome(staying), self._last
        recent = time_min < last_min + _UNDOING_SPELLS * self._every_min
        for trial in (staying | {move: step} for move in self.moves for step in (1, -1)):
            undoes = recent and all(trial[move] == -step for move, step in last.items())
            if self._is_better(found := outcome(trial), to_beat, _UNDOING if undoes else 1):
                best, to_beat = trial, found
        calm = (self._sides * to_beat[0] < _PLAINLY_NEARER).all()
        self._due_min = time_min + min(_CALM_CHECK_MIN if calm else _CHECK_MIN, self._every_min)
        if best is not staying:
            self._due_min, self._last = time_min + self._every_min, (best, time_min)
        return best

    def _is_better(
        self, one: tuple[Array, float], other: tuple[Array, float], margin: float
    ) -> bool:
        """By the first rank of objectives in which they differ, and then by worth."""
        misses = [
            np.where(self._sides, np.maximum(self._sides * errors, 0), np.abs(errors))
            for errors, _ in (one, other)
        ]
        for rank in self._ranks:
            gain = float((misses[1] - misses[0])[rank].sum())
            if abs(gain) > margin * _PLAINLY_NEARER:
                return gain > 0
        return one[1] > other[1] + margin * _PLAINLY_RICHER
