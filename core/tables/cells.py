"""A rectangle of cells as text: what every kind of table file is first read into."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_TABLE_CELLS, MAX_TABLE_COLUMNS, MAX_TABLE_ROWS

# A short string takes 16 bytes in this type, a quarter of what a Python string does.
TEXT = np.dtypes.StringDType()
Cells = NDArray[Any]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

UNSAVED = "(formula with no saved value)"
"""Stands in a cell of a workbook that no spreadsheet program has calculated."""
UNSAVED_CURE = (
    "formulas have no saved values. Open the workbook in a spreadsheet program and save it, "
    "or export the values."
)

_CELLS_PER_BLOCK = 100_000
_LINES_SHOWN = 5


@dataclass(frozen=True)
class CellGrid:
    """Trimmed cells, row by row, with where each row was in the file."""

    name: str
    cells: Cells
    lines: Integers
    notes: list[str] = field(default_factory=list)
    line_word: str = "line"
    delimiter: str | None = None
    """None where the file stores numbers as numbers."""
    lengths: Integers | None = None
    """How many cells each row had before it was padded."""

    def error(self, line: int, message: str) -> InputError:
        """An error that puts the file and line before `message`."""
        return InputError(f"{self.name}, {self.line_word} {line}: {message}")

    def where(self, lines: Integers) -> str:
        """Some lines named in a few words, such as "lines 3, 4"."""
        shown = ", ".join(str(line) for line in lines[:_LINES_SHOWN])
        more = f" and {len(lines) - _LINES_SHOWN:,} more" if len(lines) > _LINES_SHOWN else ""
        return f"{self.line_word}{'s' if len(lines) > 1 else ''} {shown}{more}"


def check_size(name: str, rows: int, columns: int) -> None:
    """Refuse a table that is past the limits."""
    for count, limit, what in (
        (rows, MAX_TABLE_ROWS, "rows"),
        (columns, MAX_TABLE_COLUMNS, "columns"),
        (rows * columns, MAX_TABLE_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"{name}: more than {limit:,} {what}. Export fewer, or split the file."
            )


def gather(name: str, rows: Iterable[tuple[int, list[str]]]) -> tuple[Cells, Integers, Integers]:
    """Cells, lines and lengths of numbered rows, packed block by block to keep memory low."""
    blocks: list[Cells] = []
    pending: list[list[str]] = []
    lines: list[int] = []
    lengths: list[int] = []
    width = 1
    for line, row in rows:
        pending.append(row)
        lines.append(line)
        lengths.append(len(row))
        width = max(width, len(row))
        if len(pending) * width >= _CELLS_PER_BLOCK:
            check_size(name, len(lines), width)
            blocks.append(_pack(pending, width))
            pending = []
    check_size(name, len(lines), width)
    blocks.append(_pack(pending, width))
    cells = np.zeros((len(lines), width), dtype=TEXT)
    end = len(lines)
    while blocks:
        block = blocks.pop()
        cells[end - len(block) : end, : block.shape[1]] = block
        end -= len(block)
    return cells, np.array(lines, dtype=np.int64), np.array(lengths, dtype=np.int64)


def _pack(rows: Sequence[list[str]], width: int) -> Cells:
    padded = [row if len(row) == width else row + [""] * (width - len(row)) for row in rows]
    return np.strings.strip(np.array(padded, dtype=TEXT).reshape(len(rows), width))
