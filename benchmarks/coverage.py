"""How often the truth lies inside the soft sensors' 95 % bands, over seeded runs with mismatch.

Each run is eight hours of wandering ore under a PID loop on power. Its true plant has other
breakage rates, discharge, wear and ball charge than the model, and other pebble ports and
abrasion, which the filter does not even doubt. The filter runs in the loop, and `infer` then reads
the run's own table. The algebraic method is given one inspection, with the errors that it assumes
of one. An optional argument is the number of runs.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sagmpc

SIGNALS = ("total_charge_pct", "ball_charge_pct", "rock_charge_pct", "t80_mm", "f80_mm", "axb")
SPREADS = {
    "discharge_rate": 0.08,
    "liner_wear": 0.25,
    "ball_wear": 0.25,
    "pebble_ports": 0.05,
    "abrasion_ta": 0.1,
}


def scenario(seed: int) -> dict[str, Any]:
    """Every mismatch is drawn evenly from its range."""
    random = np.random.default_rng(seed)
    mismatch: dict[str, Any] = {name: 1 + random.uniform(-s, s) for name, s in SPREADS.items()}
    mismatch["breakage_rates"] = (1 + random.uniform(-0.1, 0.1, 5)).tolist()
    return {
        "plant": "northparkes",
        "seed": seed,
        "start": {"ball_charge_pct": 14.2 + random.uniform(-1, 1)},
        "mismatch": mismatch,
        "disturbances": [
            {"signal": "axb", "sigma": "6 %", "correlation_time": "3 h"},
            {"signal": "f80_mm", "sigma": "5 %", "correlation_time": "2 h"},
        ],
        "estimator": {"type": "ekf", "start": {"ball_charge_pct": 14.2}},
        "controllers": {"pid": {"type": "pid"}},
    }


def scores(seed: int, folder: Path) -> list[dict[str, Any]]:
    """Coverage and squared error of each method and signal in one run."""
    truth = sagmpc.run(scenario(seed)).frames["pid"]
    truth.to_csv(folder / "run.csv", index=False)
    frames = {"ekf, in the loop": truth}
    frames["infer, ekf"] = sagmpc.infer(folder / "run.csv", "northparkes", method="ekf").frame
    errors = np.random.default_rng([seed, 1]).normal(0, [1.0, 0.5])
    inspection = ("1 h", *(truth.loc[60, list(SIGNALS[:2])] + errors))
    inspected = sagmpc.infer(folder / "run.csv", "northparkes", inspections=[inspection])
    frames["infer, algebraic"] = inspected.frame
    rows = []
    for method, frame in frames.items():
        for name in (name for name in SIGNALS if f"{name}_estimate" in frame):
            error = frame[f"{name}_estimate"] - truth[name]
            inside = (error.abs() <= 1.96 * frame[f"{name}_sigma"])[error.notna()]
            found = {"inside_pct": 100 * inside.mean(), "rms": (error**2).mean()}
            rows.append({"method": method, "signal": name, **found})
    return rows


def main() -> None:
    """Print the table."""
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 50
    with tempfile.TemporaryDirectory() as folder:
        rows = [row for seed in range(1, runs + 1) for row in scores(seed, Path(folder))]
    table = pd.DataFrame(rows).groupby(["method", "signal"], sort=False).mean()
    table["rms"] **= 0.5
    print(f"{runs} runs\n{table.round(2).to_string()}")


if __name__ == "__main__":
    main()
