"""The default MPC beside a PID on weight, on Northparkes, with one thing wrong at a time.

Twelve simulated hours of wandering ore.
Run with: python benchmarks/lying_instruments.py [SEEDS [FIRST]]
"""

import sys
from typing import Any

import numpy as np
import pandas as pd

import sagmpc

ERRORS: dict[str, dict[str, Any]] = {
    "None": {},
    "Power model 3 % off": {"mismatch": {"power_factor": 1.03}},
    "Tare 4 t off": {"mismatch": {"tare_error_t": 4}},
    "Power meter jumps 85 kW": {
        "faults": [{"kind": "bias", "signal": "power_kw", "at": "3 h", "size": 85}]
    },
    "Weight drifts 0.3 t an hour": {
        "faults": [{"kind": "drift", "signal": "weight_t", "size": 0.3}]
    },
    "Rates 30 % off": {"mismatch": {"breakage_rates": [1.3, 0.7, 1.3, 0.7, 1.3]}},
}


def scores(error: str, seed: int, **more: Any) -> pd.DataFrame:
    """By controller. Odd seeds have the error as listed, and even ones its opposite."""
    wrong = ERRORS[error] if seed % 2 else _opposite(ERRORS[error])
    result = sagmpc.run(
        {
            "plant": "northparkes",
            "duration": "12 h",
            "seed": seed,
            "disturbances": [
                {"signal": "axb", "sigma": "10 %", "correlation_time": "3 h"},
                {
                    "signal": "f80_mm",
                    "sigma": "6 %",
                    "correlation_time": "2 h",
                    "follows": "axb",
                    "correlation": -0.6,
                },
            ],
            "controllers": {
                "pid": {
                    "type": "pid",
                    "loops": [{"move": "feed_tph", "hold": "weight_t"}],
                    "estimator": "none",
                },
                "mpc": {"type": "nmpc"},
            },
            **wrong,
        },
        more,
    )
    rows = {}
    for name, frame in result.frames.items():
        rock, summary = frame["rock_charge_pct"], result.summary["controllers"][name]
        rows[name] = {
            "swing": rock[frame["time_min"] >= 120].std(),
            "rms": np.sqrt(np.mean((rock - rock[0]) ** 2)),
            "tph": frame["feed_tph"].mean(),
            "travel": summary["moves"]["feed_tph"]["travel_per_h"],
            "in_band_pct": summary["estimates"].get("rock_charge_pct", {}).get("in_band_pct"),
        }
    return pd.DataFrame(rows, dtype=float).T


def _opposite(wrong: dict[str, Any]) -> dict[str, Any]:
    mismatch = {
        name: -value if name == "tare_error_t" else (2 - np.array(value)).tolist()
        for name, value in wrong.get("mismatch", {}).items()
    }
    faults = [fault | {"size": -fault["size"]} for fault in wrong.get("faults", ())]
    return {"mismatch": mismatch, "faults": faults}


def main(seeds: int = 6, first: int = 101, **more: Any) -> None:
    rows = {}
    for error in ERRORS:
        runs = pd.concat([scores(error, seed, **more) for seed in range(first, first + seeds)])
        pid, mpc = runs.loc[["pid"]].mean(), runs.loc[["mpc"]].mean()
        rows[error] = {
            "PID swing": pid["swing"],
            "MPC swing": mpc["swing"],
            "ratio": mpc["swing"] / pid["swing"],
            "MPC RMS": mpc["rms"],
            "worst RMS": runs.loc[["mpc"], "rms"].max(),
            "tonnes, %": 100 * (mpc["tph"] / pid["tph"] - 1),
            "travel ratio": mpc["travel"] / pid["travel"],
            "in band, %": mpc["in_band_pct"],
        }
    table = pd.DataFrame(rows).T
    print(table.round(2).to_string(), f"\nMean ratio of the swings: {table['ratio'].mean():.2f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
