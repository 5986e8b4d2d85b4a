"""A simulated historian's export, with the faults of a real one, and the truth behind it.

The true mill differs from its plant file, and runs on wandering ore under a PID loop on power.
Balls go in each morning. The mill is stopped and inspected twice, the crusher is out once, the
scats scale sticks, and the link to the historian fails.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.output import csv_text
from ...core.results import Displayed, save_folder
from ...core.yaml_files.documents import dump_yaml
from ...estimator.inferential.chain import circuit_file
from ...plant.loading import load_plant
from ...plant.sag.file import CircuitFile
from ...scenarios.changes import random_stream
from ...scenarios.setup import prepare
from .outcome import Progress, run_all

_DAY_MIN = 1440
_SHORTEST_MIN, _LONGEST_MIN = 720, 400 * _DAY_MIN
_START = pd.Timestamp("2024-03-13 00:00")
_STOP_MIN, _CHARGING_MIN, _LAB_EVERY_MIN = 40, 30, 480
_LABEL = "Simulated data, made by sagmpc. It is not from a real mill."
_BEARING_KPA_PER_T, _BEARING_KPA = 20.0, 800.0

# By signal: the header, what to multiply by, and the decimals that are kept.
_COLUMNS = {
    "power_kw": ("Power Draw (MW)", 1e-3, 4),
    "weight_t": ("Bearing Pressure (kPa)", _BEARING_KPA_PER_T, 0),
    "feed_tph": ("Fresh Feed (t/h)", 1, 1),
    "feed_water_m3h": ("Inlet Water (m3/h)", 1, 1),
    "sump_water_m3h": ("Sump Water (m3/h)", 1, 1),
    "scats_tph": ("Pebble Conveyor (t/h)", 1, 1),
    "cyclone_flow_m3h": ("Cyclone Feed Flow (m3/h)", 1, 1),
    "cyclone_solids_pct": ("Cyclone Feed Solids (%)", 1, 1),
    "speed_pct_critical": ("Mill Speed (%)", 1, 1),
    "crusher_on": ("Crusher Status", 1, 0),
}
_TRUTH = ("total_charge_pct", "ball_charge_pct", "rock_charge_pct", "t80_mm", "f80_mm", "axb")


@dataclass(frozen=True, eq=False, repr=False)
class SimulatedHistorian(Displayed):
    """A simulated `log`, its `tags` file, `lab` values and the `truth`, which `save` writes."""

    log: pd.DataFrame
    tags: dict[str, Any]
    lab: pd.DataFrame
    truth: pd.DataFrame

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write `historian.csv`, `tags.yaml`, `lab.csv` and `truth.csv` into a `folder`."""
        frames = {"historian": self.log, "lab": self.lab, "truth": self.truth}
        texts = {f"{name}.csv": csv_text(frame) for name, frame in frames.items()}
        texts["tags.yaml"] = dump_yaml(self.tags)
        return save_folder(
            folder, "historian", {n: f"# {_LABEL}\n{text}" for n, text in texts.items()}, None
        )

    def _shown(self) -> Sequence[str | pd.DataFrame]:
        return [_LABEL, f"The first of {len(self.log):,} rows:", self.log.head()]


