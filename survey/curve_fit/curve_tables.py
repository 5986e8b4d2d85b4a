"""The tables that curves are fitted to: where they come from, and their column of sizes."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...core.catalog import shipped
from ...core.errors import InputError
from ...core.tables.reader import Table, read_table
from ...plant.algebra import Array
from ...plant.sizes.sieve_tables import size_meaning, sizes_with_pan
from ...plant.sizes.sieves import Sieves

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame

MAX_ROWS = 10_000
_SIZES_MM = (1e-5, 1e4)
# Closer than this, two sizes are one size rounded in two ways.
_LEAST_RATIO = 1.02


@dataclass(frozen=True)
class SizeClasses:
    """The mean sizes, coarsest first, and each row's class. The pan's class is the last."""

    size_mm: Array
    of_row: NDArray[np.intp]
    pan_mm: float
    """The pan's nominal size if the table gives sieves, and otherwise NaN."""


def located(source: str | os.PathLike[str]) -> Path:
    """A path, or the shipped table of that name."""
    by_name = {name: item.path for name, item in shipped("table").items()}
    name = os.fspath(source).strip().lower()
    path = Path(os.path.expanduser(source))  # noqa: PTH111 (Path's raises on an unknown user)
    return by_name[name] if name in by_name and not path.is_file() else path


def open_table(source: Source, expect: Sequence[str]) -> Table:
    """Read a path, a shipped name or a frame."""
    if isinstance(source, pd.DataFrame):
        table = read_table(source, expect=expect)
    else:
        path = located(source)
        table = read_table(path, expect=expect)
        if path.is_relative_to(Path(str(files("sagmpc.survey")))):
            table.notes.clear()
    if len(table) > MAX_ROWS:
        raise InputError(
            f"{table.name}: {len(table):,} rows are over the limit of {MAX_ROWS:,}. "
            "Check that it is the right file."
        )
    return table


def one_column(table: Table, names: Sequence[str]) -> str:
    """The first of these alternative columns that the table has."""
    for name in names:
        if table.find(name) is not None:
            return name
    raise InputError(f"{table.name}: no column {' or '.join(names)}. Add one, or check the header.")


def numbers_within(
    table: Table,
    name: str,
    low: float,
    high: float,
    *,
    optional: bool = False,
    blanks: bool = False,
) -> Array:
    """A column whose values must lie in a range. A blank or absent one is NaN if allowed."""
    values = table.numbers(name, required=not optional, blanks=blanks or optional)
    for row in np.flatnonzero((values < low) | (values > high)).tolist():
        raise table.error(row, name, f"{values[row]:g} is not from {low:g} to {high:g}. Mend it.")
    return values


def size_classes(table: Table, column: str) -> SizeClasses:
    """Classes from mean sizes, or from the sieves that hold them. "pan" or 0 is the pan."""
    sizes = sizes_with_pan(table, column, "mm")
    low, high = _SIZES_MM
    for row in np.flatnonzero(~((sizes == 0) | ((sizes >= low) & (sizes <= high)))).tolist():
        raise table.error(row, column, f'expected a size from {low:g} to {high:g} mm, or "pan".')
    descending, of_row = np.unique(-sizes, return_inverse=True)
    distinct = -descending[descending < 0]
    if len(distinct) < 2:
        raise InputError(f"{table.name}: there are fewer than two sizes. Add the other classes.")
    for twin in np.flatnonzero(distinct[:-1] < _LEAST_RATIO * distinct[1:]).tolist():
        raise table.error(
            int(np.argmax(of_row == twin + 1)),
            column,
            f"{distinct[twin + 1]:g} and {distinct[twin]:g} mm are too close to be two classes. "
            "Write each size the same way throughout.",
        )
    if size_meaning(column, bare="class mean") == "class mean":
        return SizeClasses(distinct, of_row, np.nan)
    means = Sieves(tuple(distinct)).mean_mm
    return SizeClasses(means[:-1], of_row, float(means[-1]))
