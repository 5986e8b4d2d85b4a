"""A log's time axis in figures for print. A long log is averaged down to what can be seen."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from ...estimator.logs.plant_log import PlantLog
from ...plant.algebra import Array
from ..interactive import zone_of

MOST_POINTS, FEW_POINTS = 1500, 40


def thinned(
    log: PlantLog, *columns: Array, time_min: Array | None = None
) -> tuple[Array, list[Array]]:
    """Means over even spans, which leave a break in the line where the log has a gap.

    The columns are at the log's own times, unless others are given.
    """
    time_min = log.time_min if time_min is None else time_min
    if len(time_min) <= FEW_POINTS:
        return clock(log, time_min), list(columns)
    since = time_min - time_min[0]
    span_min = max(since[-1] / MOST_POINTS, log.step_min, float(np.diff(since).min()))
    bins = np.rint(since / span_min).astype(np.int64)
    every = np.arange(bins[-1] + 1)
    means = [pd.Series(c).groupby(bins).mean().reindex(every).to_numpy() for c in columns]
    return clock(log, time_min[0] + every * span_min), [np.asarray(m, float) for m in means]


def clock(log: PlantLog, time_min: Array) -> Array:
    """Dates if the log has them, and else hours. They keep the UTC offset of its first row."""
    if log.times is None:
        return time_min / 60
    return np.asarray(log.times[0].tz_localize(None) + pd.to_timedelta(time_min, "min"))


def dated(log: PlantLog, time_min: float) -> str:
    """One time in words, on the same clock."""
    if log.times is None:
        return log.when(time_min)
    return f"{pd.Timestamp(clock(log, np.array([time_min]))[0]).round('s'):%Y-%m-%d %H:%M}"


def zone(log: PlantLog) -> str:
    """That clock's offset, such as "UTC+10:00", if the log has one."""
    return zone_of(None if log.times is None else log.times[0])


def label_log_axes(ax: Axes, log: PlantLog, label: str, time_min: Array | None = None) -> None:
    """Both axes. The time's spans the log, or these times."""
    time_min = log.time_min if time_min is None else time_min
    ax.set_ylabel(label.replace(" (", "\n(") if len(label) > 18 else label)
    if len(time_min) > FEW_POINTS:
        ax.set_xlim(*clock(log, time_min[[0, -1]]))
    if log.times is None:
        ax.set_xlabel("Time (h)")
    else:
        ax.set_xlabel(zone(log) and f"Time ({zone(log)})")
        locator = AutoDateLocator(minticks=3, maxticks=9)  # type: ignore[no-untyped-call]
        ax.xaxis.set_major_locator(locator)
        ax.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
