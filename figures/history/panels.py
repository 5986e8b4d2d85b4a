"""The interactive trends of a fit to a log, and of a replay."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ...history.fitting import FittedHistory
from ...history.replaying import Replayed
from ...history.samples import Samples
from ...plant.model import Plant
from ..interactive import FIRST, TrendLine, TrendMark, TrendPanel, Trends, spells
from ..soft_sensors.infer_panels import log_trends
from ..style import BLUE, GREY, ORANGE, PURPLE, VERMILION, axis_label
from .plots import LOOKS


def fit_trends(fit: FittedHistory) -> Trends:
    """The log, and over its unseen part the furthest forecasts at the times that they were for."""
    samples, trial, lines = fit.samples, fit.trial, dict[str, list[TrendLine]]()
    time_min = samples.time_min[trial.origins + trial.ahead[-1]]
    for method in ("arx", "fitted") if len(time_min) else ():
        name, colour, _ = LOOKS[method]
        label = f"{name}, {trial.ahead[-1] * samples.step_min:g} min ahead"
        for reading, values in zip(samples.readings, trial.forecasts[method][-1].T, strict=True):
            line = TrendLine(label, values, colour, switch=label, time_min=time_min)
            lines.setdefault(reading, []).append(line)
    split_min = float(samples.time_min[fit.split])
    unseen = TrendMark(split_min, split_min, "the fit saw nothing after this", PURPLE)
    trends = _trends(samples, fit.plant, lines)
    return replace(trends, marks=[*trends.marks, unseen])


def replay_trends(replayed: Replayed) -> Trends:
    """The log beside the plant under the logged moves, with the limits, and the ore."""
    samples, ore = replayed.samples, replayed.ore
    found, running = ore.reproduced | ore.trajectories, samples.mask(samples.spans)
    lines = {
        name: [TrendLine("replay", np.where(running, values, np.nan), BLUE, switch="replay")]
        for name, values in found.items()
    }
    for name, limit in replayed.settings["limits"].items():
        level = np.full(len(samples), limit["max"])
        lines.setdefault(name, []).append(TrendLine("max", level, VERMILION, "max", "limits"))
    return _trends(samples, replayed.plant, lines)


def _trends(samples: Samples, plant: Plant, lines: Mapping[str, Sequence[TrendLine]]) -> Trends:
    running = samples.mask(samples.spans)
    inputs = {n: np.where(running | samples.stopped, v, np.nan) for n, v in samples.inputs.items()}
    logged = samples.readings | {n: v for n, v in inputs.items() if pd.Series(v).nunique() > 1}
    panels = []
    for name in dict.fromkeys([*(n for n in FIRST if n in logged), *lines, *logged]):
        own = [TrendLine("logged", logged[name], GREY, switch="logged")] if name in logged else []
        signal = plant.signals[name]
        panels.append(
            TrendPanel(name, axis_label(signal), [*own, *lines.get(name, ())], signal.scale)
        )
    marks = [
        TrendMark(*spell, text, colour, switch)
        for mask, text, colour, switch in (
            (samples.stopped, "mill stopped", GREY, "stops"),
            (samples.unfed & running, "feed stopped", GREY, "stops"),
            (~running & ~samples.stopped, "left out", ORANGE, "gaps"),
        )
        for spell in spells(samples.time_min, mask, 500)
    ]
    trends = log_trends(samples.log, panels)
    return replace(trends, time_min=samples.time_min, marks=[*trends.marks, *marks])
