"""A log's stops, faults and holes, each with its dates."""

import numpy as np
import pandas as pd

from ...core.tables.cells import Mask
from ...core.units import minutes_in_words
from ...estimator.logs.inference import Inferred
from ...estimator.logs.plant_log import PlantLog
from ..interactive import longest_step_min, spells
from ..names import name_in_words
from .log_axis import dated

HOLE = "no data"


def holes(log: PlantLog) -> list[tuple[float, float]]:
    """From the last row before each hole in a log to the first after it."""
    before = np.flatnonzero(np.diff(log.time_min) > longest_step_min(log.time_min))
    return list(zip(log.time_min[before].tolist(), log.time_min[before + 1].tolist(), strict=True))


def log_spells(log: PlantLog, mask: Mask, most: int | None = None) -> list[tuple[float, float]]:
    """When a mask holds. Nothing is known of a hole, so a spell ends where one begins."""
    after = np.flatnonzero(np.diff(log.time_min) > longest_step_min(log.time_min)) + 1
    time_min = np.insert(log.time_min, after, log.time_min[after - 1] + log.step_min)
    return spells(time_min, np.insert(mask, after, False), most or len(time_min))


def spell_table(inferred: Inferred, most: int) -> tuple[pd.DataFrame, int]:
    """The longest spells in the order of time, and how many there are in all."""
    log = inferred.log
    found = [(*hole, HOLE) for hole in holes(log)]
    for word, mask in inferred.findings.masks.items():
        found += [(*spell, word) for spell in log_spells(log, mask)]
    longest = sorted(found, key=lambda spell: spell[0] - spell[1])[:most]
    rows = [
        (dated(log, start), dated(log, end), minutes_in_words(end - start), name_in_words(word))
        for start, end, word in sorted(longest)
    ]
    return pd.DataFrame(rows, columns=["From", "To", "Lasted", "What"]), len(found)
