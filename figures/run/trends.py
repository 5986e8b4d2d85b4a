"""Plots of finished runs against time. Each takes axes, or makes its own, and returns them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.patches import Polygon
from matplotlib.transforms import offset_copy

from ...core.errors import InputError, quote, suggest
from ...core.signals import Signal
from ...harness.loop.outcome import Outcome
from ...plant.algebra import Array
from ..style import (
    ESTIMATE,
    GREY,
    INK,
    READING,
    VERMILION,
    WIDTH_IN,
    Drawing,
    axis_label,
    controller_lines,
    legend_above,
    new_axes,
    styled,
)
from .marks import mark_events, mark_faults, mark_rejections

_BAND_SIGMAS = 1.96
_LONGEST_LABEL = 40


def changing_inputs(outcome: Outcome, kind: str) -> list[str]:
    """The inputs of one kind that move noticeably in any run."""
    plant = outcome.setup.plant
    return [
        name
        for name in plant.inputs
        if plant.signals[name].kind == kind
        and any(
            np.ptp(run.frame[name].to_numpy()) > 0.5 * plant.signals[name].scale
            for run in outcome.runs.values()
        )
    ]


def main_outputs(outcome: Outcome) -> list[str]:
    """Outputs that have a setpoint or a limit, or that the scenario asks to see."""
    setup = outcome.setup
    columns = {name for run in outcome.runs.values() for name in run.frame.columns}
    controlled = [*setup.demands.setpoints, *setup.plant.defaults.setpoints]
    controlled += [
        n for n in setup.plant.outputs if n in setup.demands.limits or f"{n}_setpoint" in columns
    ]
    return list(dict.fromkeys([*controlled, *setup.scenario.report.signals]))


@styled()
def plot_trend(
    outcome: Outcome, name: str, ax: Axes | None = None, controllers: Sequence[str] | None = None
) -> Axes:
    """A signal's true value under each controller, with setpoint, limits, faults and events.

    Args:
        outcome: What `sagmpc.run` returned.
        name: The signal.
        ax: Axes to draw on. By default new ones.
        controllers: The runs to show. By default all.
    """
    ax, signal, time = _begin(outcome, name, ax, controllers or ())
    setup, lines = outcome.setup, controller_lines(list(outcome.runs))
    steps = "default" if signal.kind == "output" else "steps-post"
    if signal.kind == "disturbance":
        trajectory = setup.schedule[:, setup.plant.inputs.index(name)]
        ax.plot(time, trajectory, color=INK, linestyle="-", drawstyle=steps, gid=name)
        if signal.switch:
            ax.set_yticks([0, 1], ["off", "on"])
        return ax
    shown = {c: outcome.runs[c].frame[name].to_numpy() for c in controllers or outcome.runs}
    for controller, values in shown.items():
        look = lines[controller] | (_weight(values) if len(shown) > 1 else {"linestyle": "-"})
        ax.plot(time, values, label=legend_name(controller), drawstyle=steps, **look)
    if name in setup.demands.setpoints:
        trajectory = setup.demands.setpoints[name]
        ax.plot(
            time, trajectory, color=INK, linestyle="-", linewidth=0.8, label="setpoint", zorder=1.5
        )
    _widen(ax, signal)
    _draw_limits(ax, outcome, name, time)
    mark_faults(ax, outcome, time)
    mark_events(ax, outcome, time, shown)
    legend_above(ax)
    return ax


@styled()
def plot_estimate(outcome: Outcome, name: str, controller: str, ax: Axes | None = None) -> Axes:
    """An estimate with its 95 % band, and any reading, against the truth.

    Args:
        outcome: What `sagmpc.run` returned.
        name: The signal.
        controller: The run.
        ax: Axes to draw on. By default new ones.
    """
    ax, signal, time = _begin(outcome, name, ax, [controller])
    frame = outcome.runs[controller].frame
    if f"{name}_measured" in frame:
        readings = frame[f"{name}_measured"].to_numpy()
        dots: dict[str, Any] = {"marker": ".", "linestyle": "none", "markersize": 2.5}
        ax.plot(time, readings, color=READING, label="reading", **dots)
        mark_rejections(ax, outcome, time, name, controller)
    ax.plot(time, frame[name], color=INK, linestyle=(0, (4, 2)), label="true", zorder=3)
    if f"{name}_estimate" in frame:
        estimate = frame[f"{name}_estimate"]
        ax.plot(time, estimate, color=ESTIMATE, linestyle="-", linewidth=1.6, label="estimate")
        if f"{name}_sigma" in frame:
            half = _BAND_SIGMAS * frame[f"{name}_sigma"]
            band: dict[str, Any] = {
                "color": ESTIMATE,
                "alpha": 0.18,
                "linewidth": 0,
                "label": "95 % band",
            }
            ax.fill_between(time, estimate - half, estimate + half, **band)
    _widen(ax, signal)
    mark_faults(ax, outcome, time)
    legend_above(ax)
    return ax


@styled()
def plot_predictions(outcome: Outcome, name: str, controller: str, ax: Axes | None = None) -> Axes:
    """What an MPC expected at the scenario's `report.predictions_at`, over what came to pass.

    Args:
        outcome: What `sagmpc.run` returned.
        name: The signal.
        controller: The MPC's run.
        ax: Axes to draw on. By default new ones.
    """
    ax = plot_trend(outcome, name, ax, [controller])
    per_unit_min = _time_unit(outcome)[0]
    held = outcome.setup.plant.signals[name].kind != "output"
    predictions = [p for p in outcome.runs[controller].predictions if name in p.values]
    for i, prediction in enumerate(predictions):
        ax.plot(
            prediction.time_min / per_unit_min,
            prediction.values[name],
            color=INK,
            linestyle=(0, (2, 1)),
            marker="o",
            markersize=4,
            markevery=[0],
            drawstyle="steps-post" if held else "default",
            label=None if i else "predicted",
            gid=f"predicted at {prediction.time_min[0]:g} min",
        )
    legend_above(ax)
    return ax


def limit_states(outcome: Outcome, controller: str) -> dict[str, dict[str, Array]]:
    """For each objective that was ever active or given up, which of the two held at each sample."""
    frame, found = outcome.runs[controller].frame, {}
    for objective in outcome.setup.demands.goals.objectives:
        states = {
            state: np.array([objective.name in cell.split() for cell in frame[state]], dtype=float)
            for state in ("active", "given_up")
        }
        if any(flags.any() for flags in states.values()):
            found[objective.name] = states
    return found


@styled()
def plot_limit_states(outcome: Outcome, controller: str, ax: Axes | None = None) -> Axes:
    """When an MPC meant to settle on each limit, and when it gave a limit or setpoint up."""
    states = limit_states(outcome, controller)
    ax = ax or new_axes(1.0 + 0.5 * len(states))
    time = time_axis(ax, outcome, "Limit")
    looks = {"active": (GREY, 0.1), "given_up": (VERMILION, 0.2)}
    for row, (objective, flags) in enumerate(states.items()):
        for state, (colour, half) in looks.items():
            ax.fill_between(
                time,
                row - half * flags[state],
                row + half * flags[state],
                step="post",
                color=colour,
                linewidth=0,
                label=None if row else state.replace("_", " "),
                gid=f"{objective} {state}",
            )
        words = objective_in_words(outcome, objective)
        ax.text(0.01, row - 0.25, words, transform=ax.get_yaxis_transform(), fontsize="small")
    ax.set_yticks(range(len(states)), [""] * len(states))
    ax.set_ylim(len(states) - 0.6, -0.7)
    mark_faults(ax, outcome, time)
    legend_above(ax)
    return ax


def objective_in_words(outcome: Outcome, objective: str) -> str:
    """Such as "Mill power, max"."""
    name, _, side = objective.rpartition(".")
    return f"{outcome.setup.plant.signals[name].label}, {side}"


def legend_name(controller: str) -> str:
    """A controller's name, short enough for a legend."""
    if len(controller) > _LONGEST_LABEL:
        controller = controller[: _LONGEST_LABEL - 1] + "…"
    # matplotlib leaves a label that starts with an underscore out of the legend.
    return f" {controller}" if controller.startswith("_") else controller


