"""Figures for print of a fit to a log, and of a replay."""

import numpy as np
from matplotlib.axes import Axes

from ...history.fitting import FittedHistory
from ...history.forecasts import METHODS
from ...history.replaying import Replayed
from ...history.samples import Samples
from ...plant.algebra import Array
from ..soft_sensors.log_axis import label_log_axes, thinned
from ..style import (
    BLUE,
    GREY,
    ORANGE,
    WIDTH_IN,
    Drawing,
    axis_label,
    legend_above,
    legend_over_panels,
    new_axes,
    styled,
)

LOOKS = {
    "fitted": ("fitted plant", BLUE, ""),
    "no_change": ("no change", GREY, ".."),
    "arx": ("ARX", ORANGE, "//"),
}
"""By method of forecasting: its name, colour and hatching."""

_CLOSE_UP_MIN = 480


@styled()
def plot_forecast_errors(fit: FittedHistory) -> Drawing:
    """A panel for each reading, with a group of bars for each horizon."""
    drawing, names = Drawing(figsize=(WIDTH_IN, 3.0)), list(fit.samples.readings)
    panels = drawing.subplots(1, len(names), squeeze=False)[0]
    width = 0.84 / len(METHODS)
    for ax, name in zip(panels, names, strict=True):
        rows = fit.forecasts.query("reading == @name and when == 'always'")
        for place, method in enumerate(METHODS):
            label, colour, hatch = LOOKS[method]
            at = np.arange(len(rows)) + (place - (len(METHODS) - 1) / 2) * width
            ax.bar(at, rows[method], width, label=label, color=colour, hatch=hatch, edgecolor="w")
        ax.set_xticks(range(len(rows)), [f"{minutes:g}" for minutes in rows["ahead_min"]])
        ax.set(xlabel="Minutes ahead", title=axis_label(fit.plant.signals[name]))
        ax.grid(axis="x", visible=False)
    panels[0].set_ylabel("RMS error on unseen data")
    legend_over_panels(drawing, panels[0])
    return drawing


@styled()
def plot_forecasts(fit: FittedHistory, name: str) -> Axes:
    """The furthest forecasts of a reading, in the unseen hours when it varies most."""
    ax, samples, trial = new_axes(), fit.samples, fit.trial
    rows, column = trial.origins + trial.ahead[-1], list(samples.readings).index(name)
    values, half = samples.readings[name], samples.count(_CLOSE_UP_MIN) // 2
    middle = rows[np.nan_to_num(np.abs(values[rows] - np.nanmedian(values))).argmax()]
    first, end = max(middle - half, rows[0]), min(middle + half, rows[-1]) + 1
    hours = (samples.time_min - samples.time_min[first]) / 60
    ax.plot(hours[first:end], values[first:end], color=GREY, linewidth=0.8, label="logged")
    near = (rows >= first) & (rows < end)
    for method, dashes in (("arx", (0, (4, 1.5))), ("fitted", "-")):
        label, colour, _ = LOOKS[method]
        forecast = trial.forecasts[method][-1, near, column]
        ax.plot(hours[rows[near]], forecast, color=colour, linestyle=dashes, label=label, lw=1.2)
    ax.set_xlabel(f"Hours from {samples.log.when(samples.time_min[first])}")
    ax.set_ylabel(axis_label(fit.plant.signals[name]))
    legend_above(ax)
    return ax


@styled()
def plot_replay(replayed: Replayed) -> Drawing:
    """Readings beside the plant's, and then the ore, on one time axis."""
    samples, ore = replayed.samples, replayed.ore
    names = [*samples.readings, *ore.trajectories]
    drawing = Drawing(figsize=(WIDTH_IN, 0.6 + 1.5 * len(names)))
    panels = drawing.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    running = samples.mask(samples.spans)
    for ax, name in zip(panels, names, strict=True):
        if name in samples.readings:
            _draw(ax, samples, samples.readings[name], GREY, "logged")
        found = (ore.reproduced | ore.trajectories)[name]
        _draw(ax, samples, np.where(running, found, np.nan), BLUE, "replay")
        label_log_axes(ax, samples.log, axis_label(replayed.plant.signals[name]), samples.time_min)
        ax.label_outer()
    legend_over_panels(drawing, panels[0])
    return drawing


def _draw(ax: Axes, samples: Samples, values: Array, colour: str, label: str) -> None:
    time, (means,) = thinned(samples.log, values, time_min=samples.time_min)
    ax.plot(time, means, color=colour, linestyle="-", linewidth=0.8, label=label)
