"""The interactive trends of a log and of its soft sensors."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ...core.tables.cells import Mask
from ...estimator.logs.inference import Inferred
from ...estimator.logs.plant_log import PlantLog
from ...plant.model import Plant
from ..interactive import BAND_SIGMAS, FIRST, TrendLine, TrendMark, TrendPanel, Trends
from ..names import name_in_words
from ..style import BLUE, GREEN, GREY, INK, ORANGE, PURPLE, VERMILION, axis_label
from .infer_labels import label_of
from .infer_spells import HOLE, holes, log_spells
from .infer_trends import main_estimates

_MOST_MARKS = 500


def reading_panels(log: PlantLog, plant: Plant, names: Sequence[str]) -> list[TrendPanel]:
    """Those of these readings that the log has."""
    panels = []
    for name in (name for name in names if name in log.readings):
        values, signal = log.readings[name], plant.signals[name]
        read = np.isfinite(values)
        line = TrendLine("reading", values, INK)
        if 0 < read.mean() < 0.5:  # logged at times of its own
            line = TrendLine("reading", values[read], INK, time_min=log.time_min[read])
        panels.append(TrendPanel(name, axis_label(signal), [line], signal.scale))
    return panels


def log_trends(
    log: PlantLog, panels: Sequence[TrendPanel], status: Mapping[str, Mask] | None = None
) -> Trends:
    """Panels on a log's time axis, with its relines, holes and spells of each status."""
    marks = [TrendMark(time, time, "reline", GREEN, "relines") for time in log.relines]
    longest = sorted(holes(log), key=lambda hole: hole[0] - hole[1])[:_MOST_MARKS]
    marks += [TrendMark(*hole, HOLE, PURPLE, HOLE) for hole in longest]
    for word, mask in (status or {}).items():
        look = (GREY, "stops") if word == "stopped" else (ORANGE, "other findings")
        found = log_spells(log, mask, _MOST_MARKS)
        marks += [TrendMark(*spell, name_in_words(word).lower(), *look) for spell in found]
    start = None if log.times is None else log.times[0] - pd.Timedelta(minutes=log.time_min[0])
    return Trends(log.time_min, panels, marks, start)


def inferred_trends(inferred: Inferred) -> Trends:
    """Weight, power and feed, then the estimates with their bands, then the other readings."""
    log, plant = inferred.log, inferred.chain.plant
    panels = reading_panels(log, plant, FIRST)
    panels += [_estimate_panel(inferred, name) for name in main_estimates(inferred)]
    moving = [n for n, v in log.readings.items() if n not in FIRST and pd.Series(v).nunique() > 1]
    return log_trends(log, panels + reading_panels(log, plant, moving), inferred.findings.masks)


def _estimate_panel(inferred: Inferred, name: str) -> TrendPanel:
    log, half = inferred.log, BAND_SIGMAS * inferred.sigmas[name]
    lines = [TrendLine("estimate", inferred.values[name], BLUE, half_band=half)]
    field = {"total_charge_pct": "total_pct", "ball_charge_pct": "ball_pct"}.get(name)
    seen = [(time, getattr(found, field)) for time, found in log.inspections if field]
    sampled = [(time, sample.value) for time, sample in log.samples if sample.name == name]
    for label, points in (("inspection", seen), ("laboratory", sampled)):
        if inside := sorted(p for p in points if log.time_min[0] <= p[0] <= log.time_min[-1]):
            time_min, values = np.array(inside).T
            lines.append(TrendLine(label, values, VERMILION, "dots", label, time_min=time_min))
    signal = inferred.chain.plant.signals.get(name)
    return TrendPanel(name, label_of(name), lines, 10 * signal.scale if signal else 0.0)
