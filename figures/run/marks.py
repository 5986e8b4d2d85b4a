"""Faults and events, marked on plots against time."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from ...harness.loop.closed_loop import Run
from ...harness.loop.outcome import Outcome
from ...plant.algebra import Array
from ..style import FAULT, INK, VERMILION, controller_lines

_MOST_NUMBERED_FAULTS = 12
_CROWD = 20
_EVENT_MARKERS = {"overload": ("v", "overload trip"), "solver_failure": ("x", "failed solve")}


def mark_faults(ax: Axes, outcome: Outcome, time: Array) -> None:
    """Shade the time of each fault, under its number in the scenario."""
    setup, faults = outcome.setup, outcome.setup.scenario.faults
    end_min = setup.times_min[-1]
    label: str | None = (
        "fault" if len(faults) != 1 else f"fault: {faults[0].kind}".replace("_", "-")
    )
    for number, fault in enumerate(faults, start=1):
        if fault.at > end_min:
            continue
        until = fault.at + setup.sample_min if fault.kind == "spike" else fault.until or end_min
        start, end = np.interp([fault.at, until], setup.times_min, time)
        ax.axvspan(start, end, facecolor=(FAULT, 0.16), edgecolor=(FAULT, 0.6), label=label)
        label = None
        if 1 < len(faults) <= _MOST_NUMBERED_FAULTS:
            earlier = sum(abs(other.at - fault.at) < end_min / 25 for other in faults[: number - 1])
            ax.annotate(
                f"F{number}",
                (start, 1),
                xycoords=ax.get_xaxis_transform(),
                xytext=(0.2, -0.3 - 1.2 * earlier),
                textcoords="offset fontsize",
                va="top",
                fontsize="small",
            )


def mark_events(ax: Axes, outcome: Outcome, time: Array, trends: Mapping[str, Array]) -> None:
    """Put each controller's overloads and failed solves on its own trend."""
    lines = controller_lines(list(outcome.runs))
    for kind, (marker, words) in _EVENT_MARKERS.items():
        look: dict[str, Any] = {"marker": marker, "linestyle": "none", "markeredgecolor": INK}
        marked = False
        for controller, values in trends.items():
            at_min = _times_min(outcome.runs[controller], kind)
            if at_min:
                x, y = (np.interp(at_min, outcome.setup.times_min, v) for v in (time, values))
                colour = lines[controller]["color"]
                size: dict[str, Any] = {"markersize": 2.5} if len(at_min) > _CROWD else {}
                ax.plot(x, y, color=colour, zorder=4, gid=f"{controller}: {words}", **look, **size)
                marked = True
        if marked:
            ax.plot([], [], color="white", label=words, **look)


def _times_min(run: Run, kind: str) -> list[float]:
    if kind == "solver_failure":  # an event tells only where a spell of failures begins
        return run.frame.time_min[run.frame.solver_status != "ok"].tolist()
    return [event.time_min for event in run.events if event.kind == kind]


def mark_rejections(ax: Axes, outcome: Outcome, time: Array, name: str, controller: str) -> None:
    """Cross out the readings that the estimator did not believe."""
    run, times_min = outcome.runs[controller], outcome.setup.times_min
    rejected = np.zeros(len(time), dtype=bool)
    for event in run.events:
        if event.kind.startswith("reading_") and event.detail.partition(" ")[0] == name:
            rejected[times_min >= event.time_min] = event.kind == "reading_rejected"
    readings = run.frame[f"{name}_measured"].to_numpy()
    if (rejected := rejected & np.isfinite(readings)).any():
        look: dict[str, Any] = {"marker": "x", "linestyle": "none", "markersize": 4}
        ax.plot(time[rejected], readings[rejected], color=VERMILION, label="rejected", **look)
