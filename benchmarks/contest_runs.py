"""Runs of the scenario `contest`, in parallel, kept in a file so that a study can be resumed."""

import copy
import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any

from measuring import single_threaded

single_threaded()

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402

import sagmpc  # noqa: E402
from sagmpc.core.catalog import open_document  # noqa: E402

WEEK_H, SETTLED_MIN, AFTER_A_STOP_MIN = 168, 90, 45
GRIND, MARGIN = "product_p80_um", "impact_margin_deg"
QUANTILES = np.linspace(0.001, 0.999, 500)
KEPT = Path(os.environ.get("CONTEST_RUNS", "contest-runs.jsonl"))

Data = dict[str, Any]


def shipped() -> Data:
    """The scenario as it ships."""
    return copy.deepcopy(open_document("contest", "scenario").data)


def contest(controller: Data, seed: int, hours: float = WEEK_H, **site: float) -> Data:
    """One controller at one site.

    A shorter run has the ore of one stretch of the week, but all of its drift and inspections.
    """
    data, share = shipped(), hours / WEEK_H
    # Steps of the golden ratio spread any few seeds evenly over the week.
    first_min = 60 * (WEEK_H - hours) * (seed * 0.618034 % 1)
    for change in data["disturbances"]:
        points = np.array(change["points"], float) - [first_min, 0]
        first = [0.0, float(np.interp(0, *points.T))]
        change["points"] = [first, *points[points[:, 0] > 0].tolist()]
    for each in data["inspections"]:
        each["at"] = f"{round(float(each['at'].removesuffix(' h')) * 60 * share)} min"
    data["site"]["weight_drift_pct"] /= share
    data["site"] |= site
    del data["title"]
    return data | {"duration": f"{hours} h", "seed": seed, "controllers": {"it": controller}}


def scored(scenario: Data) -> Data:
    """The figures of one run. `SIGNAL.past` has quantiles of how far it is past its limit."""
    result = sagmpc.run(scenario)
    frame, summary = result.frames["it"], result.summary["controllers"]["it"]
    kinds = [event["kind"] for event in summary["events"]]
    settled = frame[frame["time_min"] >= SETTLED_MIN]
    row = {
        "t/h": summary["moves"]["feed_tph"]["mean"],
        "feed travel": summary["moves"]["feed_tph"]["travel_per_h"],
        **{f"P80 {key}": summary["signals"][GRIND][key] for key in ("mean", "std", "iqr")},
        "P80 settled": settled[GRIND].mean(),
        "failed solves": summary["solver_failures"],
        "overloads": kinds.count("overload"),
        "alarms": kinds.count("calibration_drifted"),
        "in band": summary["estimates"].get("total_charge_pct", {}).get("in_band_pct"),
    }
    for signal, figures in summary["limits"].items():
        limit, value = result.setup.demands.limits[signal], settled[signal]
        past = np.maximum(limit.low[0] - value, value - limit.high[0])
        if signal == MARGIN:
            # No rival slows the mill in a feed stop, and none is made to pay for that.
            past = past[frame["feed_tph"].rolling(AFTER_A_STOP_MIN, 1).min()[past.index] > 0]
        row[signal] = figures["time_over_pct"]
        row[f"{signal}.past"] = np.quantile(past, QUANTILES).round(2).tolist()
    return row


@cache
def _pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(int(os.environ.get("CONTEST_WORKERS", "0")) or None)


def runs(scenarios: Iterable[Data], *, keep: bool = True) -> pd.DataFrame:
    """A row for each. Delete the file of kept runs after any change to the code."""
    keyed = [(hashlib.sha256(json.dumps(s).encode()).hexdigest(), s) for s in scenarios]
    lines = KEPT.read_text("utf-8").splitlines() if keep and KEPT.exists() else []
    rows = dict(map(json.loads, lines))
    due = {key: scenario for key, scenario in keyed if key not in rows}
    for key, row in zip(due, _pool().map(scored, due.values()), strict=True):
        rows[key] = row
        if keep:
            with KEPT.open("a", encoding="utf-8") as file:
                print(json.dumps([key, row]), file=file)
    return pd.DataFrame([rows[key] for key, _ in keyed])


def past_by(table: pd.DataFrame, signal: str, share_pct: float) -> float:
    """How far a signal is past its limit for this share of the time, over all these runs."""
    return float(np.quantile(np.concatenate(table[f"{signal}.past"]), 1 - share_pct / 100))


def with_values(controller: Data, values: Mapping[str, Any]) -> Data:
    """A copy, with these values at their dotted keys."""
    controller = copy.deepcopy(controller)
    for key, value in values.items():
        *path, last = (int(part) if part.isdigit() else part for part in key.split("."))
        place = controller
        for part in path:
            place = place[part]
        place[last] = value
    return controller
