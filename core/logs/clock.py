"""From written times to instants: day order, serial numbers, time zones and clock changes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import FieldError, quote
from ..tables.cells import Cells, Floats, Integers, Mask
from ..tables.timestamps import CERTAIN, EITHER, split_timestamps

Instants = NDArray[np.datetime64]

_NO_TIME = np.datetime64("NaT", "us")
_HOUR = np.timedelta64(1, "h")
_DAY_S = 86_400
# From, to, seconds in one step, seconds from the origin to 1970, and the steps kept in a second.
_SERIALS = {
    "Excel dates": (20_000, 80_000, _DAY_S, 25_569 * _DAY_S, 1),
    "Unix seconds, in UTC": (3e8, 5e9, 1, 0, 1000),
    "Unix milliseconds, in UTC": (3e11, 5e12, 1e-3, 0, 1000),
    "Unix microseconds, in UTC": (3e14, 5e15, 1e-6, 0, 1_000_000),
    # As Unix nanoseconds these would be 1989 or 1990.
    ".NET ticks": (6.25e17, 6.5e17, 1e-7, 719_162 * _DAY_S, 1000),
    "Unix nanoseconds, in UTC": (3e17, 5e18, 1e-9, 0, 1_000_000),
    "Windows file times, in UTC": (1.2e17, 1.5e17, 1e-7, 134_774 * _DAY_S, 1000),
    "millionths of Excel dates": (2e10, 8e10, _DAY_S / 1e6, 25_569 * _DAY_S, 10),
}


@dataclass(frozen=True)
class Stamps:
    """Times as read, NaT where a cell holds none."""

    instants: Instants
    utc: bool
    """Whether the instants are in UTC, and not on a wall clock of unknown zone."""
    day_first: bool | None = None
    year_first: bool | None = None


@dataclass(frozen=True)
class Clock:
    """How to read a file's times. A `FieldError` from it holds the row at fault."""

    day_first: bool | None
    zone: tzinfo | None
    note: Callable[[str], None]
    year_first: bool | None = None

    def read_text(self, cells: Cells, series: Integers) -> Stamps:
        """Read dates and times. `series` numbers the tags, where several share the column."""
        parts = split_timestamps(cells)
        dated = ~np.isnan(parts["year"])
        if (parts["year"] < 100).any():
            self.note("Two-digit years were taken to lie from 1969 to 2068.")
        year_first = self._year_order(parts, cells)
        parts = _with_full_years(parts, bool(year_first))
        day_first = self._day_order(parts, cells)
        wall = _assemble(parts, day_first is not False)
        order = {None: "", True: " with the day first", False: " with the month first"}[day_first]
        _refuse(dated & np.isnat(wall), cells, f"is not a real date and time{order}. Correct it.")

        offsets = parts["offset_min"]
        cure = "Write an offset such as +10:00, or remove the name and state the time zone."
        _refuse(np.isinf(offsets), cells, f"names a time zone that is unknown or ambiguous. {cure}")
        zoned = ~np.isnan(offsets)
        if not zoned.any():
            instants = self._from_wall(wall, cells, series)
            return Stamps(instants, self.zone is not None, day_first, year_first)
        if self.zone is None:
            _refuse(dated & ~zoned, cells, "has no UTC offset, but others do. State the time zone.")
        instants = self._from_wall(np.where(zoned, _NO_TIME, wall), cells, series)
        instants[zoned] = wall[zoned] - _microseconds(60 * offsets[zoned])
        self.note(f"Times with a UTC offset were converted to {self.zone or 'UTC'}.")
        return Stamps(instants, True, day_first, year_first)

    def read_serials(self, values: Floats, cells: Cells, series: Integers) -> Stamps:
        """Read times given as Excel or Unix numbers."""
        if kind := serial_kind(float(np.nanmedian(values))):
            low, high, step_s, origin_s, ticks = _SERIALS[kind]
            _refuse((values < low) | (values > high), cells, f"is out of range for {kind}.")
            self.note(f"The times are numbers, and were read as {kind}.")
            seconds = np.round((values * step_s - origin_s) * ticks) / ticks
            instants = np.datetime64(0, "us") + _microseconds(seconds)
            if kind.endswith("UTC"):
                return Stamps(instants, True)
            return Stamps(self._from_wall(instants, cells, series), self.zone is not None)
        row = int(np.argmax(~np.isnan(values)))
        cure = 'Name the column time_min, or give a unit, as in "time (s)".'
        raise FieldError([row], f"{quote(cells[row])} is a time with no unit. {cure}")

    def ordered_by(self, cells: Cells) -> "Clock":
        """With the order of day, month and year that these dates have, where it matters."""
        parts = split_timestamps(cells)
        year_first = self._year_order(parts, cells)
        day_first = self._day_order(_with_full_years(parts, bool(year_first)), cells)
        return replace(self, day_first=day_first, year_first=year_first)

    def _year_order(self, parts: dict[str, Floats], cells: Cells) -> bool | None:
        """Whether 24-03-13 is in 2024. Read the wrong way round, each day passes as a year."""
        rows = (parts["order"] > CERTAIN) & (parts["year"] < 100)
        if self.year_first is not None or self.day_first is not None or not rows.any():
            return self.year_first
        short, example = {key: values[rows] for key, values in parts.items()}, cells[rows][0]
        first = _assemble(_with_full_years(short, True), True)
        last = [_assemble(_with_full_years(short, False), day) for day in (True, False)]
        last = [wall for wall in last if not np.isnat(wall).any()]
        if np.isnat(first).any() or (last and all((wall == first).all() for wall in last)):
            return False
        span, spans = np.ptp(first), [np.ptp(wall) for wall in last]
        if spans and abs(span - min(spans)) < 27 * 24 * _HOUR:
            if example.count("-") > 1:
                cure = "State year_first as true or false, or write dates as 2024-01-31."
                _refuse(rows, cells, f"could have the year first or last. {cure}")
            self.note(f"Dates such as {quote(example)} were read with the year last, as is usual.")
            return False
        year_first = not spans or bool(span < min(spans))
        self.note(
            f"Dates such as {quote(example)} were read with the year "
            f"{'first' if year_first else 'last'}, as the sequence of days shows."
        )
        return year_first

    def _day_order(self, parts: dict[str, Floats], cells: Cells) -> bool | None:
        unsure = parts["order"] > CERTAIN
        if self.day_first is not None or not unsure.any():
            return self.day_first
        days, months = unsure & (parts["day"] > 12), unsure & (parts["month"] > 12)
        if days.any():
            example = quote(cells[np.argmax(days)])
            _refuse(
                months, cells, f"does not have the day first, but {example} does. Use one order."
            )
        differs = (parts["order"] == EITHER) & (parts["day"] != parts["month"])
        if days.any() or months.any():
            day_first, reason = bool(days.any()), f"{quote(cells[np.argmax(days | months)])} shows"
        elif not (parts["order"] == EITHER).any():
            day_first, reason = True, "is usual with dots"
        elif not differs.any():
            return None
        else:
            # A log that runs through midnight jumps by a month when read the wrong way round.
            jumps = [_longest_step_h(_assemble(parts, first)) for first in (True, False)]
            if not (min(jumps) <= 12 and max(jumps) >= 27 * 24):
                cure = "State the day order, or write dates as 2024-01-31."
                _refuse(differs, cells, f"could have the day or the month first. {cure}")
            day_first, reason = bool(jumps[0] < jumps[1]), "only then are the times unbroken"
        self.note(f"Dates were read with the {'day' if day_first else 'month'} first, as {reason}.")
        return day_first

    def _from_wall(self, wall: Instants, cells: Cells, series: Integers) -> Instants:
        if self.zone is None:
            self._note_clock_change(wall, cells, series)
            return wall
        index = pd.DatetimeIndex(wall)
        summer, winter = (
            index.tz_localize(self.zone, ambiguous=np.full(len(wall), dst), nonexistent="NaT")
            .tz_convert(None)
            .to_numpy()
            for dst in (True, False)
        )
        cause = f"never occurred in {self.zone}, as the clocks went forward. Check the time zone."
        _refuse(np.isnat(summer) & ~np.isnat(wall), cells, cause)
        earlier, later = np.minimum(summer, winter), np.maximum(summer, winter)
        twice = np.flatnonzero(earlier < later)
        dated = wall[~np.isnat(wall)]
        if len(twice) and dated[0] > dated[-1]:  # newest first
            twice = twice[::-1]
        nights = [series[twice], earlier[twice].astype("M8[M]").astype(np.int64)]
        for _, group in pd.Series(twice).groupby(nights):
            rows = group.to_numpy()
            second = rows[_second_pass(wall[rows])]
            earlier[second] = later[second]
            self.note(
                f"The clocks went back on {wall[rows[0]].astype('M8[D]')}. Times in the repeated "
                "hour were placed by their order in the file, the first before the change."
            )
        return earlier

    def _note_clock_change(self, wall: Instants, cells: Cells, series: Integers) -> None:
        steps = np.diff(wall)
        hours = (wall[1:] - wall[1:].astype("M8[D]")) / _HOUR
        back = (steps < -_HOUR / 3) & (steps >= -_HOUR) & (np.diff(series) == 0)
        at_night = np.flatnonzero(back & ((hours <= 3) | (hours >= 23)))
        if len(at_night) and 2 * back.sum() < (steps > 0 * _HOUR).sum():
            self.note(
                f"Time steps back to {quote(cells[at_night[0] + 1])}, as it does when the clocks "
                "change. If so, state the time zone; without it the two hours are mixed."
            )


