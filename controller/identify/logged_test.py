"""Reads a logged plant test onto an even time grid, and works out which column is which.

An input holds its value until it is next logged. An output is the mean of its readings within
half a sample, and is missing where there are none. An input with two values at the first time was
stepped then, and a sample before the step is added.
"""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...core.catalog import shipped
from ...core.errors import InputError, quote
from ...core.logs.history import History, read_history
from ...core.logs.parts import LogSource
from ...core.schema import Schema
from ...core.signals import Kind, Signal
from ...core.tables.headers import fold, named_unit, split_unit, unit_to_read
from ...core.units import format_minutes
from ...core.yaml_files.documents import read_document
from ...plant.algebra import Array
from ...plant.loading import plant_from, plant_type
from ...plant.model import Plant
from ..linear.reduction import usual_outputs

MAX_SAMPLES, MAX_INPUTS, MAX_OUTPUTS = 20_000, 20, 30
FEWEST_READINGS = 30

_SUFFIX = re.compile(r"_(measured|estimate)$")
# A move is taken as it was asked for, since noise on an input biases its gain toward zero.
_PREFERRED: dict[Kind, tuple[str, ...]] = {
    "manipulated": ("", "_measured"),
    "disturbance": ("_measured", "", "_estimate"),
    "output": ("_measured", "_estimate", ""),
}


class ReaderOptions(Schema):
    """What a table's reader cannot always tell for itself."""

    time_column: str | None = None
    day_first: bool | None = None
    year_first: bool | None = None
    timezone: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Channel:
    """A signal, and the column that holds it."""

    signal: Signal
    column: str
    stated: bool = False

    @property
    def is_expected_to_move(self) -> bool:
        """Whether a test that leaves it still deserves a warning."""
        return self.stated or (self.signal.kind == "manipulated" and self.signal.duty != "fixed")


@dataclass(frozen=True, eq=False)
class LoggedTest:
    """Inputs and outputs by sample, each in a column under its signal's name."""

    name: str
    sample_min: float
    inputs: pd.DataFrame
    outputs: pd.DataFrame
    notes: tuple[str, ...]
    simulated: bool
    """Whether it is the table of a run."""

    def changes(self, names: Sequence[str]) -> Array:
        """Each named input's change since the first sample."""
        values = self.inputs[list(names)].to_numpy()
        return np.asarray(values - values[0])


def open_log(path: LogSource, names: Sequence[str], options: ReaderOptions) -> History:
    """The file. `names` are `--input` and `--output` values, which help to find its header."""
    expect = [name.partition("=")[2] or name for name in names]
    return read_history(path, expect=expect, **options.model_dump())


def likest_plant(history: History) -> Plant | None:
    """The shipped plant whose signals' names the file has most of, if it has a move of any."""
    documents = (read_document(item.path) for item in shipped("plant").values())
    # A flowsheet has the signals of its primary circuit, which ships by itself.
    plants = [plant_from(d) for d in documents if plant_type(d) != "flowsheet"]

    def likeness(plant: Plant) -> int:
        found = [_column(history, name, s.kind) is not None for name, s in plant.signals.items()]
        return 100 * sum(found) - len(found)

    plant = max(plants, key=likeness)
    moves = plant.names("manipulated")
    return plant if any(_column(history, name, "manipulated") for name in moves) else None


def find_channels(
    history: History, plant: Plant | None, inputs: Sequence[str], outputs: Sequence[str]
) -> list[Channel]:
    """The stated inputs and outputs, each as NAME or NAME=COLUMN, or else the likely ones."""
    ins = [_stated(history, plant, text, "--input") for text in inputs]
    outs = [_stated(history, plant, text, "--output") for text in outputs]
    if plant is not None:
        # A result file also holds the true value of what no instrument reads.
        sensed = [
            name
            for name in plant.names("disturbance")
            if history.find(f"{name}_measured") or not history.find(f"{name}_estimate")
        ]
        ins = ins or _logged(history, plant, [*plant.names("manipulated"), *sensed], outs)
        outs = outs or _logged(history, plant, usual_outputs(plant), ins)
    if ins and not outs:
        taken = {channel.column for channel in ins}
        for column in (column for column in history.columns if column not in taken):
            with suppress(InputError):  # a column of text
                if np.isfinite(history.numbers(column)).any():
                    outs.append(_stated(history, None, f"{_name_for(column)}={column}", "--output"))

    for channels, flag, most in ((ins, "--input", MAX_INPUTS), (outs, "--output", MAX_OUTPUTS)):
        if not 0 < len(channels) <= most:
            some = ", ".join(map(quote, history.columns[:12]))
            cause = f"{len(channels)} {flag[2:]}s were found, and 1 to {most} are needed."
            raise InputError(f"{history.name}: {cause} Name them with {flag}. Columns: {some}.")
    names = [channel.signal.name for channel in (*ins, *outs)]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(f"{history.name}: {twice} is named twice. Keep one, or use NAME=COLUMN.")
    return [*ins, *outs]


