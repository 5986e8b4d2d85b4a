"""Trends on one time axis, as the data that `templates/trends.js` draws with BokehJS.

Python's side of Bokeh is never imported: it would add half a second to every run.
"""

import base64
import gzip
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timezone
from functools import cache
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..core.errors import SagmpcError
from ..plant.algebra import Array
from .style import INK

MOST_POINTS = 30_000
"""A longer trend keeps the least and the greatest value of each of half as many spans."""
BAND_SIGMAS = 1.96
FIRST = ("weight_t", "bearing_pressure_kpa", "power_kw", "feed_tph")
"""What a mill engineer looks for first."""

_GAP_STEPS = 3


@dataclass(frozen=True, eq=False)
class TrendLine:
    """One series in a panel. NaN breaks it."""

    label: str
    values: Array
    colour: str = INK
    style: Literal["line", "steps", "dots", "min", "max"] = "line"
    """A limit is "min" or "max", and its far side is shaded."""
    switch: str = ""
    """The button that shows and hides it, with every other line of that switch."""
    half_band: Array | None = None
    dashes: Sequence[float] = ()
    faint: bool = False
    owner: str = ""
    """A second switch that hides it, such as the controller whose earlier run it is."""
    time_min: Array | None = None
    """Its own rising times, if not those of the trends."""


@dataclass(frozen=True, eq=False)
class TrendPanel:
    """One signal."""

    name: str
    label: str
    lines: Sequence[TrendLine]
    least_span: float = 0.0
    """Keeps rounding error on a flat trend from filling the panel."""


@dataclass(frozen=True)
class TrendMark:
    """An event or a spell, drawn across every panel."""

    start_min: float
    end_min: float
    text: str
    colour: str = INK
    switch: str = ""


@dataclass(frozen=True, eq=False)
class Trends:
    """Panels that share their time axis, zoom and cursor."""

    time_min: Array
    panels: Sequence[TrendPanel]
    marks: Sequence[TrendMark] = ()
    start: pd.Timestamp | None = None
    """The date and time at `time_min` 0, for an axis of dates."""
    off: Sequence[str] = ()
    """The switches that are off at first."""

    def data(self) -> dict[str, Any]:
        """For JSON. Arrays are base64, and each array of times is given once."""
        scales: dict[int, _Thinning] = {}

        def packed(line: TrendLine) -> dict[str, Any]:
            time_min = self.time_min if line.time_min is None else line.time_min
            if id(time_min) not in scales:
                scales[id(time_min)] = _Thinning(time_min, joined=line.style != "dots")
            thinning, values = scales[id(time_min)], np.asarray(line.values, dtype=float)
            found = {
                **{
                    key: getattr(line, key)
                    for key in ("label", "colour", "style", "switch", "owner")
                },
                "dashes": list(line.dashes),
                "faint": line.faint,
                "time": list(scales).index(id(time_min)),
                "values": _encoded(thinning.peaks(values), "<f4"),
            }
            if line.half_band is not None:
                found["low"] = _encoded(thinning.edge(values - line.half_band, np.fmin), "<f4")
                found["high"] = _encoded(thinning.edge(values + line.half_band, np.fmax), "<f4")
            return found

        panels = [
            {
                "name": p.name,
                "label": p.label,
                "span": p.least_span,
                "lines": [*map(packed, p.lines)],
            }
            for p in self.panels
        ]
        start = None if self.start is None else self.start.tz_localize(None)
        return {
            "panels": panels,
            "times": [_encoded(scale.time_min, "<f8") for scale in scales.values()],
            "spans_min": [scale.span_min for scale in scales.values()],
            "marks": [vars(mark) for mark in self.marks],
            "start_ms": None if start is None else start.value / 1e6,
            "zone": zone_of(self.start),
            "off": list(self.off),
        }


