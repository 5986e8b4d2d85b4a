"""Rows that a historian writes among its readings, and that are none."""

import re
from dataclasses import replace

import numpy as np

from ..limits import MAX_TITLE_ROWS
from ..tables.cells import TEXT, CellGrid, Mask
from ..tables.numerals import is_number
from ..tables.timestamps import is_timestamp

_ANNOTATIONS = ("#group", "#datatype", "#default", "#constant", "#timezone")  # InfluxDB's
_COUNT = re.compile(
    r"(number of \w+|no\.? of \w+|(value |sample |point )?count|samples|points|values"
    r"|anzahl( \w+){0,2}|n[uú]mero de \w+|nombre de \w+|cantidad( de \w+)?)\s*[:=]?\s*\d*",
    re.IGNORECASE,
)


def without_markers(grid: CellGrid) -> CellGrid:
    """The grid less its runtime markers, annotations and rows that count the values."""
    leading = grid.cells[:, :3]
    # Siemens panels write $RT_OFF$, $RT_DIS$, $RT_ERR$ and $RT_COUNT$ in place of a tag.
    runtime = (np.strings.startswith(leading, "$RT_") & np.strings.endswith(leading, "$")).any(1)
    annotations = np.logical_or.reduce([leading[:, 0] == word for word in _ANNOTATIONS])
    kinds = {"runtime markers": runtime, "annotations": annotations, "counts": _counts(grid)}
    kept = ~np.logical_or.reduce(list(kinds.values()))
    if kept.all():
        return grid
    notes = [f"Skipped as {k}: {grid.where(grid.lines[m])}." for k, m in kinds.items() if m.any()]
    lengths = None if grid.lengths is None else grid.lengths[kept]
    cells, lines = grid.cells[kept], grid.lines[kept]
    return replace(grid, cells=cells, lines=lines, lengths=lengths, notes=[*grid.notes, *notes])


def with_header(grid: CellGrid) -> CellGrid:
    """A file that starts at once with a tag, a time and a value gets a header of its own."""

    def shape(row: list[str]) -> list[str]:
        return ["time" if is_timestamp(c) else "number" if is_number(c) else "word" for c in row]

    top = grid.cells[:3, :12].tolist()
    if len(top) < 3 or grid.lines[0] == 0 or not all(top[0][:3]):
        return grid
    if len(set(shape(top[0][:4]))) < 3 or any(shape(row) != shape(top[0]) for row in top):
        return grid
    width = grid.cells.shape[1]
    header = np.array([[f"column {position + 1}" for position in range(width)]], dtype=TEXT)
    return replace(
        grid,
        cells=np.concatenate([header, grid.cells]),
        lines=np.append(0, grid.lines),
        lengths=None if grid.lengths is None else np.append(grid.lengths[0], grid.lengths),
        notes=[*grid.notes, 'The file has no header, so its columns are "column 1" and so on.'],
    )


def _counts(grid: CellGrid) -> Mask:
    found = np.zeros(len(grid.cells), dtype=bool)
    rows = range(len(grid.cells))
    for row in {*rows[:MAX_TITLE_ROWS], *rows[-5:]}:
        cells = [cell for cell in grid.cells[row, :200].tolist() if cell]
        labels = [cell for cell in cells if not cell.isdecimal()]
        numbered = any(cell[-1].isdecimal() for cell in cells)
        found[row] = bool(labels) and numbered and all(map(_COUNT.fullmatch, labels))
    return found
