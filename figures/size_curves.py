"""Cumulative size curves, drawn alike wherever they appear."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter
from numpy.typing import ArrayLike


def draw_passing(ax: Axes, sieves_mm: ArrayLike, passing_pct: ArrayLike, **look: Any) -> Line2D:
    """One curve of % passing against log size, on axes that it lays out for that."""
    (line,) = ax.plot(np.asarray(sieves_mm), np.asarray(passing_pct), **look)
    ax.set(xscale="log", ylim=(-4, 104))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda size, _: f"{size:g}"))
    ax.xaxis.set_minor_formatter("")
    return line
