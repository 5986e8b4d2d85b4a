"""Find the time of each row of a table."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..errors import FieldError, InputError, quote
from ..tables.cells import UNSAVED, UNSAVED_CURE, Cells, Floats, Integers, Mask
from ..tables.headers import fold, named_unit
from ..tables.reader import Table
from ..tables.timestamps import split_timestamps
from ..units import is_unit
from .clock import Clock, Stamps, serial_kind
from .column_names import MILLISECOND_NAMES, TIME_NAMES, first_named
from .time_text import TimeText, from_column, from_parts, is_compact, kind_of, sample_of

DAY_MIN = 1440
_BRIEF_MIN = {"ms": 1 / 6e4, "us": 1 / 6e7, "μs": 1 / 6e7, "ns": 1 / 6e10}


@dataclass(frozen=True)
class RowTimes:
    """Each row's time as a number that sorts exactly, NaN for a row with none."""

    ticks: Floats
    """Microseconds since 1970 if there are `stamps`, and otherwise minutes."""
    stamps: Stamps | None
    columns: tuple[str, ...]
    clock_only: bool = False
    """Whether the minutes count from a midnight of unknown date."""


def time_text(table: Table, name: str | None) -> TimeText:
    """The column `name`, or else those whose header or content says that they are the time."""
    if name is not None:
        table.cells(name)  # names the nearest column if there is no such one
    column = next(filter(None, map(table.find, TIME_NAMES if name is None else [name])), None)
    complete = column is not None and kind_of(table.cells(column)) in ("stamp", "date")
    parts = None if complete or name else from_parts(table)
    return parts or from_column(table, column or _by_content(table))


def read_times(table: Table, text: TimeText, clock: Clock, series: Integers) -> RowTimes:
    """The times that `text` spells. `series` numbers the tags, where several share the column."""
    cells, column, columns, stamps = text.cells, text.columns[-1], text.columns, None
    try:
        if text.kind == "clock":
            ticks = _clock_minutes(cells, series)
            table.note(
                f"Column {quote(column)} has a clock and no date. It was read as hours and "
                "minutes, and as time elapsed since the first, with no gap over 12 h."
            )
        elif text.kind != "other":
            stamps = clock.read_text(cells, series)
        elif (elapsed := _elapsed_min(table, column)) is not None:
            ticks = elapsed
        elif np.isnan(ticks := table.parse(column, "")).all():
            stamps = clock.read_text(cells, series)
        else:
            stamps = clock.read_serials(ticks, cells, series)
    except FieldError as error:
        raise table.error(int(error.keys[0]), column, error.message) from None
    if stamps is not None:
        if text.carried is not None:
            stamps = _past_midnight(table, stamps, text.carried, series)
        if (fine := first_named(table, MILLISECOND_NAMES)) and fine not in columns:
            milliseconds = np.nan_to_num(table.parse(fine, ""))
            if ((milliseconds >= 0) & (milliseconds < 1000)).all():
                later = (1000 * milliseconds).astype(np.int64).astype("m8[us]")
                stamps, columns = (
                    replace(stamps, instants=stamps.instants + later),
                    (*columns, fine),
                )
                table.note(f"Column {quote(fine)} was added to the time, as milliseconds.")
        ticks = (stamps.instants - np.datetime64(0, "us")) / np.timedelta64(1, "us")
    _report_untimed(table, column, cells, np.flatnonzero(np.isnan(ticks)))
    return RowTimes(ticks, stamps, columns, text.kind == "clock")


def _by_content(table: Table) -> str:
    kinds = {column: kind_of(table.cells(column)) for column in table.columns}
    dated = [column for column, kind in kinds.items() if kind in ("date", "stamp")]
    # The bounds of a query are dates too, but stay the same down the file.
    moving = [column for column in dated if len(set(sample_of(table.cells(column)))) > 1]
    found = moving or dated or [column for column, kind in kinds.items() if kind == "clock"]
    found = found or [column for column in table.columns[:3] if _is_numbered(table.cells(column))]
    if len(found) != 1:
        if found:
            cause = f"{' and '.join(map(quote, found[:3]))} all hold times. State time_column"
        else:
            cause = 'no time column. Name one column "time" or "time_min"'
        raise InputError(f"{table.name}: {cause}.")
    table.note(f"Column {quote(found[0])} was taken as the time.")
    return found[0]


def _first_number(cells: Cells) -> float:
    whole = re.split("[.,]", next(iter(sample_of(cells)), ""))[0]
    return float(whole) if whole.isdecimal() and whole.isascii() else 0.0


def _is_numbered(cells: Cells) -> bool:
    first = _first_number(cells)
    return is_compact(cells) or (first > 1e8 and serial_kind(first) is not None)


def _elapsed_min(table: Table, column: str) -> Floats | None:
    cells = table.cells(column)
    # "Unix time (s)" has a unit too, but no log lasts ten years.
    first = _first_number(cells)
    if brief := _BRIEF_MIN.get(fold(column).rpartition("_")[2]):
        dated = serial_kind(first) is not None and first > 1e10
        return None if dated else table.parse(column, "") * brief
    if column in table.units or named_unit(column):
        unit = fold(table.units.get(column) or named_unit(column))
        return None if unit.startswith("s") and first >= 1e8 else table.parse(column, "min")
    timed = any(is_unit(cell.lstrip("0123456789.,e+- ")) for cell in sample_of(cells))
    return table.parse(column, "min") if timed else None


def _clock_minutes(cells: Cells, series: Integers) -> Floats:
    parts = split_timestamps("2000-01-01 " + cells)
    minutes = 60 * parts["hour"] + parts["minute"] + parts["second"] / 60
    minutes[(parts["minute"] >= 60) | (parts["second"] >= 61)] = np.nan
    rows = np.flatnonzero(~np.isnan(minutes))
    if len(rows) and minutes[rows].max() <= DAY_MIN:
        first = minutes[rows[0]]
        for _, group in pd.Series(rows).groupby(series[rows]):
            own = group.to_numpy()
            minutes[own] = np.unwrap(np.append(first, minutes[own]), period=DAY_MIN)[1:]
    return np.round(minutes, 9)


def _past_midnight(table: Table, stamps: Stamps, carried: Mask, series: Integers) -> Stamps:
    """A clock that starts again under a date that was not written again is on the next day."""
    back = np.diff(stamps.instants) < -np.timedelta64(12, "h")
    back = np.append(False, back & (np.diff(series) == 0)) & carried
    if not back.any():
        return stamps
    table.note(
        f"A new day with no new date was taken to start at {table.grid.where(table.lines[back])}."
    )
    days = np.cumsum(back)
    days -= np.maximum.accumulate(np.where(carried, 0, days))
    return replace(stamps, instants=stamps.instants + days.astype("m8[D]"))


def _report_untimed(table: Table, column: str, cells: Cells, rows: Integers) -> None:
    """Rows such as "Total" are skipped, but a time that cannot be read is an error."""
    for row, cell in zip(rows.tolist(), cells[rows].tolist(), strict=True):
        if UNSAVED in cell:
            raise table.error(row, column, UNSAVED_CURE)
        if len(rows) == len(cells) or any(map(str.isdigit, cell)):
            cure = "Write times as 2024-01-31 14:30, or as minutes in a column named time_min."
            raise table.error(row, column, f"{quote(cell)} is not a time. {cure}")
    if len(rows):
        table.note(f"Skipped for having no time: {table.grid.where(table.lines[rows])}.")
