"""Labels on contours, put where they cover nothing else that is drawn."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.spatial import KDTree

from ...plant.algebra import Array
from ..style import GREY, INK

FAINT = "#aaaaaa"

# In shares of the axes.
_MARGIN, _FROM_CURVES, _FROM_CONTOURS, _FROM_LABELS = 0.045, 0.06, 0.025, 0.1


def label_contours(ax: Axes) -> None:
    """Of each line whose gid is "signal = level". Call it when all else has been drawn.

    Each signal's labels follow a line of their own across the plot, as far as there is room.
    """
    low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
    shapes = {line: _points(line, low, high) for line in ax.lines if len(line.get_xydata())}  # type: ignore[arg-type]
    contours = [line for line in shapes if " = " in (line.get_gid() or "")]
    curves = [points for line, points in shapes.items() if line not in contours]
    taken = [
        (np.array([getattr(text, "xy", text.get_position())]) - low) / (high - low)
        for text in ax.texts
    ]
    signals = list(dict.fromkeys(str(line.get_gid()).partition(" = ")[0] for line in contours))
    for line in contours:
        (signal, _, level), points = str(line.get_gid()).partition(" = "), shapes[line]
        free = np.asarray(((points > _MARGIN) & (points < 1 - _MARGIN)).all(axis=1))
        free &= _room(points, [points[[0, -1]]]) > _FROM_CONTOURS
        free &= (_room(points, curves) > _FROM_CURVES) & (_room(points, taken) > _FROM_LABELS)
        if not free.any():
            continue
        offset = 0.58 - 0.22 * (-1) ** signals.index(signal)
        crossed = _room(points, [shapes[c] for c in contours if c is not line]) < _FROM_CONTOURS
        cost = np.abs((points[:, 1] - points[:, 0] + 1) / 2 - offset) + crossed
        spot = int(np.where(free, cost, np.inf).argmin())
        taken.append(points[[spot]])
        (x, y), (run, rise) = (
            low + points[spot] * (high - low),
            (points[spot + 1] - points[spot - 1]) * (high - low),
        )
        ax.text(
            x,
            y,
            level_text(float(level)),
            color=GREY if line.get_color() == FAINT else INK,
            fontsize="x-small",
            ha="center",
            va="center",
            rotation=np.degrees(np.arctan(rise / (run or 1e-9))),
            rotation_mode="anchor",
            transform_rotates_text=True,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.85},
            in_layout=False,
        )


def level_text(level: float) -> str:
    """To four figures, and never with an exponent."""
    return f"{level:.4g}" if level < 1e3 else f"{level:.0f}"


def _points(line: Line2D, low: Array, high: Array) -> Array:
    """Along a line, or at its marks, in shares of the axes."""
    points = (np.asarray(line.get_xydata(), float) - low) / (high - low)
    if line.get_linestyle() != "None":
        places = np.linspace(0, len(points) - 1, 400)
        points = np.column_stack([np.interp(places, range(len(points)), v) for v in points.T])
    return np.asarray(points[np.isfinite(points).all(axis=1)])


def _room(points: Array, others: list[Array]) -> Array:
    """From each point to the nearest of the others."""
    return np.asarray(KDTree(np.vstack([[[-9, -9]], *others])).query(points)[0])
