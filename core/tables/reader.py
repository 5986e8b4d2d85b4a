"""The one table reader: text, workbooks, Parquet and frames, as people and programs write them."""

import os
from collections.abc import Sequence
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..errors import FieldError, InputError, quote, suggest
from ..limits import MAX_TABLE_BYTES
from ..text import decode, read_bytes
from ..units import conversion_factor, is_unit
from .cells import UNSAVED, UNSAVED_CURE, CellGrid, Cells, Floats, Integers
from .delimited import read_delimited
from .headers import Header, closest, named_unit
from .layout import find_table
from .numerals import parse_numbers, proven_marks
from .parquet import read_parquet
from .sources import Unpacker
from .workbooks import read_workbook

if TYPE_CHECKING:
    import pandas as pd

_BLANKS = ["", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "none", UNSAVED]
_CELLS_SAMPLED = 5_000


class Table:
    """Named columns of text cells, which are read as numbers on request."""

    def __init__(
        self,
        headers: Sequence[Header],
        grid: CellGrid,
        decimal: str | None = None,
        marks: set[str] | None = None,
    ) -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f'the decimal mark cannot be {quote(decimal)}. Use "." or ",".')
        self.headers = list(headers)
        self.grid = grid
        self.decimal = decimal
        sample = grid.cells[:: max(1, grid.cells.size // _CELLS_SAMPLED)].ravel()
        self.proven_marks = proven_marks(sample.tolist()) if marks is None else marks
        self.name = grid.name
        self.columns = [header.name for header in headers]
        self.units = {header.name: header.unit for header in headers if is_unit(header.unit)}
        self.lines: Integers = grid.lines
        self.notes = grid.notes
        """All that was skipped or assumed. Reading a column can add to it."""

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def frame(self) -> "pd.DataFrame":
        """The cells as text."""
        import pandas as pd

        cells = self.grid.cells
        return pd.DataFrame({name: cells[:, i].tolist() for i, name in enumerate(self.columns)})

    def find(self, name: str) -> str | None:
        """The column that `name` means, whatever its case, spacing or bracketed unit."""
        matches = closest(self.headers, name)
        cells = self.grid.cells
        if any((cells[:, other] != cells[:, matches[0]]).any() for other in matches[1:]):
            rivals = " or ".join(quote(self.columns[match]) for match in matches[:3])
            raise InputError(
                f"{self.name}: {quote(name)} could be column {rivals}, and they differ. "
                "Rename or remove one."
            )
        return self.columns[matches[0]] if matches else None

    def cells(self, name: str) -> Cells:
        """A column's cells as an array of text."""
        return self.grid.cells[:, self._position(name)]

    def text(self, name: str) -> list[str]:
        """A column's cells, trimmed."""
        return list(self.cells(name).tolist())

    def numbers(
        self, name: str, *, required: bool = True, blanks: bool = False, unit: str | None = None
    ) -> Floats:
        """A column as floats, in `unit` or else in the unit that `name` ends in.

        A column that is not `required` may be absent, and is then all NaN. With `blanks`, an
        empty cell or one such as "n/a" is NaN. Any other cell that is no number is an error.
        """
        if not required and self.find(name) is None:
            return np.full(len(self), np.nan)
        values = self.parse(name, unit)
        rows = np.flatnonzero(np.isnan(values))
        cells = self.cells(name)[rows]
        for row, cell in zip(rows.tolist(), cells, strict=True):
            if not (blanks and cell.casefold() in _BLANKS):
                cause = f"{quote(cell)} is not a number" if cell else "the cell is empty"
                cure = "Write a number, or leave it empty." if blanks else "Write a number."
                raise self.error(row, name, f"{cause}. {cure}")
        if len(marked := rows[cells != ""]):
            column = quote(self.find(name))
            self.note(f"Column {column} has no value at {self.grid.where(self.lines[marked])}.")
        return values

    def parse(self, name: str, unit: str | None = None) -> Floats:
        """As `numbers`, but any cell that is no number is NaN, for the caller to report."""
        header = self.headers[self._position(name)]
        wanted = named_unit(name) if unit is None else unit
        declared = header.unit or named_unit(header.name)
        try:
            parsed = parse_numbers(
                self.cells(name), declared if is_unit(declared) else wanted, self._decimal_mark
            )
        except FieldError as error:
            raise self.error(int(error.keys[0]), name, error.message) from None
        if np.isnan(parsed.values).all() and (unsaved := self.cells(name) == UNSAVED).any():
            raise self.error(int(np.argmax(unsaved)), name, UNSAVED_CURE)
        for assumption in parsed.notes:
            self.note(f"Column {quote(header.name)} was read with {assumption}.")
        if not (wanted and declared):
            return parsed.values
        if not is_unit(declared):
            self.note(
                f"Column {quote(header.name)} was taken to be in {wanted}, "
                f"since {quote(declared)} is not a known unit."
            )
            return parsed.values
        try:
            factor = conversion_factor(declared, wanted)
        except InputError as error:
            raise InputError(f"{self.name}, column {quote(header.name)}: {error}") from None
        if factor != 1:
            self.note(f"Column {quote(header.name)} was converted from {declared} to {wanted}.")
        return parsed.values * factor

    def error(self, row: int, name: str, message: str) -> InputError:
        """An error that puts the place of a cell before `message`. Rows count from 0."""
        place = f"{self.name}, {self.grid.line_word} {self.lines[row]}"
        return InputError(f"{place}, column {quote(self.find(name) or name)}: {message}")

    def note(self, message: str) -> None:
        """Record, once, something that was skipped or assumed."""
        if message not in self.notes:
            self.notes.append(message)

    def _position(self, name: str) -> int:
        column = self.find(name)
        if column is None:
            hint = suggest(name, self.columns).replace("Choose from:", "Add it. The file has:")
            if hint.startswith(" Did"):
                hint = (
                    f" The nearest is {hint.removeprefix(' Did you mean ')[:-1]}; check the header."
                )
            raise InputError(f"{self.name}: no column {quote(name)}.{hint}")
        return self.columns.index(column)

    def _decimal_mark(self, separator: str) -> str | None:
        """The decimal mark, for a column whose cells are all like 1,234 or 1.234."""
        if self.decimal:
            return self.decimal
        if self.grid.delimiter is None:
            # Stored numbers come with a point, whatever the mark in those typed as text.
            if separator in self.proven_marks:
                return separator
            usual = "," not in self.proven_marks and (separator == "." or self.proven_marks)
            return "." if usual else None
        if len(self.proven_marks) == 1:
            return next(iter(self.proven_marks))
        unchallenged = not self.proven_marks and self.grid.delimiter != ";"
        return "." if separator == "." and unchallenged else None


def read_table(
    path: "str | os.PathLike[str] | pd.DataFrame",
    *,
    expect: Sequence[str] = (),
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read a table. `expect` lists headers that it may hold, which helps to find the header row."""
    if isinstance(path, str | os.PathLike):
        unpacker = Unpacker()
        stored = read_bytes(Path(path), MAX_TABLE_BYTES)
        (name, raw), *others = islice(unpacker.unpack(str(Path(path)), stored), 2)
        if others:
            raise InputError(f"{path}: the archive holds several files. Unpack the one wanted.")
        grid = grid_of(raw, name, expect, encoding, sheet)
        grid.notes[:0] = unpacker.notes
    else:
        from .frames import frame_grid

        grid = frame_grid(path)
    return Table(*find_table(grid, expect, stacked=False), decimal)


def grid_of(
    raw: bytes, name: str, expect: Sequence[str], encoding: str | None, sheet: str | None
) -> CellGrid:
    """All the cells of a file, whose kind is told by its content and not by its name."""
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return read_workbook(raw, name, expect, sheet)
    if raw.startswith(b"PAR1") and b"\0" in raw[:1000]:
        return read_parquet(raw, name)
    text, notes = decode(raw, name, encoding)
    grid = read_delimited(text, name)
    grid.notes[:0] = notes
    return grid
