"""Scores a run against the true plant."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...core.formatting import cell_text
from ...core.loop_interface import Event
from ...plant.algebra import Array
from ...plant.economics import PARTS
from ...scenarios.setup import Setup

_BAND_SIGMAS = 1.96
ROUNDING = 1e-3
"""A limit is not counted as passed by less than this share of the signal's concern."""


def statistics(
    setup: Setup, frame: pd.DataFrame, events: Sequence[Event], seconds: Array
) -> dict[str, Any]:
    """A controller's entry in the summary. `seconds` holds the estimator's and its own times."""
    plant, goals = setup.plant, setup.demands.goals
    column = {name: frame[name].to_numpy() for name in frame.columns}
    hours, weights = (len(frame) - 1) * setup.sample_min / 60, setup.weights
    # Nobody answers for a setpoint or a limit while the mill is stopped for a reline.
    judged = weights * setup.running

    errors, estimates = {}, {}
    for name in plant.signals:
        if f"{name}_setpoint" in column:
            errors[name] = _errors(column[name] - column[f"{name}_setpoint"], judged)
        if f"{name}_estimate" in column:
            error = column[f"{name}_estimate"] - column[name]
            estimates[name] = _errors(error, weights)
            if f"{name}_sigma" in column:
                inside = np.abs(error) <= _BAND_SIGMAS * column[f"{name}_sigma"] + 1e-9
                estimates[name]["in_band_pct"] = _share_pct(inside, weights)

    limits, any_passed = {}, np.zeros(len(frame), bool)
    for name, limit in setup.demands.limits.items():
        if name in plant.outputs:
            excess = np.maximum(np.maximum(limit.low - column[name], column[name] - limit.high), 0)
            excess *= setup.running
            passed = excess > ROUNDING * plant.signals[name].scale
            any_passed |= passed
            limits[name] = {
                "time_over_pct": _share_pct(passed, judged),
                "most": float(excess.max()),
            }

    spreads = {name: _spread(column[name], weights) for name in plant.signals}
    moves = {
        name: spreads[name] | {"travel_per_h": float(np.abs(np.diff(column[name])).sum() / hours)}
        for name in plant.names("manipulated")
    }
    summary = {
        "errors": errors,
        "limits": limits,
        "moves": moves,
        "signals": spreads,
        "estimates": estimates,
        "solver_failures": int((frame["solver_status"] != "ok").sum()),
        "events": [asdict(event) for event in events],
        "solve_time_ms": _times_ms(seconds[setup.running, 1]),
        "estimate_time_ms": _times_ms(seconds[:, 0]),
    }
    if limits:
        summary["time_over_pct"] = _share_pct(any_passed, judged)
    if goals.prices:
        summary["worth_per_h"] = sum(p * spreads[name]["mean"] for name, p in goals.prices.items())
    if setup.scenario.relines or setup.scenario.fast_forward:
        summary |= _campaign(setup, column)
    return summary


def _campaign(setup: Setup, column: Mapping[str, Array]) -> dict[str, float]:
    """The ore milled, and the running days in which the liner wears out at its mean rate."""
    spans_h = np.diff(setup.times_min) / 60
    figures = {"milled_t": float(column["feed_tph"][:-1] @ spans_h)}
    worn_pct = np.diff(column["liner_worn_pct"])
    wearing = worn_pct > 0
    if wearing.any():
        figures["liner_life_d"] = float(spans_h[wearing].sum() / 24 * 100 / worn_pct[wearing].sum())
    return figures


def comparison(setup: Setup, summaries: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """One row for each controller, with the figures that tell them apart."""
    plant, rows = setup.plant, {}
    interlock = plant.defaults.interlock
    main_move = interlock.cuts if interlock else plant.names("manipulated")[0]
    for controller, summary in summaries.items():
        row: dict[str, float] = {}
        for name in setup.demands.setpoints:
            row[f"{name}.rms_error"] = summary["errors"][name]["rms"]
            row[f"{name}.max_error"] = summary["errors"][name]["max"]
        for name, limit in summary["limits"].items():
            row[f"{name}.time_over_pct"] = limit["time_over_pct"]
        row[f"{main_move}.mean"] = summary["moves"][main_move]["mean"]
        row[f"{main_move}.travel_per_h"] = summary["moves"][main_move]["travel_per_h"]
        row |= {key: summary[key] for key in ("milled_t", "liner_life_d") if key in summary}
        if setup.scenario.prices:
            row["worth_per_h"] = summary["worth_per_h"]
        if interlock:
            row["overloads"] = sum(event["kind"] == "overload" for event in summary["events"])
        row["solver_failures"] = summary["solver_failures"]
        row["solve_time_ms"] = summary["solve_time_ms"]["median"]
        rows[controller] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("controller")


def in_words(setup: Setup, table: pd.DataFrame) -> pd.DataFrame:
    """A comparison as text, turned to have one column for each controller."""
    table = table.round(3)
    rows = {heading(setup, str(key)): list(map(cell_text, row)) for key, row in table.items()}
    return pd.DataFrame.from_dict(rows, orient="index", columns=list(table.index)).rename_axis(" ")


def heading(setup: Setup, key: str) -> str:
    """A column of `comparison` in words, with its unit."""
    name, _, measure = key.rpartition(".")
    if not name:
        plain = {
            "worth_per_h": "Worth per hour",
            "milled_t": "Ore milled (t)",
            "liner_life_d": "Liner life (running days)",
            "solve_time_ms": "Median step (ms)",
            "time_over_pct": "Past any limit (% of time)",
        }
        if (economics := setup.scenario.economics) and key.endswith("_per_year"):
            return f"{PARTS[key.removesuffix('_per_year')]} ({economics.currency} a year)"
        return plain.get(key, key.replace("_", " ").capitalize())
    signal = setup.plant.signals[name]
    step = "points" if signal.unit == "%" else signal.unit
    words, unit = {
        "rms_error": ("RMS error", step),
        "max_error": ("worst error", step),
        "time_over_pct": ("past its limit", "% of time"),
        "mean": ("mean", signal.unit),
        "travel_per_h": ("travel", f"{step} per h"),
    }[measure]
    return f"{signal.label}, {words}" + (f" ({unit})" if unit else "")


def _errors(error: Array, weights: Array) -> dict[str, float]:
    counted = np.isfinite(error) & (weights > 0)
    error, weights = error[counted], weights[counted]
    if not len(error):
        return {}
    return {
        "rms": float(np.sqrt(np.average(error**2, weights=weights))),
        "mean": float(np.average(error, weights=weights)),
        "max": float(np.abs(error).max()),
    }


def _share_pct(flags: NDArray[np.bool_], weights: Array) -> float:
    return 100 * float(np.average(flags, weights=weights))


def _spread(values: Array, weights: Array) -> dict[str, float]:
    mean = float(np.average(values, weights=weights))
    std = float(np.sqrt(np.average((values - mean) ** 2, weights=weights)))
    low, high = np.quantile(values, [0.25, 0.75], weights=weights, method="inverted_cdf")
    extremes = {"min": float(values.min()), "max": float(values.max())}
    return {"mean": mean, "std": std, **extremes, "iqr": float(high - low)}


def _times_ms(seconds: Array) -> dict[str, float]:
    return {"median": 1000 * float(np.median(seconds)), "max": 1000 * float(seconds.max())}
