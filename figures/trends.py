"""Plots of finished runs against time. Each takes axes, or makes its own, and returns them."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from ..core.errors import InputError, quote, suggest
from ..core.signals import Signal
from ..harness.outcome import Outcome
from ..plant.algebra import Array
from .style import (
    GREY,
    INK,
    VERMILION,
    Drawing,
    axis_label,
    controller_lines,
    legend_above,
    new_axes,
    styled,
)

_BAND_SIGMAS = 1.96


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
    aimed = [*setup.demands.setpoints, *setup.plant.practice.setpoints]
    aimed += [
        n for n in setup.plant.outputs if n in setup.demands.limits or f"{n}_setpoint" in columns
    ]
    return list(dict.fromkeys([*aimed, *setup.scenario.report.signals]))


@styled()
def plot_trend(
    outcome: Outcome, name: str, ax: Axes | None = None, controllers: Sequence[str] | None = None
) -> Axes:
    """A signal's true value under each controller, with its setpoint and nearby limits."""
    ax, signal, time = _begin(outcome, name, ax)
    setup, lines = outcome.setup, controller_lines(list(outcome.runs))
    steps = "default" if signal.kind == "output" else "steps-post"
    if signal.kind == "disturbance":
        course = setup.schedule[:, setup.plant.inputs.index(name)]
        ax.plot(time, course, color=INK, linestyle="-", drawstyle=steps)
        return ax
    for controller in controllers or outcome.runs:
        values = outcome.runs[controller].frame[name]
        ax.plot(time, values, label=_shown(controller), drawstyle=steps, **lines[controller])
    if name in setup.demands.setpoints:
        course = setup.demands.setpoints[name]
        ax.plot(time, course, color=INK, linestyle="-", linewidth=0.8, label="setpoint", zorder=1.9)
    _widen(ax, signal)
    _draw_limits(ax, outcome, name, time)
    legend_above(ax)
    return ax


@styled()
def plot_estimate(outcome: Outcome, name: str, controller: str, ax: Axes | None = None) -> Axes:
    """An estimate with its 95 % band, and any reading, against the truth."""
    ax, signal, time = _begin(outcome, name, ax)
    frame = outcome.runs[controller].frame
    colour = controller_lines(list(outcome.runs))[controller]["color"]
    if f"{name}_measured" in frame:
        ax.plot(time, frame[f"{name}_measured"], ".", color=GREY, markersize=2, label="reading")
    ax.plot(time, frame[name], color=INK, linestyle=(0, (4, 2)), label="true", zorder=3)
    if f"{name}_estimate" in frame:
        estimate = frame[f"{name}_estimate"]
        ax.plot(time, estimate, color=colour, linestyle="-", linewidth=1.2, label="estimate")
        if f"{name}_sigma" in frame:
            half = _BAND_SIGMAS * frame[f"{name}_sigma"]
            band = {"color": colour, "alpha": 0.18, "linewidth": 0, "label": "95 % band"}
            ax.fill_between(time, estimate - half, estimate + half, **band)
    _widen(ax, signal)
    legend_above(ax)
    return ax


@styled()
def plot_predictions(outcome: Outcome, name: str, controller: str, ax: Axes | None = None) -> Axes:
    """What an MPC expected at the chosen times, over what came to pass."""
    ax = plot_trend(outcome, name, ax, [controller])
    per_unit_min = _time_unit(outcome)[0]
    held = outcome.setup.plant.signals[name].kind != "output"
    for i, prediction in enumerate(outcome.runs[controller].predictions):
        ax.plot(
            prediction.time_min / per_unit_min,
            prediction.values[name],
            color=VERMILION,
            linestyle=(0, (2, 1)),
            marker="o",
            markersize=4,
            markevery=[0],
            drawstyle="steps-post" if held else "default",
            label=None if i else "predicted",
        )
    legend_above(ax)
    return ax


def limit_states(outcome: Outcome, controller: str) -> dict[str, dict[str, Array]]:
    """For each aim that was ever active or given up, which of the two held at each sample."""
    frame, found = outcome.runs[controller].frame, {}
    for aim in outcome.setup.demands.goals.aims:
        states = {
            state: np.array([aim.name in cell.split() for cell in frame[state]], dtype=float)
            for state in ("active", "given_up")
        }
        if any(flags.any() for flags in states.values()):
            found[aim.name] = states
    return found


