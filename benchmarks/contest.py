"""The MPC against three rivals, for a week at 40 simulated sites, at three sizes of error.

Run with: python benchmarks/contest.py [SIZE ...]. It takes one to three hours of CPU for each size,
and keeps its runs in contest-runs.jsonl, so it can be stopped and resumed.

The MPC runs as it ships, and is not told the size. Each rival's back-offs are then matched to it at
each size, by running the same sites again and again for some hours each. A rival may pass each
limit as often as the MPC does, and never less than 1 % of the time. Its mean P80 is to be the
MPC's, however often that passes the limit. Every printed figure is from whole weeks that were run.
"""

import sys
from collections.abc import Mapping

from contest_runs import GRIND, MARGIN, WEEK_H, Data, contest, past_by, runs, shipped, with_values
from pandas import DataFrame

from sagmpc.harness.studies.paired import paired

SITES, SIZES = range(1001, 1041), (1.0, 2.0, 0.5)
LIMITS = ("weight_t", "power_kw", "scats_tph", "cyclone_flow_m3h", "cyclone_pressure_kpa", MARGIN)
ROUNDS_H = (12, 12, 16)
LEAST_PCT = 1.0
MOST_FINER_UM = 1.0
"""A rival whose weeks turn out finer than this gives up more back-off, and runs them again."""
DEG_PER_PCT_SPEED, MEAN_UM_PER_UM = 3.5, 0.6
"""Rough slopes, which only choose the next run's back-offs."""


def adjusted(rival: Data, its: DataFrame, mpc: DataFrame) -> Data:
    """With the back-offs to run next, after these runs of its own and the MPC's."""
    past = {name: past_by(its, name, max(mpc[name].mean(), LEAST_PCT)) for name in LIMITS}
    past[GRIND] = (its["P80 settled"].mean() - mpc["P80 settled"].mean()) / MEAN_UM_PER_UM
    back_off = {name: rival["back_off"].get(name, 0) + more for name, more in past.items()}
    if rival.get("acts_on") != "estimates":
        # It has no reading of the impact margin, so its top speed stands for that back-off.
        top_speed = rival["top_speed"] - back_off.pop(MARGIN) / DEG_PER_PCT_SPEED
        rival = rival | {"top_speed": round(min(top_speed, 78), 1)}
        back_off = {name: max(value, 0) for name, value in back_off.items()}
    return rival | {"back_off": {name: float(f"{value:.3g}") for name, value in back_off.items()}}


def coarser(rival: Data, by_um: float) -> Data:
    back_off = rival["back_off"][GRIND] - by_um / MEAN_UM_PER_UM
    return with_values(rival, {f"back_off.{GRIND}": round(float(back_off), 1)})


def at_the_sites(controller: Data, size: float, hours: float = WEEK_H) -> DataFrame:
    return runs(contest(controller, seed, hours, error_factor=size) for seed in SITES)


def matched(rival: Data, size: float, mpc: DataFrame) -> Data:
    for hours in ROUNDS_H:
        rival = adjusted(rival, at_the_sites(rival, size, hours), mpc)
    return rival


def report(size: float, weeks: Mapping[str, DataFrame]) -> None:
    means = DataFrame({name: table.mean(numeric_only=True) for name, table in weeks.items()})
    print(f"\nErrors {size:g} times what the filter assumes\n{means.round(2).to_string()}")
    for name in list(weeks)[1:]:
        for measure in ("t/h", "P80 iqr", "P80 std"):
            ours, theirs = (weeks[each][measure].to_numpy() for each in ("mpc", name))
            found, changes = paired(ours, theirs, "high"), 100 * (ours / theirs - 1)
            interval = "{change_pct:+.1f} % ({change_low_pct:+.1f} to {change_high_pct:+.1f})"
            print(
                f"Against {name}, {measure}: {interval.format(**found)}; by site "
                f"{changes.min():+.1f} to {changes.max():+.1f}, higher at {(changes > 0).sum()}",
                flush=True,
            )


def main(*sizes: float) -> None:
    rivals = shipped()["controllers"]
    mpc = rivals.pop("mpc")
    for size in sizes or SIZES:
        weeks = {"mpc": at_the_sites(mpc, size)}
        for name, rival in rivals.items():
            settings = matched(rival, size, weeks["mpc"])
            weeks[name] = at_the_sites(settings, size)
            finer_um = (weeks["mpc"]["P80 mean"] - weeks[name]["P80 mean"]).mean()
            if finer_um > MOST_FINER_UM and settings["back_off"][GRIND]:
                settings = coarser(settings, round(finer_um, 1))
                weeks[name] = at_the_sites(settings, size)
            print(name, size, settings["back_off"], settings.get("top_speed"), flush=True)
        report(size, weeks)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
