"""Find the time of each row of a table."""

from dataclasses import dataclass

import numpy as np

from ..errors import FieldError, InputError, quote
from ..tables.cells import Cells, Floats, Integers
from ..tables.headers import fold, named_unit
from ..tables.reader import Table
from ..tables.timestamps import is_clock, is_timestamp
from ..units import is_unit
from .clock import Clock, Stamps

TIME_NAMES = (
    "time", "timestamp", "time stamp", "datetime", "date time", "date", "time_min", "time_s",
    "time_h",
)  # fmt: skip
_CELLS_SAMPLED = 50


@dataclass(frozen=True)
class RowTimes:
    """Each row's time as a number that sorts exactly, NaN for a row with none."""

    ticks: Floats
    """Microseconds since 1970 if there are `stamps`, and otherwise minutes."""
    stamps: Stamps | None
    columns: tuple[str, ...]


def read_times(table: Table, name: str | None, clock: Clock, series: Integers) -> RowTimes:
    """Read the column `name`, or else the one whose header or content says that it is the time."""
    column = _time_column(table, name)
    cells, columns = table.cells(column), [column]
    kind = _kind(cells)
    if partner := _partner(table, column, kind):
        columns = [column, partner] if kind == "date" else [partner, column]
        cells = _join(*map(table.cells, columns))
        table.note(f"Times are from columns {quote(columns[0])} and {quote(columns[1])} together.")
    elif kind == "clock":
        row = int(np.argmax(cells != ""))
        cure = "Add a date column, or give elapsed minutes in a column named time_min."
        raise table.error(row, column, f"{quote(cells[row])} has no date. {cure}")

    stamps = None
    try:
        if kind != "other":
            stamps = clock.read_text(cells, series)
        elif _is_elapsed(table, column):
            ticks = table.parse(column, "min")
        elif np.isnan(ticks := table.parse(column, "")).all():
            stamps = clock.read_text(cells, series)
        else:
            stamps = clock.read_serials(ticks, cells, series)
    except FieldError as error:
        raise table.error(int(error.keys[0]), column, error.message) from None
    if stamps is not None:
        ticks = (stamps.instants - np.datetime64(0, "us")) / np.timedelta64(1, "us")
    _report_untimed(table, column, cells, np.flatnonzero(np.isnan(ticks)))
    return RowTimes(ticks, stamps, tuple(columns))


def _time_column(table: Table, name: str | None) -> str:
    if name is not None:
        table.cells(name)  # names the nearest column if there is no such one
    for candidate in TIME_NAMES if name is None else [name]:
        if column := table.find(candidate):
            return column
    dated = [column for column in table.columns if _kind(table.cells(column)) in ("date", "stamp")]
    if len(dated) != 1:
        cause = (
            f"{' and '.join(map(quote, dated[:3]))} all hold dates" if dated else "no time column"
        )
        raise InputError(f'{table.name}: {cause}. Name one column "time" or "time_min".')
    table.note(f"Column {quote(dated[0])} was taken as the time.")
    return dated[0]


def _sample(cells: Cells) -> list[str]:
    filled = np.flatnonzero(cells != "")
    return list(cells[filled[:: max(1, len(filled) // _CELLS_SAMPLED)]].tolist())


def _kind(cells: Cells) -> str:
    sample = [cell for cell in _sample(cells) if any(map(str.isdigit, cell))]
    stamps = list(filter(is_timestamp, sample))
    if 2 * len(stamps) > len(sample):
        # A workbook stores a date as its midnight.
        timed = any(":" in cell and not cell.endswith(" 00:00:00") for cell in stamps)
        return "stamp" if timed else "date"
    return "clock" if 2 * sum(map(is_clock, sample)) > len(sample) else "other"


def _partner(table: Table, column: str, kind: str) -> str | None:
    """The column of dates that goes with a column of clock times, or the other way round."""
    wanted = {"clock": "date", "date": "clock"}.get(kind)
    position = table.columns.index(column)
    nearest = sorted(enumerate(table.columns), key=lambda pair: abs(pair[0] - position))
    return next((c for _, c in nearest if wanted and _kind(table.cells(c)) == wanted), None)


def _join(dates: Cells, clocks: Cells) -> Cells:
    joined: Cells = np.strings.replace(dates, " 00:00:00", "")
    joined = joined + " " + clocks
    # A date with no clock time must not pass for midnight, so its trailing space stays.
    joined[(dates == "") & (clocks == "")] = ""
    return joined


def _is_elapsed(table: Table, column: str) -> bool:
    if column in table.units or named_unit(column):
        # "Unix time (s)" has a unit too, but no log lasts ten years.
        unit = fold(table.units.get(column) or named_unit(column))
        first = next(iter(_sample(table.cells(column))), "").partition(".")[0]
        return not (unit.startswith("s") and first.isdecimal() and len(first) >= 9)
    return any(is_unit(cell.lstrip("0123456789.,e+- ")) for cell in _sample(table.cells(column)))


def _report_untimed(table: Table, column: str, cells: Cells, rows: Integers) -> None:
    """Rows such as "Total" are skipped, but a time that cannot be read is an error."""
    for row, cell in zip(rows.tolist(), cells[rows].tolist(), strict=True):
        if len(rows) == len(cells) or any(map(str.isdigit, cell)):
            cure = "Write times as 2024-01-31 14:30, or as minutes in a column named time_min."
            raise table.error(row, column, f"{quote(cell)} is not a time. {cure}")
    if len(rows):
        table.note(f"Skipped for having no time: {table.grid.where(table.lines[rows])}.")
