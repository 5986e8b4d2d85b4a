"""A linear plant: each output is its nominal value plus a sum of responses to input changes.

    y(s) = Σ (gain (lead s + 1) / Π (lag s + 1) + slope / s) exp(−dead_time s) u(s),   in minutes

Dead times are true delays. An output has one state for each distinct lag, one for each further
lag in series, and one for all of its slopes. Nothing saturates, so the model holds only near the
point at which it was found.
"""

import math
from collections import defaultdict

from ...core.signals import Kind, Prior, Signal
from ...core.tables.headers import named_unit
from ..algebra import Scalar
from ..builder import PlantBuilder
from ..model import ControlDefaults, Plant, State
from .file import LinearFile, LinearMove, LinearSignal, Term

_UPSET_SAMPLES, _INVERSE_SPANS = 1000, 3
_PRIOR_CONCERNS = 3
"""How far a filter lets a disturbance stray at the start, and again in an hour."""


def build_linear(file: LinearFile) -> Plant:
    """The plant that a file describes."""
    sections: dict[Kind, dict[str, LinearSignal]] = {
        "manipulated": dict(file.manipulated),
        "disturbance": file.disturbances,
        "output": file.outputs,
    }
    signals = [
        _signal(name, kind, stated)
        for kind, section in sections.items()
        for name, stated in section.items()
    ]
    build = PlantBuilder(signals)
    changes = {s.name: _change(build, file, s) for s in signals if s.kind == "output"}
    build.outputs(**{name: file.outputs[name].nominal + changes[name] for name in changes})
    return build.build(file.title, _control_defaults(file), source=file)


def _signal(name: str, kind: Kind, stated: LinearSignal) -> Signal:
    """A file's signal with its defaults filled in."""
    concern = stated.concern or abs(stated.nominal) / 100 or 1.0
    prior = Prior(_PRIOR_CONCERNS * concern, _PRIOR_CONCERNS * concern)
    return Signal(
        name,
        kind,
        named_unit(name) if stated.unit is None else stated.unit,
        stated.label or name,
        concern,
        stated.nominal,
        instrument=stated.instrument,
        travel=stated.travel if isinstance(stated, LinearMove) else None,
        duty=stated.duty if isinstance(stated, LinearMove) else "working",
        doubt=prior if kind == "disturbance" else None,
    )


def _change(build: PlantBuilder, file: LinearFile, output: Signal) -> Scalar:
    """Declare an output's states, and give its change from nominal."""
    drives: dict[tuple[float, ...], Scalar] = defaultdict(float)
    for name in file.responses.get(output.name, {}):
        for term in file.pairs[output.name, name]:
            for lags, size in (*term.chains, ((math.inf,), term.slope_per_min)):
                if size:
                    moved = build.input(name, term.dead_time) - file.inputs[name].nominal
                    drives[lags] += size * moved

    change = drives.pop((), 0.0)
    # Even a bare gain needs a state, or a filter could never follow an upset of its output.
    drives = drives or {(_UPSET_SAMPLES * file.sample,): 0.0}
    # Lags in series commute, so each is taken shortest first, and shares the states after that.
    for length in range(max(map(len, drives)), 1, -1):
        for lags in [lags for lags in drives if len(lags) == length]:
            drives.setdefault(lags[:-1], 0.0)
    states = {}
    for index, lags in enumerate(drives):
        # A filter then expects each output to stray by about its concern.
        drift = output.scale / math.sqrt(len(drives))
        name, scale = f"{output.name}[{index}]", 50 * output.scale
        states[lags] = build.states(State(name, 0.0, scale, False, math.isinf(lags[-1]), drift))
    for lags, state in states.items():
        if len(lags) > 1:
            drives[lags[:-1]] += state
        else:
            change += state
    for lags, state in states.items():
        drive, lag_min = drives[lags], lags[-1]
        build.rates(state, 60 * (drive if math.isinf(lag_min) else (drive - state) / lag_min))
    return change


def _span_min(term: Term) -> float:
    """An MPC that sees little beyond an inverse response drives the wrong way, without end."""
    return _INVERSE_SPANS * (sum(term.lags) - term.lead) if term.lead < 0 else sum(term.lags)


def _control_defaults(file: LinearFile) -> ControlDefaults:
    integrating = {
        output for (output, _), terms in file.pairs.items() if any(t.slope_per_min for t in terms)
    }
    spans_min = [
        term.dead_time + max(_span_min(term), 30 * file.sample)
        for (_, name), terms in file.pairs.items()
        for term in terms
        if name in file.manipulated
    ]
    samples = min(math.ceil(max(spans_min, default=file.sample) / file.sample), 1000)
    inferred = [name for name, signal in file.disturbances.items() if signal.instrument is None]
    inferred += [name for name in file.setpoints if file.outputs[name].instrument is None]
    return ControlDefaults(
        setpoints=file.setpoints,
        pairings={held: move for move, held in file.loops.items() if held not in integrating},
        loops=file.loops,
        estimated=tuple(inferred),
        horizon_min=file.horizon or samples * file.sample,
        sample_min=file.sample,
    )
