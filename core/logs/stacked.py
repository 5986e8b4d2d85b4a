"""Tell whether a table has a row for each reading, and which column is which."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import InputError, quote
from ..tables.cells import Floats, Integers
from ..tables.headers import count_expected
from ..tables.numerals import is_number
from ..tables.reader import Table
from ..units import is_unit
from .column_names import (
    MILLISECOND_NAMES,
    QUALITY_NAMES,
    TAG_NAMES,
    UNIT_NAMES,
    VALUE_NAMES,
    first_named,
)
from .quality import holds_quality
from .time_text import kind_of, sample_of

_MOST_COLUMNS = 30
_LEAST_TIME_NUMBER = 3e8


@dataclass(frozen=True)
class StatedColumns:
    """The columns that the user named."""

    time: str | None = None
    tag: str | None = None
    value: str | None = None
    quality: str | None = None
    good_quality: Sequence[str] = ()


@dataclass(frozen=True)
class Roles:
    """The columns of a table with a row for each reading."""

    tags: tuple[str, ...]
    """More than one where a tag's name is in parts, such as a mill and a quantity."""
    value: str
    unit: str | None
    quality: str | None


Timing = Callable[[], tuple[Floats, Sequence[str]]]
"""Gives each row's time, and the columns that it is from."""


def find_roles(
    table: Table, stated: StatedColumns, expect: Sequence[str], timing: Timing
) -> Roles | None:
    """The roles as stated, or by header, or by content. None if each tag has a column."""
    for name in filter(None, (stated.tag, stated.value, stated.quality)):
        table.cells(name)  # names the nearest column if there is no such one
    tag = first_named(table, [stated.tag] if stated.tag else TAG_NAMES)
    value = first_named(table, [stated.value] if stated.value else VALUE_NAMES)
    certain = bool(stated.tag or stated.value or (tag and value))
    if not certain and (len(table.columns) > _MOST_COLUMNS or any(map(table.find, expect))):
        return None

    samples = {name: sample_of(table.cells(name)) for name in table.columns[:_MOST_COLUMNS]}
    samples = {name: cells for name, cells in samples.items() if cells and name not in (tag, value)}
    quality = first_named(table, [stated.quality] if stated.quality else QUALITY_NAMES)
    quality = quality or next((n for n, cells in samples.items() if holds_quality(cells)), None)
    unit = first_named(table, UNIT_NAMES)
    unit = unit or next((n for n, cells in samples.items() if _mostly(is_unit, cells)), None)
    free = [n for n in samples if n not in (quality, unit) and kind_of(table.cells(n)) == "other"]
    words = [name for name in free if not _mostly(is_number, samples[name])]
    if not (tag or words or certain):
        return None

    def likeness(name: str) -> tuple[int, int, bool]:
        cells = samples[name]
        return count_expected(cells, expect), len(set(cells)), not any(" " in c for c in cells)

    tag = tag or max(words, key=likeness, default=None)
    if tag is None:
        raise InputError(f"{table.name}: no column holds the names of tags. State tag_column.")
    series = _codes(table, tag)
    certain = certain or count_expected(sample_of(table.cells(tag)), expect) > 0
    if not certain and not _run_together(series, timing()[0]):
        return None
    if value is None:
        numeric = [name for name in free if name not in (*words, *timing()[1])]
        values = _value_columns(table, numeric, series)
        if len(values) != 1 and not certain:
            return None
        if len(values) != 1:
            cause = " or ".join(map(quote, values[:4])) or "no column"
            raise InputError(
                f"{table.name}: column {quote(tag)} names a tag on each row, and {cause} could "
                "hold its value. State value_column."
            )
        value = values[0]
        table.note(f"Column {quote(value)} was taken to hold the values.")
    others = [name for name in words if name != tag and len(set(samples[name])) > 1]
    return Roles((*_qualifiers(table, series, others, timing), tag), value, unit, quality)


def _mostly(test: Callable[[str], bool], cells: Sequence[str]) -> bool:
    return 2 * sum(map(test, cells)) > len(cells)


def _codes(table: Table, name: str) -> Integers:
    return np.asarray(pd.factorize(table.cells(name).astype(object))[0], dtype=np.int64)


def _run_together(series: Integers, ticks: Floats) -> bool:
    """Tags are logged side by side, while a shift or a mode holds for a spell and then yields."""
    changes = np.flatnonzero(np.diff(series))
    if not len(changes) or 2 * (series.max() + 1) > len(series):
        return False
    steps = np.diff(ticks)
    within = np.delete(steps, changes)
    way = -1 if (within < 0).sum() > (within > 0).sum() else 1
    return bool(3 * len(changes) > len(series) or np.mean(way * steps[changes] <= 0) >= 0.5)


def _value_columns(table: Table, numeric: list[str], series: Integers) -> list[str]:
    """Less those that number the rows or the tags, repeat the time, or hold a few codes."""
    order = np.argsort(series, kind="stable")
    same_tag = np.diff(series[order]) == 0
    found = []
    for name in numeric:
        if name == first_named(table, MILLISECOND_NAMES):
            continue
        cells = table.cells(name)[order]
        text = pd.Series(cells.astype(object)).str.replace(",", ".")
        values = pd.to_numeric(text, errors="coerce").to_numpy(dtype=float)
        whole = bool(np.strings.isdecimal(cells[cells != ""]).all())
        with np.errstate(all="ignore"):
            steps = np.diff(values)[same_tag]
        ordered = len(steps) > 0 and bool((steps > 0).all() or (steps < 0).all())
        counts = ordered and (whole or values[0] > _LEAST_TIME_NUMBER)
        labels = bool((cells[1:] == cells[:-1])[same_tag].all())
        if not (counts or labels or (whole and text.nunique() <= 4)):
            found.append(name)
    return found if found or len(numeric) > 1 else numeric


def _qualifiers(table: Table, series: Integers, words: list[str], timing: Timing) -> list[str]:
    """Columns that tell apart readings of one name at one time, such as those of two mills."""
    if not words:
        return []
    keys = pd.DataFrame({"tag": series, "time": timing()[0]})
    found: list[str] = []
    for name in words:
        repeats = keys.duplicated().sum()
        wider = keys.assign(**{f"part {len(found)}": _codes(table, name)})
        if 10 * repeats > len(keys) and wider.duplicated().sum() < 0.9 * repeats:
            keys, found = wider, [*found, name]
    return found
