"""The power contour's law, and the operating curve in space (Apelt 2007, Figures 8.35 to 8.41)."""

from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes

from ...core.errors import InputError
from ...core.formatting import round_levels
from ...plant.algebra import Array
from ...plant.curves.continuation import BALLS, TOTAL
from ...plant.curves.curve_set import CurveSet
from ..style import (
    INK,
    WIDTH_IN,
    Drawing,
    axis_label,
    legend_above,
    legend_over_panels,
    series_line,
    styled,
)
from .branches import POINT
from .charge_plane import ACTION_LOOKS, CONTOUR_LOOKS, action_steps

THESIS_EXPONENTS = (-1.5, -0.5)
"""The two laws that Apelt (2007, Figure 8.35) laid over a contour by eye. He chose the first."""


@styled()
def plot_power_law(curves: CurveSet) -> Drawing:
    """The power contour through the reference point and its slope, beside laws for both."""
    law, signals = curves.power_law, curves.plant.signals
    if law is None:
        raise InputError("this plant's power contour has no falling branch to fit a law to.")
    drawing = Drawing(figsize=(WIDTH_IN, 5.2))
    shape, slope = drawing.subplots(2, sharex=True)
    (balls, total), (at_balls, at_total) = law.contour.T, curves.reference
    lines = {
        f"contour, {curves.plane.at('power_kw', curves.reference)[0]:.0f} kW": total,
        f"fitted, exponent {law.exponent:.2f}": law.total_pct(balls),
    } | {f"exponent {n:g}": at_total * (balls / at_balls) ** n for n in THESIS_EXPONENTS}
    for i, (label, values) in enumerate(lines.items()):
        shape.plot(balls, values, label=label, **series_line(i))
        slope.plot(balls, -np.gradient(values, balls), gid=label, **series_line(i))
    shape.plot(
        at_balls, at_total, label="inspection" if curves.inspected else "operating point", **POINT
    )
    shape.set(ylabel=axis_label(signals[TOTAL]), ylim=(0.8 * total.min(), 1.1 * total.max()))
    slope.set(xlabel=axis_label(signals[BALLS]), ylabel="Fall of total charge\n(points per point)")
    slope.set_ylim(0, 4 * abs(law.exponent) * at_total / at_balls)
    legend_above(shape)
    drawing.align_ylabels()
    return drawing


@styled()
def plot_operating_surface(curves: CurveSet, ax: Axes | None = None) -> Axes:
    """The operating curve and steady contours against power times weight, in three dimensions.

    Args:
        curves: What `sagmpc.curves` returned. Without a weight, the height is power.
        ax: Axes with `projection="3d"`. By default new ones.
    """
    space: Any = ax or Drawing(figsize=(WIDTH_IN, 5.6)).add_subplot(
        projection="3d", computed_zorder=False
    )
    if space.name != "3d":
        raise InputError('this plot needs axes made with projection="3d".')
    chart, signals, weighed = curves.steady, curves.plant.signals, "weight_t" in curves.readings

    def height(values: Any) -> Array:
        return np.asarray(values["power_kw"] * (values["weight_t"] / 1000 if weighed else 1))

    floor = float(np.nanmin(height(chart.values)))
    sheet = (chart.balls_pct, chart.total_pct, height(chart.values))
    space.plot_surface(
        *sheet, color="#9ecae1", alpha=0.18, shade=False, linewidth=0, rcount=10, ccount=12
    )
    for name in curves.readings:
        look = CONTOUR_LOOKS[name] | {"linewidth": 0.8}
        space.plot([], [], [], label=f"{signals[name].label} contours", **look)
        for level in round_levels(chart.values[name], 12):
            for line in chart.contour(name, level):
                lifted = height({other: chart.at(other, line) for other in curves.readings})
                space.plot(*line.T, lifted, gid=f"{name} = {level:g}", **look)

    frame, start = curves.usual_operating, np.array(curves.charges)
    path = (frame[BALLS].to_numpy(), frame[TOTAL].to_numpy())
    space.plot(*path, height(frame), color=INK, linestyle="-", linewidth=2, label="operating curve")
    shadow = {"color": INK, "linestyle": ":", "linewidth": 0.9}
    space.plot(*path, floor, gid="operating curve, on the floor", **shadow)
    space.plot(*np.transpose([start, start]), [floor, height(curves.point)], gid="plumb", **shadow)
    for (move, step), look in zip(action_steps(curves), ACTION_LOOKS, strict=True):
        label = f"{signals[move].label.lower()} line"
        space.plot(*(start + np.outer([-1.5, 1.5], step)).T, floor, label=label, **look)
    space.plot(*start, height(curves.point), label="operating point", **POINT)

    space.set(xlabel=axis_label(signals[BALLS]), ylabel=axis_label(signals[TOTAL]))
    space.set_zlabel("Power × weight (MW·t)" if weighed else axis_label(signals["power_kw"]))
    space.set_xlim(chart.balls_pct.min(), chart.balls_pct.max())
    space.set_ylim(chart.total_pct.min(), chart.total_pct.max())
    space.set_zlim(bottom=floor)
    space.locator_params(nbins=5)
    space.view_init(elev=24, azim=-62)
    space.set_box_aspect((4, 4, 3), zoom=0.92)
    space.tick_params(pad=0)
    space.tick_params(axis="z", pad=rcParams["font.size"] - 6)
    for axis, extra_pt in ((space.xaxis, 0), (space.yaxis, 0), (space.zaxis, 3)):
        axis.labelpad = rcParams["font.size"] - 8 + extra_pt
    if ax is None:
        legend_over_panels(space.figure, space)
        # The layout does not see the height's label, so room is left for it.
        space.figure.get_layout_engine().set(rect=(0, 0, 0.92, 1))
    else:
        legend_above(space)
    result: Axes = space
    return result
