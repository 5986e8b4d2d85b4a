"""The figures by which studies judge a run, each named `signal.measure` or by one word."""

from collections.abc import Iterable, Sequence
from typing import Literal

import numpy as np

from ...core.errors import FieldError, Keys, quote, suggest
from ...plant.economics import PARTS, VALUE
from ...scenarios.setup import Setup
from ..loop.closed_loop import Run
from ..loop.metrics import heading
from ..loop.money import per_year

Better = Literal["low", "high"]

LIMIT_WEIGHT = 20.0
"""In `cost`, of a limit's violation against a setpoint's error of equal concern."""

# Each measure's section and entry in a run's statistics.
_SOURCES = {
    "mean": ("signals", "mean"),
    "std": ("signals", "std"),
    "iqr": ("signals", "iqr"),
    "min": ("signals", "min"),
    "max": ("signals", "max"),
    "rms_error": ("errors", "rms"),
    "max_error": ("errors", "max"),
    "time_over_pct": ("limits", "time_over_pct"),
    "most_over": ("limits", "most"),
    "travel_per_h": ("moves", "travel_per_h"),
    "estimate_rms_error": ("estimates", "rms"),
    "in_band_pct": ("estimates", "in_band_pct"),
}
# Words for those that a run's comparison lacks, and the measure whose unit each shares.
_WORDS = {
    "std": ("standard deviation", "rms_error"),
    "iqr": ("interquartile range", "rms_error"),
    "min": ("lowest", "mean"),
    "max": ("highest", "mean"),
    "most_over": ("farthest past its limit", "rms_error"),
    "estimate_rms_error": ("RMS error of the estimate", "rms_error"),
    "in_band_pct": ("inside the estimate's 95 % band", "time_over_pct"),
}


def measured(setup: Setup, run: Run) -> dict[str, float]:
    """Every measure of a run. None is a time taken, so the same run gives the same figures."""
    summary = run.statistics
    figures = {
        "cost": _cost(setup, run),
        "overloads": sum(event.kind == "overload" for event in run.events),
        "solver_failures": summary["solver_failures"],
    }
    figures |= {name: summary[name] for name in ("worth_per_h", "time_over_pct") if name in summary}
    figures |= per_year(setup, summary)
    for name in setup.plant.signals:
        for measure, (section, entry) in _SOURCES.items():
            if entry in summary[section].get(name, ()):
                figures[f"{name}.{measure}"] = summary[section][name][entry]
    return figures


def _cost(setup: Setup, run: Run) -> float:
    """Mean square of errors, violations and moves, each over its concern, less what is earned.

    The concerns are the scenario's and the plant's, so no controller's tuning can alter them.
    """
    plant, demands, cost = setup.plant, setup.demands, 0.0
    judged, between = setup.weights * setup.running, setup.running[1:] & setup.running[:-1]
    for objective in demands.goals.objectives:
        value = run.frame[objective.signal].to_numpy()
        if objective.side == "setpoint":
            weight, miss = 1.0, value - demands.setpoints[objective.signal]
        else:
            limit = demands.limits[objective.signal]
            past = value - limit.high if objective.side == "max" else limit.low - value
            weight, miss = LIMIT_WEIGHT, np.maximum(past, 0)
        cost += weight * float(np.average((miss / objective.concern) ** 2, weights=judged))
    for name in plant.names("manipulated"):
        value = run.frame[name].to_numpy()
        # A move that only follows the scenario's schedule is not the controller's doing.
        if not np.array_equal(value, setup.schedule[:, plant.inputs.index(name)]):
            moves = np.diff(value) / setup.sample_min / plant.signals[name].scale
            cost += float(np.mean((moves * between) ** 2))
    if unit := sum(abs(p) * plant.signals[n].scale for n, p in demands.goals.prices.items()):
        start = setup.truth.signals()
        usual = sum(price * start[name] for name, price in demands.goals.prices.items())
        cost -= (run.statistics["worth_per_h"] - usual) / unit
    return cost


def known_measures(setup: Setup) -> list[str]:
    """The measures that a run of this scenario can have."""
    plant, demands = setup.plant, setup.demands
    having = {
        "signals": list(plant.signals),
        "errors": list(demands.setpoints),
        "limits": [name for name in demands.limits if name in plant.outputs],
        "moves": list(plant.names("manipulated")),
        "estimates": list(plant.names("output", "disturbance")),
    }
    plain = ["cost", "overloads", "solver_failures"] + ["worth_per_h"] * bool(demands.goals.prices)
    plain += ["time_over_pct"] * bool(having["limits"])
    plain += ["milled_t", "liner_life_d"] * bool(setup.scenario.relines)
    plain += [f"{part}_per_year" for part in PARTS] * bool(setup.scenario.economics)
    return plain + [f"{n}.{m}" for m, (section, _) in _SOURCES.items() for n in having[section]]


def find_measure(name: str, known: Sequence[str], keys: Keys) -> str:
    """The measure that a file names at `keys`."""
    folded = name.strip().lower()
    if folded in known:
        return folded
    signal, _, measure = folded.partition(".")
    own = [other for other in known if other.startswith(f"{signal}.")]
    needs = {"errors": "a setpoint", "limits": "a limit"}.get(_SOURCES.get(measure, ("",))[0])
    if own and needs:
        cure = f"Give it one in the scenario, or choose from: {', '.join(own)}."
        raise FieldError(keys, f"{quote(name)} needs {needs} on {signal}. {cure}")
    raise FieldError(keys, f"unknown measure {quote(name)}.{suggest(name, own or known)}")


def usual_measures(setup: Setup) -> dict[str, Better]:
    """What to show when a study does not say. The first two pull against each other."""
    plant, demands = setup.plant, setup.demands
    lock = plant.defaults.interlock
    move = lock.cuts if lock else plant.names("manipulated")[0]
    errors = [f"{n}.rms_error" for n in demands.setpoints if n not in plant.defaults.anchors]
    limits = [f"{n}.time_over_pct" for n in setup.scenario.limits if n in plant.outputs]
    pushed = "worth_per_h" if setup.scenario.prices else f"{setup.scenario.maximise or move}.mean"
    pushed, travel = pushed.strip().lower(), f"{move}.travel_per_h"
    order = [*errors[:1], travel, *errors[1:4], pushed, *limits[:4]]
    if demands.goals.prices:
        order = [pushed, *limits[:4], *errors[:4], travel]
    higher = {pushed, "value_per_year", "revenue_per_year"}
    if economics := setup.scenario.economics:
        costs = ("power_per_kwh", "balls_per_t", "reline_cost", "other_per_t")
        stated = [True, *(getattr(economics, cost) for cost in costs)]
        parts = [f"{part}_per_year" for part, kept in zip(PARTS, stated, strict=False) if kept]
        order = [f"{move}.mean" if name == f"{VALUE}.mean" else name for name in order]
        order, higher = (
            ["value_per_year", *order[1:2], order[0], *parts, *order[2:]],
            {*higher, f"{move}.mean"},
        )
    return {name: "high" if name in higher else "low" for name in order}


def measure_label(setups: Iterable[Setup], name: str) -> str:
    """A measure in words, with its unit."""
    signal, _, measure = name.rpartition(".")
    setup = next(setup for setup in setups if not signal or signal in setup.plant.signals)
    if measure not in _WORDS or not signal:
        return heading(setup, name)
    words, like = _WORDS[measure]
    label = f"{setup.plant.signals[signal].label}, "
    _, bracket, unit = heading(setup, f"{signal}.{like}").removeprefix(label).partition(" (")
    return label + words + bracket + unit
