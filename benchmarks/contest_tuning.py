"""Tunes a rival of the scenario `contest`, one setting at a time, and prints the best.

Run with: python benchmarks/contest_tuning.py RIVAL [TRIALS]

It starts from the shipped settings, on sites that the contest does not use. The instruments are in
calibration here, since `contest.py` sets the back-offs. A trial scores its tonnes, less what it
would cost to keep each limit and the grind. Those prices only steer this search.
"""

import sys
from collections.abc import Iterator
from itertools import cycle
from typing import Any

from contest_runs import MARGIN, Data, contest, past_by, runs, shipped, with_values

from sagmpc.core.yaml_files.documents import dump_yaml

SITES, HOURS = range(11, 17), 12
CALIBRATED = dict.fromkeys(
    [f"weight_{error}_pct" for error in ("zero", "span", "wave", "drift")]
    + ["scats_meter_pct", "cyclone_meters_pct"],
    0,
)
TPH_PER_UM = 4
PRICES = {
    "weight_t": (1.3, 10),
    "scats_tph": (0.25, 40),
    "power_kw": (0.02, 200),
    "cyclone_flow_m3h": (0.02, 150),
    "cyclone_pressure_kpa": (0.5, 3),
    "sump_level_pct": (1, 0),
    MARGIN: (2, 1),
}
"""Roughly what a unit of each limit is worth in t/h, and the most unused room that counts."""
FIRST_FACTORS = {"setpoint": 1.06, "pressure_kpa": 1.04, "water_ratio": 1.2, "speed_gap": 2.5}
USUAL_FACTOR = 1.8
SET_BY_MATCHING = ("back_off", "top_speed")


def score(controller: Data) -> float:
    trial = controller | {"re_zero": False}
    table = runs((contest(trial, seed, HOURS, **CALIBRATED) for seed in SITES), keep=False)
    owed = sum(p * max(past_by(table, name, 1), -room) for name, (p, room) in PRICES.items())
    return table["t/h"].mean() - TPH_PER_UM * table["P80 settled"].mean() - owed


def settings(part: Any, key: str = "") -> Iterator[tuple[str, float, str]]:
    """Each number that is written out: its dotted key, its value and its unit."""
    if isinstance(part, dict | list):
        for name, inner in part.items() if isinstance(part, dict) else enumerate(part):
            if name not in SET_BY_MATCHING:
                yield from settings(inner, f"{key}.{name}".lstrip("."))
    elif isinstance(part, str) and part.endswith(" min"):
        yield key, float(part.removesuffix(" min")), " min"
    elif not isinstance(part, str) and part:
        yield key, part, ""


def tuned(best: Data, trials: int) -> Data:
    """A setting goes on the way that helps, and its step shrinks once neither way does."""
    factors = {
        key: next((f for name, f in FIRST_FACTORS.items() if name in key), USUAL_FACTOR)
        for key, _, _ in settings(best)
    }
    most = score(best)
    for key in cycle(factors):
        turned = False
        while trials:
            value, unit = next(found[1:] for found in settings(best) if found[0] == key)
            value, trials = float(f"{value * factors[key]:.3g}"), trials - 1
            trial = with_values(best, {key: f"{value:g}{unit}" if unit else value})
            if (found := score(trial)) > most + 0.3:
                print(f"{key} = {value:g}: {found - most:+.1f} t/h", file=sys.stderr, flush=True)
                best, most, turned = trial, found, True
            elif turned:
                break
            else:
                factors[key], turned = 1 / factors[key], True
        factors[key] = factors[key] ** 0.7
        if not trials:
            break
    return best


def main(rival: str, trials: str = "80") -> None:
    print(dump_yaml({rival: tuned(shipped()["controllers"][rival], int(trials))}))


if __name__ == "__main__":
    main(*sys.argv[1:])
