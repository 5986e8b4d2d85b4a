"""The report of a balanced survey."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...plant.algebra import Array
from ...survey.balance.balancing import CURVE_KEYS, Balanced
from ...survey.balance.samples import SIZES
from ...survey.balance.tables import largest_adjustments, verdict, with_errors
from ..page import Page
from ..size_curves import draw_passing
from ..style import (
    BLUE,
    GREY,
    INK,
    VERMILION,
    WIDTH_IN,
    Drawing,
    legend_over_panels,
    new_axes,
    styled,
)

_ADJUSTMENTS_SHOWN = 15
Curves = Mapping[str, tuple[Array, Array]]
"""By stream: % passing each sieve as measured and as calculated. NaN is not drawn."""


def balance_report(balanced: Balanced, title: str) -> Page:
    """Doubts first, then flows, sizes, units and adjustments."""
    page = Page("Survey balance", title)
    page.text(" ".join([verdict(balanced), *balanced.notes]))
    for line in (*balanced.suspects, *balanced.undetermined):
        page.warning(line)
    page.heading("Streams")
    page.table(
        in_words(with_errors(balanced.streams)), "± one standard error. A dash is undetermined."
    )
    if balanced.survey.sieves:
        page.figure(
            "sizes", plot_balanced_sizes(balanced), "Measured (points) and balanced (lines)."
        )
        page.table(balanced.sizes, "Balanced % retained.")
    page.heading("Units")
    units = with_errors(balanced.units)
    curve = [name for name in CURVE_KEYS if name in units]
    page.table(in_words(units.drop(columns=curve)))
    if curve:
        page.table(in_words(units.loc[balanced.partition.columns.rename("unit"), curve]))
    if len(balanced.partition.columns):
        caption = "Share of each class sent to the coarse product, ± one standard error."
        page.figure("partition", plot_partition(balanced), caption)
    page.heading("Adjustments")
    page.figure("adjustments", plot_scores(balanced), "Most should lie between the dashed lines.")
    caption = "The largest, by score: the adjustment over its own standard error."
    page.table(in_words(largest_adjustments(balanced, _ADJUSTMENTS_SHOWN)), caption)
    return page


def in_words(frame: pd.DataFrame) -> pd.DataFrame:
    """A frame whose headers can wrap, and whose cells stay on one line."""
    units = {"_pct": " (%)", "_tph": " (t/h)", "_mm": " (mm)", "_points": " (points)"}

    def header(name: str) -> str:
        ending = next((ending for ending in units if name.endswith(ending)), "")
        return name.removesuffix(ending).replace("_", " ") + units.get(ending, "")

    unbroken = frame.map(lambda cell: cell.replace(" ", "\xa0") if isinstance(cell, str) else cell)
    return unbroken.rename(columns=header)


def plot_balanced_sizes(balanced: Balanced) -> Drawing:
    """Each stream's size curve."""
    survey = balanced.survey
    assert survey.sieves is not None
    curves = {}
    for name, entry in balanced.stream_entries.items():
        if name in survey.carrying_ore:
            retained = np.full(survey.classes, np.nan)
            for reading in survey.readings:
                if (reading.stream, reading.item) == (name, SIZES):
                    retained[reading.classes[-1]] = reading.value
            measured = np.where(np.isnan(retained), np.nan, 100 - np.nancumsum(retained))
            curves[name] = (measured[:-1], 100 - np.cumsum(entry[SIZES])[:-1])
    return plot_size_curves(survey.sieves.apertures_mm, curves, ("measured", "balanced"))


@styled()
def plot_size_curves(
    sieves_mm: tuple[float, ...], curves: Curves, labels: tuple[str, str]
) -> Drawing:
    """A panel for each stream."""
    figure, panels = _panels(list(curves), "Sieve (mm)", "Passing (%)")
    for ax, (measured, calculated) in zip(panels, curves.values(), strict=True):
        draw_passing(ax, sieves_mm, calculated, color=BLUE, linestyle="-", label=labels[1])
        if np.isfinite(measured).any():
            draw_passing(
                ax,
                sieves_mm,
                measured,
                marker="o",
                linestyle="none",
                color=INK,
                markersize=3,
                label=labels[0],
            )
        ax.set_xlim(sieves_mm[-1] / 1.3, sieves_mm[0] * 1.3)
    legend_over_panels(figure, max(panels, key=lambda ax: len(ax.lines)))
    return figure


@styled()
def plot_partition(balanced: Balanced) -> Drawing:
    """A panel for each separator."""
    assert balanced.survey.sieves is not None
    size_mm, names = balanced.survey.sieves.mean_mm, list(balanced.partition.columns)
    figure, panels = _panels(names, "Mean size of class (mm)", "To coarse (%)")
    for ax, name in zip(panels, names, strict=True):
        entry = balanced.unit_entries[name]
        errors = np.array(entry["partition_pct_sigma"])
        # A class that the feed lacks has no partition number worth drawing.
        shares = np.where(errors < 50, entry["partition_pct"], np.nan)
        ax.errorbar(
            size_mm,
            shares,
            errors,
            color=BLUE,
            marker="o",
            markersize=3,
            elinewidth=0.8,
            label=name,
        )
        ax.set_xlim(size_mm[-1] / 1.3, size_mm[0] * 1.3)
    return figure


@styled()
def plot_scores(balanced: Balanced) -> Drawing:
    """Each reading's adjustment in standard errors, by stream."""
    names, table = list(balanced.survey.pipes), balanced.adjustments
    ax = new_axes(height_in=1.2 + 0.25 * len(names))
    rows, scores = table["stream"].map(names.index), table["score"]
    for chosen, colour, marker in (
        (scores.abs() <= 3, BLUE, "o"),
        (scores.abs() > 3, VERMILION, "D"),
    ):
        ax.plot(
            scores[chosen],
            rows[chosen],
            marker,
            color=colour,
            markersize=4,
            alpha=0.7,
            gid="scores",
        )
    for level in (-2, 2):
        ax.axvline(level, color=GREY, linestyle="--", linewidth=1)
    ax.set_yticks(range(len(names)), names)
    ax.set(xlabel="Adjustment (standard errors)", ylim=(len(names) - 0.5, -0.5))
    assert isinstance(ax.figure, Drawing)
    return ax.figure


def _panels(titles: list[str], x_label: str, y_label: str) -> tuple[Drawing, list[Axes]]:
    columns = min(len(titles), 2)
    rows = math.ceil(len(titles) / columns)
    figure = Drawing(figsize=(WIDTH_IN, 0.8 + 1.7 * rows))
    panels = [figure.add_subplot(rows, columns, i + 1) for i in range(len(titles))]
    for ax, title in zip(panels, titles, strict=True):
        ax.set(title=title, xscale="log", ylim=(-4, 104))
    figure.supxlabel(x_label, fontsize="medium")
    figure.supylabel(y_label, fontsize="medium")
    return figure, panels
