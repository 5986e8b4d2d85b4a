"""The signals that each column could be, by its name, its unit and its size.

A score is a rough log of the odds. A header in words is enough by itself. ISA letters or a stated
unit need the right size too, and a size alone is never enough.
"""

import math
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ....core.errors import InputError
from ....core.logs.history import History
from ....core.signals import Signal
from ....core.tables.headers import split_unit
from ....plant.algebra import Array
from ....plant.model import Plant
from ..log_signals import (
    FEED,
    POWER,
    SCATS,
    SOUND,
    SPEED,
    TOTAL_FEED,
    in_signal_unit,
    is_feeder,
    usual_values,
)
from ..outliers import running_level
from .names import TagName, parse_name, words_of

WEIGHT, PRESSURE, WATER = "weight_t", "bearing_pressure_kpa", "feed_water_m3h"
SURE = 2.5

_MOST_ROWS, _WILD_TIMES, _NEAR_SIGMAS = 20_000, 3.0, 1.8
_ELSEWHERE = {"pump", "lube", "oil", "temperature", "level", "valve", "bin", "gland", "fan", "air"}
_TELLING = {
    "water", "fines", "sump", "cyclone", "crusher", "bearing", "scats", "balls", "total", "sound",
}  # fmt: skip
_UNSTATED_UNITS = ("MW", "bar", "MPa", "rpm", "t/m3", "kg/m3", "kg", "fraction")


@dataclass(frozen=True)
class _Kind:
    """A signal's first ISA letters, and how far its log may be from the plant file's, as a log."""

    letters: str
    sigma: float
    rarity: float = 0.0
    """Taken off a column that no word names, where most tags of its letter are something else."""
    farthest: float = 1.8
    """Sigmas beyond which only words can name it."""
    least: float = -1.5
    """The score of a size that is far off."""


# A plant file's pebble rate is either this mill's or a mere guess, so it can only count in favour.
_KINDS = {
    FEED: _Kind("WF", 0.35),
    TOTAL_FEED: _Kind("WF", 0.35, 1.5),
    SCATS: _Kind("WF", 0.27, farthest=11, least=-0.4),
    WEIGHT: _Kind("W", 0.45),
    POWER: _Kind("J", 0.35),
    SPEED: _Kind("S", 0.15),
    PRESSURE: _Kind("P", 0.5, 2.0),
    SOUND: _Kind("YXNAU", 0.6, 2.0),
    WATER: _Kind("F", 0.5),
    "sump_water_m3h": _Kind("F", 0.5, 0.7),
    "cyclone_flow_m3h": _Kind("F", 0.4, 0.7),
    "cyclone_solids_pct": _Kind("D", 0.2, 0.5),
    "cyclone_pressure_kpa": _Kind("P", 0.5, 1.5),
    "fines_pct": _Kind("AX", 0.4, 2.0),
    "balls_tph": _Kind("W", 0.5, 2.0),
}
_FEEDER, _OTHER = _Kind("WF", 0.35, 0.3), _Kind("", 0.3)


@dataclass(eq=False)
class Column:
    """A column of the log, and what is known of it."""

    header: str
    name: TagName
    unit: str
    values: Array
    """Held between readings, and NaN where wild."""
    level: float
    remark: str = ""
    """What it is, if that is not one of the signals."""


@dataclass(eq=False)
class TagCandidate:
    """A column as one signal."""

    column: Column
    signal: str
    unit: str
    level: float
    """In the signal's unit."""
    usual: float
    sigmas: float
    """How far its level is from the plant file's `usual` one."""
    score: float
    grounds: list[str] = field(default_factory=list)
    settled: bool = False
    """Whether a balance with other columns shows it."""

    @property
    def values(self) -> Array:
        """In the signal's unit, as far as a factor can make them so."""
        return self.column.values * self.level / (self.column.level or 1.0)

    @property
    def named(self) -> bool:
        """Whether the header says so in words."""
        return "name" in self.grounds

    def weigh(self, points: float, ground: str = "") -> None:
        """Add evidence for it or against it."""
        self.score += points
        self.grounds += [ground] * bool(ground)


