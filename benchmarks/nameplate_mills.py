"""Seeded nameplate mills of every kind: each is fitted, and run for 4 h under the default MPC.

Run with: python benchmarks/nameplate_mills.py [COUNT [FIRST]]. The mills are invented.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sagmpc
from sagmpc.core.yaml_files.documents import dump_yaml
from sagmpc.plant.equipment.charge import bulk_density, charge_shape
from sagmpc.plant.equipment.power import gross_kw
from sagmpc.plant.equipment.shell import Shell


def random_mill(seed: int) -> dict[str, Any]:
    """One in six is autogenous, one in ten has a single stage, and half crush their pebbles."""
    random = np.random.default_rng([seed, 11])

    def spread(low: float, high: float) -> float:
        return float(f"{np.exp(random.uniform(np.log(low), np.log(high))):.3g}")

    diameter_m, speed_pct = round(random.uniform(1.7, 12.2), 2), round(random.uniform(65, 85))
    length_m = round(diameter_m * spread(0.3, 2.5), 2)
    balls_pct = 0.0 if random.random() < 1 / 6 else round(random.uniform(1, 18), 1)
    total_pct = round(random.uniform(max(balls_pct + 5, 20), 35), 1)
    shell, total = Shell(diameter_m, length_m, diameter_m / 4, 15), total_pct / 100
    density = bulk_density(
        total, balls_pct / 100, ore_t_m3=2.7, void_fill=1, slurry_solids_by_volume=0.5
    )
    power_kw = float(gross_kw(shell, charge_shape(shell, total, speed_pct / 100), density))
    mill = {
        "type": "survey",
        "mill": {
            "diameter_m": diameter_m,
            "belly_length_m": length_m,
            "speed_pct_critical": speed_pct,
        },
        "balls": {"charge_pct": balls_pct},
        "ore": {"impact_a": 60, "impact_b": spread(0.4, 1.6)},
        "readings": {
            "feed_tph": float(f"{power_kw / spread(3, 25):.3g}"),
            "f80_mm": spread(5, 200),
            "total_charge_pct": total_pct,
        },
    }
    if random.random() < 0.5:
        mill["crusher"] = {"setting_mm": 13}
    if random.random() < 0.1:
        mill["underflow_return_pct"] = 100
    return mill


def try_mill(mill: dict[str, Any], folder: Path, duration: str = "4 h") -> dict[str, Any]:
    """Fit it, and run it through harder, coarser ore. `verdict` is "ok" or the cause."""
    (folder / "mill.yaml").write_text(dump_yaml(mill), encoding="utf-8")
    try:
        fit = sagmpc.fit_plant(folder / "mill.yaml")
        (folder / "plant.yaml").write_text(fit.text, encoding="utf-8")
        scenario = {
            "plant": str(folder / "plant.yaml"),
            "duration": duration,
            "disturbances": [
                {"signal": "axb", "at": "10 min", "by": "-10 %"},
                {"signal": "f80_mm", "at": "20 min", "by": "10 %"},
            ],
            "controllers": {"mpc": "nmpc"},
        }
        run = sagmpc.run(scenario).summary["controllers"]["mpc"]
    except sagmpc.SagmpcError as error:
        return {"verdict": f"refused: {error}"}
    found = fit.state.signals
    row = {
        "charge_error": abs(found["total_charge_pct"] - mill["readings"]["total_charge_pct"]),
        "scats_pct": 100 * found["scats_tph"] / found["feed_tph"],
        "failed_solves": run["solver_failures"],
        "rock_rms": run["errors"]["rock_charge_pct"]["rms"],
    }
    good = row["charge_error"] <= 0.5 and row["scats_pct"] < 70 and not row["failed_solves"]
    return {"verdict": "ok" if good else "missed", **row}


def main(count: int = 200, first: int = 0) -> None:
    rows = {}
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + count):
            rows[seed] = try_mill(random_mill(seed), Path(folder))
            if rows[seed]["verdict"] != "ok":
                print(seed, rows[seed], random_mill(seed), flush=True)
    table = pd.DataFrame.from_dict(rows, orient="index")
    print(dict(Counter(verdict.partition(":")[0] for verdict in table["verdict"])))
    print(table.describe().loc[["mean", "50%", "max"]].round(3))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
