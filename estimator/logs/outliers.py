"""Readings that are possible, but too far from their neighbours in time to be true."""

import math

import numpy as np
import pandas as pd

from ...core.tables.cells import Integers, Mask
from ...plant.algebra import Array

_MAD_TO_SIGMA = 1.4826
_FEWEST, _LONGEST_STEP_MIN = 20, 20
_AROUND_MIN, _JUMP, _SHOULDER = 120, 3.0, 1.5
_BURST_MIN, _BURST_SHARE = 10, 0.15


def fresh_noise(values: Array) -> float:
    """Standard deviation of what is new at each sample. Steps and smooth moves add nothing."""
    bends = np.diff(values[np.isfinite(values)], 2)
    return robust_sigma(bends) / math.sqrt(6)


def robust_sigma(values: Array) -> float:
    """Of values about zero, whatever their outliers."""
    values = values[np.isfinite(values)]
    return _MAD_TO_SIGMA * float(np.median(np.abs(values))) if len(values) else 0.0


def runs_of(mask: Mask) -> list[tuple[int, int]]:
    """The stretches in which a mask holds."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [(first, end) for first, end in edges.tolist()]


def running_level(values: Array) -> float:
    """The median, without the stops that would pull it down. Zero if nothing is above zero."""
    values = values[values > 0]
    return float(np.median(values[values > 0.1 * np.quantile(values, 0.9)])) if len(values) else 0.0


def running_median(values: Array, width: int) -> Array:
    """Over so many rows centred on each. It smooths noise and keeps steps."""
    return np.asarray(pd.Series(values).rolling(width, center=True, min_periods=1).median())


def spikes(time_min: Array, values: Array, *, may_dip: bool) -> Mask:
    """Hampel's test: a minute or two, or one or two slower rows, far from both sides."""
    found, (rows, step_min) = np.zeros(len(values), bool), _read(time_min, values)
    stride = max(round(1 / step_min), 1)
    if len(rows) < _FEWEST * stride or step_min > _LONGEST_STEP_MIN:
        return found
    read = values[rows]
    padded = np.pad(read, 2 * stride, "reflect")
    around = np.lib.stride_tricks.sliding_window_view(padded, 4 * stride + 1)[:, ::stride]
    middle = np.median(around, axis=1)
    spread = np.median(np.abs(around - middle[:, None]), axis=1)
    # A coarse or compressed tag shows its noise only where it changes.
    sampled = read[::stride]
    changed = sampled[np.diff(sampled, prepend=np.nan) != 0]
    noise = fresh_noise(changed if len(changed) >= _FEWEST else sampled)
    noise, off = max(noise, 1e-3 * abs(float(np.median(read)))), read - middle
    found[rows] = (off if may_dip else np.abs(off)) > 8 * noise + 4 * spread
    return found


def jumps(time_min: Array, values: Array) -> Mask:
    """Spells of under an hour at several times the level around them, with their rise and fall."""
    found, (rows, step_min) = np.zeros(len(values), bool), _read(time_min, values)
    if len(rows) < _FEWEST or step_min > _LONGEST_STEP_MIN:
        return found
    read = values[rows]
    # A belt that is mostly idle does not jump each time that it runs.
    level = np.maximum(_level_around(read, step_min), running_level(read))
    for first, end in runs_of(read > _SHOULDER * level):
        found[rows[first:end]] = (read[first:end] > _JUMP * level[first:end]).any()
    return found


def with_burst(time_min: Array, values: Array, impossible: Mask) -> Mask:
    """A failing meter passes through possible values too, close to its impossible ones."""
    if not impossible.any():
        return impossible
    wild_min = time_min[impossible]
    first, end = (np.searchsorted(wild_min, time_min + way * _BURST_MIN) for way in (-1, 1))
    near = end > first
    rows, step_min = _read(time_min, np.where(near, np.nan, values))
    if len(rows) < _FEWEST:
        return impossible
    level = np.interp(time_min, time_min[rows], _level_around(values[rows], step_min))
    level = np.maximum(level, running_level(values[rows]))
    return np.asarray(impossible | (near & (values > (1 + _BURST_SHARE) * level)))


def _read(time_min: Array, values: Array) -> tuple[Integers, float]:
    """The rows with a reading, and the usual time between them."""
    rows = np.flatnonzero(np.isfinite(values))
    return rows, float(np.median(np.diff(time_min[rows]))) if len(rows) > 1 else 1.0


def _level_around(values: Array, step_min: float) -> Array:
    return running_median(values, 2 * math.ceil(_AROUND_MIN / step_min / 2) + 1)
