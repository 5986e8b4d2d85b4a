"""A balance in the few lines and tables that the terminal and the reports show."""

import math

import pandas as pd

from ...core.formatting import cell_text
from .balancing import Balanced


def with_errors(frame: pd.DataFrame) -> pd.DataFrame:
    """Each value and its standard error in one cell."""
    shown = frame[[name for name in frame.columns if not name.endswith("_sigma")]].copy()
    for name in shown.columns:
        if f"{name}_sigma" in frame:
            shown[name] = list(map(_plus_minus, frame[name], frame[f"{name}_sigma"]))
    return shown


def largest_adjustments(balanced: Balanced, count: int) -> pd.DataFrame:
    """The readings that moved by the most standard errors."""
    ranked = balanced.adjustments.sort_values("score", key=abs, ascending=False, kind="stable")
    return ranked.head(count).drop(columns="balanced_sigma")


def verdict(balanced: Balanced) -> str:
    """How well the survey hangs together."""
    closure = "to rounding error"
    if balanced.imbalance_tph > 1e-9 * (balanced.survey.largest_flow or 100):
        closure = f"within {balanced.imbalance_tph:.1e} t/h"
    return (
        f"Objective {cell_text(balanced.objective)}, with {balanced.redundancy} redundant "
        f"readings. Every unit closes {closure}."
    )


def _plus_minus(value: float, error: float) -> str:
    """The error to two figures, and the value to the same place."""
    if math.isnan(value):
        return "-"
    if error < 1e-6:
        return cell_text(value)
    places = max(1 - math.floor(math.log10(error)), 0)
    return f"{value:z.{places}f} ± {error:.{places}f}"
