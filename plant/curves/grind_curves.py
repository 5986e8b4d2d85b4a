"""Grind curves: steady states against mill filling, at one speed, ball charge and ore.

The feed rate that the mill can take rises with its filling to a fold, and then falls. Past the
fold the steady states are unstable: a fixed feed rate cannot hold them, though feedback can.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar

from ...core.errors import SolverError
from ...core.loop_interface import Bound
from ..algebra import Array
from ..steady import OperatingPoint
from .continuation import TOTAL, Continuation

ENERGY = "energy_kwh_t"
"""Mill power over fresh feed."""

_POINTS = 28
_LEAST_ORE_SHARE = 0.2
"""Of the usual ore charge. With less, the energy per tonne runs off any scale."""
_TOLERANCE_PCT = 1e-3

Row = dict[str, float]


@dataclass(frozen=True, eq=False)
class GrindCurve:
    """Every signal along a curve, emptiest first, with `energy_kwh_t` and `stable`."""

    frame: pd.DataFrame
    fold: Row | None
    """Where the feed rate is greatest. None if it is still rising where the curve ends."""
    best: Row | None
    """The stable point with most feed within the limits. None if there is none."""
    limited_by: str
    """What stops the best point from going further: a signal, "overload" or "end of curve"."""


def ore_charges(family: Continuation, balls: float, count: int = _POINTS) -> Array:
    """From nearly empty to past the trip, closer together where the curves bend most."""
    least = _LEAST_ORE_SHARE * family.charges(family.start)[1]
    most = max(family.highest_total_pct() - balls, 6 * least)
    return np.asarray(np.linspace(least**0.6, most**0.6, count) ** (1 / 0.6))


def trace(family: Continuation, start: OperatingPoint, ores: Array) -> dict[float, OperatingPoint]:
    """Steady states by ore charge, followed both ways from `start` at its ball charge."""
    balls, middle = family.charges(start)
    found: dict[float, OperatingPoint] = {}
    for part in (ores[ores < middle][::-1].tolist(), ores[ores >= middle].tolist()):
        found |= dict(zip(part, family.along([(balls, o) for o in part], start), strict=False))
    return dict(sorted(found.items()))


def grind_curve(family: Continuation, limits: Mapping[str, Bound]) -> GrindCurve:
    """The curve through the family's starting point."""
    balls, usual_ore = family.charges(family.start)
    points = {usual_ore: family.start} | trace(family, family.start, ore_charges(family, balls))

    def row_at(ore: float) -> Row:
        near = points[min(points, key=lambda known: abs(known - ore))]
        point = family.at(balls, ore, near)
        if point is None:
            raise SolverError(f"the grind curve was lost at {TOTAL} = {balls + ore:.4g}.")
        return steady_row(family, point)

    rows = {ore: steady_row(family, points[ore]) for ore in sorted(points)}
    ores, fold = list(rows), None
    peak = int(np.argmax([row[family.feed] for row in rows.values()]))
    if 0 < peak < len(ores) - 1:
        search = minimize_scalar(
            lambda ore: -row_at(ore)[family.feed],
            bounds=(ores[peak - 1], ores[peak + 1]),
            options={"xatol": _TOLERANCE_PCT},
        )
        # Neutral in truth. It takes the side of the branch that leads up to it.
        fold = row_at(search.x) | {"stable": rows[ores[peak - 1]]["stable"]}
        rows = dict(sorted({**rows, float(search.x): fold}.items()))

    best, limited_by, ores = None, "", list(rows)
    allowed = [ore for ore in ores if not _breach(rows[ore], limits)]
    if allowed:
        inside = max(allowed, key=lambda ore: rows[ore][family.feed])
        best, limited_by = rows[inside], "overload" if rows[inside] is fold else "end of curve"
        if best is not fold and inside != ores[-1]:
            outside = ores[ores.index(inside) + 1]
            limited_by = _breach(rows[outside], limits)
            while outside - inside > _TOLERANCE_PCT:
                middle = (inside + outside) / 2
                if breach := _breach(row := row_at(middle), limits):
                    outside, limited_by = middle, breach
                else:
                    inside, best = middle, row
    frame = pd.DataFrame(list(rows.values())).astype({"stable": bool})
    return GrindCurve(frame, fold, best, limited_by)


def steady_row(family: Continuation, point: OperatingPoint) -> Row:
    """A steady state's signals, its energy per tonne, and whether it is stable."""
    row = family.signals(point)
    energy = row["power_kw"] / row[family.feed] if row[family.feed] else np.inf
    return row | {ENERGY: energy, "stable": family.is_stable(point)}


def _breach(row: Row, limits: Mapping[str, Bound]) -> str:
    """The first limit that a point passes, or nothing."""
    passed = (name for name, bound in limits.items() if not bound.low <= row[name] <= bound.high)
    return next(passed, "") if row["stable"] else "overload"
