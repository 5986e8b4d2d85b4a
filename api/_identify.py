"""`sagmpc.identify`, `sagmpc.design_test` and their results."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from ._linear_model import LinearModel, duration, listed, named_signals, open_plant
from .controller.identify import experiments, logged_test
from .controller.identify.identified import Identified, Request, identified
from .controller.linear.reduction import usual_outputs
from .controller.linear.responses import figures
from .core.catalog import locate, shipped
from .core.errors import FieldError, InputError, quote, suggest
from .core.output import write_text
from .core.signals import Signal
from .core.units import format_minutes
from .core.yaml_files.documents import Document, dump_yaml
from .plant.model import Plant
from .plant.steady import usual_point

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .figures.page import Page

_USUAL_STEP_CONCERNS = 10


class Identification(LinearModel):
    """A model fitted to logged moves, with its `parameters`, `validation` and `excitation`."""

    def __init__(self, found: Identified) -> None:
        super().__init__(found.file, found.warnings)
        self._found = found
        self.parameters = found.parameters
        """One row for each response, with 95 % intervals as `_low` and `_high`."""
        self.validation = found.validation
        """By output: how well unseen data are predicted."""
        self.excitation = found.excitation
        """By input: how much it moved, and how far in step with the others."""
        self.notes = list(found.log.notes)
        """What was read, skipped and assumed."""

    def _tables(self) -> dict[str, pd.DataFrame]:
        own = {"parameters": self.parameters, "validation": self.validation.reset_index()}
        return super()._tables() | own

    def _report(self) -> "Page":
        from .figures.linear.report import identification_report

        return identification_report(self, self._found, self.warnings)


def identify(
    data: str | os.PathLike[str],
    *,
    plant: str | os.PathLike[str] | None = None,
    inputs: Sequence[str] = (),
    outputs: Sequence[str] = (),
    integrating: Sequence[str] = (),
    validate: str | os.PathLike[str] | None = None,
    hold_out: float = 0.3,
    sample: str | None = None,
    reader: Mapping[str, object] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Identification:
    """Fit a lag or an integrator, with dead time, from each logged input to each output.

    Args:
        data: A table of a test in open loop that starts at rest, such as a run's `manual.csv`.
        plant: Says which signals are inputs, and lends their travel and concerns. By default the
            names are looked for among the shipped plants'.
        inputs: Each a name, or `NAME=COLUMN`. By default the plant's that are logged.
        outputs: The same. With no plant to go by, every other column of numbers.
        integrating: Outputs whose every response is to be a slope. For others the data decide.
        validate: A second table, to judge the model on.
        hold_out: Without one, the share at the end of `data` to judge a first fit on, up to 0.5.
        sample: The model's time step, such as "1 min". By default that of the table.
        reader: Any of `time_column`, `day_first`, `timezone`, `decimal`, `encoding` and `sheet`.
        progress: Called with the outputs done and the outputs in all.
    """
    if not 0 <= hold_out <= 0.5:
        raise InputError(f"--hold-out cannot be {hold_out:g}. Use a share from 0 to 0.5.")
    sample_min, inputs, outputs = duration(sample, "--sample"), listed(inputs), listed(outputs)
    options = Document.from_mapping(reader or {}, "--read").validate(logged_test.ReaderOptions)
    stated = None if plant is None else open_plant(plant)
    names = [*inputs, *outputs, *(stated.signals if stated else ())]
    history = logged_test.open_log(data, names, options)
    like = stated or logged_test.likest_plant(history)
    channels = logged_test.find_channels(history, like, inputs, outputs)
    log, unseen = logged_test.resampled(history, channels, sample_min), None
    if validate is not None:
        second = logged_test.open_log(validate, [channel.column for channel in channels], options)
        unseen = logged_test.resampled(second, channels, log.sample_min)
        log = replace(log, notes=(*log.notes, *(f"{unseen.name}: {n}" for n in unseen.notes)))
    ramps = [name.strip().lower() for name in listed(integrating)]
    for name in ramps:
        if name not in log.outputs:
            cure = suggest(name, log.outputs.columns)
            raise InputError(f"--integrating: {quote(name)} is not one of the outputs.{cure}")
    request = Request(log, channels, like, stated is not None, ramps, unseen, hold_out)
    return Identification(identified(request, progress or (lambda done, total: None)))


@dataclass(frozen=True, eq=False)
class PlannedTest:
    """A plan of moves: `moves`, `swings`, `scenario`, `plot()` and `save()`."""

    moves: pd.DataFrame
    """Each input's value, by `time_min`."""
    swings: pd.DataFrame
    """By output: where it starts, and how low and high a linear model expects it to go."""
    warnings: list[str]
    _plant: Plant
    _head: dict[str, Any]

    @property
    def scenario(self) -> dict[str, Any]:
        """The test as `run` takes it."""
        steps = [
            {"signal": name, "at": format_minutes(time_min), "to": float(value)}
            for name in self.moves.columns
            for time_min, value in self.moves[name][self.moves[name].diff().abs() > 0].items()
            if isinstance(time_min, float)
        ]
        return self._head | {"disturbances": steps}

    def plot(self) -> "Figure":
        """The moves against time."""
        from .figures.linear.plots import plot_series

        return plot_series(self._plant.signals, self.moves)

    def save(self, file: str | os.PathLike[str]) -> Path:
        """Write the scenario to `file`, which must be new."""
        path = Path(file)
        if path.exists():
            raise InputError(f"{path}: it exists already. Choose another name, or remove it.")
        steps = [
            f"  - {{signal: {dump_yaml([step['signal']]).strip()[1:-1]}, "
            f"at: {step['at']}, to: {step['to']!r}}}\n"
            for step in self.scenario["disturbances"]
        ]
        write_text(path, "".join([dump_yaml(self._head), "disturbances:\n", *steps]))
        return path