def check_controllers(outcome: Outcome, controllers: Sequence[str]) -> None:
    """Refuse a name that no run has."""
    for name in controllers:
        if name not in outcome.runs:
            raise InputError(f"unknown controller {quote(name)}.{suggest(name, outcome.runs)}")


@styled()
def plot_overview(outcome: Outcome, names: Sequence[str] | None = None) -> Drawing:
    """Trends stacked on one time axis: by default disturbances, main outputs and moves."""
    names = names or [
        *changing_inputs(outcome, "disturbance"),
        *main_outputs(outcome),
        *changing_inputs(outcome, "manipulated"),
    ]
    drawing = Drawing(figsize=(WIDTH_IN, 0.4 + (1.9 + _legend_in(outcome)) * len(names)))
    panels = drawing.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for ax, name in zip(panels, names, strict=True):
        plot_trend(outcome, name, ax).label_outer()
    return drawing


def _begin(
    outcome: Outcome, name: str, ax: Axes | None, controllers: Sequence[str]
) -> tuple[Axes, Signal, Array]:
    signals = outcome.setup.plant.signals
    if name not in signals:
        raise InputError(f"unknown signal {quote(name)}.{suggest(name, signals)}")
    check_controllers(outcome, controllers)
    alone = signals[name].kind == "disturbance" and not controllers
    ax = ax or new_axes(2.0 if alone else 2.7 + _legend_in(outcome))
    return ax, signals[name], time_axis(ax, outcome, axis_label(signals[name]))


