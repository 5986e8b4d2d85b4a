"""A log that a scenario replays: its ore, stops and moves, and the readings to compare with."""

from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

import numpy as np
import pandas as pd

from ..core.errors import FieldError, InputError, quote
from ..core.schema import Schema
from ..core.units import format_minutes
from ..plant.algebra import Array
from ..plant.model import Plant
from .site_draw import SiteErrors

STOPPED = "feed_stopped"
_ROUNDING_MIN, _ALIKE = 1e-6, 0.75


class ReplayedTable(Schema):
    """What `sagmpc replay` made of a log. A run is compared with it."""

    file: str
    """A table of `time_min`, any disturbances and moves, `feed_stopped` (1 or 0), and the logged
    readings as `NAME_measured`. Each row holds until the next. Its path is from the scenario's
    folder."""


@dataclass(frozen=True, eq=False)
class ReplayedLog:
    """Every array is by the scenario's samples."""

    table: pd.DataFrame
    """The columns that were used, as they were read."""
    inputs: dict[str, Array]
    readings: dict[str, Array]
    """NaN where the log has none."""
    stopped: Array

    def under(self, schedule: Array, start: Array, plant: Plant) -> Array:
        """A schedule whose changes from its `start` are made to the log's signals instead."""
        schedule = schedule.copy()
        for name, trajectory in self.inputs.items():
            column, signal = plant.inputs.index(name), plant.signals[name]
            changed = trajectory + (schedule[:, column] - start[column])
            schedule[:, column] = np.clip(changed, signal.low, signal.high)
        return schedule

    def with_stops(self, errors: SiteErrors) -> SiteErrors:
        """A site's errors, with the log's stops beside its own."""
        own = 0 if errors.stopped is None else errors.stopped
        return replace(errors, stopped=np.maximum(self.stopped, own))


def read_replayed(path: Path, plant: Plant, times_min: Array) -> ReplayedLog:
    """The table must last as long as the run."""
    try:
        table = _read(path, plant)
    except InputError as error:
        raise FieldError(["replay", "file"], str(error)) from None
    logged_min = table["time_min"].to_numpy()
    if times_min[-1] > logged_min[-1] + _ROUNDING_MIN:
        cause = f"the log that is replayed ends at {format_minutes(logged_min[-1])}."
        raise FieldError(["duration"], f"{cause} Shorten the run.")
    rows = np.maximum(np.searchsorted(logged_min, times_min + _ROUNDING_MIN) - 1, 0)
    columns = {str(name): values.to_numpy()[rows] for name, values in table.items()}
    return ReplayedLog(
        table,
        {name: columns[name] for name in plant.inputs if name in columns},
        {n: columns[f"{n}_measured"] for n in plant.signals if f"{n}_measured" in columns},
        (columns.get(STOPPED, np.zeros(len(rows))) > 0).astype(float),
    )


def _read(path: Path, plant: Plant) -> pd.DataFrame:
    from ..core.tables.headers import fold, unit_to_read
    from ..core.tables.reader import read_table

    table = read_table(path, expect=["time_min"])
    known = ["time_min", *plant.signals, STOPPED, *(f"{name}_measured" for name in plant.signals)]
    there = {name: header for name in known if (header := table.find(name))}
    for header in (header for header in table.columns if header not in there.values()):
        # A misspelt column would be left out of the run without a word.
        if near := get_close_matches(fold(header), [k for k in known if k not in there], 1, _ALIKE):
            cause = f"the column {quote(header)} is no signal of this plant."
            raise InputError(f"{path}: {cause} Did you mean {near[0]}? Rename or remove it.")
    columns = {"time_min": table.numbers("time_min")}
    if len(table) < 2:
        raise InputError(f"{path}: it has too few rows to replay. Make it with sagmpc replay.")
    if (back := np.diff(columns["time_min"]) <= 0).any():
        raise table.error(
            int(back.argmax()) + 1, "time_min", "the time does not rise. Sort the rows."
        )
    for name in (name for name in (*plant.inputs, STOPPED) if name in there):
        values = columns[name] = table.numbers(name)
        for row in (values.argmin(), values.argmax()) if name != STOPPED else ():
            try:
                plant.signals[name].value(float(values[row]), [])
            except FieldError as error:
                raise table.error(int(row), name, error.message) from None
    for name, signal in plant.signals.items():
        if (column := f"{name}_measured") in there:
            unit = unit_to_read(there[column], table.units, signal)
            columns[column] = table.numbers(column, blanks=True, unit=unit)
    if len(columns) == 1:
        raise InputError(
            f"{path}: no column is a signal of this plant. Make it with sagmpc replay."
        )
    return pd.DataFrame(columns)
