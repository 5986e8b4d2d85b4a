"""Exports with a time column beside each tag, cut into one table for each time column."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from ..errors import quote
from ..limits import MAX_TITLE_ROWS
from ..tables.cells import CellGrid, Cells
from ..tables.headers import Header, fold, split_unit
from ..tables.layout import is_value
from ..tables.numerals import is_number
from ..tables.reader import Table
from ..units import is_unit
from .column_names import QUALITY_NAMES, TIME_NAMES, UNIT_NAMES, VALUE_NAMES
from .quality import holds_quality
from .time_text import kind_of, sample_of

Block = tuple[list[int], list[int]]
"""The positions of a time's columns, and of those that it times."""

_TIMES = set(map(fold, TIME_NAMES))
_WORDS = sorted((*TIME_NAMES, *VALUE_NAMES, *UNIT_NAMES, "tag", "x", "y"), key=len, reverse=True)
_ROLE = re.compile(rf"(?:^|[\s.:_-]+)(?:{'|'.join(_WORDS[:-2])})$|^[xy]$", re.IGNORECASE)


def split_pairs(grid: CellGrid, decimal: str | None) -> list[Table] | None:
    """A table for each time column, or None if the grid is not laid out so."""
    start = _first_data_row(grid.cells)
    if not start:
        return None
    above, body = grid.cells[:start], grid.cells[start:]
    used = [int(i) for i in np.flatnonzero((body != "").any(axis=0))]
    timed = {i: _is_time(above[:, i].tolist(), body[:, i]) for i in used}
    runs = [list(run) for _, run in groupby(used, key=timed.__getitem__)]
    if len(runs) % 2 and len(runs) > 4 and timed[used[0]]:
        runs.pop()  # the times of a tag with no values
    if len(runs) < 4 or len(runs) % 2:
        return None
    pairs = list(zip(runs[::2], runs[1::2], strict=True))
    blocks = pairs if timed[used[0]] else [(times, others) for others, times in pairs]
    # A title stays over one block, and a row of whole numbers counts the values.
    rows = [
        row
        for row in range(start)
        if sum((above[row] != "")[times + others].any() for times, others in blocks) > 1
        and not all(map(is_value, filter(None, above[row].tolist())))
    ]
    if not rows or not _are_pairs(above[rows], body, blocks):
        return None

    notes = [*grid.notes, f"The tags have {len(blocks)} time columns between them."]
    if skipped := [row for row in range(start) if row not in rows and (above[row] != "").any()]:
        notes.append(f"Skipped above the data: {grid.where(grid.lines[skipped])}.")
    _check_widths(grid, rows, start, used)
    named = [_headers(above[rows], body, block) for block in blocks]
    _number_twins(named)
    first = body[:, blocks[0][0]]
    if all(np.array_equal(body[:, times], first) for times, _ in blocks):
        tags = {i: h for headers, b in zip(named, blocks, strict=True) for i, h in headers.items()
                if i not in b[0]}  # fmt: skip
        named = [named[0] | tags]
    whole = replace(grid, cells=body, lines=grid.lines[start:], notes=notes, lengths=None)
    marks = Table([], whole, decimal).proven_marks
    tables = []
    for headers in named:
        cells = body[:, list(headers)]
        filled = (cells != "").any(axis=1)
        part = replace(whole, cells=cells[filled], lines=whole.lines[filled])
        tables.append(Table(list(headers.values()), part, decimal, marks))
    return tables


def _first_data_row(cells: Cells) -> int | None:
    for row, texts in enumerate(cells[:MAX_TITLE_ROWS, :60].tolist()):
        values = [text for text in texts if is_value(text)]
        dated = sum(not is_number(text) for text in values)
        counts = all(text.isdecimal() for text in values) and "" in texts
        if (
            len(values) >= 3
            and (dated >= 2 or not counts)
            and 2 * len(values) >= sum(map(bool, texts))
        ):
            return row
    return None


def _is_time(header: list[str], cells: Cells) -> bool:
    if kind_of(cells[:2000]) != "other":
        return True
    names = [fold(split_unit(text)[0]) for text in header if text]
    if _TIMES & set(names):
        return True
    # Under "power time" or under nothing, a rising Excel or Unix number is a time too.
    if names and names[-1].rpartition("_")[2] not in _TIMES:
        return False
    wholes = [re.split("[.,]", cell)[0] for cell in sample_of(cells)]
    numbers = [int(whole) for whole in wholes if whole.isdecimal() and len(whole) < 20]
    in_range = all(20_000 <= number <= 80_000 or number >= 3e8 for number in numbers)
    return len(numbers) == len(wholes) and in_range and numbers == sorted(numbers)


