"""Statistics of a table of runs: spreads, paired differences and the trade-off front.

Designs meet the same cases, so their difference is taken case by case. Only draws are independent,
so the cases of one draw are averaged first. The interval of a mean difference is Student's. That
of a change in % is Fieller's, for the ratio of the means. Either both span zero or neither does.
"""

import math
from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from ...plant.algebra import Array
from ..workers.measures import Better

CONFIDENCE = 0.95
ALL = "all"
_MOST_DESIGNS_ALL_PAIRED = 4
_TIE = 1e-9
"""Values this close, as a share of their size, differ only by rounding."""
_FIGURES = (
    *("draws", "baseline_mean", "mean", "difference", "difference_low", "difference_high"),
    *("change_pct", "change_low_pct", "change_high_pct", "better_pct", "tied_pct"),
)


def paired(values: Array, baseline: Array, better: Better) -> dict[str, float]:
    """How values differ from their baseline, each pair being independent of the others."""
    difference, mean, base = values - baseline, float(values.mean()), float(baseline.mean())
    # Takes a standard deviation to the half-width of its mean's interval. NaN for a single pair.
    factor = float(stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2)) / math.sqrt(len(values))
    half = factor * float(difference.std(ddof=1)) if len(values) > 1 else math.nan
    ratios = (math.nan,) * 3
    # A share of something that can be negative, such as a cost less earnings, means nothing.
    if base > 0 and min(values.min(), baseline.min()) >= 0:
        ratios = (mean / base, *_fieller(values, baseline, factor))
    ties = np.isclose(values, baseline, rtol=_TIE, atol=_TIE)
    wins = (difference < 0 if better == "low" else difference > 0) & ~ties
    figures = (
        *(len(values), base, mean, mean - base, mean - base - half, mean - base + half),
        *(100 * (ratio - 1) for ratio in ratios),
        *(100 * float(share.mean()) for share in (wins, ties)),
    )
    return dict(zip(_FIGURES, figures, strict=True))


def _fieller(values: Array, baseline: Array, factor: float) -> tuple[float, float]:
    """The ratios r for which the interval of `values - r * baseline` spans zero, if bounded."""
    if len(values) < 2:
        return math.nan, math.nan
    means = np.array([values.mean(), baseline.mean()])
    (c, b), (_, a) = np.outer(means, means) - factor**2 * np.cov(values, baseline)
    if a <= 0:
        return math.nan, math.nan
    root = math.sqrt(max(b * b - a * c, 0))
    return max(float((b - root) / a), 0), float((b + root) / a)


def between(
    table: pd.DataFrame, measure: str, better: Better, design: str, baseline: str
) -> dict[str, float]:
    """As `paired`, over the cases that both designs finished. Empty if there are none."""
    pair = table.loc[
        table["design"].isin([design, baseline]), ["condition", "draw", "design", measure]
    ]
    wide = pair.pivot(index=["condition", "draw"], columns="design", values=measure)
    both = wide.reindex(columns=[design, baseline]).dropna()
    if both.empty:
        return {}
    values, base = both.groupby("draw").mean().to_numpy(float).T
    return paired(values, base, better)


def differences(table: pd.DataFrame, measures: Mapping[str, Better]) -> pd.DataFrame:
    """Each design against those before it, over all conditions and then in each.

    With many designs, only the first is a baseline. A case counts if both of a pair finished it.
    """
    designs = list(table["design"].unique())
    pairs = list(combinations(designs, 2))
    if len(designs) > _MOST_DESIGNS_ALL_PAIRED:
        pairs = pairs[: len(designs) - 1]
    parts = [(ALL, table)]
    if table["condition"].nunique() > 1:
        parts += [(str(name), part) for name, part in table.groupby("condition", sort=False)]
    rows = []
    for condition, part in parts:
        for measure, better in measures.items():
            for baseline, design in pairs:
                if figures := between(part, measure, better, design, baseline):
                    rows.append((condition, measure, design, baseline, *figures.values()))
    return pd.DataFrame(rows, columns=["condition", "measure", "design", "baseline", *_FIGURES])


def spreads(table: pd.DataFrame, measures: Sequence[str]) -> pd.DataFrame:
    """The distribution of each measure over each design's finished runs."""
    levels = {"min": 0, "p05": 0.05, "median": 0.5, "p95": 0.95, "max": 1}
    rows = [
        (measure, design, len(values), values.mean(), *values.quantile(list(levels.values())))
        for measure in measures
        for design, part in table.groupby("design", sort=False)
        if len(values := part[measure].dropna().astype(float))
    ]
    return pd.DataFrame(rows, columns=["measure", "design", "runs", "mean", *levels])


def front(table: pd.DataFrame, measures: Mapping[str, Better]) -> pd.DataFrame:
    """Each design's means, and whether no other is as good in all these and better in one."""
    means = table.groupby("design", sort=False)[list(measures)].mean().dropna()
    signs = np.array([1 if better == "low" else -1 for better in measures.values()])
    costs = means.to_numpy(float) * signs
    beaten = [((costs <= own).all(axis=1) & (costs < own).any(axis=1)).any() for own in costs]
    return means.assign(on_front=~np.array(beaten, bool))


def worst(table: pd.DataFrame, measure: str, better: Better, count: int) -> pd.DataFrame:
    """The worst finished runs by one measure, worst first."""
    finished = table.dropna(subset=measure)
    return finished.sort_values(measure, ascending=better == "high", kind="stable").head(count)
