"""Sensitivities, shares of the error, ramp tests and observability. Each returns its axes."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...core.errors import InputError, quote, suggest
from ...estimator.inferential.ramps import RAMPED
from ...estimator.inferential.uncertainty import UncertaintyAnalysis
from ...estimator.kalman.observability import ObservabilityAnalysis
from ..names import name_in_words, phrase_in_words
from ..style import BLUE, GREY, ORANGE, legend_above, new_axes, series_line, styled
from .infer_labels import label_of

_MOST_BARS = 10
_CHARGES = ("total_charge_pct", "ball_charge_pct", "rock_charge_pct")


@styled()
def plot_error_shares(analysis: UncertaintyAnalysis, estimate: str, ax: Axes | None = None) -> Axes:
    """The inputs with the largest shares of an estimate's variance."""
    shares = _inputs(analysis, estimate)["share_pct"]
    ax = _bars(shares, "share", ax)
    ax.set_xlabel(f"Share of the variance of {phrase_in_words(estimate)} (%)")
    return ax


@styled()
def plot_sensitivities(
    analysis: UncertaintyAnalysis, estimate: str, ax: Axes | None = None
) -> Axes:
    """What one sigma of each input does to an estimate. Unlike raw slopes, these compare."""
    inputs = _inputs(analysis, estimate)
    ax = _bars(inputs["sensitivity"] * inputs["sigma"], "change", ax)
    ax.axvline(0, color=GREY, linestyle="-", linewidth=0.8)
    ax.set_xlabel(f"Change of {phrase_in_words(estimate)} for +1 σ")
    return ax


@styled()
def plot_agreement(analysis: UncertaintyAnalysis, ax: Axes | None = None) -> Axes:
    """Every estimate's linear error beside its Monte Carlo one."""
    table = analysis.table
    ax = ax or new_axes(1.0 + 0.22 * len(table))
    rows = np.arange(len(table))
    dots: dict[str, Any] = {"linestyle": "none", "markerfacecolor": "none"}
    ax.plot(table["linear_error_pct"], rows, "o", color=BLUE, label="linear", **dots)
    ax.plot(table["monte_carlo_error_pct"], rows, "x", color=ORANGE, label="Monte Carlo", **dots)
    ax.set_yticks(rows, list(map(name_in_words, table.index)), fontsize="small")
    ax.set_ylim(len(table) - 0.4, -0.6)
    ax.set_xlim(left=0)
    ax.set_xlabel("99 % error (% of the value)")
    legend_above(ax)
    return ax


@styled()
def plot_ramp_charges(ramps: pd.DataFrame, reading: str, ax: Axes | None = None) -> Axes:
    """The three charges as one reading is ramped. A line ends where no charge is physical."""
    if reading not in RAMPED:
        raise InputError(f"{quote(reading)} is not ramped.{suggest(reading, RAMPED)}")
    ax, ramp = ax or new_axes(), ramps[ramps["reading"] == reading]
    for i, name in enumerate(_CHARGES):
        ax.plot(ramp["change_pct"], ramp[name], label=name.partition("_")[0], **series_line(i))
    ax.set(
        xlim=(-10, 10),
        xlabel=f"Change of {phrase_in_words(reading)} alone (%)",
        ylabel="Estimated charge (%)",
    )
    legend_above(ax)
    return ax


@styled()
def plot_ramp_feed_size(ramps: pd.DataFrame, ax: Axes | None = None) -> Axes:
    """The estimate of F80 as each reading in turn is ramped."""
    ax = ax or new_axes(3.0)
    for i, reading in enumerate(RAMPED):
        ramp = ramps[ramps["reading"] == reading]
        ax.plot(
            ramp["change_pct"], ramp["f80_mm"], label=phrase_in_words(reading), **series_line(i)
        )
    ax.set(xlim=(-10, 10), xlabel="Change of one reading alone (%)", ylabel=label_of("f80_mm"))
    legend_above(ax)
    return ax


@styled()
def plot_uncertainty_left(insight: ObservabilityAnalysis, ax: Axes | None = None) -> Axes:
    """How much of the uncertainty about each unknown the readings leave."""
    left = insight.unknowns["doubt_left_pct"]
    ax = _bars(left, "uncertainty left", ax, most=len(left))
    ax.set(xlim=(0, 100), xlabel="Sigma left after the readings (% of the first)")
    return ax


def _inputs(analysis: UncertaintyAnalysis, estimate: str) -> pd.DataFrame:
    if estimate not in analysis.table.index:
        cure = suggest(estimate, analysis.table.index)
        raise InputError(f"unknown estimate {quote(estimate)}.{cure}")
    return analysis.inputs[analysis.inputs["estimate"] == estimate].set_index("input")


def _bars(values: "pd.Series[float]", gid: str, ax: Axes | None, most: int = _MOST_BARS) -> Axes:
    shown = values.sort_values(key=np.abs, ascending=False).iloc[:most]
    shown = shown[shown.abs() >= 1e-3 * shown.abs().max()]
    ax = ax or new_axes(0.9 + 0.24 * len(shown))
    ax.barh(
        [phrase_in_words(n) if " " in n else name_in_words(n) for n in shown.index],
        shown.to_numpy(),
        color=BLUE,
        height=0.65,
        label=gid,
    )
    ax.set_ylim(len(shown) - 0.4, -0.6)
    ax.grid(visible=False, axis="y")
    return ax
