"""Readings by tag, whether a file gives each tag a column, a row, or a row for each reading."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import InputError, quote, suggest
from ..limits import MAX_TITLE_ROWS
from ..tables.cells import CellGrid, Cells, Floats, Integers, Mask
from ..tables.headers import Header, closest, split_unit
from ..tables.reader import Table
from ..tables.timestamps import is_timestamp
from ..units import is_unit

_TAG_NAMES = ("tag", "tagname", "tag name", "point", "point name", "signal", "variable", "name")
_VALUE_NAMES = ("value", "val", "reading")
_UNIT_NAMES = ("unit", "units", "uom", "engunits", "eng units")
_QUALITY_NAMES = ("quality", "status")
LONG_NAMES = ("tag", "tagname", "value")

_BAD_QUALITY = ("bad", "uncertain", "questionable", "suspect", "invalid", "error", "fail", "false")
_OPC_GOOD = 192
_STATES = dict.fromkeys(("on", "true", "yes", "running", "run"), 1.0) | dict.fromkeys(
    ("off", "false", "no", "stopped", "stop"), 0.0
)
_NO_DATA_MARKS = ("-999", "-999.25", "-9999", "-99999", "-32768")
# Controllers report a failed reading as the largest single-precision number.
_OVERFLOW = 1e30


class Tags:
    """The tags of a table: its columns, or the names in its tag column."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._value = _first(table, _VALUE_NAMES)
        tag = _first(table, _TAG_NAMES) if self._value else None
        self.stacked = tag is not None
        """Whether each row holds one reading."""
        self._headers = table.headers
        self.series: Integers = np.zeros(len(table), dtype=np.int64)
        """Which tag each row belongs to. All zero where every row holds every tag."""
        if tag:
            self.series, names = pd.factorize(table.cells(tag).astype(object))
            self._headers = [self._header(str(name), code) for code, name in enumerate(names)]
            table.note(f"Each row holds one reading, of the tag in column {quote(tag)}.")
            if len(nameless := table.lines[table.cells(tag) == ""]):
                raise table.grid.error(nameless[0], "the reading has no tag. Name it on every row.")
        self.names = [header.name for header in self._headers]
        self.units = {header.name: header.unit for header in self._headers if is_unit(header.unit)}

    def find(self, name: str) -> str | None:
        """The tag that `name` means."""
        if not self.stacked:
            return self._table.find(name)
        found = [self.names[match] for match in closest(self._headers, name)]
        if len(found) > 1:
            rivals = " or ".join(map(quote, found[:3]))
            raise InputError(f"{self._table.name}: {quote(name)} could be {rivals}. Rename one.")
        return found[0] if found else None

    def readings(self, name: str, unit: str | None) -> tuple[Integers, Floats]:
        """A tag's rows in the table, and their values: NaN, with a note, where there is none."""
        table, rows = self._table, np.arange(len(self._table))
        if self.stacked:
            table, rows = self._extract(name)
        values = table.parse(name, unit)
        cells, label = table.cells(name), quote(self.find(name))

        unread = np.flatnonzero(np.isnan(values))
        words = pd.Series(np.strings.lower(cells[unread]).astype(object))
        values[unread] = words.map(_STATES).to_numpy(dtype=float)
        if not np.isnan(values[unread]).all():
            table.note(f"In {label}, words such as on and off were read as 1 and 0.")
        values[_is_mark(cells, values)] = np.nan

        if (missing := np.isnan(values)).any():
            common = Counter(cells[missing].tolist()).most_common(5)
            kinds = ", ".join(f"{quote(cell) if cell else 'empty'} × {n:,}" for cell, n in common)
            where = table.grid.where(table.lines[missing])
            table.note(f"{label} has no reading at {where}: {kinds}.")
        if (flagged := self._flagged(name, rows) & ~missing).any():
            values[flagged] = np.nan
            where = table.grid.where(table.lines[flagged])
            table.note(f"{label} is flagged as bad, and was left out, at {where}.")
        return rows, values

    def _header(self, name: str, code: int) -> Header:
        column = _first(self._table, _UNIT_NAMES)
        units = (
            set(self._table.cells(column)[self.series == code].tolist()) - {""} if column else set()
        )
        if len(units) > 1:
            raise InputError(
                f"{self._table.name}: {quote(name)} comes in {' and '.join(sorted(units)[:2])}. "
                "Export it in one unit."
            )
        return Header(name, units.pop() if units else split_unit(name)[1])

    def _extract(self, name: str) -> tuple[Table, Integers]:
        """One tag's rows, as a table of one column that shares the notes of the whole."""
        whole, tag = self._table, self.find(name)
        if tag is None or self._value is None:
            raise InputError(f"{whole.name}: no tag {quote(name)}.{suggest(name, self.names)}")
        code = self.names.index(tag)
        rows = np.flatnonzero(self.series == code)
        cells = whole.cells(self._value)[rows, np.newaxis]
        grid = replace(whole.grid, cells=cells, lines=whole.lines[rows])
        return Table([self._headers[code]], grid, whole.decimal, whole.proven_marks), rows

    def _flagged(self, name: str, rows: Integers) -> Mask:
        stem = split_unit(self.find(name) or name)[0]
        names = (
            _QUALITY_NAMES if self.stacked else tuple(f"{stem} {word}" for word in _QUALITY_NAMES)
        )
        column = _first(self._table, names)
        if column is None:
            return np.zeros(len(rows), dtype=bool)
        codes, flags = pd.factorize(self._table.cells(column)[rows].astype(object))
        # 0 is good in some historians and bad in OPC, which shows itself by its 192.
        opc = str(_OPC_GOOD) in flags
        if not opc and any(flag.isdecimal() for flag in flags):
            self._table.note(
                f"The codes in column {quote(column)} are not known, and were ignored."
            )
        bad = [
            opc and int(flag[:9]) < _OPC_GOOD
            if flag.isdecimal()
            else flag.lower().startswith(_BAD_QUALITY)
            for flag in flags
        ]
        return np.array(bad, dtype=bool)[codes]


