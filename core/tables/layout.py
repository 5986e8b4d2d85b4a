"""Find the table in a grid: its header and unit rows, and the rows that are not data."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError, quote
from ..limits import MAX_TITLE_ROWS
from ..units import is_unit
from .cells import UNSAVED, CellGrid, Integers, Mask
from .headers import Header, count_expected, split_unit
from .numerals import is_number
from .timestamps import is_clock, is_timestamp

Row = list[str]

_UNIT_LABELS = {"unit", "units", "uom", "eng units", "engunits"}
_SUMMARY_LABELS = {"total", "totals", "grand total", "sum", "average"}
_DATE_PATTERN = re.compile(r"[ymdhs]+([-/.: ][ymdhs]+)+", re.IGNORECASE)
_RULE = re.compile(r"[-=_:+]{3,}")


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or a time."""
    if cell == UNSAVED:
        return True
    return any(map(str.isdigit, cell)) and (is_number(cell) or is_timestamp(cell) or is_clock(cell))


def find_table(
    grid: CellGrid, expect: Sequence[str], stacked: bool
) -> tuple[list[Header], CellGrid]:
    """The headers, and the grid cut down to the data under them.

    With `stacked`, every row of words next to the header is part of it. Otherwise such rows are
    data, unless they hold units or complete the expected names.
    """
    filled = grid.cells != ""
    used = np.flatnonzero(filled.any(axis=1))
    if not len(used):
        raise InputError(f"{grid.name}: the file is empty. It needs a header row and data.")
    top: list[Row] = grid.cells[used[: 2 * MAX_TITLE_ROWS]].tolist()
    main = 0 if grid.lines[0] == 0 else _header_row(top, used, expect)
    if all(is_value(cell) for cell in top[main] if cell):
        raise grid.error(
            grid.lines[used[main]], "values start with no header. Add a row of column names above."
        )
    first, end = (0, 1) if grid.lines[0] == 0 else _header_span(top, used, main, expect, stacked)
    headers = _headers(top[first:end], main - first)

    notes = list(grid.notes)
    if first:
        notes.append(f"Skipped above the header: {grid.where(grid.lines[used[:first]])}.")
    if end - first > 1:
        notes.append(f"Read {grid.where(grid.lines[used[first:end]])} as one header.")
    rows = used[end:]
    empty = np.setdiff1d(np.arange(used[main], used[-1]), used, assume_unique=True)
    if len(empty):
        notes.append(f"Skipped as empty: {grid.where(grid.lines[empty])}.")
    for reason, skipped in _not_data(grid, filled, top[first:end]).items():
        if skipped[rows].any():
            notes.append(f"Skipped as {reason}: {grid.where(grid.lines[rows[skipped[rows]]])}.")
            rows = rows[~skipped[rows]]
    if not len(rows):
        raise grid.error(grid.lines[used[main]], "no data under the header. Add at least one row.")
    notes += _check_lengths(grid, filled, used[first:end], rows)

    kept = [i for i, header in enumerate(headers) if header.name or filled[rows, i].any()]
    headers = _distinct([(i, headers[i]) for i in kept], notes)
    cells = grid.cells[rows[0] : rows[-1] + 1]  # a view, where nothing between is skipped
    cells = cells if len(cells) == len(rows) else grid.cells[rows]
    cells = cells if len(kept) == cells.shape[1] else cells[:, kept]
    return headers, replace(grid, cells=cells, lines=grid.lines[rows], notes=notes, lengths=None)


def _count(row: Row) -> int:
    return len(row) - row.count("")


def _is_words(row: Row) -> bool:
    return not any(map(is_value, row))


