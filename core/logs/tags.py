"""Readings by tag, whether a file gives each tag a column, a row, or a row for each reading."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import InputError, quote, suggest
from ..limits import MAX_TITLE_ROWS
from ..tables.cells import CellGrid, Cells, Floats, Integers, Mask, check_size
from ..tables.headers import Header, closest, split_unit
from ..tables.reader import Table
from ..tables.timestamps import is_timestamp
from ..units import is_unit
from .column_names import QUALITY_NAMES, UNIT_NAMES, first_named
from .quality import flagged
from .stacked import Roles

_STATES = dict.fromkeys(("on", "true", "yes", "running", "run"), 1.0) | dict.fromkeys(
    ("off", "false", "no", "stopped", "stop"), 0.0
)
_NO_DATA_MARKS = ("-999", "-999.25", "-9999", "-99999", "-32768")
# Controllers report a failed reading as the largest single-precision number.
_OVERFLOW = 1e30


class Tags:
    """The tags of a table: its columns, or the names in its tag column."""

    def __init__(self, table: Table, roles: Roles | None, good_quality: Sequence[str]) -> None:
        self._table, self._roles, self._good_quality = table, roles, good_quality
        self._bad: dict[str, Mask] = {}
        self.stacked = roles is not None
        """Whether each row holds one reading."""
        self.headers = table.headers
        self.series: Integers = np.zeros(len(table), dtype=np.int64)
        """Which tag each row belongs to. All zero where every row holds every tag."""
        if roles:
            own = full = table.cells(roles.tags[-1])
            for column in roles.tags[-2::-1]:
                full = table.cells(column) + " " + full
            if len(nameless := table.lines[own == ""]):
                raise table.grid.error(nameless[0], "the reading has no tag. Name it on every row.")
            self.series, names = pd.factorize(full.astype(object))
            check_size(f"{table.name}, with a column for each tag", 1, len(names))
            firsts = own[np.unique(self.series, return_index=True)[1]].tolist()
            units = self._units(roles.unit, list(names))
            self.headers = [
                Header(name, units.get(code) or split_unit(name)[1], (first,) * (first != name))
                for code, (name, first) in enumerate(zip(names, firsts, strict=True))
            ]
            columns = " with ".join(map(quote, roles.tags))
            table.note(f"Each row holds one reading, of the tag in column {columns}.")
        self.names = [header.name for header in self.headers]
        self.units = {header.name: header.unit for header in self.headers if is_unit(header.unit)}

    def find(self, name: str) -> str | None:
        """The tag that `name` means."""
        if not self.stacked:
            return self._table.find(name)
        found = [self.names[match] for match in closest(self.headers, name)]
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
        if (bad := self._flagged(name, rows) & ~missing).any():
            values[bad] = np.nan
            where = table.grid.where(table.lines[bad])
            table.note(f"{label} is flagged as bad, and was left out, at {where}.")
        return rows, values

    def stored(self, name: str) -> Integers:
        """The rows in which a tag has something written, be it a reading or a fault."""
        if self.stacked:
            return np.flatnonzero(self.series == self.names.index(self.find(name) or name))
        return np.flatnonzero(self._table.cells(name) != "")

    def _units(self, column: str | None, names: list[str]) -> dict[int, str]:
        if column is None:
            return {}
        pairs = pd.DataFrame({"tag": self.series, "unit": self._table.cells(column).astype(object)})
        units: dict[int, str] = {}
        for code, unit in pairs[pairs["unit"] != ""].drop_duplicates().to_numpy().tolist():
            if units.setdefault(code, unit) != unit:
                both = " and ".join(sorted((unit, units[code])))
                raise InputError(
                    f"{self._table.name}: {quote(names[code])} comes in {both}. "
                    "Export it in one unit."
                )
        return units

    def _extract(self, name: str) -> tuple[Table, Integers]:
        """One tag's rows, as a table of one column that shares the notes of the whole."""
        whole, tag = self._table, self.find(name)
        if tag is None or self._roles is None:
            raise InputError(f"{whole.name}: no tag {quote(name)}.{suggest(name, self.names)}")
        code = self.names.index(tag)
        rows = np.flatnonzero(self.series == code)
        cells = whole.cells(self._roles.value)[rows, np.newaxis]
        grid = replace(whole.grid, cells=cells, lines=whole.lines[rows])
        return Table([self.headers[code]], grid, whole.decimal, whole.proven_marks), rows

    def _flagged(self, name: str, rows: Integers) -> Mask:
        stem = split_unit(self.find(name) or name)[0]
        if self._roles:
            column = self._roles.quality
        else:
            names = [f"{stem} {word}" for word in QUALITY_NAMES]
            # Beside a lone tag, the column needs no more of a name.
            lone = len(self.names) == 3
            column = first_named(self._table, [*names, *["quality"] * lone])
        if column is None:
            return np.zeros(len(rows), dtype=bool)
        if column not in self._bad:
            cells = self._table.cells(column)
            self._bad[column] = flagged(cells, column, self._good_quality, self._table.note)
        return self._bad[column][rows]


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
        cells[position, 0] = "unit" if top[row][position].lower() in UNIT_NAMES else ""
    notes = [*grid.notes, f"Times run along {grid.line_word} {grid.lines[row]}, with tags below."]
    if row:
        notes.append(f"Skipped above the header: {grid.where(grid.lines[:row])}.")
    lines = np.arange(1, len(cells) + 1)
    return replace(grid, cells=cells, lines=lines, notes=notes, line_word="column", lengths=None)


def _is_mark(cells: Cells, values: Floats) -> Mask:
    marks = np.abs(values) > _OVERFLOW
    negative = np.flatnonzero(values < 0)
    written = np.strings.replace(cells[negative], ",", ".")
    written = np.where(np.strings.find(written, ".") < 0, written, np.strings.rstrip(written, "0"))
    marks[negative] |= pd.Index(np.strings.rstrip(written, ".").astype(object)).isin(_NO_DATA_MARKS)
    return marks
