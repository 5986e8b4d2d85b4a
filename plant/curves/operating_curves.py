"""Where a mill settles as its ball charge changes, and which way each move takes it.

Apelt (2007, section 8.2.3) drew an operating curve through three logged points thought to share
one ore. Here it is computed: the steady states of one ore at one feed rate. With fewer balls the
mill holds more rock, until at a fold it overloads.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...core.errors import SolverError
from ..algebra import Array
from ..steady import OperatingPoint, SteadyProblem
from .continuation import BALLS, TOTAL, Continuation
from .contours import ball_range_pct
from .grind_curves import ENERGY, steady_row

_STRIDE_PCT = 0.9
_LONGEST_CORRECTION_PCT = 3.0
_MOST_STRIDES = 150
_FEED_TOLERANCE = 1e-6
_NUDGE = 1e-4


class _Fix(NamedTuple):
    point: OperatingPoint
    charges: Array
    """Ball charge and ore charge."""
    gradient: Array
    """Of the feed rate, by those two."""


def operating_curve(family: Continuation, feed_rate: float) -> pd.DataFrame:
    """Every signal along the curve, by pseudo-arclength continuation in the two charges.

    It is empty if no charge near the range of the maps takes this feed rate.
    """
    points = []
    if first := _corrected(family, feed_rate, np.array(family.charges(family.start)), family.start):
        back, forth = (list(_followed(family, feed_rate, first, way)) for way in (-1, 1))
        points = [*back[::-1], first.point, *forth]
    rows = [steady_row(family, point) for point in points]
    frame = pd.DataFrame(rows, columns=[*family.usual, ENERGY, "stable"])
    return frame.astype(float).astype({"stable": bool})


def _followed(
    family: Continuation, feed_rate: float, last: _Fix, way: int
) -> Iterator[OperatingPoint]:
    low, high = ball_range_pct(family)
    for _ in range(_MOST_STRIDES):
        tangent = way * np.array([-last.gradient[1], last.gradient[0]]) / np.hypot(*last.gradient)
        fix = _corrected(family, feed_rate, last.charges + _STRIDE_PCT * tangent, last.point)
        if fix is None:
            return
        yield fix.point
        if not low < fix.charges[0] < high or fix.charges.sum() > family.highest_total_pct():
            return
        last = fix


def _corrected(
    family: Continuation, feed_rate: float, charges: Array, near: OperatingPoint
) -> _Fix | None:
    """The nearest steady state with this feed rate, by Newton steps along the gradient."""
    column, gradient = family.plant.inputs.index(family.feed), None
    for _ in range(30):
        if charges.min() <= 0 or (point := family.at(charges[0], charges[1], near)) is None:
            return None
        near, error = point, point.inputs[column] - feed_rate
        if gradient is None:
            beside = [family.at(balls, ore, point) for balls, ore in charges + _NUDGE * np.eye(2)]
            rates = [other.inputs[column] if other else np.nan for other in beside]
            gradient = (np.array(rates) - point.inputs[column]) / _NUDGE
        if not gradient @ gradient > 0:
            return None
        if abs(error) < _FEED_TOLERANCE * feed_rate:
            return _Fix(point, charges, gradient)
        step = -error * gradient / (gradient @ gradient)
        charges = charges + step * min(1, _LONGEST_CORRECTION_PCT / np.hypot(*step))
        if np.hypot(*step) > _STRIDE_PCT / 5:
            gradient = None
    return None


def control_actions(family: Continuation) -> pd.DataFrame:
    """The steady change of both charges per unit of feed, and per unit of ball addition.

    Neither charge is held, so each row is the direction in which that move alone takes the mill.
    """
    plant, start = family.plant, family.start
    problem = SteadyProblem(plant, family.kept)
    targets = np.array([family.usual[name] for name in family.kept])
    rows = {}
    for move in (family.feed, plant.defaults.pairings[BALLS]):
        nudge = _NUDGE * (family.usual[move] or plant.signals[move].scale)
        inputs = start.inputs + nudge * (np.array(plant.inputs) == move)
        if (point := problem.solve(replace(start, inputs=inputs), targets)) is None:
            raise SolverError(f"no steady state was found beside the usual {move}.")
        moved = family.signals(point)
        rows[move] = {name: (moved[name] - family.usual[name]) / nudge for name in (BALLS, TOTAL)}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("move")
