"""Logged plant data: readings by tag, in time order, from any historian's export."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

from ..errors import FieldError, InputError, quote, suggest
from ..tables.cells import TEXT, Floats, Integers, Mask
from ..tables.frames import FRAME_NAME
from ..tables.headers import named_unit
from ..tables.sources import Unpacker
from ..units import format_minutes, parse_minutes
from .clock import Clock
from .parts import LogPart, LogSource, header_words, listed, read_grids, read_parts, tables_of
from .stacked import StatedColumns
from .time_column import DAY_MIN
from .zones import time_zone, zone_notes

_MOST_NOTES = 60
_MICROSECONDS_PER_MINUTE = 60e6
_GAP_STEPS = 3


class History:
    """One row for each distinct time in a log, earliest first."""

    def __init__(self, name: str, parts: list[LogPart], clock: Clock, notes: list[str]) -> None:
        self._parts, self._clock, self._notes = parts, clock, notes
        self._stamps, self._clock_only = parts[0].times.stamps, parts[0].times.clock_only
        every = np.concatenate([part.times.ticks for part in parts])
        timed = np.flatnonzero(~np.isnan(every))
        ticks, first, inverse = np.unique(every[timed], return_index=True, return_inverse=True)
        self._origin = ticks[0]

        self.name = name
        self.files = list(dict.fromkeys(part.table.name for part in parts))
        self.columns = list(
            dict.fromkeys(n for p in parts for n in p.tags.names if n not in p.times.columns)
        )
        units = {n: u for p in parts[::-1] for n, u in p.tags.units.items()}
        self.units = {name: units[name] for name in self.columns if name in units}
        self.stacked = len(parts) > 1 or parts[0].tags.stacked
        """Whether a time's readings are spread over rows, time columns or files."""
        self.lines: Integers = np.concatenate([part.table.lines for part in parts])[timed[first]]
        """The first line in its file with each time."""
        self.row_of: Integers = np.full(len(every), -1)
        """For each data row of the files, in their order, the row here; -1 if it had no time."""
        self.row_of[timed] = inverse
        self._rows = np.split(self.row_of, np.cumsum([len(part.table) for part in parts])[:-1])
        self.time_min: Floats = ticks - ticks[0] if self._clock_only else ticks
        """Minutes since the first time, or as written if the file gives elapsed time."""
        self.times: pd.DatetimeIndex | None = None
        """Dates and times, with a zone if one is known. None if the file gives elapsed time."""
        if self._stamps is not None:
            self.time_min = (ticks - ticks[0]) / _MICROSECONDS_PER_MINUTE
            instants = [part.times.stamps.instants for part in parts if part.times.stamps]
            self.times = pd.DatetimeIndex(np.concatenate(instants)[timed[first]])
            if self._stamps.utc:
                self.times = self.times.tz_localize("UTC").tz_convert(clock.zone or "UTC")

        steps = np.diff(self.time_min)
        self.step_min = float(f"{np.median(steps):.9g}") if len(steps) else 0.0
        """The usual time between rows."""
        self.gaps: Integers = np.flatnonzero(steps > _GAP_STEPS * self.step_min) + 1
        """The rows that come after a gap."""
        for part, rows in zip(parts, self._rows, strict=True):
            _note_order(part, rows)
        self._note_sampling(steps)

    def __len__(self) -> int:
        return len(self.time_min)

    @property
    def notes(self) -> list[str]:
        """All that was skipped or assumed. Reading a column can add to it."""
        files: dict[str, dict[str, None]] = {}
        for part in self._parts:
            for note in part.table.notes:
                files.setdefault(note, {})[part.table.name] = None
        notes = []
        for note, names in files.items():
            more = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
            everywhere = len(names) == len(self.files)
            notes.append(note if everywhere else f"{next(iter(names))}{more}: {note}")
        if len(self.files) > 1 and len(notes) > _MOST_NOTES:
            notes[_MOST_NOTES:] = [f"There are {len(notes) - _MOST_NOTES:,} more such notes."]
        return list(dict.fromkeys([*notes, *self._notes]))

    def find(self, name: str) -> str | None:
        """The column or tag that `name` means, whatever its case, spacing or bracketed unit."""
        return next(iter(self.spellings(name)), None)

    def spellings(self, name: str) -> list[str]:
        """What the files call the tag that `name` means, the closest first."""
        return list(dict.fromkeys(self._holders(name).values()))

    def unit(self, name: str) -> str:
        """The unit that a tag's header states or ends in, if any."""
        tag = self.find(name) or name
        return self.units.get(tag) or named_unit(tag)

    def numbers(self, name: str, *, required: bool = True, unit: str | None = None) -> Floats:
        """A tag's readings in `unit`, or else in the unit that `name` ends in; NaN where none.

        A tag that is not `required` may be absent, and is then all NaN.
        """
        result = np.full(len(self), np.nan)
        holders = self._holders(name)
        if not holders and required:
            if len(self._parts) == 1:
                self._parts[0].tags.readings(name, unit)  # says what the file has instead
            raise InputError(f"{self.name}: no tag {quote(name)}.{suggest(name, self.columns)}")
        for index in sorted(holders):
            part, row_of = self._parts[index], self._rows[index]
            rows, values = part.tags.readings(name, unit)
            good = ~np.isnan(values) & (row_of[rows] >= 0)
            rows, values = rows[good][::-1], values[good][::-1]
            # Historians append corrections, so of several readings at one time the last is kept.
            targets, last = np.unique(row_of[rows], return_index=True)
            earlier = result[targets]
            if differ := int((~np.isnan(earlier) & (earlier != values[last])).sum()):
                if self.times is None and differ > 1:
                    raise InputError(
                        f"{part.table.name}: {quote(holders[index])} has other readings at the "
                        "same elapsed times in an earlier file. Give dates, or one file."
                    )
                cause = f"{differ:,} readings of {quote(holders[index])} differ from"
                part.table.note(f"{cause} those of an earlier file, and replaced them.")
            result[targets] = values[last]
            if len(lost := rows[result[row_of[rows]] != values][::-1]):
                part.table.note(
                    f"{quote(holders[index])} has different readings at one time. The last in "
                    f"the file was kept, and not {_where(part, lost)}."
                )
        return result

    def at_first_time(self, name: str, unit: str | None = None) -> Floats:
        """Every reading of a tag at the log's first time, of which `numbers` keeps the last."""
        found = []
        with self.unnoted():
            for index in sorted(self._holders(name)):
                rows, values = self._parts[index].tags.readings(name, unit)
                found += values[(self._rows[index][rows] == 0) & ~np.isnan(values)].tolist()
        return np.array(found)

    @contextmanager
    def unnoted(self) -> Iterator[None]:
        """Columns read inside are only looked at, and leave no notes."""
        lengths = [len(part.table.notes) for part in self._parts]
        try:
            yield
        finally:
            for part, length in zip(self._parts, lengths, strict=True):
                del part.table.notes[length:]

    def stored(self, name: str) -> Mask:
        """The rows at which the log has anything for a tag, be it a reading or a fault."""
        found = np.zeros(len(self), dtype=bool)
        for index in self._holders(name):
            rows = self._rows[index][self._parts[index].tags.stored(name)]
            found[rows[rows >= 0]] = True
        return found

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
        clock = Clock(self._stamps.day_first, zone, self._clock.note, self._stamps.year_first)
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
            self._notes.append(
                f"{quote(text)} was read as {stamps.instants[0].astype('M8[s]')} UTC."
            )
        return float(stamps.instants[0].astype(np.int64) - self._origin) / _MICROSECONDS_PER_MINUTE

    def minutes_of(self, other: "History") -> Floats:
        """Where the rows of another file fall on `time_min`."""
        if other._clock_only:
            if not self._clock_only:
                raise InputError(f"{other.name}: its times have no date. Add one.")
            return np.asarray(other.time_min + (other._origin - self._origin) % DAY_MIN)
        if self.times is None and other.times is None:
            return other.time_min
        if self.times is None or other.times is None:
            cause = f"only one of it and {self.name} gives dates."
            raise InputError(f"{other.name}: {cause} Write their times in the same way.")
        if (self.times.tz is None) != (other.times.tz is None):
            cause = f"only one of it and {self.name} gives UTC offsets."
            raise InputError(f"{other.name}: {cause} State the time zone.")
        return np.asarray((other.times - self.times[0]) / pd.Timedelta(minutes=1), dtype=float)

    def _holders(self, name: str) -> dict[int, str]:
        """By part, the tag that `name` means. Files may spell it differently, one after another."""
        found = []
        for index, part in enumerate(self._parts):
            if (tag := part.tags.find(name)) is not None:
                header = part.tags.headers[part.tags.names.index(tag)]
                found.append((header.distance(name) or 0, index, tag))
        taken: dict[str, list[tuple[int, int]]] = {}
        for distance, index, tag in sorted(found):
            rivals = [
                (other, its_distance)
                for other, places in taken.items()
                if other != tag
                for its_distance, place in places
                if self._parts[place].overlaps(self._parts[index])
            ]
            if rivals and rivals[0][1] == distance:
                both = f"{quote(rivals[0][0])} or {quote(tag)}"
                raise InputError(f"{self.name}: {quote(name)} could be {both}. Rename one.")
            if not rivals:
                taken.setdefault(tag, []).append((distance, index))
        return {index: tag for tag, places in taken.items() for _, index in places}

    def _note_sampling(self, steps: Floats) -> None:
        usual = format_minutes(float(f"{self.step_min * 60:.6g}") / 60)
        if len(self.gaps):
            longest = format_minutes(round(float(steps.max()), 1))
            where = self._parts[0].table.grid.where(self.lines[self.gaps])
            if len(self.files) > 1:
                row = int(np.argmax(steps)) + 1
                where = (
                    f"{self.time_min[row]:g} min" if self.times is None else str(self.times[row])
                )
            self._notes.append(
                f"The usual step is {usual}, with gaps of up to {longest} before {where}."
            )
        uneven = ~np.isclose(steps, self.step_min, rtol=0.05)
        if count := uneven.sum() - len(self.gaps):
            self._notes.append(
                f"Sampling is uneven: {count:,} of {len(steps):,} steps are not {usual}."
            )


