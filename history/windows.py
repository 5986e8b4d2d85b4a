"""Chooses the stretches of a log that a fit works on: those in which its inputs move most."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd

from ..core.tables.cells import Integers
from .samples import FEED, Samples, Span

WINDOW_MIN, WARM_UP_MIN = 300, 15

_MOST_WINDOWS, _MOST_SUBSTEPS, _SHORT_LOG_WINDOWS = 24, 1500, 3


def has_moved(samples: Samples, name: str, spans: list[Span]) -> bool:
    """Whether an input's hourly means vary by more than its meter's noise."""
    if name not in samples.meter_noise or name == "balls_tph":
        return False
    values = pd.Series(samples.inputs[name][samples.mask(spans)])
    least = max(samples.meter_noise[name], 1e-3 * abs(values.mean()))
    return bool(values.rolling(samples.count(60)).mean().std() > least)


def liveliest(samples: Samples, spans: list[Span]) -> list[Span]:
    """Windows that the inputs take turns to choose, each where it moves most. The feed has two."""
    length = min(max(samples.count(WINDOW_MIN), 100), samples.count(_MOST_SUBSTEPS))
    if sum(end - first for first, end in spans) < _MOST_WINDOWS * length:
        # All of a short log is used, and each fresh start would forget what the ore was.
        length *= _SHORT_LOG_WINDOWS
    windows, calm = list[Span](), np.flatnonzero(samples.settled(spans))
    for first, end in spans:
        edges = np.linspace(first, end, math.ceil((end - first) / length) + 1).astype(int).tolist()
        windows += pairwise(_off_the_stops(samples, calm, edges))
    moved = [name for name in samples.meter_noise if has_moved(samples, name, spans)]
    warm = samples.count(WARM_UP_MIN)
    rankings = [
        iter(np.argsort([-np.std(samples.inputs[name][a + warm : b]) for a, b in windows]).tolist())
        for name in (FEED, *moved)
    ]
    chosen: list[int] = []
    while len(chosen) < min(len(windows), _MOST_WINDOWS):
        ranking = rankings[len(chosen) % len(rankings)]
        chosen.append(next(index for index in ranking if index not in chosen))
    return [windows[index] for index in chosen]


def _off_the_stops(samples: Samples, calm: Integers, edges: list[int]) -> list[int]:
    """A filter starts at the mean, and would be lost for an hour in a mill that is refilling."""
    inside, reach = calm[(edges[0] <= calm) & (calm < edges[-1])], (edges[1] - edges[0]) // 2
    weights, moved = next(iter(samples.readings.values())), edges.copy()
    # After a mere gap in the log the mill is as full as ever, and nothing need be skipped.
    opening = weights[edges[0] : edges[0] + samples.count(WARM_UP_MIN)]
    starts_full = not (opening < np.nanpercentile(weights[calm], 5)).any()
    for index in range(int(starts_full), len(edges) - 1) if len(inside) else ():
        nearest = int(inside[np.abs(inside - edges[index]).argmin()])
        if abs(nearest - edges[index]) < reach:
            moved[index] = nearest
    return moved
