"""The reports of `sagmpc uncertainty` and `sagmpc observability`."""

from typing import Any

import pandas as pd

from ...estimator.inferential.ramps import ramp_slopes
from ...estimator.inferential.uncertainty import UncertaintyAnalysis
from ...estimator.kalman.observability import ObservabilityAnalysis
from ..names import phrase_in_words
from ..page import Page
from .uncertainty_plots import (
    plot_agreement,
    plot_error_shares,
    plot_ramp_charges,
    plot_ramp_feed_size,
    plot_sensitivities,
    plot_uncertainty_left,
)

_SHOWN = {
    "Charge": ("total_charge_pct", "ball_charge_pct", "total_charge_from_weight_pct"),
    "Discharge": ("discharge_tph", "t80_mm"),
    "Feed": ("f80_mm",),
    "Breakage rates": ("log_rate_4",),
}


def uncertainty_report(title: str, analysis: UncertaintyAnalysis, ramps: pd.DataFrame) -> Page:
    """The errors of every estimate, what makes up the main ones, and the ramp tests."""
    page = Page("Uncertainty of the algebraic soft sensors", title)
    page.text(
        "Each input has an independent normal error. An error here is three sigmas, about a 99 % "
        "interval. The linear figure comes from exact derivatives, and the Monte Carlo one from "
        "the draws that have a physical solution. Where they differ, trust the second."
    )
    page.figure("agreement", plot_agreement(analysis))
    table = analysis.table.drop(columns="study")
    page.table(table)
    for heading, estimates in _SHOWN.items():
        page.heading(heading)
        page.figure(f"sensitivity-{estimates[0]}", plot_sensitivities(analysis, estimates[0]))
        for estimate in estimates:
            page.figure(f"shares-{estimate}", plot_error_shares(analysis, estimate))
    page.heading("Ramp tests")
    page.text(
        "One reading moves while the others stand still, as when an instrument drifts. "
        "A line ends where the readings have no physical solution."
    )
    for reading in ("power_kw", "weight_t"):
        page.figure(f"ramp-{reading}", plot_ramp_charges(ramps, reading))
    page.figure("ramp-f80_mm", plot_ramp_feed_size(ramps))
    page.table(ramp_slopes(ramps), "Change of each estimate per unit of the reading.")
    return page


def observability_report(title: str, insight: ObservabilityAnalysis) -> Page:
    """What the readings settle, and what they leave open."""
    page = Page("What the instruments can tell", title)
    page.text(f"Readings: {phrase_in_words(', '.join(insight.readings))}.")
    page.points(insight.findings)
    page.heading("Unknowns")
    page.figure("doubt-left", plot_uncertainty_left(insight))
    page.table(
        _in_words(insight.unknowns), "If the ore and the parameters stay as they are meanwhile."
    )
    page.heading("Combinations of the unknowns")
    caption = "Each row moves the readings by its strength, in sigmas. Below 1 it is lost in noise."
    page.table(_in_words(insight.directions.round(2)), caption)
    page.heading("Modes")
    page.table(_in_words(insight.modes), "Each mode of the states, slowest first.")
    return page


def _in_words(table: pd.DataFrame) -> pd.DataFrame:
    """Phrases that hold names. The page itself sees to a name that stands alone."""

    def words(cell: Any) -> Any:
        is_phrase = isinstance(cell, str) and (" " in cell or cell == "axb")
        return phrase_in_words(cell) if is_phrase else cell

    return table.map(words).rename(index=words, columns=words)