def _where(part: LogPart, rows: Integers) -> str:
    return part.table.grid.where(part.table.lines[rows])


def _note_order(part: LogPart, row_of: Integers) -> None:
    timed = np.flatnonzero(row_of >= 0)
    rows = timed[np.argsort(part.tags.series[timed], kind="stable")]
    series, positions = part.tags.series[rows], row_of[rows]
    if len(early := rows[1:][(np.diff(positions) < 0) & (np.diff(series) == 0)]):
        part.table.note(f"Rows were sorted, as time goes backwards at {_where(part, early)}.")
    repeated = pd.Index(series * (positions.max() + 1) + positions).duplicated()
    if repeated.any():
        part.table.note(f"Rows that repeat a time were merged: {_where(part, rows[repeated])}.")


def read_history(
    path: LogSource,
    *,
    expect: Sequence[str] = (),
    time_column: str | None = None,
    day_first: bool | None = None,
    year_first: bool | None = None,
    timezone: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    tag_column: str | None = None,
    value_column: str | None = None,
    quality_column: str | None = None,
    good_quality: Sequence[str | int] = (),
) -> History:
    """Read a time series. `expect` lists tags that it may hold, which helps to find the header."""
    good = tuple(map(str, good_quality))
    stated = StatedColumns(time_column, tag_column, value_column, quality_column, good)
    unpacker = Unpacker()
    zone = time_zone(timezone) if timezone else None
    unpacker.notes += zone_notes(zone)
    clock = Clock(day_first, zone, unpacker.notes.append, year_first)
    grids = read_grids(path, unpacker, header_words(expect, stated), encoding, sheet)
    tables = [table for grid in grids for table in tables_of(grid, expect, stated, decimal)]
    first, *others = listed(path)
    name = FRAME_NAME if isinstance(first, pd.DataFrame) else str(Path(first))
    name += f" and {len(others)} more" if others else ""
    if not tables:
        raise InputError(f"{name}: it holds no rows. Export it again.")
    history = History(name, read_parts(tables, expect, stated, clock), clock, unpacker.notes)
    if len(history.files) > 1:
        unpacker.notes.insert(0, f"{len(history.files):,} files were read as one log.")
    return history