def _header_row(top: list[Row], used: Integers, expect: Sequence[str]) -> int:
    counts = [_count(row) for row in top]
    width = max(counts[len(counts) // 2 :])
    candidates = range(min(len(top), MAX_TITLE_ROWS + 1))
    # A title may hold an expected word ("Time: 10:29"), but is narrow or holds a value.
    matches = [count_expected(top[i], expect) for i in candidates]
    matches = [
        found if found > 1 or (2 * counts[i] > width and _is_words(top[i])) else 0
        for i, found in enumerate(matches)
    ]
    if max(matches):
        return max(candidates, key=lambda i: (matches[i], counts[i]))
    # The header of a column of labels is often left empty.
    wide = [i for i in candidates if 2 * (counts[i] + (not top[i][0])) > width]
    wide = [i for i in wide if not top[i][0].startswith("# ")]
    words = [i for i in wide if _is_words(top[i])]
    full = next((i for i in wide if i not in words and counts[i] >= width - (width > 3)), len(top))
    above = [i for i in words if i < full]
    if not above:
        return full if full < len(top) else next(iter(wide), 0)
    # Of equally wide rows, take the first of the last unbroken block.
    widest = [i for i in above if counts[i] == max(counts[j] for j in above)]
    if full == len(top):
        return widest[0]
    return next(i for i in widest if used[widest[-1]] - used[i] == widest[-1] - i)


def _header_span(
    top: list[Row], used: Integers, main: int, expect: Sequence[str], stacked: bool
) -> tuple[int, int]:
    def joined(start: int, stop: int) -> int:
        return count_expected(
            [" ".join(cells) for cells in zip(*top[start:stop], strict=True)], expect
        )

    first, end = main, main + 1
    while end < len(top) and _is_words(top[end]):
        completes = joined(first, end + 1) > joined(first, end)
        if not (stacked or completes or _is_unit_row(top[end])):
            break
        end += 1
    while first and used[first] - used[first - 1] == 1 and _is_words(top[first - 1]):
        # A title starts in the first column and stays there; a row of group names does not.
        grouped = any(top[first - 1][1:]) and (not top[first - 1][0] or _count(top[first - 1]) > 2)
        if not ((stacked and grouped) or joined(first - 1, end) > joined(first, end)):
            break
        first -= 1
    # A table of words alone is not all header.
    return first, (main + 1 if end == len(top) and stacked else end)


def _unit(cell: str) -> str:
    return cell[1:-1].strip() if cell[:1] + cell[-1:] in ("()", "[]") else cell


def _is_unit_row(row: Row) -> bool:
    cells = [cell for cell in row if cell and not _DATE_PATTERN.fullmatch(_unit(cell))]
    if cells and cells[0].casefold().rstrip(":") in _UNIT_LABELS:
        return True
    if set(cells) == {"-"}:
        return True
    units = [cell for cell in cells if is_unit(cell) or _unit(cell) != cell]
    return bool(units) and 2 * (len(units) + cells.count("-")) >= len(cells)


def _headers(rows: list[Row], main: int) -> list[Header]:
    unit_rows = [row for i, row in enumerate(rows) if i != main and _is_unit_row(row)]
    name_rows = [row for row in rows if row not in unit_rows]
    headers = []
    groups = [""] * main
    for position in range(len(rows[0])):
        parts = [" ".join(row[position].split()) for row in name_rows]
        parts = [part for part in parts if part and not _RULE.fullmatch(part)]
        # A merged cell above the header is written once, over its first column.
        groups = [rows[i][position] or groups[i] for i in range(main)]
        name = " ".join(parts)
        aliases = [*parts, " ".join([*groups, rows[main][position]]).strip()] if parts else []
        units = [_unit(row[position]) for row in unit_rows] + [split_unit(p)[1] for p in parts]
        units = [u for u in units if u not in ("", "-") and u.casefold() not in _UNIT_LABELS]
        unit = next(filter(is_unit, units), units[0] if units else "")
        headers.append(Header(name, unit, tuple(alias for alias in aliases if alias != name)))
    return headers


def _distinct(headers: list[tuple[int, Header]], notes: list[str]) -> list[Header]:
    totals = Counter(header.name for _, header in headers)
    seen: Counter[str] = Counter()
    named = []
    for position, header in headers:
        seen[header.name] += 1
        if not header.name:
            header = replace(header, name=f"column {position + 1}")
            notes.append(f"A column with no header is called {quote(header.name)}.")
        elif totals[header.name] > 1:
            name = f"{header.name} #{seen[header.name]}"
            notes.append(f"Column {position + 1} shares its header, and is called {quote(name)}.")
            header = Header(name, header.unit, (header.name, *header.aliases))
        named.append(header)
    return named


def _not_data(grid: CellGrid, filled: Mask, header_rows: list[Row]) -> dict[str, Mask]:
    cells = grid.cells
    leading = cells[:, 0]
    alone = filled.sum(axis=1) == 1
    comments = np.strings.startswith(leading, "# ")
    comments |= np.strings.startswith(leading, "#") & alone & (cells.shape[1] > 1)
    repeats = np.zeros(len(cells), dtype=bool)
    for row in header_rows:
        position = next(i for i, cell in enumerate(row) if cell)
        suspects = np.flatnonzero(cells[:, position] == row[position])
        repeats[suspects] |= (cells[suspects] == np.array(row, cells.dtype)).all(axis=1)
    rules = np.zeros(len(cells), dtype=bool)
    for index in np.flatnonzero(np.strings.startswith(leading, "---")):
        rules[index] = all(_RULE.fullmatch(cell) for cell in cells[index] if cell)
    footer = np.zeros(len(cells), dtype=bool)
    if max(map(_count, header_rows)) > 1:
        for index in np.flatnonzero(filled.any(axis=1))[::-1]:
            label = leading[index]
            remark = alone[index] and (" " in label or label == "```") and not is_value(label)
            if not (remark or label.casefold().rstrip(":") in _SUMMARY_LABELS):
                break
            footer[index] = True
    return {"comments": comments, "the header again": repeats, "ruling": rules, "a footer": footer}


def _check_lengths(
    grid: CellGrid, filled: Mask, header_rows: Integers, rows: Integers
) -> list[str]:
    """A row with more cells than the header has had its values shifted."""
    if grid.lengths is None:
        return []
    width = int(grid.lengths[header_rows].max())
    long = rows[filled[rows, width:].any(axis=1)]
    if len(long):
        raise grid.error(
            grid.lines[long[0]],
            f"{grid.lengths[long[0]]} cells under a header of {width}. Put quotes round any cell "
            f"that holds {quote(grid.delimiter)}, or name the extra column.",
        )
    named = np.flatnonzero(filled[header_rows].any(axis=0))[-1] + 1
    short = rows[grid.lengths[rows] < named]
    if len(short):
        return [f"Cells missing at the end were taken as empty: {grid.where(grid.lines[short])}."]
    return []