def upright(grid: CellGrid) -> CellGrid:
    """The grid turned on its side, if its times run along a row with a tag on each row below."""
    top = grid.cells[: MAX_TITLE_ROWS + 2, :50].tolist()
    counts = [sum(map(is_timestamp, row)) for row in top]
    row = counts.index(max(counts)) if counts else 0
    if not counts or counts[row] < 2 or not is_timestamp([cell for cell in top[row] if cell][-1]):
        return grid
    below = grid.cells[row + 1 :]
    dated = [position for position, cell in enumerate(top[row]) if is_timestamp(cell)]
    if any(counts[row + 1 :]) or dated[0] == 0 or not (below[:, dated] != "").any():
        return grid
    cells = grid.cells[row:].T.copy()
    cells[0, 0] = "time"
    for position in range(1, dated[0]):
        cells[position, 0] = "unit" if top[row][position].lower() in _UNIT_NAMES else ""
    notes = [*grid.notes, f"Times run along {grid.line_word} {grid.lines[row]}, with tags below."]
    if row:
        notes.append(f"Skipped above the header: {grid.where(grid.lines[:row])}.")
    lines = np.arange(1, len(cells) + 1)
    return replace(grid, cells=cells, lines=lines, notes=notes, line_word="column", lengths=None)


def _first(table: Table, names: tuple[str, ...]) -> str | None:
    return next(filter(None, map(table.find, names)), None)


def _is_mark(cells: Cells, values: Floats) -> Mask:
    marks = np.abs(values) > _OVERFLOW
    negative = np.flatnonzero(values < 0)
    written = np.strings.replace(cells[negative], ",", ".")
    written = np.where(np.strings.find(written, ".") < 0, written, np.strings.rstrip(written, "0"))
    marks[negative] |= pd.Index(np.strings.rstrip(written, ".").astype(object)).isin(_NO_DATA_MARKS)
    return marks