def _legend_in(outcome: Outcome) -> float:
    """Room for a legend of more than the usual few names."""
    return 0.2 * (sum(len(legend_name(name)) + 7 for name in outcome.runs) // 55)


def _time_unit(outcome: Outcome) -> tuple[float, str]:
    duration_min = outcome.setup.times_min[-1]
    return (1440, "d") if duration_min > 5760 else (60, "h") if duration_min > 120 else (1, "min")


def time_axis(ax: Axes, outcome: Outcome, y_label: str) -> Array:
    ax.set_ylabel(y_label if len(y_label) < 26 else y_label.replace(" (", "\n("), va="top")
    # A label at a fixed distance lines up the time axes of all the figures of a report.
    away_pt = (5.6 if len(y_label) < 26 else 6.0) * rcParams["font.size"]
    beside = offset_copy(ax.transAxes, ax.get_figure(root=True), x=-away_pt, units="points")
    ax.yaxis.set_label_coords(0, 0.5, beside)
    per_unit_min, unit = _time_unit(outcome)
    time = outcome.setup.times_min / per_unit_min
    ax.set_xlabel(f"Time ({unit})")
    ax.set_xlim(0, time[-1])
    return time


def _weight(values: Array) -> dict[str, float]:
    """A noisy trend is drawn thin and behind, so that it does not hide the others."""
    noisy = np.abs(np.diff(values)).sum() > 25 * np.ptp(values) > 0
    return {"linewidth": 0.55 * rcParams["lines.linewidth"], "zorder": 1.8} if noisy else {}


def _widen(ax: Axes, signal: Signal) -> None:
    """Keep rounding error on a flat trend from filling the plot."""
    low, high = ax.get_ylim()
    if high - low < signal.scale / 20:
        ax.update_datalim([(0, (low + high + side * signal.scale) / 2) for side in (-1, 1)])
        ax.autoscale_view()


def _draw_limits(ax: Axes, outcome: Outcome, name: str, time: Array) -> None:
    """A limit far from the data would flatten it, so such a one is left out."""
    limit = outcome.setup.demands.limits.get(name)
    if limit is None:
        return
    low, high = ax.get_ylim()
    near = (high - low) * (2 if name in outcome.setup.plant.outputs else 0.3)
    sides = {"min": limit.low, "max": limit.high}
    drawn = {side: c for side, c in sides.items() if ((c > low - near) & (c < high + near)).any()}
    look: dict[str, Any] = {"color": VERMILION, "linestyle": "-", "linewidth": 1, "zorder": 1.5}
    for i, (side, trajectory) in enumerate(drawn.items()):
        ax.plot(time, trajectory, label=None if i else "limit", gid=f"limit, {side}", **look)
    for side, trajectory in drawn.items():
        # Shading the far side says which side is forbidden, and tells a limit from a trend.
        top = 1e3 * (high - low) * (1 if side == "max" else -1) + trajectory[[0, -1]]
        outline = np.column_stack([[*time, *time[[-1, 0]]], [*trajectory, *top[::-1]]])
        ax.add_artist(Polygon(outline, color=VERMILION, alpha=0.08, linewidth=0, in_layout=False))
