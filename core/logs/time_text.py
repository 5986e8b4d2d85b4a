"""Put a time that is compact, split over columns or partly left out into one written form."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..errors import quote
from ..tables.cells import TEXT, Cells, Mask
from ..tables.headers import fold
from ..tables.reader import Table
from ..tables.timestamps import is_clock, is_timestamp, split_timestamps
from .column_names import CLOCK_PART_NAMES, DATE_PART_NAMES, TIME_NAMES, first_named

_CELLS_SAMPLED = 50
_COMPACT = re.compile(
    r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
    r"(([01]\d|2[0-4])([0-5]\d([0-6]\d(\d{3}|[.,]\d+)?)?)?)?Z?(\.0)?"
)
_CLOCK_AT_END = re.compile(r"(?:T|_|,? +)\d\d?:\d\d.*")
_DURATION, _DAY_S = re.compile(r"(\d+\.\d+) s"), 86_400
_FIRST_MIDNIGHTS = [day + end for day in ("1900-01-01", "1899-12-31") for end in ("", " 00:00:00")]
_EXCEL_ORIGIN = np.datetime64("1899-12-30")


@dataclass(frozen=True)
class TimeText:
    """Each row's time as text, and the columns that it came from."""

    cells: Cells
    kind: str
    """One of "stamp", "clock" and "other", which is a number or no time at all."""
    columns: tuple[str, ...]
    carried: Mask | None = None
    """The rows whose date is that of a row above."""


def sample_of(cells: Cells) -> list[str]:
    """Some filled cells from the whole length of a column."""
    filled = np.flatnonzero(cells != "")
    # An even stride could fall on one tag of several that take turns.
    picks = np.arange(_CELLS_SAMPLED) * 0.618_033_988_75 % 1 * len(filled)
    rows = filled if len(filled) <= _CELLS_SAMPLED else filled[np.unique(picks.astype(int))]
    return list(cells[rows].tolist())


def kind_of(cells: Cells) -> str:
    """What a column holds: "stamp", "date", "clock" or "other"."""
    sample = [cell for cell in sample_of(cells) if any(map(str.isdigit, cell))]
    stamps = list(filter(is_timestamp, sample))
    if 2 * len(stamps) > len(sample):
        # A workbook stores a date as its midnight.
        timed = any(":" in cell and not cell.endswith(" 00:00:00") for cell in stamps)
        return "stamp" if timed else "date"
    return "clock" if 2 * sum(map(is_clock, sample)) > len(sample) else "other"


def is_compact(cells: Cells) -> bool:
    """Whether a column holds times such as 20240131143000."""
    sample = [cell for cell in sample_of(cells) if any(map(str.isdigit, cell))]
    found = [cell for cell in sample if _COMPACT.fullmatch(cell)]
    # Ten digits may be Unix seconds too, so they must all fit.
    needed = len(sample) if any(len(cell) == 10 for cell in found) else len(sample) // 2 + 1
    return len(found) >= max(needed, 1)


def from_parts(table: Table) -> TimeText | None:
    """The time of a table with columns for the year, the month and the day."""
    columns = [name for names in DATE_PART_NAMES if (name := first_named(table, names))]
    if len(columns) < len(DATE_PART_NAMES):
        return None
    year, month, day = (_carry(_whole(table.cells(name))) for name in columns)
    dates = np.strings.add(np.where(np.strings.str_len(year) == 2, "20", ""), year)
    dates = np.where(year == "", year, dates + "-" + month + "-" + day)
    return _with_clock(table, dates, tuple(columns))


def from_column(table: Table, column: str) -> TimeText:
    """The time in this column, with any date or clock that goes with it."""
    cells = _as_clock(table.cells(column))
    kind = kind_of(cells)
    if kind == "other" and (dates := _numbered_dates(table, column)) is not None:
        return _with_clock(table, dates, (column,))
    if kind == "other" and is_compact(cells):
        table.note(f"Column {quote(column)} was read as year, month, day and time run together.")
        return TimeText(_spaced(cells), "stamp", (column,))
    if kind == "date":
        return _with_clock(table, cells, (column,))
    plain = _is_plain(cells) or _is_durations(cells)
    if kind == "clock" or (kind == "other" and column not in table.units and plain):
        for other in _nearest(table, column):
            dates = table.cells(other)
            if kind_of(dates) == "date" or (dates := _numbered_dates(table, other)) is not None:
                joined = _with_clock(table, dates, (other,))
                if column in joined.columns:
                    return joined
    if kind != "other" and is_timestamp(str(cells[np.argmax(cells != "")])):
        return _dated_when_it_changes(table, column)
    return TimeText(cells, kind, (column,))


