"""One look for every figure: safe for colour-blind readers, and readable in grey.

The colours are Okabe and Ito's. Nothing here touches pyplot or matplotlib's global settings.
"""

import io
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatterSciNotation, LogLocator, NullFormatter, StrMethodFormatter

from ..core.errors import InputError, quote, suggest
from ..core.output import csv_text
from ..core.signals import Signal
from .plotted_data import plotted_data

BLUE, ORANGE, GREEN, PURPLE = "#0072B2", "#E69F00", "#009E73", "#CC79A7"
VERMILION, SKY, GREY, INK = "#D55E00", "#56B4E9", "#777777", "#222222"
LIMIT, ESTIMATE, READING, FAULT = VERMILION, SKY, "#B0B0B0", "#C9B400"
"""No controller has any of these, nor `INK`, which is for setpoints and the truth."""

Preset = Literal["screen", "print"]
FORMATS = ("png", "svg", "pdf", "csv")
WIDTH_IN = 6.5
COLUMN_WIDTH_IN = 3.5

_DASHES: list[Any] = ["-", (0, (5, 2)), (0, (5, 1.5, 1, 1.5)), (0, (2.5, 1.2)), (0, (1, 1.3))]
_KNOWN = {
    "mpc": (BLUE, _DASHES[0]),
    "pid": (ORANGE, _DASHES[1]),
    "pid_rock": (GREEN, _DASHES[2]),
    "linear_mpc": (PURPLE, _DASHES[3]),
    "manual": (GREY, _DASHES[4]),
}
_SPARE = [("#6B3E12", _DASHES[1]), ("#5D1A9B", _DASHES[2]), ("#004D40", _DASHES[3])]
_COLOURS = [BLUE, ORANGE, GREEN, PURPLE, GREY]

_SCREEN: dict[Any, Any] = {
    "agg.path.chunksize": 20_000,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=_COLOURS, linestyle=_DASHES),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.formatter.useoffset": False,
    "axes.titlelocation": "left",
    "axes.titlesize": "medium",
    "figure.constrained_layout.use": True,
    "font.size": 10.5,
    "grid.color": "#e6e6e6",
    "legend.columnspacing": 1.2,
    "legend.fontsize": 9.5,
    "legend.frameon": False,
    "legend.handletextpad": 0.5,
    "lines.linewidth": 1.5,
    "pdf.fonttype": 42,
    "savefig.dpi": 150,
    "svg.hashsalt": "sagmpc",
    # Users' names and titles are text, even with a dollar sign in them.
    "text.parse_math": False,
}
_PRINT = _SCREEN | {
    "axes.linewidth": 0.6,
    "font.size": 7,
    "grid.linewidth": 0.4,
    "hatch.linewidth": 0.5,
    "legend.fontsize": 6.5,
    "lines.linewidth": 1,
    "lines.markersize": 4,
    "savefig.dpi": 600,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
}
_PRESETS = {"screen": _SCREEN, "print": _PRINT}
_preset: ContextVar[Preset] = ContextVar("preset", default="screen")