@styled()
def plot_limit_states(outcome: Outcome, controller: str, ax: Axes | None = None) -> Axes:
    """When an MPC meant to settle on each limit, and when it gave a limit or setpoint up."""
    states = limit_states(outcome, controller)
    ax = ax or new_axes(1.1 + 0.35 * len(states))
    time = _time_axis(ax, outcome)
    looks = {"active": (GREY, 0.15), "given_up": (VERMILION, 0.35)}
    for row, flags in enumerate(states.values()):
        for state, (colour, half) in looks.items():
            ax.fill_between(
                time,
                row - half * flags[state],
                row + half * flags[state],
                step="post",
                color=colour,
                linewidth=0,
                label=None if row else state.replace("_", " "),
            )
    signals = outcome.setup.plant.signals
    parts = (name.rpartition(".") for name in states)
    ax.set_yticks(range(len(states)), [f"{signals[name].label}, {side}" for name, _, side in parts])
    ax.set_ylim(len(states) - 0.5, -0.5)
    legend_above(ax)
    return ax


@styled()
def plot_overview(outcome: Outcome, names: Sequence[str] | None = None) -> Drawing:
    """Trends stacked on one time axis: by default disturbances, main outputs and moves."""
    names = names or [
        *changing_inputs(outcome, "disturbance"),
        *main_outputs(outcome),
        *changing_inputs(outcome, "manipulated"),
    ]
    drawing = Drawing(figsize=(7.5, 0.4 + 1.9 * len(names)))
    panels = drawing.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for ax, name in zip(panels, names, strict=True):
        plot_trend(outcome, name, ax).label_outer()
    drawing.align_ylabels()
    return drawing


def _begin(outcome: Outcome, name: str, ax: Axes | None) -> tuple[Axes, Signal, Array]:
    signals = outcome.setup.plant.signals
    if name not in signals:
        raise InputError(f"unknown signal {quote(name)}.{suggest(name, signals)}")
    ax = ax or new_axes(2.0 if signals[name].kind == "disturbance" else 2.7)
    ax.set_ylabel(axis_label(signals[name]))
    return ax, signals[name], _time_axis(ax, outcome)


def _time_unit(outcome: Outcome) -> tuple[float, str]:
    duration_min = outcome.setup.times_min[-1]
    return (1440, "d") if duration_min > 5760 else (60, "h") if duration_min > 120 else (1, "min")


def _time_axis(ax: Axes, outcome: Outcome) -> Array:
    per_unit_min, unit = _time_unit(outcome)
    time = outcome.setup.times_min / per_unit_min
    ax.set_xlabel(f"Time ({unit})")
    ax.set_xlim(0, time[-1])
    return time


def _shown(controller: str) -> str:
    # matplotlib leaves a label that starts with an underscore out of the legend.
    return f" {controller}" if controller.startswith("_") else controller


def _widen(ax: Axes, signal: Signal) -> None:
    """Keep rounding error on a flat trend from filling the plot."""
    low, high = ax.get_ylim()
    if high - low < signal.scale / 20:
        ax.set_ylim((low + high) / 2 - signal.scale / 2, (low + high) / 2 + signal.scale / 2)


def _draw_limits(ax: Axes, outcome: Outcome, name: str, time: Array) -> None:
    """A limit far from the data would flatten it, so such a one is only named."""
    limit = outcome.setup.demands.limits.get(name)
    if limit is None:
        return
    low, high = ax.get_ylim()
    near = (high - low) * (2 if name in outcome.setup.plant.outputs else 0.3)
    distant, label = [], "limit"
    for side, course in (("min", limit.low), ("max", limit.high)):
        if ((course > low - near) & (course < high + near)).any():
            ax.plot(time, course, color=VERMILION, linestyle="-", linewidth=1, label=label)
            label = "_again"
        elif np.isfinite(course).all():
            distant.append(f"{side} {course[-1]:g}")
    if distant:
        ax.plot([], [], linestyle="none", label=f"off scale: {', '.join(distant)}")