def _is_plain(cells: Cells) -> bool:
    return all(re.fullmatch(r"\d{1,6}(\.0)?|0[.,]\d+(e-\d+)?", cell) for cell in sample_of(cells))


def _is_durations(cells: Cells) -> bool:
    found = [_DURATION.fullmatch(cell) for cell in sample_of(cells) if cell not in _FIRST_MIDNIGHTS]
    return bool(found) and all(match and float(match[1]) <= _DAY_S for match in found)


def _as_clock(cells: Cells, *, always: bool = False) -> Cells:
    """A workbook stores 24:00 as a duration or as its first date, and [h]:mm as durations."""
    if not (always or kind_of(cells) == "clock"):
        return cells
    cells = cells.copy()
    for midnight in _FIRST_MIDNIGHTS:
        cells[cells == midnight] = "24:00:00"
    for row in np.flatnonzero(np.strings.endswith(cells, " s")):
        if match := _DURATION.fullmatch(cells[row]):
            minutes, seconds = divmod(round(float(match[1]), 3), 60)
            cells[row] = f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return cells


def _nearest(table: Table, column: str) -> list[str]:
    position = table.columns.index(column)
    nearest = sorted(enumerate(table.columns), key=lambda pair: abs(pair[0] - position))
    return [name for _, name in nearest[1:200]]


def _whole(cells: Cells) -> Cells:
    return np.where(np.strings.endswith(cells, ".0"), _sliced(cells, 0, -2), cells)


def _spaced(cells: Cells) -> Cells:
    cells = np.strings.replace(_whole(cells), ",", ".")
    digits = np.strings.isdecimal(cells)
    length = np.strings.str_len(cells)
    cells = np.where(
        digits & (length < 12) & (length >= 8), np.strings.ljust(cells, 12, "0"), cells
    )
    fraction = np.where(digits & (length > 14), ".", "") + _sliced(cells, 14, None)
    spaced = _sliced(cells, 0, 8) + "T" + _sliced(cells, 8, 14) + fraction
    return np.where(np.strings.isdecimal(_sliced(cells, 0, 8)), spaced, cells)


def _numbered_dates(table: Table, column: str) -> Cells | None:
    """Dates, if the column is named as a time and holds 20240131, or Excel's whole days."""
    if column in table.units or not any(table.find(name) == column for name in TIME_NAMES):
        return None
    cells = _whole(table.cells(column))
    sample = sample_of(cells)
    if sample and all(len(cell) == 8 for cell in sample) and is_compact(cells):
        year, month, day = (_sliced(cells, *span) for span in ((0, 4), (4, 6), (6, 99)))
        return np.where(np.strings.isdecimal(cells), year + "-" + month + "-" + day, cells)
    days = np.strings.isdecimal(cells) & (np.strings.str_len(cells) == 5)
    if not sample or not all(re.fullmatch("[2-7][0-9]{4}", cell) for cell in sample):
        return None
    numbers = pd.to_numeric(pd.Series(cells[days].astype(object)), errors="coerce").fillna(0)
    cells[days] = (_EXCEL_ORIGIN + numbers.to_numpy(dtype=np.int64)).astype(str)
    table.note(f"Column {quote(column)} was read as Excel dates.")
    return cells


def _with_clock(table: Table, dates: Cells, columns: tuple[str, ...]) -> TimeText:
    clocks, sources = _clocks(table, columns)
    if len(named := [*columns, *sources]) > 1:
        listed = ", ".join(map(quote, named[:-1]))
        table.note(f"Times are from columns {listed} and {quote(named[-1])} together.")
    if clocks is None:
        return TimeText(dates, "stamp", columns)
    carried = (dates == "") & (clocks != "")
    if carried.any():
        table.note("Where the date is left out, the one above was taken.")
    joined = np.strings.replace(np.where(carried, _carry(dates), dates), " 00:00:00", "")
    # A date with no clock time must not pass for midnight, so its trailing space stays.
    joined = joined + " " + clocks
    joined[(clocks == "") & ((dates == "") | _alone(table, len(columns)))] = ""
    return TimeText(joined, "stamp", tuple(named), carried)


