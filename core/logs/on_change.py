"""Compressed archives, which store a value only when it has changed."""

import numpy as np

from ..tables.cells import Floats, Mask

LONGEST_HOLD_MIN = 480.0
"""Historians store even a steady value every few hours, so a longer silence is a fault."""

_FEWEST_PAUSES = 3


def is_sparse(time_min: Floats, values: Floats, stored: Mask, *, stacked: bool) -> bool:
    """Whether a tag is stored at uneven times, and hardly ever twice with one value.

    Empty cells in a table of all tags are more often faults, so it takes more of them.
    """
    steps = np.diff(time_min[stored])
    if stored.all() or len(steps) < _FEWEST_PAUSES:
        return False
    pauses = steps > 1.5 * np.quantile(steps, 0.1, method="lower")
    enough = pauses.mean() >= 0.05 if stacked else pauses.mean() >= 0.2 or stored.mean() < 0.5
    repeats = (np.diff(values[stored]) == 0) & (steps < LONGEST_HOLD_MIN / 8)
    return bool(enough and pauses.sum() >= _FEWEST_PAUSES and repeats.mean() < 0.02)


def is_stepped(values: Floats) -> bool:
    """Whether an export has repeated each stored value until the next.

    Such a tag stays put most of the time, and then moves by little more than its deadband.
    """
    changes = np.abs(np.diff(values[np.isfinite(values)]))
    moves = np.flatnonzero(changes)
    if len(moves) < 10 or np.median(np.diff(moves)) < 2:
        return False
    least, usual = np.quantile(changes[moves], [0.05, 0.5])
    return bool(usual < 1.9 * least)


def held(time_min: Floats, values: Floats, stored: Mask, longest_min: float) -> Floats:
    """Each stored value, or fault, stands until the next."""
    rows = np.maximum.accumulate(np.where(stored, np.arange(len(values)), 0))
    return np.where(time_min - time_min[rows] <= longest_min, values[rows], np.nan)
