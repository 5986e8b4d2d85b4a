"""From a logged test to a linear plant file, with its intervals, validation and warnings.

With a second log, the model is judged on that. Otherwise a model fitted to the first part of the
log is judged on the rest, and the saved model is then fitted to all of it. On unseen data only
each output's level and drift are adjusted, and in a second log any clear initial transient; the
responses run from the inputs alone.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.signals import Instrument, Signal
from ...plant.linear.file import LinearFile
from ...plant.model import Plant
from ..linear.model_file import linear_file, signal_entry
from ..linear.reduction import usual_outputs
from ..linear.responses import figures
from .excitation import excitation, excitation_warnings
from .identification import FoundPath, OutputFit, detrended, fit_output
from .logged_test import FEWEST_READINGS, Channel, LoggedTest

_CLEAR = 0.1
"""A size stands clear of the noise if its 95 % interval lies within this share of it."""
_WORSE = 2.0
_POOR_PCT, _HARMFUL_PCT = 50, -20


@dataclass(frozen=True, eq=False)
class Request:
    """What to fit."""

    log: LoggedTest
    channels: Sequence[Channel]
    plant: Plant | None
    """Lends its usual setpoints and loops."""
    plant_is_stated: bool
    """Only then does it lend its travel and concerns, which depend on the size of the mill."""
    integrating: Sequence[str]
    unseen: LoggedTest | None
    hold_out: float

    @property
    def outputs_are_stated(self) -> bool:
        """Whether the user chose them."""
        return any(c.stated for c in self.channels if c.signal.kind == "output")


@dataclass(frozen=True, eq=False)
class Identified:
    """A file, and the evidence for it."""

    file: LinearFile
    log: LoggedTest
    parameters: pd.DataFrame
    excitation: pd.DataFrame
    validation: pd.DataFrame
    measured: pd.DataFrame
    modelled: pd.DataFrame
    """Both by time and output: the unseen data, or all of it if none was."""
    method: str
    """How it was validated."""
    warnings: list[str]


def identified(request: Request, progress: Callable[[int, int], None]) -> Identified:
    """Fit every output that has enough readings to every input that moves."""
    log = request.log
    inputs, outputs, warnings = _usable(request)
    changes = log.changes(inputs)
    table = excitation(inputs, changes)
    warnings += excitation_warnings(table, len(changes))
    split = None if request.unseen else _split(log, inputs, request.hold_out)

    fits, scores, logged, modelled = {}, {}, {}, {}
    for done, name in enumerate(outputs):
        progress(done, len(outputs))
        values, ramps = log.outputs[name].to_numpy(), name in request.integrating
        parts = np.split(values, [split]) if split else [values]
        if min(np.isfinite(part).sum() for part in parts) < FEWEST_READINGS:
            fits[name] = fit_output(changes, values, ramps_only=ramps)
            continue
        judged = fits[name] = fit_output(changes[:split], values[:split], ramps_only=ramps)
        if split:
            fits[name] = fit_output(changes, values, ramps_only=ramps, start=judged)
        errors = others = _errors(judged, log, inputs, name) - judged.transient(len(values))
        if request.unseen:
            others = _errors(judged, request.unseen, inputs, name)
            others = others.sub(pd.Series(judged.transient_in(np.asarray(others)), others.index))
        seen, unseen = _detrended(errors.iloc[:split]), _detrended(others.iloc[split:])
        measured = (request.unseen or log).outputs[name].iloc[split:]
        logged[name], modelled[name] = measured, measured - unseen
        if (split or request.unseen) and unseen.count() >= FEWEST_READINGS:
            spread = np.nanstd(detrended(measured.to_numpy()))
            fit_pct = 100 * (1 - unseen.std(ddof=0) / spread) if fits[name].noise else math.nan
            scores[name] = (fit_pct, unseen.std(), seen.std(), judged.noise)

    columns = ["fit_pct", "rms_unseen", "rms_fitted", "noise"]
    validation = pd.DataFrame.from_dict(scores, "index", columns=columns).rename_axis("output")
    warnings += _fit_warnings(fits, inputs, validation)
    method = _method(request, split)
    if validation.empty:
        warnings.append(method)
    rows = [
        {"output": name, "input": inputs[path.column], **_parameters(path, log.sample_min)}
        for name, fit in fits.items()
        for path in fit.paths
    ]
    if not rows:
        cause = "no output responds to any input above its noise."
        raise InputError(f"{log.name}: {cause} Test with larger or longer steps.")
    file, traces = _file(request, inputs, fits), (pd.DataFrame(logged), pd.DataFrame(modelled))
    return Identified(file, log, pd.DataFrame(rows), table, validation, *traces, method, warnings)


def _usable(request: Request) -> tuple[list[str], list[str], list[str]]:
    log, kinds = request.log, {c.signal.name: c.signal.kind for c in request.channels}
    still = [name for name in log.inputs if log.inputs[name].iloc[:-1].nunique() == 1]
    inputs = [name for name in log.inputs.columns if name not in still]
    sparse = [name for name in log.outputs if log.outputs[name].count() < FEWEST_READINGS]
    outputs = [name for name in log.outputs.columns if name not in sparse]
    if not any(kinds[name] == "manipulated" for name in inputs):
        raise InputError(f"{log.name}: no manipulated input moves in it. Log a step test.")
    if not outputs:
        cause = f"no output has {FEWEST_READINGS} readings."
        raise InputError(f"{log.name}: {cause} Log a longer test.")
    expected = [c.signal.name for c in request.channels if c.is_expected_to_move]
    warnings = [
        f"{n} is unexcited: it never moves, and is left out." for n in still if n in expected
    ]
    warnings += [f"{n} has under {FEWEST_READINGS} readings, and is left out." for n in sparse]
    if request.plant and request.plant_is_stated and not request.outputs_are_stated:
        absent = [name for name in usual_outputs(request.plant) if name not in kinds]
        warnings += [f"{name} is not in the log, and is left out." for name in absent]
    return inputs, outputs, warnings


def _split(log: LoggedTest, inputs: list[str], hold_out: float) -> int | None:
    """Where the unseen part starts: late enough for every input to have shown its effect."""
    count = len(log.inputs)
    latest = int((log.changes(inputs) != 0).argmax(axis=0).max())
    split = max(round((1 - hold_out) * count), (latest + count) // 2)
    return split if min(split, count - split) >= FEWEST_READINGS else None


def _errors(fit: OutputFit, log: LoggedTest, inputs: list[str], name: str) -> "pd.Series[float]":
    return log.outputs[name] - fit.response(log.changes(inputs))


def _detrended(errors: "pd.Series[float]") -> "pd.Series[float]":
    return pd.Series(detrended(np.asarray(errors)), errors.index)


def _method(request: Request, split: int | None) -> str:
    if request.unseen:
        return f"The saved model is judged on {request.unseen.name}, which it has not seen."
    if split is None:
        return "The model is not validated: no data were left unseen. Give a second log."
    share = 100 * split / len(request.log.inputs)
    judged = f"A model fitted to the first {share:.0f} % of the log is judged on the rest."
    return f"{judged} The saved model is then fitted to all of it."


def _fit_warnings(
    fits: dict[str, OutputFit], inputs: list[str], validation: pd.DataFrame
) -> list[str]:
    warnings = [
        f"{name} responds to no input above its noise." for name in fits if not fits[name].paths
    ]
    acting = {path.column for fit in fits.values() for path in fit.paths}
    warnings += [
        f"{name} is too weakly excited: no output responds above its noise. Take larger steps."
        for column, name in enumerate(inputs)
        if column not in acting
    ]
    warnings += [
        f"The dead time from {inputs[path.column]} to {name} is the longest that was sought. "
        "Set a longer --sample, or log a longer test."
        for name, fit in fits.items()
        for path in fit.paths
        if path.dead_on_bound
    ]
    worse = (validation["rms_unseen"] > _WORSE * validation["rms_fitted"]) & (
        validation["fit_pct"] < 90
    )
    warnings += [
        f"{name} is predicted much worse on unseen data. Look for a disturbance or nonlinearity."
        for name in validation.index[worse]
    ]
    # Data that hardly move have a fit near zero, however good the model.
    poor = (validation["fit_pct"] < _POOR_PCT) & (
        (validation["rms_unseen"] > _WORSE * validation["noise"])
        | (validation["fit_pct"] < _HARMFUL_PCT)
    )
    warnings += [
        f"{name} validates poorly, with a fit of {fit_pct:.0f} %. Do not trust its responses: "
        "look for a disturbance, or test for longer."
        for name, fit_pct in validation["fit_pct"][poor & ~worse].items()
    ]
    return warnings + [
        f"{name} was not at rest when the log began, so its initial state was estimated."
        for name, fit in fits.items()
        if any(path.initial for path in fit.paths)
    ]


def _parameters(path: FoundPath, sample_min: float) -> dict[str, Any]:
    shape, none = path.shape, np.full(3, np.nan)
    sides = np.array([0, -1, 1])
    size = path.size + sides * path.size_margin
    lags = [
        np.array([lag, lag, max(lag, 1)]) * np.exp(sides * min(margin, 20)) * sample_min
        for lag, margin in sorted(zip(shape.lags, path.log_lag_margins, strict=False), reverse=True)
    ]
    intervals = {
        "gain": none if shape.integrates else size,
        "lag_min": lags[0] if lags else none,
        "slope_per_min": size / sample_min if shape.integrates else none,
        "dead_time_min": np.maximum(round(shape.dead, 2) + sides * path.dead_margin, 0)
        * sample_min,
    }
    if len(lags) > 1:
        intervals["lag2_min"] = lags[1]
    if shape.lead is not None:
        intervals["lead_min"] = (shape.lead + sides * path.lead_margin) * sample_min
    row: dict[str, Any] = {
        name + suffix: value
        for name, values in intervals.items()
        for suffix, value in zip(("", "_low", "_high"), values.tolist(), strict=True)
    }
    return row | {"clear": path.size_margin < _CLEAR * abs(path.size)}


def _file(request: Request, inputs: list[str], fits: dict[str, OutputFit]) -> LinearFile:
    log, signals = request.log, list[Signal]()
    known = request.plant.signals if request.plant and request.plant_is_stated else {}
    entries = {}
    for signal in (channel.signal for channel in request.channels):
        if signal.name in fits:
            fit = fits[signal.name]
            sensor = Instrument(noise=figures(fit.noise, 2))
            signal = replace(signal, nominal=fit.level, instrument=sensor)
        elif signal.name in inputs:
            sensor = Instrument()
            signal = replace(signal, nominal=log.inputs[signal.name].iloc[0], instrument=sensor)
        else:
            continue
        lent = () if signal.name in known else ("concern", "travel")
        entries[signal.name] = {k: v for k, v in signal_entry(signal).items() if k not in lent}
        signals.append(signal)
    terms = {
        (name, inputs[path.column]): [path.shape.term(path.size, log.sample_min)]
        for name, fit in fits.items()
        for path in fit.paths
    }
    title = f"Identified from {Path(log.name).name}" + (", a simulated test" * log.simulated)
    head = {"title": title, "sample": f"{log.sample_min:.6g} min"}
    return linear_file(head, signals, entries, terms, request.plant)