def design_test(
    plant: str | os.PathLike[str],
    inputs: Mapping[str, float | str | None] | Sequence[str] = (),
    *,
    pattern: str = "step",
    repeats: int = 1,
    settling: str | None = None,
) -> PlannedTest:
    """Plan a plant test about a plant's usual point.

    Args:
        plant: A path or a shipped name. A rough linear model will do for a real mill.
        inputs: Names, or a step size by name. By default every manipulated signal that is not
            fixed. Steps go up and down by the size, or by ten concerns, within the travel.
        pattern: "step" moves one input at a time; "prbs" moves them all at once.
        repeats: How many times the pattern runs.
        settling: The time an output takes to settle, such as "2 h". By default the model's.
    """
    kind = pattern.strip().lower()
    if kind not in ("step", "prbs"):
        raise InputError(f"--pattern: unknown pattern {quote(pattern)}. Use step or prbs.")
    if not isinstance(repeats, int) or repeats < 1:
        raise InputError(f"--repeats cannot be {quote(repeats)}. Use a whole number from 1.")
    built, settling_min = open_plant(plant), duration(settling, "--settling")
    point, outputs, sample_min = usual_point(built), usual_outputs(built), built.practice.sample_min
    usual = [name for name in built.names("manipulated") if built.signals[name].duty != "fixed"]
    sizes = inputs if isinstance(inputs, Mapping) else dict.fromkeys(listed(inputs))
    values, probes = point.signals(), {}
    for given, size in (sizes or dict.fromkeys(usual or built.names("manipulated"))).items():
        (name,) = named_signals(built, [given], "--input", "manipulated", "disturbance")
        samples = math.ceil(settling_min / sample_min) if settling_min else None
        samples = samples or experiments.settling_samples(point, name, outputs)
        levels = _levels(built.signals[name], values[name], size)
        probes[name] = experiments.Probe(name, *levels, samples)

    plan = cast(experiments.Pattern, kind), list(probes.values()), repeats
    if (samples := experiments.planned_samples(*plan)) >= logged_test.MAX_SAMPLES:
        cause = f"the test would take {samples:,} samples, over the {logged_test.MAX_SAMPLES:,}"
        raise InputError(
            f"--repeats: {cause} that identify fits. Use fewer, or a shorter settling."
        )
    moves = experiments.planned_moves(*plan)
    start = np.array([values[name] for name in outputs])
    course = start + experiments.swings(point, plan[1], moves, outputs)
    columns = {"start": start, "low": course.min(axis=0), "high": course.max(axis=0)}
    swings = pd.DataFrame(columns, pd.Index(outputs, name="output"))

    path, ours = locate(plant, "plant"), {item.path: n for n, item in shipped("plant").items()}
    head = {
        "format": 1,
        "title": f"{'PRBS' if kind == 'prbs' else 'Step'} test of {built.title}",
        "plant": ours.get(path) or path.resolve().as_posix(),
        "duration": format_minutes(samples * sample_min),
        "controllers": {"manual": {"type": "manual"}},
    }
    times = pd.Index(np.arange(samples, dtype=float) * sample_min, name="time_min")
    frame = pd.DataFrame(moves, times, list(probes))
    return PlannedTest(frame, swings, _dangers(built, swings), built, head)


def _levels(signal: Signal, rest: float, size: float | str | None) -> tuple[float, float, float]:
    """Where an input rests, and the low and high ends of its steps."""
    try:
        step = _USUAL_STEP_CONCERNS * signal.scale if size is None else signal.amount(size, [])
    except FieldError as error:
        raise InputError(f"--input {error}") from None
    least, most = (signal.travel.min, signal.travel.max) if signal.travel else (-math.inf, math.inf)
    low, high = max(rest - step, least, signal.low), min(rest + step, most, signal.high)
    if signal.switch or not figures(high, 6) > figures(low, 6):
        cure = "Give a size above 0, for an input that is not a switch."
        raise InputError(f"--input: {signal.name} cannot be stepped by {step:g}. {cure}")
    return figures(rest, 9), figures(low, 6), figures(high, 6)


def _dangers(plant: Plant, swings: pd.DataFrame) -> list[str]:
    lock = plant.practice.interlock
    ceilings = {lock.watches: lock.restore} if lock else {}
    return [
        f"{name} may swing from {low:.4g} to {high:.4g}. A real plant needs smaller steps."
        for name, start, low, high in swings.itertuples()
        if low < 0.5 * start < start or high > ceilings.get(name, 1.5 * start) > 0
    ]