def serial_kind(number: float) -> str | None:
    """The way of counting time in which this number is a date of our times."""
    return next((kind for kind, (low, high, *_) in _SERIALS.items() if low <= number <= high), None)


def _refuse(faulty: Mask, cells: Cells, message: str) -> None:
    if faulty.any():
        row = int(np.argmax(faulty))
        raise FieldError([row], f"{quote(cells[row])} {message}")


def _microseconds(seconds: Floats) -> NDArray[np.timedelta64]:
    whole = np.round(np.nan_to_num(seconds) * 1e6).astype(np.int64).astype("m8[us]")
    return np.where(np.isnan(seconds), np.timedelta64("NaT", "us"), whole)


def _with_full_years(parts: dict[str, Floats], year_first: bool) -> dict[str, Floats]:
    turned = (parts["order"] > CERTAIN) & (parts["year"] < 100) & year_first
    year = np.where(turned, parts["day"], parts["year"])
    return parts | {
        "year": year + np.select([year < 69, year < 100], [2000, 1900]),
        "day": np.where(turned, parts["year"], parts["day"]),
        "order": np.where(turned, CERTAIN, parts["order"]),
    }


def _assemble(parts: dict[str, Floats], day_first: bool) -> Instants:
    swap = (parts["order"] > CERTAIN) & (not day_first)
    day = np.where(swap, parts["month"], parts["day"])
    month = np.where(swap, parts["day"], parts["month"])
    seconds = 3600 * parts["hour"] + 60 * parts["minute"] + parts["second"]
    months = np.nan_to_num(12 * (parts["year"] - 1970) + month - 1).astype(np.int64).astype("M8[M]")
    dates = months.astype("M8[us]") + _microseconds((day - 1) * _DAY_S)
    # 24:00 and a leap second are real; 30 February is not.
    real = (month >= 1) & (month <= 12) & (dates.astype("M8[M]") == months)
    real &= (parts["minute"] < 60) & (parts["second"] < 61) & (seconds <= _DAY_S)
    return np.where(real, dates + _microseconds(seconds), _NO_TIME)


def _longest_step_h(instants: Instants) -> float:
    steps = np.diff(np.sort(instants[~np.isnat(instants)])) / _HOUR
    return float(steps.max(initial=0))


def _second_pass(wall: Instants) -> Mask:
    """Which times in a repeated hour come after the clocks went back."""
    back = np.flatnonzero(wall[1:] < wall[:-1])
    if len(back) == 1:
        return np.asarray(np.arange(len(wall)) > back[0])
    return pd.Series(wall).duplicated().to_numpy()
