"""Plots in the plane of ball charge and total charge (Apelt 2007, Figures 8.31 to 8.41)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ...core.errors import InputError, quote, suggest
from ...core.formatting import round_levels
from ...plant.algebra import Array
from ...plant.curves.continuation import BALLS, TOTAL
from ...plant.curves.contours import ChargeMap, overload_line
from ...plant.curves.curve_set import CurveSet, value_label
from ..run.trends import legend_name
from ..style import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    VERMILION,
    axis_label,
    controller_lines,
    legend_above,
    new_axes,
    series_line,
    styled,
)
from .branches import BEST, POINT, plot_branches, unstable_key
from .contour_labels import FAINT, label_contours, level_text

HEIGHT_IN = 5.0
CONTOUR_LOOKS: dict[str, dict[str, Any]] = {
    "power_kw": {"color": BLUE, "linestyle": "-"},
    "weight_t": {"color": ORANGE, "linestyle": (0, (5, 2))},
}
_OTHER_LOOK = {"color": GREEN, "linestyle": (0, (5, 1.5, 1, 1.5))}
FEW_POINTS, _MOST_POINTS = 8, 5000


@styled()
def plot_contours(
    curves: CurveSet, ax: Axes | None = None, *, signals: Sequence[str] = (), steady: bool = False
) -> Axes:
    """Contours over the charges, with the feasible region, operating point and logged data.

    Args:
        curves: What `sagmpc.curves` returned.
        ax: Axes to draw on. By default new ones.
        signals: What to draw contours of. By default power and weight.
        steady: Show the plant's steady states, which have every signal, with the overload line
            and the best point. By default a SAG circuit shows its soft sensor's charge model.
    """
    chart = curves.steady if steady else curves.plane
    ax = _plane(curves, chart, ax)
    for name in signals or curves.readings:
        if name not in chart.values:
            raise InputError(f"{quote(name)} is not on this map.{suggest(name, chart.values)}")
        _contours(ax, curves, chart, name, round_levels(chart.values[name]))
    if steady:
        line = overload_line(chart, curves.feed)
        ax.plot(line[BALLS], line[TOTAL], color=INK, linestyle="-", label="peak feed rate")
        if best := curves.usual_grind.best:
            ax.plot(best[BALLS], best[TOTAL], color=INK, label="best point", **BEST)
    elif curves.logged is not None:
        _logged(ax, curves.logged)
    return _finished(ax, curves)


@styled()
def plot_point_contours(curves: CurveSet, ax: Axes | None = None) -> Axes:
    """The power and weight contours through each of a few logged points, which cross there."""
    if curves.logged is None:
        raise InputError("there are no logged points. Give `data` to sagmpc.curves.")
    ax, points = _plane(curves, curves.plane, ax), curves.logged.head(FEW_POINTS)
    for name in curves.readings:
        levels = curves.plane.at(name, points[[BALLS, TOTAL]])
        _contours(ax, curves, curves.plane, name, levels[np.isfinite(levels)].tolist())
    # These contours run too close together to bear labels, so the legend has their values.
    signals = curves.plant.signals
    for marker, point in zip("sD^v<>ph", points[[BALLS, TOTAL]].to_numpy(), strict=False):
        values = {name: curves.plane.at(name, point)[0] for name in curves.readings}
        label = ", ".join(f"{level_text(v)} {signals[n].unit}" for n, v in values.items())
        ax.plot(*point, marker, color=PURPLE, markeredgecolor=INK, zorder=4, label=label)
    legend_above(ax)
    return ax


@styled()
def plot_control_actions(curves: CurveSet, ax: Axes | None = None) -> Axes:
    """Which way feed and balls each move the mill, and the operating curve, over the contours.

    Args:
        curves: What `sagmpc.curves` returned.
        ax: Axes to draw on. By default new ones.
    """
    ax, start = _backdrop(curves, curves.plane, ax), np.array(curves.charges)
    look: dict[str, Any] = {"color": INK, "linestyle": "-", "label": "operating curve"}
    plot_branches(ax, curves.usual_operating, BALLS, TOTAL, look)
    unstable_key(ax, [curves.usual_operating])
    corner = start
    for letter, (move, step), look in zip("BC", action_steps(curves), ACTION_LOOKS, strict=True):
        label = f"{curves.plant.signals[move].label.lower()} line"
        ax.plot(*(start + np.outer([-20, 20], step)).T, label=label, linewidth=1.2, **look)
        arrow = {"arrowstyle": "-|>", "color": look["color"], "linewidth": 2, "shrinkB": 0}
        ax.annotate("", tuple(corner + step), tuple(corner), arrowprops=arrow)
        corner = corner + step
        _letter(ax, letter, corner)
    _letter(ax, "A", start)
    return _finished(ax, curves)


ACTION_LOOKS: list[dict[str, Any]] = [
    {"color": GREEN, "linestyle": (0, (5, 1.5, 1, 1.5))},
    {"color": PURPLE, "linestyle": (0, (2.5, 1.2))},
]


def action_steps(curves: CurveSet) -> list[tuple[str, Array]]:
    """For more feed and for more balls, a step in the plane that is long enough to see."""
    steps = curves.actions[[BALLS, TOTAL]].to_numpy()
    lengths = np.hypot(2 * steps[:, 0], steps[:, 1])
    return list(zip(curves.actions.index, 6 * steps / lengths[:, None], strict=True))


@styled()
def plot_operating_curves(curves: CurveSet, by: str, ax: Axes | None = None) -> Axes:
    """Where the mill settles at its present feed rate as the ball charge changes, for each ore.

    Args:
        curves: What `sagmpc.curves` returned.
        by: A disturbance that was varied, such as "axb" or "f80_mm".
        ax: Axes to draw on. By default new ones.
    """
    if by not in curves.operating:
        raise InputError(f"no operating curves by {quote(by)}.{suggest(by, curves.operating)}")
    ax, signal = _backdrop(curves, curves.steady, ax, ["power_kw"]), curves.plant.signals[by]
    for i, (value, frame) in enumerate(curves.operating[by].items()):
        look = series_line(i) | {"label": value_label(signal, value)}
        plot_branches(ax, frame, BALLS, TOTAL, look)
    unstable_key(ax, curves.operating[by].values())
    return _finished(ax, curves)


@styled()
def plot_paths(curves: CurveSet, ax: Axes | None = None) -> Axes:
    """The true charges of each controller's run, over the steady contours of the usual ore.

    Args:
        curves: What `sagmpc.curves` returned when given a `run`.
        ax: Axes to draw on. By default new ones.
    """
    if not curves.paths:
        raise InputError("there are no paths. Give `run` to sagmpc.curves.")
    chart = curves.steady
    visited = np.vstack([frame[[BALLS, TOTAL]] for frame in curves.paths.values()])
    low, high = visited.min(axis=0), visited.max(axis=0)
    room = np.maximum(0.2 * (high - low), 0.3)
    ax = _plane(curves, chart, ax, np.transpose([low - room, high + room]))
    for name in curves.readings:
        seen = chart.at(name, [low - room, high + room, *visited[::10]])
        # Levels any closer would show the map's grid, and not the plant.
        least = curves.plant.signals[name].scale
        levels = round_levels(np.append(seen - least, seen + least), 6)
        _contours(ax, curves, chart, name, levels, faint=True)
    for controller, look in controller_lines(list(curves.paths)).items():
        frame = curves.paths[controller]
        furthest = int(np.abs(frame[TOTAL] - frame[TOTAL].iloc[0]).argmax())
        ends: dict[str, Any] = {"marker": "D", "markersize": 5, "markevery": [furthest]}
        ax.plot(frame[BALLS], frame[TOTAL], label=legend_name(controller), **look, **ends)
    return _finished(ax, curves)


def _plane(curves: CurveSet, chart: ChargeMap, ax: Axes | None, view: Array | None = None) -> Axes:
    """Labelled axes, on which all but the feasible region is shaded."""
    ax, signals = ax or new_axes(HEIGHT_IN), curves.plant.signals
    fewest, most = chart.balls_pct.min(), chart.balls_pct.max()
    balls, total = (
        np.array([[fewest, most], [fewest, chart.total_pct.max()]]) if view is None else view
    )
    ax.set(xlabel=axis_label(signals[BALLS]), ylabel=axis_label(signals[TOTAL]))
    ax.set(xlim=balls, ylim=total)
    ax.grid(visible=False)
    if total[0] < balls[1]:
        ax.fill_between(balls, 0, balls, color="#dddddd", linewidth=0, label="balls above total")
    margin = np.ma.masked_invalid(chart.margin(curves.limits))
    if (margin < 0).any():
        grid = (chart.balls_pct, chart.total_pct, margin)
        ax.contourf(*grid, levels=[margin.min() - 1, 0], colors=[VERMILION], alpha=0.1)
        ax.fill([], [], color=VERMILION, alpha=0.1, linewidth=0, label="past a limit")
    return ax


def _backdrop(
    curves: CurveSet, chart: ChargeMap, ax: Axes | None, signals: Sequence[str] = ()
) -> Axes:
    ax = _plane(curves, chart, ax)
    for name in signals or curves.readings:
        levels = round_levels(chart.values[name], 6)
        _contours(ax, curves, chart, name, levels, faint=True)
    return ax


def _contours(
    ax: Axes,
    curves: CurveSet,
    chart: ChargeMap,
    name: str,
    levels: Sequence[float],
    *,
    faint: bool = False,
) -> None:
    signal, look = curves.plant.signals[name], CONTOUR_LOOKS.get(name, _OTHER_LOOK)
    look = look | ({"color": FAINT, "linewidth": 0.7} if faint else {"linewidth": 1.1})
    ax.plot([], [], label=axis_label(signal), **look)
    for level in levels:
        for line in chart.contour(name, level):
            ax.plot(*line.T, gid=f"{name} = {level:.6g}", **look)


def _logged(ax: Axes, points: pd.DataFrame) -> None:
    shown = points.iloc[:: 1 + len(points) // _MOST_POINTS]
    look: dict[str, Any] = {"marker": "s", "linestyle": "none", "color": PURPLE}
    few: dict[str, Any] = {"markeredgecolor": INK, "zorder": 4}
    look |= few if len(points) <= FEW_POINTS else {"marker": ".", "markersize": 3, "alpha": 0.5}
    ax.plot(shown[BALLS], shown[TOTAL], label="logged", **look)


def _letter(ax: Axes, letter: str, at: Array) -> None:
    ax.annotate(letter, tuple(at), (0.4, 0.4), textcoords="offset fontsize", weight="bold")


def _finished(ax: Axes, curves: CurveSet) -> Axes:
    ax.plot(*curves.charges, label="usual operating point", **POINT)
    label_contours(ax)
    legend_above(ax)
    return ax
