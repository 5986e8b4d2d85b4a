"""Plans a plant test about a plant's usual point."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import pandas as pd

from ...core.catalog import locate, shipped
from ...core.errors import FieldError, InputError, quote
from ...core.signals import Signal
from ...core.units import format_minutes
from ...core.yaml_files.documents import dump_yaml
from ...plant.model import Plant
from ...plant.opening import open_plant
from ...plant.steady import usual_point
from ..linear.arguments import duration, listed, named_signals
from ..linear.reduction import usual_outputs
from ..linear.responses import figures
from . import experiments, logged_test

_USUAL_STEP_CONCERNS = 10


@dataclass(frozen=True, eq=False)
class MovePlan:
    """The moves of a test, and what they are expected to do."""

    moves: pd.DataFrame
    """Each input's value, by `time_min`."""
    swings: pd.DataFrame
    """By output: where it starts, and how low and high a linear model expects it to go."""
    warnings: list[str]
    plant: Plant
    head: dict[str, Any]

    @property
    def scenario(self) -> dict[str, Any]:
        """The test as `run` takes it."""
        steps = [
            {"signal": name, "at": format_minutes(time_min), "to": float(value)}
            for name in self.moves.columns
            for time_min, value in self.moves[name][self.moves[name].diff().abs() > 0].items()
            if isinstance(time_min, float)
        ]
        return self.head | {"disturbances": steps}

    @property
    def text(self) -> str:
        """The scenario as a file, with a line for each move."""
        steps = [
            f"  - {{signal: {dump_yaml([step['signal']]).strip()[1:-1]}, "
            f"at: {step['at']}, to: {step['to']!r}}}\n"
            for step in self.scenario["disturbances"]
        ]
        return "".join([dump_yaml(self.head), "disturbances:\n", *steps])


def planned_test(
    plant: str | os.PathLike[str],
    inputs: Mapping[str, float | str | None] | Sequence[str],
    pattern: str,
    repeats: int,
    settling: str | None,
) -> MovePlan:
    """The arguments are those of `sagmpc.design_test`."""
    kind = pattern.strip().lower()
    if kind not in ("step", "prbs"):
        raise InputError(f"--pattern: unknown pattern {quote(pattern)}. Use step or prbs.")
    if not isinstance(repeats, int) or repeats < 1:
        raise InputError(f"--repeats cannot be {quote(repeats)}. Use a whole number from 1.")
    built, settling_min = open_plant(plant), duration(settling, "--settling")
    point, outputs, sample_min = usual_point(built), usual_outputs(built), built.defaults.sample_min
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
    trajectory = start + experiments.swings(point, plan[1], moves, outputs)
    columns = {"start": start, "low": trajectory.min(axis=0), "high": trajectory.max(axis=0)}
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
    return MovePlan(frame, swings, _dangers(built, swings), built, head)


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
    lock = plant.defaults.interlock
    ceilings = {lock.watches: lock.restore} if lock else {}
    return [
        f"{name} may swing from {low:.4g} to {high:.4g}. A real plant needs smaller steps."
        for name, start, low, high in swings.itertuples()
        if low < 0.5 * start < start or high > ceilings.get(name, 1.5 * start) > 0
    ]
