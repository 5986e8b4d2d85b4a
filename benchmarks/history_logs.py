"""Simulated logs for the benchmarks of `fit history` and `replay`. Each is made once, and kept."""

import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sagmpc
from sagmpc.core.catalog import locate

# By signal: the header, and what to multiply by.
SIX_COLUMNS = {
    "bearing_pressure_kpa": ("Bearing Pressure (kPa)", 1),
    "power_kw": ("Power Draw (MW)", 1e-3),
    "speed_rpm": ("Speed (RPM)", 1),
    "feed_water_m3h": ("Dilution Flow Rate (m3/h)", 1),
    "feed_tph": ("Conveyor Belt Feed Rate (t/h)", 1),
    "fines_pct": ("Conveyor Belt PSD Fines (%)", 1),
}
TAGS = {"tags": {name: header for name, (header, _) in SIX_COLUMNS.items()}}
KPA_PER_T, BELT_MIN = 2.4, 3.5
"""Of the true mill. The nameplate file takes them to be 3.97 and 2."""


@contextmanager
def folder_and_seeds() -> Iterator[tuple[Path, list[int]]]:
    """From the command line. By default, a temporary folder and ten seeds that shaped nothing."""
    with tempfile.TemporaryDirectory() as scratch:
        place = Path(sys.argv[1] if sys.argv[1:] else scratch).resolve()
        place.mkdir(parents=True, exist_ok=True)
        yield place, [int(seed) for seed in sys.argv[2:]] or list(range(21, 31))


def site(folder: Path, seed: int, days: float) -> dict[str, Any]:
    """The large two-ore mill under override control, with the six instruments and no others."""
    plant = folder / "true-large-mill.yaml"
    text = locate("large-mill-two-ores", "plant").read_text(encoding="utf-8")
    scale = f"  bearing_kpa_per_t: {KPA_PER_T}\n  bearing_empty_kpa: 4200\n  tare_t:"
    plant.write_text(
        text.replace("  tare_t:", scale) + f"transport: {{feed_belt: {BELT_MIN} min}}\n"
    )
    return {
        "plant": str(plant),
        "site": "typical",
        "duration": f"{days} d",
        "seed": seed,
        "instruments": dict.fromkeys(
            ("weight_t", "scats_tph", "cyclone_flow_m3h", "cyclone_solids_pct")
        ),
        "maximise": "feed_tph",
        "limits": {
            "power_kw": {"max": 13500},
            "bearing_pressure_kpa": {"max": 5300},
            "speed_pct_critical": {"min": 62, "max": 78},
        },
        "controllers": {"override": {"type": "override", "estimator": "none"}},
    }


def site_log(folder: Path, seed: int, days: float = 30) -> Path:
    """Its export. The truth is kept beside it."""
    path = folder / f"site-{seed}-{days:g}d.csv"
    if not path.exists():
        run = sagmpc.run(site(folder, seed, days)).frames["override"]
        log = {h: run[f"{name}_measured"] * by for name, (h, by) in SIX_COLUMNS.items()}
        times = pd.Timestamp("2025-03-01") + pd.to_timedelta(run["time_min"], "min")
        run.astype(np.float32, errors="ignore").to_pickle(path.with_suffix(".truth"))
        pd.DataFrame({"Time": times, **log}).to_csv(path, index=False, float_format="%.5g")
    return path


def other_northparkes(folder: Path) -> Path:
    """Northparkes as its survey is fitted with an appearance exponent of 0.72."""
    plant = folder / "northparkes-0.72" / "plant.yaml"
    if not plant.exists():
        fit = sagmpc.fit_plant("northparkes-survey", {"breakage.appearance_exponent": 0.72})
        fit.save(plant.parent, report=False)
    return plant


def step_log(folder: Path, seed: int, step_pct: float, wander_pct: float, by: str) -> Path:
    """Three days of that mill `by` a controller, with any step of the feed every four hours."""
    path = folder / f"steps-{seed}-{step_pct:g}-{wander_pct:g}-{by}.csv"
    if not path.exists():
        levels = 185 * (1 + step_pct / 100 * np.resize([-1, 0.5, -0.5, 1, -1, 0], 17))
        steps = [
            {"signal": "feed_tph", "at": f"{4 * i + 4} h", "to": float(level)}
            for i, level in enumerate(levels)
        ]
        ore = [
            {"signal": name, "sigma": f"{wander_pct} %", "correlation_time": "4 h"}
            for name in ("axb", "f80_mm")
        ]
        scenario = {
            "plant": str(other_northparkes(folder)),
            "duration": "3 d",
            "seed": seed,
            "disturbances": steps * bool(step_pct) + ore * bool(wander_pct),
            "controllers": {by: {"type": by, "estimator": "none"}},
        }
        run = sagmpc.run(scenario).frames[by]
        run.astype(np.float32, errors="ignore").to_pickle(path.with_suffix(".truth"))
        run.filter(regex="time_min|_measured").to_csv(path, index=False, float_format="%.5g")
    return path
