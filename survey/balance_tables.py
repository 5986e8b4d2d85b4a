"""A balance in the few lines and tables that the terminal and the reports show."""

import math

import pandas as pd

from ..core.formatting import cell_text
from .balancing import Balanced


def with_errors(frame: pd.DataFrame) -> pd.DataFrame:
    """Each value and its standard error in one cell."""
    shown = frame[[name for name in frame.columns if not name.endswith("_sigma")]].copy()
    for name in shown.columns:
        if f"{name}_sigma" in frame:
            shown[name] = [
                "-" if math.isnan(value) else f"{cell_text(value)} ± {_two_figures(error)}"
                for value, error in zip(frame[name], frame[f"{name}_sigma"], strict=True)
            ]
    return shown


def largest_adjustments(balanced: Balanced, count: int) -> pd.DataFrame:
    """The readings that moved by the most standard errors."""
    ranked = balanced.adjustments.sort_values("score", key=abs, ascending=False, kind="stable")
    return ranked.head(count)


def verdict(balanced: Balanced) -> str:
    """How well the survey hangs together."""
    closure = "to rounding error"
    if balanced.imbalance_tph > 1e-9 * (balanced.survey.largest_flow or 100):
        closure = f"within {balanced.imbalance_tph:.1e} t/h"
    return (
        f"Objective {cell_text(balanced.objective)}, with {balanced.redundancy} redundant "
        f"readings. Every unit closes {closure}."
    )


def _two_figures(error: float) -> str:
    return f"{error:.0f}" if error >= 10 or error < 1e-6 else f"{error:#.2g}".rstrip(".")
