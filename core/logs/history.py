"""Logged plant data: readings by tag, in time order, from any historian's export."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import FieldError, InputError, quote
from ..tables.cells import TEXT, Floats, Integers
from ..tables.headers import named_unit
from ..tables.layout import find_table
from ..tables.reader import Table, read_grid
from ..units import format_minutes, parse_minutes
from .clock import Clock, time_zone
from .tags import LONG_NAMES, Tags, upright
from .time_column import TIME_NAMES, RowTimes, read_times

_MICROSECONDS_PER_MINUTE = 60e6
_GAP_STEPS = 3


class History:
    """One row for each distinct time in a file, earliest first."""

    def __init__(self, table: Table, tags: Tags, times: RowTimes, clock: Clock) -> None:
        self._table, self._tags, self._clock, self._stamps = table, tags, clock, times.stamps
        timed = np.flatnonzero(~np.isnan(times.ticks))
        ticks, first, inverse = np.unique(
            times.ticks[timed], return_index=True, return_inverse=True
        )
        self._origin = ticks[0]

        self.name = table.name
        self.notes = table.notes
        """All that was skipped or assumed. Reading a column can add to it."""
        self.columns = [name for name in tags.names if name not in times.columns]
        self.units = {name: unit for name, unit in tags.units.items() if name in self.columns}
        self.stacked = tags.stacked
        """Whether each row of the file holds one reading."""
        self.lines: Integers = table.lines[timed[first]]
        """The first line in the file with each time."""
        self.row_of: Integers = np.full(len(table), -1)
        """For each data row of the file, in its order, the row here; -1 if it had no time."""
        self.row_of[timed] = inverse
        self.time_min: Floats = ticks
        """Minutes since the first time, or as written if the file gives elapsed time."""
        self.times: pd.DatetimeIndex | None = None
        """Dates and times, with a zone if one is known. None if the file gives elapsed time."""
        if times.stamps is not None:
            self.time_min = (ticks - ticks[0]) / _MICROSECONDS_PER_MINUTE
            self.times = pd.DatetimeIndex(times.stamps.instants[timed[first]])
            if times.stamps.utc:
                self.times = self.times.tz_localize("UTC").tz_convert(clock.zone or "UTC")

        steps = np.diff(self.time_min)
        self.step_min = float(f"{np.median(steps):.9g}") if len(steps) else 0.0
        """The usual time between rows."""
        self.gaps: Integers = np.flatnonzero(steps > _GAP_STEPS * self.step_min) + 1
        """The rows that come after a gap."""
        self._note_order(timed)
        self._note_sampling(steps)

    def __len__(self) -> int:
        return len(self.time_min)

    def find(self, name: str) -> str | None:
        """The column or tag that `name` means, whatever its case, spacing or bracketed unit."""
        return self._tags.find(name)

    def unit(self, name: str) -> str:
        """The unit that a tag's header states or ends in, if any."""
        tag = self.find(name) or name
        return self.units.get(tag) or named_unit(tag)

    def numbers(self, name: str, *, required: bool = True, unit: str | None = None) -> Floats:
        """A tag's readings in `unit`, or else in the unit that `name` ends in; NaN where none.

        A tag that is not `required` may be absent, and is then all NaN.
        """
        result = np.full(len(self), np.nan)
        if not required and self.find(name) is None:
            return result
        rows, values = self._tags.readings(name, unit)
        good = ~np.isnan(values) & (self.row_of[rows] >= 0)
        rows, values = rows[good][::-1], values[good][::-1]
        # Historians append corrections, so of several readings at one time the last is kept.
        targets, last = np.unique(self.row_of[rows], return_index=True)
        result[targets] = values[last]
        if len(lost := rows[result[self.row_of[rows]] != values][::-1]):
            self._table.note(
                f"{quote(self.find(name))} has different readings at one time. The last in the "
                f"file was kept, and not {self._where(lost)}."
            )
        return result

    def minutes_at(self, time: str) -> float:
        """Where a time given by the user, such as that of an inspection, falls on `time_min`."""
        text = time.strip()
        if self._stamps is None:
            try:
                return parse_minutes(text + " min" if text[-1:].isdigit() else text)
            except InputError:
                raise InputError(
                    f"{self.name} gives elapsed time, and {quote(text)} is not one. "
                    'Write minutes, or a duration such as "8 h".'
                ) from None
        zone = self._clock.zone or (time_zone("UTC") if self._stamps.utc else None)
        clock = replace(self._clock, day_first=self._stamps.day_first, zone=zone)
        try:
            stamps = clock.read_text(np.array([text], dtype=TEXT), np.zeros(1, dtype=np.int64))
        except FieldError as error:
            raise InputError(error.message) from None
        if np.isnat(stamps.instants[0]):
            raise InputError(f"{quote(text)} is not a time. Write it as 2024-01-31 14:30.")
        if stamps.utc and not self._stamps.utc:
            raise InputError(
                f"{quote(text)} has a UTC offset, but the times in {self.name} have none. "
                "Leave it off, or state the file's time zone."
            )
        if self._stamps.utc and self._clock.zone is None:
            self._table.note(f"{quote(text)} was read as {stamps.instants[0].astype('M8[s]')} UTC.")
        return float(stamps.instants[0].astype(np.int64) - self._origin) / _MICROSECONDS_PER_MINUTE

    def minutes_of(self, other: "History") -> Floats:
        """Where the rows of another file fall on `time_min`."""
        if self.times is None and other.times is None:
            return other.time_min
        if self.times is None or other.times is None:
            cause = f"only one of it and {self.name} gives dates."
            raise InputError(f"{other.name}: {cause} Write their times in the same way.")
        if (self.times.tz is None) != (other.times.tz is None):
            cause = f"only one of it and {self.name} gives UTC offsets."
            raise InputError(f"{other.name}: {cause} State the time zone.")
        return np.asarray((other.times - self.times[0]) / pd.Timedelta(minutes=1), dtype=float)

    def _where(self, rows: Integers) -> str:
        return self._table.grid.where(self._table.lines[rows])

    def _note_order(self, timed: Integers) -> None:
        rows = timed[np.argsort(self._tags.series[timed], kind="stable")]
        series, positions = self._tags.series[rows], self.row_of[rows]
        if len(early := rows[1:][(np.diff(positions) < 0) & (np.diff(series) == 0)]):
            self._table.note(f"Rows were sorted, as time goes backwards at {self._where(early)}.")
        repeated = pd.Index(series * len(self) + positions).duplicated()
        if repeated.any():
            self._table.note(f"Rows that repeat a time were merged: {self._where(rows[repeated])}.")

    def _note_sampling(self, steps: Floats) -> None:
        usual = format_minutes(float(f"{self.step_min * 60:.6g}") / 60)
        if len(self.gaps):
            longest = format_minutes(round(float(steps.max()), 1))
            self._table.note(
                f"The usual step is {usual}, with gaps of up to {longest} before "
                f"{self._table.grid.where(self.lines[self.gaps])}."
            )
        uneven = ~np.isclose(steps, self.step_min, rtol=0.05)
        if count := uneven.sum() - len(self.gaps):
            self._table.note(
                f"Sampling is uneven: {count:,} of {len(steps):,} steps are not {usual}."
            )


def read_history(
    path: str | os.PathLike[str],
    *,
    expect: Sequence[str] = (),
    time_column: str | None = None,
    day_first: bool | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> History:
    """Read a time series. `expect` lists tags that it may hold, which helps to find the header."""
    zone = time_zone(timezone) if timezone else None
    expect = [*expect, *([time_column] if time_column else TIME_NAMES), *LONG_NAMES]
    grid = upright(read_grid(Path(path), expect, encoding, sheet))
    table = Table(*find_table(grid, expect, stacked=True), decimal)
    del grid
    tags = Tags(table)
    clock = Clock(day_first, zone, table.note)
    return History(table, tags, read_times(table, time_column, clock, tags.series), clock)
