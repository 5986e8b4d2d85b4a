"""The soft sensors against simulated truth: away from the survey, and through a crusher outage."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sagmpc
from sagmpc.estimator.inferential.soft_outputs import with_soft_sensors
from sagmpc.plant.loading import load_plant
from sagmpc.plant.steady import steady_point

SIZES = ("t80_mm", "t60_mm", "t40_mm", "t20_mm", "f80_mm")
POINTS = {
    "coarse": {"f80_mm": 108, "feed_tph": 165},
    "fine and fast": {"f80_mm": 75, "feed_tph": 205},
    "hard": {"axb": 27, "feed_tph": 165},
    "soft, few balls": {"axb": 42, "ball_charge_pct": 12.5},
}
MISMATCH = {"breakage_rates": [1.1, 0.9, 1.1, 0.9, 1.1]}
MANUAL = {"manual": {"type": "manual"}}


def size_errors(folder: Path, mismatch: dict[str, Any]) -> pd.DataFrame:
    """RMS error in % after two hours. The log alone says where the mill is."""
    plant, rows = with_soft_sensors(load_plant("northparkes")), {}
    for label, start in POINTS.items():
        truth = steady_point(plant, start, plant.parameter_values(mismatch)).signals()
        scenario = {"plant": "northparkes", "start": start, "mismatch": mismatch}
        run = sagmpc.run(scenario | {"controllers": MANUAL, "estimator": {"type": "perfect"}})
        run.frames["manual"].to_csv(folder / "run.csv", index=False)
        for method in ("ekf", "algebraic"):
            late = sagmpc.infer(folder / "run.csv", "northparkes", method=method).frame[120:]
            errors = {name: late[f"{name}_estimate"] / truth[name] - 1 for name in SIZES}
            rows[method, label] = {n: 100 * np.sqrt((e**2).mean()) for n, e in errors.items()}
    return pd.DataFrame(rows).T.sort_index()


def outage_shifts() -> pd.DataFrame:
    """The ball charge estimate in the outage, less its mean over the half hour before."""
    controllers: dict[str, Any] = {
        kind: {"type": "manual", "estimator": {"type": kind}} for kind in ("ekf", "algebraic")
    }
    rows = {}
    for noise in (True, False):
        result = sagmpc.run("crusher-outage", {"controllers": controllers, "noise": noise})
        for kind, frame in result.frames.items():
            estimate = frame["ball_charge_pct_estimate"]
            shift = estimate[60:240] - estimate[30:60].mean()
            found = {"largest": shift.abs().max(), "mean of the last hour": shift[-60:].mean()}
            rows[kind, "noisy" if noise else "no noise"] = found
    return pd.DataFrame(rows).T.sort_index()


def main() -> None:
    """Print the tables."""
    with tempfile.TemporaryDirectory() as folder:
        for mismatch in ({}, MISMATCH):
            print(f"Size errors, % RMS, with mismatch {mismatch}")
            print(size_errors(Path(folder), mismatch).round(1).to_string(), end="\n\n")
    print("Ball charge in a crusher outage, points", outage_shifts().round(2).to_string(), sep="\n")


if __name__ == "__main__":
    main()
