"""The MPC's tonnes against the better of `override` and `expert`, at equal time past true limits.

The sites are simulated, and nothing was tuned on these seeds. Run with:
python benchmarks/site_tonnes.py [SCENARIO [SEEDS [SPLIT_SEEDS]]]

The gain is given twice: with the shipped margins, and matched. To match, a rival's weight trend is
shifted until it is past its limits as often as the MPC, and its tonnes follow at the rate that a
second run, with another margin, shows. If it passes the other limits more often than the MPC does,
it is forgiven that, since weight cannot make up for it. Intervals are from a bootstrap over the
seeds that repeats the matching.

The gain is split by taking things away. First the MPC loses its estimate of the true weight, and
keeps the limit on the reading as its rivals do. Then both lose speed and water. What remains is
put down to prediction.
"""

import copy
import sys
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import sagmpc
from sagmpc.core.catalog import open_document

FIRST_SEED, SETTLED_MIN, RESAMPLES = 1001, 120, 1000
BANDS = ("total_charge_pct", "ball_charge_pct", "rock_charge_pct", "f80_mm")
SPEED = "speed_pct_critical"


@dataclass
class Runs:
    """One design, by seed."""

    table: pd.DataFrame
    past_t: np.ndarray
    """By seed and sample: true weight less its limit."""
    others: np.ndarray
    """By seed and sample: whether another limit is passed."""

    def shift_t(self, ours: "Runs", seeds: np.ndarray) -> float:
        """The most weight to add, for no more time past the limits than `ours` has."""
        heavy, past_t = ours.past_t[seeds] > 0, self.past_t[seeds]
        on_weight = np.quantile(past_t, 1 - heavy.mean())
        on_any = np.quantile(
            np.where(self.others[seeds], np.inf, past_t),
            1 - (heavy | ours.others[seeds]).mean(),
            method="lower",
        )
        return -float(min(on_weight, on_any))

    def tph(self, seeds: np.ndarray) -> float:
        return float(self.table["t/h"].to_numpy()[seeds].mean())


def run(scenario: dict[str, Any], name: str, seeds: int) -> Runs:
    rows, past, passed = [], [], []
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        only = {"seed": seed, "controllers": {name: scenario["controllers"][name]}}
        result = sagmpc.run(scenario | only)
        frame, summary = result.frames[name], result.summary["controllers"][name]
        others = np.zeros(len(frame), bool)
        for signal in summary["limits"].keys() - {"weight_t"}:
            limit = result.setup.demands.limits[signal]
            others |= ~frame[signal].between(limit.low, limit.high).to_numpy()
        past.append(frame["weight_t"] - frame["weight_t_max"])
        passed.append(others)
        bands = {s: summary["estimates"].get(s, {}).get("in_band_pct") for s in BANDS}
        rows.append(
            {
                "t/h": frame["feed_tph"].mean(),
                "weight, t": frame["weight_t"].mean(),
                "weight swing, t": frame["weight_t"][frame["time_min"] >= SETTLED_MIN].std(),
                "speed, %": frame[SPEED].mean(),
                "feed travel, t/h per h": summary["moves"]["feed_tph"]["travel_per_h"],
                "failed solves": summary["solver_failures"],
                "past any limit, %": summary["time_over_pct"],
                **{f"past {s}, %": each["time_over_pct"] for s, each in summary["limits"].items()},
                **{f"{s} in band, %": share for s, share in bands.items()},
            }
        )
    return Runs(pd.DataFrame(rows, dtype=float), np.array(past), np.array(passed))


def interval(figure: Any, seeds: int) -> str:
    """A figure of the seeds, and its 95 % interval."""
    resamples = np.random.default_rng(0).integers(seeds, size=(RESAMPLES, seeds))
    low, high = np.percentile([figure(each) for each in resamples], [2.5, 97.5])
    return f"{figure(np.arange(seeds)):+.2f} ({low:+.2f} to {high:+.2f})"


