"""Figures of a linear model: its step responses, and its predictions beside logged data."""

import textwrap
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.ticker import MaxNLocator

from ...controller.linear.analysis import LinearAnalysis
from ...core.signals import Signal
from ...plant.algebra import Array
from ..style import BLUE, GREY, INK, WIDTH_IN, Drawing, axis_label, legend_over_panels, styled

MOST_COLUMNS = 4


def _wrapped(signal: Signal, width: int = 16) -> str:
    return textwrap.fill(axis_label(signal), width, max_lines=3, placeholder="...")


@styled()
def plot_responses(
    model: LinearAnalysis, inputs: list[str], exact: Mapping[tuple[str, str], Array] | None = None
) -> Drawing:
    """The step-response matrix: an output in each row, and one of these inputs in each column."""
    signals, responses, outputs = model.plant.signals, model.step_responses, model.plant.outputs
    width_in = max(WIDTH_IN, 1 + 1.5 * len(inputs))
    figure = Drawing(figsize=(width_in, 1.2 + 0.85 * len(outputs)))
    axes = figure.subplots(len(outputs), len(inputs), squeeze=False)
    times = responses.index.to_numpy()
    for (row, column), ax in np.ndenumerate(axes):
        pair = outputs[row], inputs[column]
        # Shared axes would take several times as long to lay out.
        ax.set_xlim(0, times[-1])
        ax.xaxis.set_major_locator(MaxNLocator(2))
        ax.yaxis.set_major_locator(MaxNLocator(2))
        ax.tick_params(labelsize="x-small", labelbottom=row == len(outputs) - 1)
        if pair in model.file.pairs:
            ax.plot(times, responses[pair], color=BLUE, linestyle="-", label="Model")
            ax.update_datalim([(0, 0)])
        else:
            ax.set_yticks([])
            ax.grid(visible=False)
            ax.text(0.5, 0.5, "none", color=GREY, ha="center", va="center", transform=ax.transAxes)
        if exact and pair in exact:
            shown = exact[pair][: len(times)]
            ax.plot(times[: len(shown)], shown, ":", color=INK, linewidth=1, label="Jacobian")
        if row == 0:
            ax.set_title(_wrapped(signals[pair[1]]), loc="center", fontsize="small")
        if column == 0:
            label = _wrapped(signals[pair[0]], 14)
            ax.set_ylabel(label, rotation=0, ha="right", va="center", fontsize="small")
    figure.align_ylabels(axes[:, 0])
    figure.supxlabel("Time after a unit step (min)", fontsize="small")
    if exact and (drawn := [ax for ax in axes.flat if ax.lines]):
        legend_over_panels(figure, drawn[0])
    return figure


@styled()
def plot_series(
    signals: Mapping[str, Signal], lines: pd.DataFrame, dots: pd.DataFrame | None = None
) -> Drawing:
    """A panel for each column against time. With logged `dots`, the lines are a model's."""
    figure = Drawing(figsize=(WIDTH_IN, 0.9 + 0.95 * lines.shape[1]))
    axes = figure.subplots(lines.shape[1], squeeze=False)[:, 0]
    hours = lines.index.to_numpy() / 60
    for name, ax in zip(lines.columns, axes, strict=True):
        if dots is None:
            ax.step(hours, lines[name], where="post", color=BLUE, linestyle="-")
        else:
            ax.plot(hours, dots[name], ".", color=GREY, markersize=2, alpha=0.6, label="Logged")
            read = lines[name].notna().to_numpy()
            ax.plot(hours[read], lines[name][read], color=BLUE, linestyle="-", label="Model")
        ax.set_xlim(hours[0], hours[-1])
        ax.set_ylabel(
            _wrapped(signals[name], 14), rotation=0, ha="right", va="center", size="small"
        )
        ax.tick_params(labelsize="small", labelbottom=ax is axes[-1])
    axes[-1].set_xlabel("Time (h)")
    figure.align_ylabels(axes)
    if dots is not None:
        legend_over_panels(figure, axes[0])
    return figure
