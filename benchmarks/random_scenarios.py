"""Random mills, sites, faults and controllers, each run checked for what must always hold.

The tests run a few of these. Run more with:
python benchmarks/random_scenarios.py [COUNT [FIRST [WORKERS]]]
"""

import os
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import groupby
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

import sagmpc
from sagmpc.core.yaml_files.documents import dump_yaml

LEVELS = {
    "feed_tph": (0, 450),
    "feed_water_m3h": (0, 250),
    "sump_water_m3h": (0, 200),
    "balls_tph": (0, 20),
    "speed_pct_critical": (0, 95),
    "f80_mm": (25, 170),
    "axb": (10, 120),
    "moisture_pct": (0, 15),
}
OBJECTIVES = {
    "rock_charge_pct": (0, 25),
    "ball_charge_pct": (8, 18),
    "power_kw": (2000, 3400),
    "weight_t": (150, 230),
    "t80_mm": (5, 25),
    "cyclone_solids_pct": (35, 60),
    "scats_tph": (20, 150),
}
READ = ["weight_t", "power_kw", "scats_tph", "cyclone_flow_m3h", "feed_tph", "crusher_on"]
SHIPPED = ["northparkes", "large-mill"]
RUNS_A_MILL = 250
"""The first two mills in ten ship. The rest are fitted to random nameplates."""


@cache
def usual(plant: str) -> dict[str, float]:
    return dict(sagmpc.steady(plant).signals)


def random_scenario(seed: int, plant: str = "northparkes") -> dict[str, Any]:
    """An hour or two under one controller, with anything that a scenario can state."""
    random = np.random.default_rng(seed)
    here, there = usual(plant), usual("northparkes")

    def scaled(spans: dict[str, tuple[float, float]]) -> dict[str, tuple[float, float]]:
        sizes = {n: here[n] / there[n] for n in spans if n in here}
        sizes |= dict.fromkeys(["speed_pct_critical", "moisture_pct", "axb"], 1)
        sizes |= {n: min(sizes[n], 1.2) for n in sizes if n.endswith("_pct")}
        return {
            n: (low * sizes[n], high * sizes[n])
            for n, (low, high) in spans.items()
            if sizes.get(n, 0) > 1e-6
        }

    levels, objectives = scaled(LEVELS), scaled(OBJECTIVES)
    two_ores = plant in SHIPPED and random.random() < 0.5
    if two_ores:
        levels["axb"] = (0.55 * here["axb"], 1.9 * here["axb"])

    def pick(choices: Any) -> Any:
        return list(choices)[random.integers(len(choices))]

    def some(choices: Any, most: int) -> list[str]:
        return random.choice(list(choices), random.integers(most + 1), replace=False).tolist()

    def level(low: float, high: float) -> float:
        return float(pick([low, high, *random.uniform(low, high, 4)]))

    def span() -> dict[str, str]:
        at = random.integers(50)
        return {"at": f"{at} min", "until": f"{at + random.integers(1, 120)} min"}

    def disturbance(name: str) -> dict[str, Any]:
        low, high = levels[name]
        size = float(random.uniform(0, high - low) / 4)
        shapes = [
            {"to": level(low, high)},
            {"to": level(low, high), "over": "20 min"},
            {"to": level(low, high), "over": "30 min", "steps": 3},
            {"amplitude": size, "period": "25 min"},
            {"sigma": size, "correlation_time": "30 min"},
        ]
        return {"signal": name, **span(), **pick(shapes)}

    def fault() -> dict[str, Any]:
        kind = pick(["bias", "drift", "spike", "freeze", "dropout", "hang_up", "stuck", "manual"])
        if kind in ("hang_up", "stuck", "manual"):
            return {
                "kind": kind,
                "signal": pick([name for name in list(LEVELS)[:4] if name in here]),
                **span(),
            }
        signal = pick([name for name in READ if name in here])
        off = float(random.normal(0, 0.2 * here[signal]))
        size = {} if kind in ("freeze", "dropout") else {"size": off}
        return {"kind": kind, "signal": signal, **span(), **size}

    def limit(name: str) -> dict[str, Any]:
        side = {pick(["min", "max"]): level(*objectives[name])}
        return side | {"priority": int(pick([1, 2, 3])), "risk": pick([None, None, 2])}

    upsets = [{"signal": "crusher_on", "to": 0, **span()}] * (random.random() < 0.3)
    flood = [
        {"signal": "feed_tph", "to": levels["feed_tph"][1]},
        {"signal": "axb", "to": levels["axb"][0]},
    ]
    upsets += flood * (random.random() < 0.3)
    kinds = ("manual", "pid", "nmpc", "linear_mpc", "override", "expert")
    controllers: list[dict[str, Any]] = [{"type": kind} for kind in kinds]
    controllers.append({"type": "nmpc", "working": ["feed_water_m3h"], "preview": True})
    controllers.append({"type": "pid", "loops": [{"move": "feed_tph", "hold": "rock_charge_pct"}]})
    instruments = {
        "f80_mm": {"noise": 4},
        "t80_mm": {"noise": 1, "every": "10 min", "delay": "10 min"},
        "bearing_pressure_kpa": {"noise": 10, "correlation_time": "5 min"},
        "scats_tph": None,
    }
    sample_min = pick([1, 0.75, 2, 2, 5])
    scenario = {
        "plant": plant,
        "duration": "1 h" if sample_min < 2 else "2 h" if sample_min > 2 else "90 min",
        "sample": f"{sample_min} min",
        "seed": seed,
        "noise": bool(random.random() < 0.8),
        "mismatch": {"breakage_rates": random.uniform(0.9, 1.25, 5).tolist()},
        "disturbances": [
            c for c in (*map(disturbance, some(levels, 4)), *upsets) if c["signal"] in here
        ],
        "faults": [fault() for _ in range(random.integers(3))],
        "setpoints": {name: level(*objectives[name]) for name in some(objectives, 2)},
        "limits": {name: limit(name) for name in some(objectives, 3)},
        "maximise": "feed_tph" if random.random() < 0.2 else None,
        "inspections": [{"at": "20 min"}] * (random.random() < 0.2),
        "estimator": {"type": pick(["ekf"] * 12 + ["perfect"] * 6 + ["mhe", "algebraic"])},
        "controllers": {"c": pick(controllers)},
    }
    if scenario["estimator"]["type"] != "algebraic":
        faulty = {each["signal"] for each in scenario["faults"]}
        scenario["instruments"] = {
            n: instruments[n] for n in some(instruments, 2) if n not in faulty
        }
    if random.random() < 0.3:
        scenario["limits"]["speed_pct_critical"] = {"min": 60, "max": 86}
    if random.random() < 0.5:
        scenario["site"] = {"stops_per_day": pick([2, 30])}
    else:
        scenario["start"] = {"feed_tph": level(0, here["feed_tph"])}
    if two_ores:
        scenario |= {"plant": f"{plant}-two-ores", "model": plant}
    return scenario