def simulate(
    plant: str, duration_min: float, seed: int, progress: Progress | None
) -> SimulatedHistorian:
    """Its events fall at the same shares of any duration."""
    if not _SHORTEST_MIN <= duration_min <= _LONGEST_MIN:
        span = f"{_SHORTEST_MIN // 60} h to {_LONGEST_MIN // _DAY_MIN} d"
        raise InputError(f"the duration cannot be {duration_min:g} min. Use from {span}.")
    file, length = circuit_file(load_plant(plant)), int(duration_min)
    stops, batches = [length // 7, 6 * length // 7], list(range(420, length - 60, _DAY_MIN))
    batch_t = round(24 * file.balls.consumption_tph, 2)
    scenario = _scenario(length, stops, batches, batch_t, file)
    setup = prepare(scenario | {"plant": plant, "seed": seed})
    run = run_all(setup, progress=progress).runs["pid"].frame
    stamps = (_START + pd.to_timedelta(run["time_min"], "min")).dt.strftime("%Y-%m-%d %H:%M")
    random = random_stream(seed, "inspections and laboratory")

    def seen(name: str, row: int, sigma: float) -> float:
        return round(float(run[name][row] + sigma * random.standard_normal()), 1)

    tags: dict[str, Any] = {name: header for name, (header, _, _) in _COLUMNS.items()}
    points = [[_BEARING_KPA + _BEARING_KPA_PER_T * t, t] for t in (100.0, 200.0)]
    tags["weight_t"] = {"column": tags["weight_t"], "points": points}
    inspections = [
        {
            "time": stamps[row + _STOP_MIN // 2],
            "total_pct": seen("total_charge_pct", row, 0.5),
            "ball_pct": seen("ball_charge_pct", row, 0.25),
            "total_sigma": 0.5,
            "ball_sigma": 0.25,
        }
        for row in stops
    ]
    tag_file = {
        "format": 1,
        "title": f"Simulated historian data: {file.title}",
        "tags": tags,
        "inspections": inspections,
        "ball_charges": [{"time": stamps[row], "tonnes": batch_t} for row in batches],
    }
    rows = [r for r in range(240, length, _LAB_EVERY_MIN) if run["speed_pct_critical"][r] > 0]
    lab = {n: [seen(n, r, 0.05 * run[n][r]) for r in rows] for n in ("f80_mm", "t80_mm")}
    return SimulatedHistorian(
        _exported(run, stamps),
        tag_file,
        pd.DataFrame({"time": stamps[rows].to_numpy(), **lab}),
        pd.DataFrame({"time": stamps, **{name: run[name].round(3) for name in _TRUTH}}),
    )


def _scenario(
    length: int, stops: list[int], batches: list[int], batch_t: float, file: CircuitFile
) -> dict[str, Any]:
    def spell(start: float, minutes: float) -> dict[str, str]:
        return {"at": f"{int(start)} min", "until": f"{int(start + minutes)} min"}

    knots, feed_tph = len(file.breakage.knots_mm), file.feed.ore_tph
    outage_min = min(180, length // 8)
    cut = ("speed_pct_critical", "feed_tph", "feed_water_m3h", "sump_water_m3h")
    charging = {"signal": "balls_tph", "to": batch_t * 60 / _CHARGING_MIN}
    return {
        "duration": f"{length} min",
        "sample": "1 min",
        "mismatch": {
            "breakage_rates": [1 + 0.05 * (-1) ** knot for knot in range(knots)],
            "power_factor": 0.98,
            "tare_error_t": -6,
            "liner_wear": 1.1,
        },
        "disturbances": [
            {"signal": "axb", "sigma": "6 %", "correlation_time": "6 h"},
            {"signal": "f80_mm", "sigma": "5 %", "correlation_time": "4 h"},
            {"signal": "crusher_on", "to": 0, **spell(0.45 * length, outage_min)},
            {"signal": "balls_tph", "to": 0},
            *(charging | spell(row, _CHARGING_MIN) for row in batches),
        ],
        "faults": [
            {"kind": "freeze", "signal": "scats_tph", **spell(0.65 * length, outage_min)},
            *(
                {"kind": "manual", "signal": name, "to": 0, **spell(row, _STOP_MIN)}
                for row in stops
                for name in cut
            ),
            # The operator brings the feed back, and only then returns the loop to automatic.
            *(
                {
                    "kind": "manual",
                    "signal": "feed_tph",
                    "to": feed_tph,
                    **spell(row + _STOP_MIN, 30),
                }
                for row in stops
            ),
        ],
        "limits": {name: {"min": 0, "rate": 1000} for name in cut},
        "estimator": {"type": "perfect"},
        "controllers": {"pid": {"type": "pid"}},
    }


def _exported(run: pd.DataFrame, stamps: "pd.Series[str]") -> pd.DataFrame:
    log = pd.DataFrame({"Timestamp": stamps})
    for name, (header, factor, decimals) in _COLUMNS.items():
        values = run[f"{name}_measured"] * factor + (_BEARING_KPA if name == "weight_t" else 0)
        log[header] = values.map(f"{{:z.{decimals}f}}".format)
    log[_COLUMNS["crusher_on"][0]] = np.where(run["crusher_on_measured"] > 0, "Running", "Stopped")
    timeout, bad, gap = (int(share * len(log)) for share in (0.3, 0.36, 0.78))
    log.iloc[timeout : timeout + 12, 1:] = "I/O Timeout"
    log.iloc[bad : bad + 5, 1] = "Bad"
    return log.drop(index=range(gap, gap + 25))
