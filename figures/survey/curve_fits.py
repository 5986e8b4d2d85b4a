"""Figures of fitted breakage, selection and partition curves."""

from typing import Any

import casadi as ca
import numpy as np
import pandas as pd

from ...plant.algebra import Array, to_array
from ...plant.sizes.sieves import passing
from ..style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    VERMILION,
    WIDTH_IN,
    Drawing,
    legend_over_panels,
    styled,
)

_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, VERMILION, SKY, GREY, INK)
_MARKERS = "os^DvP<X>"
MOST_PANELS = 12
_MOST_LABELS = 12
_CLASS_SIZE = "Class size (mm)"


@styled()
def plot_products(points: pd.DataFrame) -> Drawing:
    """Measured and fitted size curves, one panel for each of the first tests."""
    tests = list(points.groupby("test", sort=False))[:MOST_PANELS]
    columns = min(len(tests), 2)
    rows = -(-len(tests) // columns)
    drawing = Drawing(figsize=(WIDTH_IN, 0.6 + 2.1 * rows))
    axes = drawing.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for ax, (test, products) in zip(axes, tests, strict=False):
        for index, (time_min, rows_of) in enumerate(products.groupby("time_min")):
            size_mm, look = rows_of["size_mm"].to_numpy()[:-1], _look(index)
            if index == 0:
                ax.plot(size_mm, _passing(rows_of["feed_pct"]), ":", color=GREY, label="feed")
            ax.plot(size_mm, _passing(rows_of["predicted_pct"]), "-", color=look["color"])
            label = f"{time_min:g} min" if index < _MOST_LABELS // 2 else None
            ax.plot(size_mm, _passing(rows_of["measured_pct"]), label=label, **look)
        ax.set_xscale("log")
        ax.set_title(f"Test {str(test)[:30]}")
        ax.legend()
    for index in range(len(tests), len(axes)):
        axes[index].set_visible(False)
        axes[index - columns].tick_params(labelbottom=True)
    drawing.supxlabel(_CLASS_SIZE, fontsize="medium")
    drawing.supylabel("Finer than the class (%)", fontsize="medium")
    return drawing


@styled()
def plot_residuals(points: pd.DataFrame) -> Drawing:
    """Residuals against size, where a faulty sieve shows, and against the predicted amount."""
    drawing = Drawing(figsize=(WIDTH_IN, 4.8))
    by_size, by_amount = drawing.subplots(2, sharey=True)
    for index, (test, rows) in enumerate(points.groupby("test", sort=False)):
        sieved = rows[rows["size_mm"] > 0]
        label = f"test {str(test)[:12]}" if index < _MOST_LABELS else None
        by_size.plot(sieved["size_mm"], sieved["residual"], label=label, **_look(index))
        by_amount.plot(rows["predicted_pct"], rows["residual"], **_look(index))
    for ax in (by_size, by_amount):
        ax.axhline(0, color=INK, linewidth=0.8, linestyle="-")
    by_size.set_xscale("log")
    by_size.set(xlabel=_CLASS_SIZE, ylabel="Residual")
    by_amount.set(xlabel="Predicted in the class (%)", ylabel="Residual")
    legend_over_panels(drawing, by_size)
    return drawing


@styled()
def plot_functions(rates: pd.DataFrame, matrix: Array) -> Drawing:
    """The selection function with its interval, and the breakage of three parent classes."""
    drawing = Drawing(figsize=(WIDTH_IN, 5))
    selection, breakage = drawing.subplots(2, sharex=True)
    size_mm, rate = rates.index.to_numpy(), rates["rate_per_min"]
    selection.plot(size_mm, rate, marker="o", markersize=4)
    selection.fill_between(size_mm, rates["low_95"], rates["high_95"], color=BLUE, alpha=0.2, lw=0)
    selection.set(title="Selection", ylabel="Rate of breakage (1/min)")
    if rate.max() > 0:
        # A wide interval must not flatten the curve.
        selection.set(yscale="log", ylim=(rate[rate > 0].min() / 3, rate.max() * 3))
    for parent in sorted({0, len(size_mm) // 3, 2 * len(size_mm) // 3}):
        finer = _passing(matrix[:, parent])[parent:]
        breakage.plot(size_mm[parent:], finer, label=f"from {size_mm[parent]:.3g} mm")
    breakage.set(title="Breakage", xlabel=_CLASS_SIZE, ylabel="Finer than the class (%)")
    breakage.set_yscale("log")
    breakage.legend()
    breakage.set_xscale("log")
    return drawing


@styled()
def plot_partition(points: pd.DataFrame, curve: pd.DataFrame, product: str) -> Drawing:
    """Measured points, the fitted curve with its interval, and the residuals below."""
    drawing = Drawing(figsize=(WIDTH_IN, 4.8))
    above, below = drawing.subplots(2, sharex=True, height_ratios=(3, 1))
    axis = str(curve.index.name)
    above.plot(curve.index, curve["predicted_pct"], label="fitted")
    if curve["low_95"].notna().any():
        band = curve[["low_95", "high_95"]].clip(0, 100).to_numpy().T
        above.fill_between(curve.index, *band, color=BLUE, alpha=0.2, lw=0, label="95 % interval")
    look = _look(0) | {"color": INK}
    above.plot(points[axis], points["measured_pct"], label="measured", **look)
    above.set_ylabel(f"To {product} (%)")
    above.legend()
    below.axhline(0, color=INK, linewidth=0.8, linestyle="-")
    below.plot(points[axis], points["residual"], **look)
    below.set(xlabel="Size (mm)" if axis == "size_mm" else "Relative density", ylabel="Residual")
    if axis == "size_mm":
        below.set_xscale("log")
    return drawing


def _passing(masses_pct: "pd.Series[float] | Array") -> Array:
    """Unknown between two classes that were not measured."""
    masses = np.asarray(masses_pct)
    rest = max(100 - float(np.nansum(masses)), 0)
    gaps = np.flatnonzero(np.isnan(masses))
    finer = 100 * to_array(passing(ca.DM(np.nan_to_num(masses, nan=rest / max(len(gaps), 1)))))
    if len(gaps):
        finer[gaps[0] : gaps[-1]] = np.nan
    return finer


def _look(index: int) -> dict[str, Any]:
    return {
        "color": _COLOURS[index % len(_COLOURS)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 4,
        "markerfacecolor": "none",
        "linestyle": "none",
    }