def check_invariants(result: sagmpc.Result) -> None:
    """Mass is conserved, nothing is NaN or negative, and controllers keep their hard limits."""
    setup, frame = result.setup, result.frames["c"]
    truth = frame[list(setup.plant.signals)]
    assert np.isfinite(truth).all(axis=None), "a true signal is not finite"
    # With no tare, an empty mill weighs less than nothing by what its liners have lost.
    truth = truth.assign(weight_t=truth["weight_t"] + truth["liner_t"].max() - truth["liner_t"])
    assert (truth.drop(columns="impact_margin_deg") > -1e-6).all(axis=None), "a signal is negative"
    errors = result.runs["c"].statistics["balance_errors"]
    assert max(map(abs, errors.values())) < 1e-6, f"a balance is open: {errors}"
    if (setup.scenario.estimator.type) != "algebraic":
        assert np.isfinite(frame.filter(regex="_(estimate|sigma)$")).all(axis=None), "estimate NaN"

    settings = setup.scenario.controllers["c"]
    moved = {
        *getattr(settings, "manipulate", ()),
        *(x.move for x in getattr(settings, "loops", ())),
    }
    # A fault or the interlock may do what a controller may not.
    upset = {fault.signal for fault in setup.scenario.faults}
    upset |= {"feed_tph" for event in result.runs["c"].events if event.kind == "overload"}
    # At a site the limits hold for what is asked, and the true flow is another.
    for name in moved - upset if setup.scenario.site is None else ():
        limit, values = setup.demands.limits[name], frame[name].to_numpy()
        assert (limit.low - 1e-9 <= values).all(), f"{name} is below its min"
        assert (values <= limit.high + 1e-9).all(), f"{name} is above its max"
        most = limit.rate_per_min * setup.sample_min + 1e-9
        assert (np.abs(np.diff(values)) <= most).all(), f"{name} moved too fast"


def attempt(seed: int, plant: str) -> tuple[str, int, int, float]:
    """How it ended, its overloads, its failed solves, and the seconds that it took."""
    began = time.process_time()
    try:
        result = sagmpc.run(random_scenario(seed, plant))
        check_invariants(result)
    except sagmpc.SagmpcError as error:
        end = "refused" if isinstance(error, sagmpc.InputError) else "stopped with its cause"
        print(f"seed {seed} {end}: {error}", file=sys.stderr)
        return end, 0, 0, 0.0
    except Exception:
        print(f"seed {seed}: {traceback.format_exc(limit=-2)}", file=sys.stderr)
        return "broken", 0, 0, 0.0
    row = result.table.iloc[0]
    if row["solver_failures"]:
        print(f"seed {seed}: {row['solver_failures']:.0f} failed solves", file=sys.stderr)
    return "ran", int(row["overloads"]), int(row["solver_failures"]), time.process_time() - began


def plant_of(mill: int, folder: Path) -> str:
    """A shipped name, or a file written in `folder`."""
    from nameplate_mills import random_mill

    if mill % 10 < len(SHIPPED):
        return SHIPPED[mill % 10]
    (folder / "mill.yaml").write_text(dump_yaml(random_mill(mill)), encoding="utf-8")
    (folder / "plant.yaml").write_text(sagmpc.fit_plant(folder / "mill.yaml").text, "utf-8")
    return str(folder / "plant.yaml")


def attempts(seeds: list[int]) -> list[tuple[str, int, int, float]]:
    """All on one mill, which is built once."""
    warnings.simplefilter("error")
    with tempfile.TemporaryDirectory() as folder:
        plant = plant_of(seeds[0] // RUNS_A_MILL, Path(folder))
        return [attempt(seed, plant) for seed in seeds]


def main(count: int = 500, first: int = 0, workers: int = os.cpu_count() or 1) -> None:
    from measuring import single_threaded

    single_threaded()
    by_mill = [list(s) for _, s in groupby(range(first, first + count), lambda s: s // RUNS_A_MILL)]
    with ProcessPoolExecutor(workers, get_context("spawn"), max_tasks_per_child=1) as pool:
        rows = [row for rows in pool.map(attempts, by_mill) for row in rows]
    ends, overloads, failures, seconds = zip(*rows, strict=True)
    print(dict(Counter(ends)), f"on {len(by_mill)} mills; slowest {max(seconds):.1f} s")
    print(
        f"{np.count_nonzero(overloads)} overloaded; {np.count_nonzero(failures)} had a failed solve"
    )
    sys.exit("broken" in ends)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