def resampled(
    history: History, channels: Sequence[Channel], sample_min: float | None = None
) -> LoggedTest:
    """By default at the file's own step."""
    times = history.time_min - history.time_min[0]
    sample_min = sample_min or history.step_min or 1.0
    samples = times[-1] / sample_min + 1
    if not FEWEST_READINGS <= samples <= MAX_SAMPLES:
        cause = f"{samples:,.0f} samples of {format_minutes(float(f'{sample_min:.4g}'))}"
        cure = "Set a longer --sample." if samples > MAX_SAMPLES else "Log a longer test."
        span = f"{FEWEST_READINGS} to {MAX_SAMPLES:,}"
        raise InputError(f"{history.name}: it has {cause}, and {span} are needed. {cure}")
    position, count = np.round(times / sample_min, 6), round(samples)
    inputs, outputs, before = {}, {}, {}
    for channel in channels:
        signal = channel.signal
        unit = unit_to_read(channel.column, history.units, signal)
        values = history.numbers(channel.column, unit=unit)
        read = np.isfinite(values)
        if not read.any() and signal.kind != "output":
            cause = f"{quote(channel.column)} holds no readings."
            raise InputError(f"{history.name}: {cause} Name the others with --input.")
        if signal.kind == "output":
            means = pd.Series(values[read]).groupby(np.floor(position[read] + 0.5)).mean()
            outputs[signal.name] = means.reindex(np.arange(count)).to_numpy()
        else:
            inputs[signal.name] = _held(position[read], values[read], count)
            if len(set(firsts := history.at_first_time(channel.column, unit))) > 1:
                before[signal.name] = firsts[0]
    notes = list(history.notes)
    if before:
        notes.append(f"The rows at the first time show a step in {', '.join(before)}.")
        inputs = {name: np.append(before.get(name, v[0]), v) for name, v in inputs.items()}
        outputs = {name: np.append(np.nan, values) for name, values in outputs.items()}
    times = history.time_min[0] + np.arange(-bool(before), count) * sample_min
    index = pd.Index(times, name="time_min")
    frames = pd.DataFrame(inputs, index), pd.DataFrame(outputs, index)
    if others := [quote(c.column) for c in channels if fold(c.column) != c.signal.name]:
        notes.append(f"Columns that stand for their signals: {', '.join(others)}.")
    simulated = "solver_status" in history.columns
    return LoggedTest(history.name, sample_min, *frames, tuple(notes), simulated)


def _held(position: Array, values: Array, count: int) -> Array:
    """The mean over each sample of a value that holds between readings."""
    edges, changes = np.append(position, count + 1), values - values[0]
    area = np.append(0, np.cumsum(changes * np.diff(edges)))
    means = np.diff(np.interp(np.arange(count + 1), edges, area))
    # Rounding in the running sum must not pass for a move.
    step = 2.0 ** np.floor(np.log2(1e-8 * np.abs(changes).max() + 1e-300))
    return np.asarray(values[0] + np.round(means / step) * step)


def _column(history: History, name: str, kind: Kind) -> str | None:
    return next(filter(None, (history.find(name + suffix) for suffix in _PREFERRED[kind])), None)


def _logged(
    history: History, plant: Plant, names: Sequence[str], taken: Sequence[Channel]
) -> list[Channel]:
    free = [plant.signals[n] for n in names if all(c.signal.name != n for c in taken)]
    columns = [_column(history, signal.name, signal.kind) for signal in free]
    return [Channel(s, column) for s, column in zip(free, columns, strict=True) if column]


def _name_for(text: str) -> str:
    """A signal's name from a header such as "Mill Power (kW)"."""
    plain = fold(split_unit(text.strip())[0]).encode("ascii", "ignore").decode()
    name = _SUFFIX.sub("", plain).strip("_")[:56]
    return name if name[:1].isalpha() else f"tag_{name}"


def _stated(history: History, plant: Plant | None, text: str, flag: str) -> Channel:
    given, _, header = (part.strip() for part in text.partition("="))
    signals: Mapping[str, Signal] = plant.signals if plant else {}
    name, wants_output = _name_for(given), flag == "--output"
    signal = signals.get(name)
    kind: Kind = "output" if wants_output else "manipulated"
    if signal is not None and (signal.kind == "output") == wants_output:
        kind = signal.kind
    column = history.find(header) if header else _column(history, given, kind)
    if column is None:
        history.numbers(header or given)  # says what is missing, and what is like it
        raise InputError(f"{flag} {quote(text)}: {history.name} has no such column. Check it.")
    if signal is None:
        unit = named_unit(name) or history.units.get(column, "")
        signal = Signal(name, kind, unit, name if header else split_unit(given)[0], scale=1.0)
    return Channel(replace(signal, kind=kind), column, stated=True)
