"""Figures of many runs: distributions, paired differences, the trade-off, and a search."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...scenarios.distributions import Range
from ..style import BLUE, GREY, INK, VERMILION, controller_lines, legend_above, new_axes, styled

MOST_ROWS = 24
_MOST_DOTS = 400
_MARKERS = "osD^vP"
_BOX: dict[str, Any] = {
    f"{piece}props": {"color": INK, "linestyle": "-"}
    for piece in ("box", "whisker", "cap", "median")
}
_BOLD = {"markersize": 9, "markeredgecolor": INK, "markeredgewidth": 1, "zorder": 4}
_GOLDEN = 0.618034


@styled()
def plot_distribution(table: pd.DataFrame, measure: str, label: str) -> Axes:
    """For each design, its runs as dots under a box of quartiles and 5th to 95th percentiles."""
    groups = list(table.dropna(subset=measure).groupby("design", sort=False))[:MOST_ROWS]
    ax, looks = new_axes(0.8 + 0.42 * max(len(groups), 2)), _looks(table)
    for row, (design, part) in enumerate(groups):
        values = part[measure].to_numpy(float)
        heights = row + 0.5 * (np.arange(len(values)) * _GOLDEN % 1 - 0.5)
        look = looks[part["controller"].iloc[0]]
        ax.plot(values, heights, **look, markersize=3.5, alpha=0.5, gid=str(design))
        ax.boxplot(
            values,
            positions=[row],
            widths=0.6,
            whis=(5, 95),
            orientation="horizontal",
            showfliers=False,
            manage_ticks=False,
            **_BOX,
        )
    _name_rows(ax, [str(design) for design, _ in groups])
    ax.set_xlabel(label)
    return ax


@styled()
def plot_differences(rows: pd.DataFrame, label: str) -> Axes:
    """Rows of a table of differences, each as a point with its interval."""
    rows = rows.head(MOST_ROWS)
    ax, middle = new_axes(0.9 + 0.34 * max(len(rows), 2)), rows["difference"].to_numpy(float)
    ax.axvline(0, color=GREY, linewidth=1, linestyle="-")
    half = np.nan_to_num(rows["difference_high"].to_numpy(float) - middle)
    ax.errorbar(middle, range(len(rows)), xerr=half, fmt="o", color=BLUE, capsize=4)
    _name_rows(ax, list(rows["design"] + " − " + rows["baseline"]))
    ax.set_xlabel(f"Difference in {label[:1].lower()}{label[1:]}")
    return ax


@styled()
def plot_front(table: pd.DataFrame, front: pd.DataFrame, labels: Sequence[str]) -> Axes:
    """Two measures against each other: runs faint, designs' means bold, and the front joined."""
    ax, (x, y), looks = new_axes(4), front.columns[:2], _looks(table)
    owners = table.groupby("design")["controller"].first()[front.index]
    for controller, look in looks.items():
        runs = table[table["controller"] == controller]
        runs = runs.iloc[:: 1 + len(runs) // _MOST_DOTS]
        ax.plot(runs[x], runs[y], **look, markersize=3.5, alpha=0.3, gid=f"{controller} runs")
        means = front[owners == controller]
        bold: dict[str, Any] = look | _BOLD
        ax.plot(means[x], means[y], **bold, label=controller)
    best = front[front["on_front"]].sort_values(x)
    ax.plot(best[x], best[y], "o-", color=INK, markersize=17, mfc="none", linewidth=1, gid="front")
    if len(looks) < len(front) <= MOST_ROWS:
        for number, place in enumerate(zip(front[x], front[y], strict=True), 1):
            ax.annotate(str(number), place, (9, 7), textcoords="offset points", fontsize="small")
    ax.set(xlabel=labels[0], ylabel=textwrap.fill(labels[1], 45))
    ax.margins(0.08)
    legend_above(ax)
    return ax


@styled()
def plot_search(trials: pd.DataFrame) -> Axes:
    """The objective of each trial in turn, and the best so far."""
    ax = new_axes(3)
    _plot_trials(ax, trials["trial"], trials)
    best = trials["objective"].where(trials["within_ceilings"]).cummin().ffill()
    ax.step(trials["trial"], best, where="post", color=INK, linestyle="-", label="best so far")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_xlabel("Trial")
    legend_above(ax)
    return ax


@styled()
def plot_setting(trials: pd.DataFrame, key: str, values: "pd.Series[Any]", searched: Range) -> Axes:
    """The objective of each trial against its value of one key."""
    ax = new_axes(2.4)
    _plot_trials(ax, values, trials)
    if searched.log and searched.bounds[0] > 0 and not (values <= 0).any():
        ax.set_xscale("log")
        ticks = [float(f"{tick:.2g}") for tick in np.geomspace(*searched.bounds, 5)]
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.set_xticks([], minor=True)
    ax.set_xlabel(f"{key} ({searched.unit})" if searched.unit else key)
    legend_above(ax)
    return ax


def _plot_trials(ax: Axes, x: "pd.Series[Any]", trials: pd.DataFrame) -> None:
    objective, later = trials["objective"], trials["trial"] > 0
    kinds = {
        "before": (~later, "s", VERMILION),
        "trial": (later & trials["within_ceilings"], "o", BLUE),
        "over a ceiling": (later & ~trials["within_ceilings"], "x", GREY),
    }
    for label, (chosen, marker, colour) in kinds.items():
        if (shown := chosen & objective.notna() & x.notna()).any():
            ax.plot(x[shown], objective[shown], marker, color=colour, markersize=5, label=label)
    # A few unstable trials would flatten all the others.
    if objective.min() > 0 and objective.max() > 20 * objective.min():
        ax.set_yscale("log")
    ax.set_ylabel("Objective")


def _looks(table: pd.DataFrame) -> dict[str, dict[str, Any]]:
    lines = controller_lines(list(table["controller"].unique()))
    return {
        name: {**line, "linestyle": "", "marker": _MARKERS[i % len(_MARKERS)], "markeredgewidth": 0}
        for i, (name, line) in enumerate(lines.items())
    }


def _name_rows(ax: Axes, names: Sequence[str]) -> None:
    wrapped = [textwrap.fill(name, 34, max_lines=2, placeholder="…") for name in names]
    ax.set_yticks(range(len(names)), wrapped, fontsize="small")
    ax.set_ylim(max(len(names), 1) - 0.4, -0.6)
    ax.grid(visible=False, axis="y")