def spells(time_min: Array, mask: ArrayLike, most: int = 2000) -> list[tuple[float, float]]:
    """When a mask holds. Past `most` spells, those closest together are joined."""
    edges = np.flatnonzero(np.diff(np.asarray(mask, dtype=bool), prepend=False, append=False))
    starts, ends = time_min[edges[::2]], time_min[np.minimum(edges[1::2], len(time_min) - 1)]
    if len(starts) > most:
        breaks = np.sort(np.argsort(ends[:-1] - starts[1:], kind="stable")[: most - 1])
        starts, ends = starts[np.append(0, breaks + 1)], ends[np.append(breaks, -1)]
    return list(zip(starts.tolist(), ends.tolist(), strict=True))


def zone_of(start: pd.Timestamp | None) -> str:
    """The offset that dates keep from `start` on, whatever daylight saving does later."""
    offset = None if start is None else start.utcoffset()
    return "" if offset is None else str(timezone(offset))


def asset(name: str) -> str:
    """A file of `templates/`, to put in a page."""
    return (files(__package__) / "templates" / name).read_text(encoding="utf-8")


def trend_script() -> str:
    """The code that draws trends."""
    return "\n".join(map(asset, ("trend_plot.js", "trend_print.js", "trends.js")))


def longest_step_min(time_min: Array) -> float:
    """Rows that are further apart than this have a hole between them."""
    return _GAP_STEPS * float(np.median(np.diff(time_min))) if len(time_min) > 1 else 0.0


@cache
def packed_bokeh() -> str:
    """BokehJS, zipped and in base64, at a third of its size."""
    spec = find_spec("bokeh")
    if spec is None or spec.origin is None:
        raise SagmpcError("the trends of a report need bokeh. Run: pip install bokeh")
    folder = Path(spec.origin).parent / "server" / "static" / "js"
    code = b";\n".join((folder / f"{name}.min.js").read_bytes() for name in ("bokeh", "bokeh-api"))
    return base64.b64encode(gzip.compress(code, 4, mtime=0)).decode()


class _Thinning:
    """Takes values at some times to those that are drawn, with a break at each gap."""

    def __init__(self, time_min: Array, *, joined: bool) -> None:
        self.span_min, self._firsts = 0.0, None
        longest_min = longest_step_min(time_min)
        if len(time_min) > MOST_POINTS:
            self.span_min = float(np.ptp(time_min)) / (MOST_POINTS // 2 - 1)
            spans = ((time_min - time_min[0]) / self.span_min).astype(np.int64)
            self._firsts = firsts = np.flatnonzero(np.diff(spans, prepend=-1))
            self._lengths = np.diff(firsts, append=len(spans))
            time_min = time_min[np.column_stack([firsts, firsts + self._lengths - 1]).ravel()]
        gaps = np.diff(time_min) > max(longest_min, 1.01 * self.span_min)
        # Spans are read in pairs of points, so among them a gap is a pair too.
        self._gaps = np.repeat(np.flatnonzero(gaps & joined) + 1, 2 if self.span_min else 1)
        middles = (time_min[self._gaps - 1] + time_min[self._gaps]) / 2
        self.time_min = np.insert(np.asarray(time_min, dtype=float), self._gaps, middles)

    def peaks(self, values: Array) -> Array:
        """The least and the greatest of each span, in the order in which they came."""
        if self._firsts is not None:
            rows, ends = np.arange(len(values)), []
            for extreme in (np.fmin, np.fmax):
                level = extreme.reduceat(values, self._firsts)
                there = np.where(values == np.repeat(level, self._lengths), rows, len(rows))
                ends.append((level, np.minimum.reduceat(there, self._firsts)))
            (low, low_at), (high, high_at) = ends
            values = np.where(low_at <= high_at, [low, high], [high, low]).T.ravel()
        return np.insert(values, self._gaps, np.nan)

    def edge(self, values: Array, extreme: np.ufunc) -> Array:
        """One side of a band, at its widest in each span."""
        if self._firsts is not None:
            values = np.repeat(extreme.reduceat(values, self._firsts), 2)
        return np.insert(values, self._gaps, np.nan)


def _encoded(values: Array, kind: str) -> str:
    with np.errstate(over="ignore"):
        return base64.b64encode(values.astype(kind).tobytes()).decode()
