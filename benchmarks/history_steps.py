"""The steady gain from feed to weight that `fit history` finds in three simulated days.

The true mill is Northparkes as its survey is fitted with an appearance exponent of 0.72, and each
fit starts from the shipped plant. Two logs of each seed have feed steps of up to 6 %. Two have
none, and should settle nothing: under `override` the feed moves, but only in answer to the ore.

A plant file's gain is taken at the usual feed. The report's is at the log's mean load, so it is
set beside the true mill's at that load and ore.

Usage: history_steps.py [FOLDER [SEED]...]. Logs are kept in FOLDER, and not made again.
"""

from pathlib import Path
from typing import Any

import pandas as pd
from history_logs import folder_and_seeds, other_northparkes, step_log

import sagmpc

# The steps and the ore's wander, both in %, and the controller.
LOGS = {
    "steps, steady ore": (6, 0, "manual"),
    "steps, wandering ore": (6, 5, "manual"),
    "no steps, manual": (0, 3, "manual"),
    "no steps, override": (0, 3, "override"),
}


def gain(plant: str | Path, name: str = "feed_tph", at: float = 185, **ore: float) -> float:
    """Tonnes in the mill for each t/h, where a signal has this value."""
    low, high = (sagmpc.steady(plant, ore | {name: at * by}).signals for by in (0.998, 1.002))
    return float((high["weight_t"] - low["weight_t"]) / (high["feed_tph"] - low["feed_tph"]))


def measure(folder: Path, log: Path) -> dict[str, Any]:
    """One log's figures."""
    fit, true_plant = sagmpc.fit_history(log, "northparkes"), other_northparkes(folder)
    plant = fit.save(log.with_suffix(""), report=False) / "plant.yaml"
    said = fit.responses.set_index(["reading", "input"]).loc["weight_t", "feed_tph"]
    seen = pd.read_pickle(log.with_suffix(".truth"))[: fit.split]
    rock_pct, axb, f80_mm = map(float, seen[["rock_charge_pct", "axb", "f80_mm"]].mean())
    true = gain(true_plant, "rock_charge_pct", rock_pct, axb=axb, f80_mm=f80_mm)
    statuses = pd.concat([fit.constants["status"], fit.responses["status"]])
    return {
        "file, % off": round(100 * (gain(plant) / gain(true_plant) - 1), 1),
        "report, % off": round(100 * (float(said["value"]) / true - 1), 1),
        "interval, ± %": round(100 * (said["high"] - said["value"]) / true),
        "truth inside": bool(said["low"] <= true <= said["high"]),
        "status": said["status"],
        "settled in all": int((statuses == "settled").sum()),
    }


if __name__ == "__main__":
    with folder_and_seeds() as (place, seeds):
        off = gain("northparkes") / gain(other_northparkes(place)) - 1
        print(f"The shipped plant is {100 * off:+.0f} % off.")
        for kind, made_by in LOGS.items():
            for seed in seeds:
                print(kind, seed, measure(place, step_log(place, seed, *made_by)), flush=True)
