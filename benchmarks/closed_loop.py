"""The shipped comparisons over several seeds, and the MPC under every pattern of wrong rates."""

from itertools import product

from measuring import single_threaded

single_threaded()

import pandas as pd  # noqa: E402

import sagmpc  # noqa: E402

SCENARIOS = ("feed-size", "hardness", "hard-and-coarse", "crusher-outage", "overload")
SEEDS = range(1, 5)


def comparison(name: str) -> pd.DataFrame:
    tables = pd.concat(sagmpc.run(name, {"seed": seed}).table for seed in SEEDS)
    return tables.groupby("controller", sort=False).agg(
        rock_rms=("rock_charge_pct.rms_error", "mean"),
        worst_seed=("rock_charge_pct.rms_error", "max"),
        travel=("feed_tph.travel_per_h", "mean"),
        failures=("solver_failures", "sum"),
    )


def mismatched(rates: tuple[float, ...]) -> dict[str, float]:
    changes = {"mismatch.breakage_rates": list(rates), "controllers": {"mpc": {"type": "nmpc"}}}
    summary = sagmpc.run("hard-and-coarse", changes).summary["controllers"]["mpc"]
    errors, f80_mm = summary["estimates"], summary["signals"]["f80_mm"]["mean"]
    return {
        "rock_rms": summary["errors"]["rock_charge_pct"]["rms"],
        "rock_estimate_rms": errors["rock_charge_pct"]["rms"],
        "ball_estimate_rms": errors["ball_charge_pct"]["rms"],
        "f80_estimate_pct": 100 * errors["f80_mm"]["rms"] / f80_mm,
        "start_kw": sagmpc.run("hard-and-coarse", {**changes, "duration": "1 min"}).frames["mpc"][
            "power_kw"
        ][0],
        "failures": summary["solver_failures"],
    }


if __name__ == "__main__":
    print(pd.concat({name: comparison(name) for name in SCENARIOS}).round(3).to_string())
    patterns = {str(rates): mismatched(rates) for rates in product((0.9, 1.1), repeat=5)}
    print(pd.DataFrame(patterns).T.sort_values("rock_rms").round(3).to_string())
