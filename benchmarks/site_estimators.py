"""The moving-horizon estimator beside the Kalman filter, on the same readings of simulated sites.

`override` runs the mill on its readings, so both see the same run. Half of the table has a
laboratory's F80, taken every 30 min and 30 min late.
Run with: python benchmarks/site_estimators.py [SEEDS [FIRST]]
"""

import sys

import pandas as pd

import sagmpc

SIGNALS = ("rock_charge_pct", "ball_charge_pct", "f80_mm")
LABORATORY = {"f80_mm": {"noise": 2, "every": "30 min", "delay": "30 min"}}


def main(seeds: int = 40, first: int = 101) -> None:
    rows = []
    for readings, instruments in {"usual": {}, "late F80": LABORATORY}.items():
        for seed in range(first, first + seeds):
            scenario = {
                "plant": "northparkes-two-ores",
                "model": "northparkes",
                "site": "typical",
                "duration": "4 h",
                "sample": "2 min",
                "seed": seed,
                "instruments": instruments,
                "controllers": {n: {"type": "override", "estimator": n} for n in ("ekf", "mhe")},
            }
            for name, summary in sagmpc.run(scenario).summary["controllers"].items():
                errors = {signal: summary["estimates"][signal]["rms"] for signal in SIGNALS}
                step_ms = summary["estimate_time_ms"]["median"]
                rows.append({"readings": readings, "estimator": name, **errors, "ms": step_ms})
    table = pd.DataFrame(rows).groupby(["readings", "estimator"], sort=False).mean()
    print(f"RMS errors, and the median step\n{table.round(2).to_string()}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
