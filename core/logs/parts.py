"""A log comes in parts: one for each file, or for each time column of a file."""

import contextlib
import copy
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import PurePath

import numpy as np
import pandas as pd

from ..errors import FieldError, InputError
from ..tables.cells import CellGrid, Floats, check_size
from ..tables.frames import frame_grid
from ..tables.headers import fold
from ..tables.layout import find_table
from ..tables.reader import Table, grid_of
from ..tables.sources import Unpacker
from .clock import Clock
from .column_names import TIME_NAMES, VALUE_NAMES
from .markers import with_header, without_markers
from .paired import split_pairs
from .stacked import StatedColumns, find_roles
from .tags import Tags, upright
from .time_column import DAY_MIN, RowTimes, read_times, time_text
from .time_text import TimeText

OneSource = str | os.PathLike[str] | pd.DataFrame
LogSource = OneSource | Sequence[OneSource]
"""A file, an archive, a folder or a frame, or several that make one log."""

_DATED_NAME = re.compile(
    r"(?:[-_ ]+(?:19|20)\d\d(?:[-_]?\d\d){1,2})?(?:\.[a-z]\w{0,6}){0,2}$", re.IGNORECASE
)


@dataclass(frozen=True)
class LogPart:
    """A table whose rows each have one time."""

    table: Table
    tags: Tags
    times: RowTimes

    @property
    def span(self) -> tuple[float, float]:
        """Its first and last time, in its ticks."""
        return float(np.nanmin(self.times.ticks)), float(np.nanmax(self.times.ticks))

    def overlaps(self, other: "LogPart") -> bool:
        """Whether the two share more than an instant."""
        return max(self.span[0], other.span[0]) < min(self.span[1], other.span[1])


def listed(source: LogSource) -> list[OneSource]:
    """Each of one or several sources."""
    several = [source] if isinstance(source, str | os.PathLike | pd.DataFrame) else source
    if not isinstance(several, Sequence) or not all(
        isinstance(one, str | os.PathLike | pd.DataFrame) for one in several
    ):
        cause = f"a log cannot be read from a {type(source).__name__}."
        raise InputError(f"{cause} Give a path, a DataFrame, or a list of those.")
    if not several:
        raise InputError("the list of logs is empty. Give at least one.")
    return list(several)


def read_grids(
    source: LogSource,
    unpacker: Unpacker,
    expect: Sequence[str],
    encoding: str | None,
    sheet: str | None,
) -> Iterator[CellGrid]:
    """The cells of each file, all together within the limits of one table."""
    rows = cells = 0
    for one in listed(source):
        if isinstance(one, pd.DataFrame):
            grids: Iterator[CellGrid] = iter([frame_grid(one)])
        else:
            files = unpacker.each([one])
            grids = (grid_of(raw, name, expect, encoding, sheet) for name, raw in files)
        for grid in grids:
            # Spark writes a part for every partition, even one with no rows.
            if len(grid.cells) <= 1 and PurePath(grid.name).name.startswith("part-"):
                continue
            rows, cells = rows + len(grid.cells), cells + grid.cells.size
            check_size(f"{grid.name}, with any before it", rows, cells // max(rows, 1))
            yield grid


def header_words(expect: Sequence[str], stated: StatedColumns) -> list[str]:
    """What the header row may hold."""
    named = filter(None, (stated.tag, stated.value, stated.quality))
    return [
        *expect,
        *([stated.time] if stated.time else TIME_NAMES),
        *named,
        "tag",
        "tagname",
        "value",
    ]


def tables_of(
    grid: CellGrid, expect: Sequence[str], stated: StatedColumns, decimal: str | None
) -> list[Table]:
    """The tables in one file."""
    grid = without_markers(upright(grid))
    if not (stated.time or stated.tag or stated.value) and (pairs := split_pairs(grid, decimal)):
        return pairs
    words = header_words(expect, stated)
    return [Table(*find_table(with_header(grid), words, stacked=True), decimal)]


def read_parts(
    tables: list[Table], expect: Sequence[str], stated: StatedColumns, clock: Clock
) -> list[LogPart]:
    """Each table with its tags and times, on one scale of time."""
    texts = [time_text(table, stated.time) for table in tables]
    if len(tables) > 1:
        _share_decimal_marks(tables)
        # One day's file may not show the day order, where all of them together do.
        with contextlib.suppress(FieldError):
            written = np.concatenate([text.cells for text in texts])
            clock = clock.ordered_by(written)
    several_files = len({table.name for table in tables}) > 1
    parts = []
    for table, text in zip(tables, texts, strict=True):
        roles = find_roles(table, stated, expect, cache(partial(_rough_times, table, text, clock)))
        if roles is None and several_files:
            table = _named_after_file(table, text.columns)
        tags = Tags(table, roles, stated.good_quality)
        times = read_times(table, text, replace(clock, note=table.note), tags.series)
        parts.append(LogPart(table, tags, times))
    return _on_one_scale(parts)


def _rough_times(table: Table, text: TimeText, clock: Clock) -> tuple[Floats, Sequence[str]]:
    """The times before the tags are known, with no note and no complaint."""
    quiet = copy.copy(table)
    quiet.notes = []
    plain = replace(clock, zone=None, note=quiet.note)
    try:
        times = read_times(quiet, text, plain, np.zeros(len(table), np.int64))
    except InputError:
        return pd.factorize(text.cells.astype(object))[0].astype(float), text.columns
    return times.ticks, times.columns


def _share_decimal_marks(tables: list[Table]) -> None:
    for table in tables:
        alike = (other for other in tables if other.grid.delimiter == table.grid.delimiter)
        if not table.proven_marks:
            table.proven_marks = set().union(*(other.proven_marks for other in alike))


def _named_after_file(table: Table, time_columns: Sequence[str]) -> Table:
    """Where each tag has a file, its column is often just "Value"."""
    plain = [h for h in table.headers if fold(h.name).partition("_")[0] in VALUE_NAMES]
    if len(plain) != 1 or len(table.columns) - len(time_columns) > 3:
        return table
    name = _DATED_NAME.sub("", PurePath(table.name).name, count=1)
    table.note("The values were named after their file.")
    headers = [replace(h, name=name) if h is plain[0] else h for h in table.headers]
    return Table(headers, table.grid, table.decimal, table.proven_marks)


def _on_one_scale(parts: list[LogPart]) -> list[LogPart]:
    def scale(part: LogPart) -> str:
        if part.times.stamps is None:
            return "a clock with no date" if part.times.clock_only else "elapsed time"
        return "times with a known zone" if part.times.stamps.utc else "dates with no zone"

    first = parts[0]
    for part in parts[1:]:
        if scale(part) != scale(first):
            raise InputError(
                f"{part.table.name} gives {scale(part)}, and {first.table.name} gives "
                f"{scale(first)}. Write times in one way, or state the time zone."
            )
    if first.times.clock_only:
        for index, part in enumerate(parts):
            days = round((first.span[0] - part.span[0]) / DAY_MIN)
            shifted = replace(part.times, ticks=part.times.ticks + days * DAY_MIN)
            parts[index] = replace(part, times=shifted)
    return parts
