"""Random scenarios, from an empty mill to overload, each checked for what must always hold.

The tests run a few of these. Run more with: python benchmarks/random_scenarios.py [COUNT [FIRST]]
"""

import sys
import time
import traceback
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np

import sagmpc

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
AIMS = {
    "rock_charge_pct": (0, 25),
    "ball_charge_pct": (8, 18),
    "power_kw": (2000, 3400),
    "weight_t": (150, 230),
    "t80_mm": (5, 25),
    "cyclone_solids_pct": (35, 60),
    "scats_tph": (20, 150),
}
READ = ["weight_t", "power_kw", "scats_tph", "cyclone_flow_m3h", "feed_tph", "crusher_on"]


def random_scenario(seed: int) -> dict[str, Any]:
    """Two hours under one controller, with anything that a scenario can state."""
    random = np.random.default_rng(seed)

    def pick(choices: Any) -> Any:
        return list(choices)[random.integers(len(choices))]

    def some(choices: Any, most: int) -> list[str]:
        return random.choice(list(choices), random.integers(most + 1), replace=False).tolist()

    def level(low: float, high: float) -> float:
        return float(pick([low, high, *random.uniform(low, high, 4)]))

    def span() -> dict[str, str]:
        at = random.integers(90)
        return {"at": f"{at} min", "until": f"{at + random.integers(1, 120)} min"}

    def disturbance(name: str) -> dict[str, Any]:
        low, high = LEVELS[name]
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
            return {"kind": kind, "signal": pick(list(LEVELS)[:4]), **span()}
        size = {} if kind in ("freeze", "dropout") else {"size": float(random.normal(0, 30))}
        return {"kind": kind, "signal": pick(READ), **span(), **size}

    upsets = [{"signal": "crusher_on", "to": 0, **span()}] * (random.random() < 0.3)
    flood = [{"signal": "feed_tph", "to": 450}, {"signal": "axb", "to": 12}]
    upsets += flood * (random.random() < 0.3)
    controllers = [{"type": kind} for kind in ("manual", "pid", "nmpc", "nmpc", "linear_mpc")]
    controllers.append({"type": "pid", "loops": [{"move": "feed_tph", "hold": "rock_charge_pct"}]})
    return {
        "plant": "northparkes",
        "duration": "2 h",
        "sample": pick(["1 min", "1 min", "45 s", "2 min", "5 min"]),
        "seed": seed,
        "noise": bool(random.random() < 0.8),
        "start": {"feed_tph": level(0, 200), "ball_charge_pct": level(13, 20)},
        "mismatch": {"breakage_rates": random.uniform(0.9, 1.25, 5).tolist()},
        "disturbances": [*map(disturbance, some(LEVELS, 4)), *upsets],
        "faults": [fault() for _ in range(random.integers(3))],
        "setpoints": {name: level(*AIMS[name]) for name in some(AIMS, 2)},
        "limits": {
            name: {pick(["min", "max"]): level(*AIMS[name]), "priority": int(pick([1, 2, 3]))}
            for name in some(AIMS, 3)
        },
        "maximise": "feed_tph" if random.random() < 0.2 else None,
        "estimator": {"type": pick(["ekf", "ekf", "ekf", "algebraic", "perfect"])},
        "controllers": {"c": pick(controllers)},
    }


def check_invariants(result: sagmpc.Result) -> None:
    """Mass is conserved, nothing is NaN or negative, and controllers keep their hard limits."""
    setup, frame = result.setup, result.frames["c"]
    truth = frame[list(setup.plant.signals)]
    assert np.isfinite(truth).all(axis=None), "a true signal is not finite"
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
    for name in moved - upset:
        limit, values = setup.demands.limits[name], frame[name].to_numpy()
        assert (limit.low - 1e-9 <= values).all(), f"{name} is below its min"
        assert (values <= limit.high + 1e-9).all(), f"{name} is above its max"
        most = limit.rate_per_min * setup.sample_min + 1e-9
        assert (np.abs(np.diff(values)) <= most).all(), f"{name} moved too fast"


def attempt(seed: int) -> tuple[str, int, int, float]:
    """How it ended, its overloads, its failed solves, and the seconds that it took."""
    warnings.simplefilter("error")
    began = time.process_time()
    try:
        result = sagmpc.run(random_scenario(seed))
        check_invariants(result)
    except sagmpc.InputError as error:
        print(f"seed {seed} refused: {error}", file=sys.stderr)
        return "refused", 0, 0, 0.0
    except Exception:
        print(f"seed {seed}: {traceback.format_exc(limit=-2)}", file=sys.stderr)
        return "broken", 0, 0, 0.0
    row = result.table.iloc[0]
    if row["solver_failures"]:
        print(f"seed {seed}: {row['solver_failures']:.0f} failed solves", file=sys.stderr)
    return "ran", int(row["overloads"]), int(row["solver_failures"]), time.process_time() - began


def main(count: int = 500, first: int = 0) -> None:
    from measuring import single_threaded

    single_threaded()
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        ends, overloads, failures, seconds = zip(
            *pool.map(attempt, range(first, first + count)), strict=True
        )
    print(dict(Counter(ends)), f"slowest {max(seconds):.1f} s")
    print(
        f"{np.count_nonzero(overloads)} overloaded; {np.count_nonzero(failures)} had a failed solve"
    )
    sys.exit("broken" in ends)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
