"""The ramp tests of Apelt (2007), section 8.2.1: one reading moves and the others stand still.

No real mill moves so. The tests show what an error in each instrument does to the estimates.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .chain import PHYSICAL, Chain

RAMPED = ("power_kw", "weight_t", "scats_tph", "feed_tph", "feed_water_m3h")
WATCHED = ("total_charge_pct", "ball_charge_pct", "rock_charge_pct", "f80_mm")
_CHANGES_PCT = np.arange(-40, 41) / 4


def ramp_tests(chain: Chain, at: Mapping[str, float] | None = None) -> pd.DataFrame:
    """The estimates, or NaN where none is physical, as each reading goes from -10 to +10 %."""
    point, frames = {**chain.nominal, **(at or {})}, []
    for reading in RAMPED:
        trajectory = point[reading] * (1 + _CHANGES_PCT / 100)
        found = chain.formula.over({**point, reading: trajectory}, len(trajectory))
        estimates = {n: np.where(found[n + PHYSICAL] == 1, found[n], np.nan) for n in WATCHED}
        ramp = {"reading": reading, "change_pct": _CHANGES_PCT, "value": trajectory}
        frames.append(pd.DataFrame(ramp | estimates))
    return pd.concat(frames, ignore_index=True)


def ramp_slopes(ramps: pd.DataFrame) -> pd.DataFrame:
    """Change of each estimate per unit of each reading, between the ends of its physical range."""

    def slope(ramp: pd.DataFrame, name: str) -> float:
        solved = ramp[["value", name]].dropna().to_numpy()
        run, rise = solved[-1] - solved[0] if len(solved) else (0.0, 0.0)
        return float(rise / run) if run else np.nan

    rows = {r: {n: slope(ramps[ramps["reading"] == r], n) for n in WATCHED} for r in RAMPED}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("reading")
