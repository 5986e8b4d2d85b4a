"""One look for every figure: safe for colour-blind readers, and readable in grey.

The colours are Okabe and Ito's. Nothing here touches pyplot or matplotlib's global settings.
"""

import io
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..core.signals import Signal

BLUE, ORANGE, GREEN, PURPLE = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
VERMILION, SKY, GREY, INK = "#D55E00", "#56B4E9", "#777777", "#222222"

_DASHES: list[Any] = ["-", (0, (5, 2)), (0, (5, 1.5, 1, 1.5)), (0, (2.5, 1.2)), (0, (1, 1.3))]
_KNOWN = {
    "mpc": (BLUE, _DASHES[0]),
    "pid": (ORANGE, _DASHES[1]),
    "pid_rock": (GREEN, _DASHES[2]),
    "linear_mpc": (PURPLE, _DASHES[3]),
    "manual": (GREY, _DASHES[4]),
}
_SPARE = [(VERMILION, _DASHES[3]), (SKY, _DASHES[2]), (INK, _DASHES[1])]

_SCREEN: dict[Any, Any] = {
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=[BLUE, ORANGE, GREEN, PURPLE, GREY], linestyle=_DASHES),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.formatter.useoffset": False,
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "figure.constrained_layout.use": True,
    "font.size": 10,
    "grid.color": "#e6e6e6",
    "legend.fontsize": "small",
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "pdf.fonttype": 42,
    "savefig.dpi": 130,
    "svg.hashsalt": "sagmpc",
    # Users' names and titles are text, even with a dollar sign in them.
    "text.parse_math": False,
}


class Drawing(Figure):
    """A figure that shows itself in a notebook without pyplot."""

    def png(self) -> bytes:
        """The figure as PNG."""
        buffer = io.BytesIO()
        with styled():
            self.savefig(buffer, format="png", metadata={"Software": None})
        return buffer.getvalue()

    def _repr_png_(self) -> bytes:
        return self.png()


@contextmanager
def styled() -> Iterator[None]:
    """The style, for as long as the block lasts. It also serves as a decorator."""
    with mpl.rc_context(_SCREEN):
        yield


@styled()
def new_axes(height_in: float = 2.7, width_in: float = 7.5) -> Axes:
    """One pair of axes on a figure of its own."""
    return Drawing(figsize=(width_in, height_in)).add_subplot()


def controller_lines(names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Line properties by controller. The usual names look the same in every figure."""
    spare = _SPARE + [look for name, look in _KNOWN.items() if name not in names]
    others = [name for name in names if name not in _KNOWN]
    looks = _KNOWN | {name: spare[i % len(spare)] for i, name in enumerate(others)}
    return {name: {"color": looks[name][0], "linestyle": looks[name][1]} for name in names}


def axis_label(signal: Signal) -> str:
    """A signal in words, with its unit."""
    return f"{signal.label} ({signal.unit or '–'})"


def legend_above(ax: Axes, columns: int = 6) -> None:
    """A legend in rows above the axes, where it cannot cover data."""
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, borderaxespad=0.2)