def _alone(table: Table, cells: int) -> Mask:
    """The rows that hold nothing but a date, as a heading for those below."""
    return np.asarray((table.grid.cells != "").sum(axis=1) <= cells)


def _clocks(table: Table, taken: tuple[str, ...]) -> tuple[Cells | None, list[str]]:
    for name in _nearest(table, taken[-1]):
        cells = table.cells(name)
        if kind_of(cells) == "clock" or (_is_durations(cells) and fold(name) in TIME_NAMES):
            return _as_clock(cells, always=True), [name]
    hour, minute, second = (first_named(table, names) for names in CLOCK_PART_NAMES)
    if hour and minute:
        names = [hour, minute, *([second] if second else [])]
        clocks = _whole(table.cells(hour))
        for name in names[1:]:
            part = _whole(table.cells(name))
            short = np.strings.find(part + ".", ".") == 1
            clocks = clocks + ":" + np.where(short, "0" + part, part)
        return np.where(table.cells(hour) == "", "", clocks), names
    found = (table.find(name) for name in (*TIME_NAMES, *CLOCK_PART_NAMES[0], "hhmm", "hhmmss"))
    for name in (name for name in found if name and name not in (*taken, *table.units)):
        if _is_plain(table.cells(name)) and not name.lower().endswith(("_min", "_s", "_h")):
            return _numbered_clocks(table, name, hours=name == hour), [name]
    return None, []


def _numbered_clocks(table: Table, name: str, *, hours: bool) -> Cells:
    cells = _whole(table.cells(name))
    digits = np.strings.isdecimal(cells)
    if not (digits | (cells == "")).all() and any(
        "0" in c[:1] and len(c) > 6 for c in sample_of(cells)
    ):
        form, seconds = "shares of a day", np.round(86_400 * table.parse(name, ""))
        whole = np.nan_to_num(seconds).clip(0, 99 * 3600).astype(np.int64)
        number = whole // 3600 * 10_000 + whole // 60 % 60 * 100 + whole % 60
        digits, padded = ~np.isnan(seconds), np.strings.rjust(number.astype(TEXT), 6, "0")
    else:
        longest = int(np.strings.str_len(cells[digits]).max(initial=0))
        width = 6 if longest > 4 else 2 if hours and longest <= 2 else 4
        form = "hhmmss"[:width]
        padded = np.strings.ljust(np.strings.rjust(cells, width, "0"), 6, "0")
    table.note(f"Column {quote(name)} was read as {form}.")
    hour, minute, second = (_sliced(padded, *span) for span in ((0, 2), (2, 4), (4, 99)))
    return np.where(digits, hour + ":" + minute + ":" + second, cells)


def _carry(cells: Cells) -> Cells:
    """Each empty cell takes the one above."""
    return cells[np.maximum.accumulate(np.where(cells != "", np.arange(len(cells)), 0))]


def _dated_when_it_changes(table: Table, column: str) -> TimeText:
    cells = table.cells(column)
    short = np.flatnonzero((np.strings.str_len(cells) <= 15) & (np.strings.find(cells, ":") > 0))
    carried = np.zeros(len(cells), dtype=bool)
    carried[short] = np.isnan(split_timestamps(cells[short])["year"])
    if not carried.any():
        return TimeText(cells, "stamp", (column,))
    table.note("Where the date is left out, the one above was taken.")
    dates = np.zeros(len(cells), dtype=TEXT)
    written = cells[~carried].tolist()
    dates[~carried] = [_CLOCK_AT_END.sub("", c) if is_timestamp(c) else "" for c in written]
    joined = np.where(carried, _carry(dates) + " " + cells, cells)
    joined[(dates == cells) & _alone(table, 1)] = ""
    return TimeText(joined, "stamp", (column,), carried)


def _sliced(cells: Cells, start: int, stop: int | None) -> Cells:
    if hasattr(np.strings, "slice"):  # from NumPy 2.3
        return np.strings.slice(cells, start, stop)
    return np.array([cell[start:stop] for cell in cells.tolist()], dtype=TEXT)