def swing_change_pct(ours: Runs, theirs: Runs, chosen: np.ndarray) -> float:
    swings = [each.table["weight swing, t"].to_numpy()[chosen].mean() for each in (ours, theirs)]
    return float(100 * (swings[0] / swings[1] - 1))


def with_margin(scenario: dict[str, Any], name: str, margin_t: float) -> dict[str, Any]:
    scenario = copy.deepcopy(scenario)
    scenario["controllers"][name].setdefault("back_off", {})["weight_t"] = margin_t
    return scenario


def feed_only(scenario: dict[str, Any]) -> dict[str, Any]:
    scenario = copy.deepcopy(scenario)
    del scenario["limits"][SPEED]
    for each in scenario["controllers"].values():
        if each["type"] == "nmpc":
            each.update(working=[], manipulate=["feed_tph", "balls_tph"], concern={})
            continue
        each.update(water_ratio=0, top_speed=None)
        if "loops" in each:
            each["loops"] = [loop for loop in each["loops"] if loop["move"] != SPEED]
    return scenario


def main(name: str = "site", seeds: int = 100, split_seeds: int = 40) -> None:
    scenario = open_document(name, "scenario").data
    runs = {each: run(scenario, each, seeds) for each in ("override", "expert", "mpc")}
    print(pd.DataFrame({n: each.table.mean() for n, each in runs.items()}).round(2).to_string())

    margin_t = scenario["controllers"]["override"]["back_off"]["weight_t"]
    lower = run(with_margin(scenario, "override", 1.2 * margin_t), "override", split_seeds).table
    change = (runs["override"].table[:split_seeds] - lower).mean()
    tph_per_t = change["t/h"] / change["weight, t"]
    print(f"A tonne of weight is worth {tph_per_t:.2f} t/h")

    def gain_pct(ours: Runs, theirs: Runs, chosen: np.ndarray, *, matched: bool = True) -> float:
        more_tph = tph_per_t * theirs.shift_t(ours, chosen) if matched else 0
        return 100 * (ours.tph(chosen) / (theirs.tph(chosen) + more_tph) - 1)

    mpc, every, gains = runs["mpc"], np.arange(seeds), {}
    for rival in ("override", "expert"):
        theirs = runs[rival]
        gains[rival] = gain_pct(mpc, theirs, every)
        shipped = interval(partial(gain_pct, mpc, theirs, matched=False), seeds)
        tonnes = interval(partial(gain_pct, mpc, theirs), seeds)
        swing = interval(partial(swing_change_pct, mpc, theirs), seeds)
        print(f"Against {rival}: tonnes {shipped} %, swing {swing} %")
        print(f"  matched by {theirs.shift_t(mpc, every):+.2f} t: tonnes {tonnes} %")

    best = min(gains, key=gains.__getitem__)
    unaided = with_margin(scenario, "mpc", 0.85 * margin_t)
    del unaided["limits"]["weight_t"]["risk"]
    on_reading = run(unaided, "mpc", split_seeds)
    plain, plain_rival = (run(feed_only(unaided), n, split_seeds) for n in ("mpc", best))
    shown = {"on the reading": on_reading, "feed only": plain, f"{best}, feed only": plain_rival}
    print(pd.DataFrame({n: each.table.mean() for n, each in shown.items()}).round(2).to_string())
    whole = interval(lambda s: gain_pct(mpc, runs[best], s), split_seeds)
    print(f"Of the gain over {best}, {whole} % on the first {split_seeds} seeds:")
    parts = {
        "the estimate": lambda s: (
            gain_pct(mpc, runs[best], s) - gain_pct(on_reading, runs[best], s)
        ),
        "speed and water": lambda s: (
            gain_pct(on_reading, runs[best], s) - gain_pct(plain, plain_rival, s)
        ),
        "prediction": lambda s: gain_pct(plain, plain_rival, s),
    }
    for part, figure in parts.items():
        print(f"  {part}: {interval(figure, split_seeds)} points")


if __name__ == "__main__":
    main(*sys.argv[1:2], *map(int, sys.argv[2:]))