def read_column(history: History, header: str) -> Column:
    """A long log is thinned, which keeps how its columns move together."""
    unread = "It has no numbers."
    try:
        with history.unnoted():
            values = history.numbers(header, unit="")
    except InputError as error:
        values, unread = np.full(len(history), np.nan), f"It cannot be read: {error}"
    values = np.asarray(pd.Series(values).ffill(), float)[:: math.ceil(len(values) / _MOST_ROWS)]
    read, level = values[np.isfinite(values)], running_level(values)
    name = parse_name(split_unit(header)[0])
    tame = np.where(np.abs(values) > _WILD_TIMES * level, np.nan, values)
    column = Column(header, name, history.unit(header), tame, level)
    changes = np.diff(read)
    if not len(read):
        column.remark = unread
    elif name.role == "other":
        column.remark = "By its name it is a limit, a mode or a total."
    elif (changes > 0).sum() > 20 + 20 * (changes < 0).sum() and np.ptp(read) > 0:
        column.remark = "It only counts up, as a totaliser does."
    return column


def candidate(column: Column, signal: Signal, plant: Plant) -> TagCandidate | None:
    """None if the column cannot be this signal."""
    kind = _KINDS.get(signal.name, _FEEDER if is_feeder(signal.name) else _OTHER)
    naming = _naming(column.name.words, signal)
    if naming is None or column.remark:
        return None
    two_valued = bool(np.isin(column.values[np.isfinite(column.values)], (0, 1)).all())
    if signal.switch or two_valued:
        fits = signal.switch and two_valued and naming
        grounds = ["name", "being 0 or 1"]
        return TagCandidate(column, signal.name, "", 1, 1, 0, naming, grounds) if fits else None

    letters = column.name.letters
    lettered = bool(letters) and letters[0] in kind.letters
    # The pressure across something, or a belt's total, is not the mill's.
    lettered &= letters[:2] != "PD" and not (signal.name == WEIGHT and "Q" in letters)
    sized = _sized(column, signal, plant, kind)
    if sized is None or (letters and not lettered and not naming):
        return None
    unit, level, sigmas = sized
    if (sigmas > kind.farthest and not naming) or (sigmas * kind.sigma > 3 and not column.unit):
        return None
    found = TagCandidate(
        column, signal.name, unit, level, usual_values(plant)[signal.name], sigmas, 0.0
    )
    if naming:
        found.weigh(naming - 2 * (bool(letters) and not lettered), "name")
    else:
        found.weigh(-kind.rarity)
    if lettered:
        # F is far more often a flow of water than of ore.
        weak = letters[0] == "F" and signal.unit == "t/h" and not column.unit
        found.weigh(0.5 if naming or weak else 2.0, f"the letters {letters}")
    if column.unit:
        found.weigh(0.5 if signal.unit == "%" and unit != "rpm" else 1.5, "unit")
    found.weigh(max(1.5 - sigmas**2 / 2, kind.least), "size" * (sigmas < _NEAR_SIGMAS))
    found.weigh(-0.2 * (not column.unit and unit not in (signal.unit, "rpm")))
    if column.name.role == "calculated":
        found.weigh(-1.5 if 55 < column.level < 92 and not column.unit else -0.3)  # a % solids?
    return found


def _naming(words: frozenset[str], signal: Signal) -> float | None:
    """The score of a header's words: 0 if they say nothing, and None if they say something else."""
    wanted = words_of(signal.name.removesuffix("_critical").rpartition("_")[0] or signal.name)
    own = wanted | (words_of(signal.label) if signal.name != TOTAL_FEED else set())
    carriers = {"belt", "feeder"} if signal.name in (SPEED, POWER, WEIGHT, SOUND) else set()
    if words & (_ELSEWHERE | _TELLING | carriers) - own:
        return None
    if is_feeder(signal.name):
        return 4.5 if wanted - {"feeder"} <= words else 0.0
    if "feeder" in words and signal.name in (FEED, TOTAL_FEED):
        return None
    shared = words & wanted
    # Feed, flow or pressure alone does not say which.
    if not shared or wanted & {"sump", "cyclone", "total"} - words:
        return 0.0
    if signal.unit != "t/h" and shared == {"feed"}:
        return 0.0
    return 2.5 + len(shared) / len(wanted) - 0.5 * len(wanted & _TELLING - words)


def _sized(
    column: Column, signal: Signal, plant: Plant, kind: _Kind
) -> tuple[str, float, float] | None:
    """The unit in which it is nearest the plant file's, its level then, and how near that is."""
    usual, found = usual_values(plant)[signal.name] or 1.0, []
    for unit in [column.unit] if column.unit else [signal.unit, *_UNSTATED_UNITS]:
        try:
            level = float(in_signal_unit(np.array(column.level), unit, signal.name, plant))
        except InputError:
            continue
        off = abs(math.log(level / usual)) if 0 < level / usual < math.inf else math.inf
        found.append((unit, level, off / kind.sigma))
    return min(found, key=lambda one: one[2] + 0.5 * (one[0] != signal.unit), default=None)