# Without dates and versions, the same figure gives the same bytes.
_METADATA = {"png": {"Software": None}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@contextmanager
def styled(preset: Preset | None = None) -> Iterator[None]:
    """The style, for as long as the block lasts. It also serves as a decorator.

    Args:
        preset: "screen", or "print" for one column of a journal (89 mm, 7 pt, 600 dpi).
            By default that of an enclosing block, or else "screen".
    """
    token = _preset.set(checked_preset(preset or _preset.get()))
    try:
        with mpl.rc_context(_PRESETS[_preset.get()]):
            yield
    finally:
        _preset.reset(token)


def checked_preset(preset: Preset) -> Preset:
    """A preset's name, refused if there is none such."""
    if preset not in _PRESETS:
        raise InputError(f"unknown preset {quote(preset)}.{suggest(preset, _PRESETS)}")
    return preset


def checked_formats(formats: str | Iterable[str] | None) -> tuple[str, ...]:
    """File formats in any letter case, in a list or with commas between. By default all."""
    given = [formats] if isinstance(formats, str) else formats or FORMATS
    names = [name.strip(" .").lower() for text in given for name in text.split(",")]
    for name in names:
        if name not in FORMATS:
            raise InputError(f"unknown format {quote(name)}. Choose from: {', '.join(FORMATS)}.")
    return tuple(dict.fromkeys(names))


class Drawing(Figure):
    """A figure that keeps its style when saved, and shows itself in a notebook without pyplot."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        """`figsize` is for the screen. In print it shrinks with the type, to one column."""
        super().__init__(*args, **kwargs)
        self._preset = _preset.get()
        if self._preset == "print":
            shrink = _PRINT["font.size"] / _SCREEN["font.size"]
            self.set_size_inches(COLUMN_WIDTH_IN, shrink * self.get_figheight())

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        """As matplotlib's, in the style that the figure was made in."""
        with self._in_its_style():
            super().savefig(*args, **kwargs)

    def draw(self, renderer: RendererBase) -> None:
        """As matplotlib's, with log axes labelled in plain numbers."""
        for ax in self.axes:
            plain_log_ticks(ax)
        super().draw(renderer)

    def png(self) -> bytes:
        """The figure as PNG."""
        return self.files(["png"])["png"]

    def files(self, formats: Iterable[str] = FORMATS) -> dict[str, bytes]:
        """The figure in each format. "csv" is the data that it shows."""
        files, engine = {}, self.get_layout_engine()
        try:
            self._lay_out()
            for name in formats:
                if name == "csv":
                    files[name] = csv_text(plotted_data(self)).encode()
                    continue
                buffer = io.BytesIO()
                self.savefig(buffer, format=name, metadata=_METADATA[name])
                files[name] = buffer.getvalue()
        finally:
            self._layout_engine = engine
        return files

    def _lay_out(self) -> None:
        """Once for every format. `savefig` would do it for each, and draw twice each time."""
        engine, dpi = self.get_layout_engine(), self.dpi
        if engine is None or not self.axes:
            return
        with self._in_its_style():
            self.dpi = mpl.rcParams["savefig.dpi"]
            try:
                for ax in self.axes:
                    plain_log_ticks(ax)
                engine.execute(self)
            finally:
                self.dpi = dpi
        self._layout_engine = None

    @contextmanager
    def _in_its_style(self) -> Iterator[None]:
        with styled(self._preset), warnings.catch_warnings():
            # A letter of a user's name that the font lacks is drawn as a box, which says as much.
            warnings.filterwarnings("ignore", "Glyph .* missing from font")
            yield

    def _repr_png_(self) -> bytes:
        return self.png()


@styled()
def new_axes(height_in: float = 2.7, width_in: float = WIDTH_IN) -> Axes:
    """One pair of axes on a figure of its own."""
    return Drawing(figsize=(width_in, height_in)).add_subplot()


def controller_lines(names: Sequence[str]) -> dict[str, dict[str, Any]]:
    """Line properties by controller. The usual names look the same in every figure."""
    free = [look for name, look in _KNOWN.items() if name not in (*names, "mpc", "manual")]
    spare = free + _SPARE + [_KNOWN[name] for name in ("mpc", "manual") if name not in names]
    others = [name for name in names if name not in _KNOWN]
    looks = _KNOWN | {name: spare[i % len(spare)] for i, name in enumerate(others)}
    return {name: {"color": looks[name][0], "linestyle": looks[name][1]} for name in names}


def series_line(index: int) -> dict[str, Any]:
    """Colour and dashes of one of a family of curves, whatever the axes' own cycle."""
    return {"color": _COLOURS[index % len(_COLOURS)], "linestyle": _DASHES[index % len(_DASHES)]}


def axis_label(signal: Signal) -> str:
    """A signal in words, with its unit."""
    return f"{signal.label} ({signal.unit or '–'})"


def plain_log_ticks(ax: Axes) -> None:
    """Label log axes 0.1, 1, 10. The usual labels are mathtext, which the style turns off."""
    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
            axis.set_major_formatter(StrMethodFormatter("{x:g}"))
            if np.ptp(np.log10(axis.get_view_interval())) < 2.5:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        if isinstance(axis.get_minor_formatter(), LogFormatterSciNotation):
            axis.set_minor_formatter(NullFormatter())


def legend_above(ax: Axes, columns: int = 6) -> None:
    """A legend in rows above the axes, where it cannot cover data, in as many columns as fit."""
    handles, labels = ax.get_legend_handles_labels()
    if labels:
        spec = ax.get_subplotspec()
        share = len(spec.colspan) / spec.get_gridspec().ncols if spec else 1.0
        room_em = share * ax.figure.bbox.width / ax.figure.dpi * 72 / _legend_pt() - 8
        columns = fitting_columns(labels, room_em, columns)
        place: dict[str, Any] = {"loc": "lower left", "bbox_to_anchor": (0, 1), "borderpad": 0.2}
        ax.legend(handles, labels, ncols=columns, borderaxespad=0.3, **place)


def legend_over_panels(figure: Figure, ax: Axes) -> None:
    """One legend for a figure whose panels all show the series of `ax`."""
    handles, labels = ax.get_legend_handles_labels()
    columns = fitting_columns(labels, figure.get_figwidth() * 72 / _legend_pt() - 1, 6)
    figure.legend(handles, labels, loc="outside upper center", ncols=columns)


def fitting_columns(labels: Sequence[str], room_em: float, most: int) -> int:
    """The most columns in which a legend is no wider than its room."""
    for columns in range(min(most, len(labels)), 1, -1):
        rows, longer = divmod(len(labels), columns)
        starts = [i * rows + min(i, longer) for i in range(columns + 1)]
        letters = sum(max(map(len, labels[starts[i] : starts[i + 1]])) for i in range(columns))
        if 0.55 * letters + 3.7 * columns - 1.2 <= room_em:
            return columns
    return 1


def _legend_pt() -> float:
    return float(_PRESETS[_preset.get()]["legend.fontsize"])
