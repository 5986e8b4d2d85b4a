"""A run's path over the contours of power and weight, with the operating curve."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from ..core.formatting import round_levels
from ..figures.run.diagram import WIDTH
from ..figures.sketch import Sketch, ticks
from ..figures.style import BLUE, GREEN, GREY, INK, VERMILION
from ..plant.algebra import Array
from ..plant.curves.continuation import BALLS, TOTAL
from ..plant.curves.curve_set import CurveSet

_LEFT, _TOP, _RIGHT, _BOTTOM = 34.0, 34.0, WIDTH - 4.0, 218.0
_LOOKS = {"power_kw": (VERMILION, ()), "weight_t": (GREEN, (5, 3))}
_MOST_POINTS = 600


def charge_plane(curves: CurveSet, frame: pd.DataFrame, sample: int) -> Sketch:
    """The whole path is faint, and the part up to `sample` is bold."""
    path = frame[[BALLS, TOTAL]].to_numpy()
    room = np.maximum(0.25 * np.ptp(path, axis=0), [0.5, 0.7])
    low, high = path.min(axis=0) - room, path.max(axis=0) + room

    def placed(charges: Array) -> Array:
        share = (charges - low) / (high - low)
        return np.asarray([_LEFT, _BOTTOM] + share * [_RIGHT - _LEFT, _TOP - _BOTTOM])

    sketch, chart = Sketch(WIDTH, _BOTTOM + 30), curves.steady
    for tick in ticks(low[0], high[0]):
        sketch.text(placed(np.array([tick, 0]))[0], _BOTTOM + 13, f"{tick:g}", colour=GREY)
    for tick in ticks(low[1], high[1]):
        sketch.text(_LEFT - 4, placed(np.array([0, tick]))[1] + 4, f"{tick:g}", "end", GREY)
    sketch.text((_LEFT + _RIGHT) / 2, _BOTTOM + 27, "Ball charge (%)")
    sketch.text(0, _TOP - 6, "Total charge (%)", "start")

    for order, name in enumerate(curves.readings):
        (colour, dashes), signal = _LOOKS[name], curves.plant.signals[name]
        sketch.line([(70 * order, 8), (70 * order + 16, 8)], colour, 1.2, dashes=dashes)
        sketch.text(70 * order + 20, 12, signal.unit, "start", colour)
        seen = chart.at(name, [low, high, *path[:: len(path) // 20 + 1]])
        # Levels any closer would show the map's grid, and not the plant.
        for level in round_levels(np.append(seen - signal.scale, seen + signal.scale), 5):
            for piece in (p for line in chart.contour(name, level) for p in _inside(placed(line))):
                sketch.line(piece, colour, 0.8, dashes=dashes)
                across, up = piece[np.argsort(piece[:, 0])].T
                x = across[0] + (0.2 + 0.6 * order) * np.ptp(across)
                if np.ptp(across) > 60 and (y := np.interp(x, across, up)) > _TOP + 14:
                    sketch.text(x, y - 3, f"{level:g}", "start", colour)
    for piece in _inside(placed(curves.usual_operating[[BALLS, TOTAL]].to_numpy())):
        sketch.line(piece, INK, 1.8)
    sketch.line([(130, 8), (146, 8)], INK, 1.8)
    sketch.text(150, 12, "operating curve at the start", "start")

    points, stride = placed(path), len(path) // _MOST_POINTS + 1
    sketch.line(points[::stride], "#a9cde3", 1.2)
    sketch.line([*points[:sample:stride], points[sample]], BLUE, 1.8)
    sketch.dot(points[sample, 0], points[sample, 1], 5, BLUE)
    sketch.box(_LEFT, _TOP, _RIGHT - _LEFT, _BOTTOM - _TOP)
    return sketch


def _inside(line: Array) -> Iterator[Array]:
    """The parts of a line that lie in the frame (Liang and Barsky's clipping)."""
    corners, piece = np.array([[_LEFT, _TOP], [_RIGHT, _BOTTOM]]), list[Array]()
    for start, end in pairwise(line):
        crossings = (corners - start) / np.where(end == start, 1e-12, end - start)
        enters, leaves = max(crossings.min(axis=0).max(), 0), min(crossings.max(axis=0).min(), 1)
        if enters < leaves:
            piece += [start + enters * (end - start)] * (not piece)
            piece.append(start + leaves * (end - start))
        if piece and (leaves < 1 or enters >= leaves):
            yield np.array(piece)
            piece = []
    if piece:
        yield np.array(piece)