def _is_flag(header: Sequence[str], cells: Cells) -> bool:
    last = fold(next(filter(None, reversed(header)), "")).rpartition("_")[2]
    return last in QUALITY_NAMES or holds_quality(sample_of(cells))


def _readings(above: Cells, body: Cells, others: list[int]) -> list[int]:
    found = [i for i in others if not all(map(is_unit, sample_of(body[:, i])))]
    return found[:1] + [i for i in found[1:] if not _is_flag(above[:, i].tolist(), body[:, i])]


def _are_pairs(above: Cells, body: Cells, blocks: list[Block]) -> bool:
    """A table may also have one time, and other dates such as that of the last reline."""
    if len({len(times) for times, _ in blocks}) > 1:
        return False
    kinds = {kind_of(body[:2000, times[-1]]) for times, _ in blocks}
    stamps = [sample_of(body[:, times[-1]]) for times, _ in blocks]
    if len(kinds) > 1 and kinds != {"date", "stamp"}:
        return False
    if any(2 * len(set(cells)) <= len(cells) for cells in stamps):
        return False
    names = {fold(above[-1, times[0]]) for times, _ in blocks}
    stems = [{_ROLE.sub("", split_unit(above[-1, b[0]])[0]) for b in block} for block in blocks]
    if len(names) == 1 or all(len(stem) == 1 for stem in stems):
        return True
    return all(len(_readings(above, body, b[1])) == 1 for b in blocks)


def _check_widths(grid: CellGrid, header_rows: list[int], start: int, used: list[int]) -> None:
    if grid.lengths is None:
        return
    # A name over the time column may be the last cell of its row.
    width = max(int(grid.lengths[header_rows].max()), int(grid.lengths[start]))
    if used[-1] >= width:
        row = start + int(np.argmax(grid.cells[start:, used[-1]] != ""))
        cure = f"Put quotes round any cell that holds {quote(grid.delimiter)}."
        raise grid.error(grid.lines[row], f"more cells than the rows above have. {cure}")


def _headers(above: Cells, body: Cells, block: Block) -> dict[int, Header]:
    times, others = block
    over_time = [text for text in above[:, times].ravel().tolist() if text]
    unit = next(filter(_is_time_unit, map(_stated_unit, over_time)), "")
    unit = unit or next(
        (t[5:] for t in map(fold, over_time) if t in ("time_min", "time_s", "time_h")), ""
    )
    headers = {
        i: Header("time" if i == times[-1] else f"date {times.index(i) or ''}".strip(), unit)
        for i in times
    }
    readings = _readings(above, body, others)
    for position in readings:
        texts = above[:, position].tolist()
        if len(readings) == 1:
            texts = [text for text in over_time if not _is_time_unit(_stated_unit(text))] + texts
        units = [unit for unit in map(_stated_unit, texts) if unit]
        units += [
            c for i in others if i not in readings for c in sample_of(body[:9, i])[:1] if is_unit(c)
        ]
        stems = [split_unit(text)[0] for text in texts if not is_unit(text.strip("()[]"))]
        parts = list(dict.fromkeys(filter(None, (_ROLE.sub("", stem) for stem in stems))))
        name = " ".join(parts) or f"column {position + 1}"
        aliases = (
            name,
            *parts,
            *(text for text in above[:, position].tolist() if _ROLE.sub("", split_unit(text)[0])),
        )
        headers[position] = Header(name, next(filter(is_unit, units), "".join(units[:1])), aliases)
        flag = others[others.index(position) + 1 :][:1]
        if (
            flag
            and flag[0] not in readings
            and _is_flag(above[:, flag[0]].tolist(), body[:, flag[0]])
        ):
            word = fold(above[-1, flag[0]]).rpartition("_")[2]
            headers[flag[0]] = Header(f"{name} {word if word in QUALITY_NAMES else 'quality'}")
    return headers


def _stated_unit(text: str) -> str:
    return text.strip("()[]") if is_unit(text.strip("()[]")) else split_unit(text)[1]


def _is_time_unit(unit: str) -> bool:
    return unit.casefold() in ("s", "sec", "min", "h", "hr", "d")


def _number_twins(named: list[dict[int, Header]]) -> None:
    """Tags of one name are told apart as those of any table are."""
    places: dict[str, list[tuple[dict[int, Header], int]]] = {}
    for headers in named:
        for position, header in headers.items():
            if header.aliases:
                places.setdefault(header.name, []).append((headers, position))
    for name, twins in places.items():
        for number, (headers, position) in enumerate(twins if len(twins) > 1 else [], start=1):
            headers[position] = replace(headers[position], name=f"{name} #{number}")
