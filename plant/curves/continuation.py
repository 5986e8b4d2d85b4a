"""Steady states chosen by their charges, which carries them through the overload fold.

Against feed rate the steady states turn back at the most that the mill can take, so Newton's
method fails there. Against the charge they do not turn: the feed rate is then an unknown.
Here "ore charge" is total charge less ball charge.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy.linalg import eigvals

from ...core.errors import FieldError, InputError
from ..kernel import Kernel
from ..model import Plant
from ..steady import OperatingPoint, SteadyProblem, steady_point

TOTAL, BALLS = "total_charge_pct", "ball_charge_pct"

_MOST_HALVINGS = 3
_FASTEST_MODE_PER_MIN = 1e4
"""Faster eigenvalues are the infinite ones of the held outputs, blurred by rounding."""


def check_physical(plant: Plant) -> None:
    """Refuse a plant that has no charge to draw curves against."""
    cure = "Give a physical plant, such as northparkes."
    if plant.is_linear:
        cause = "a linear plant holds near one point only, so it has no contours or overload."
        raise FieldError(["type"], f"{cause} {cure}")
    if not {TOTAL, BALLS} <= plant.defaults.pairings.keys() or "power_kw" not in plant.outputs:
        raise FieldError(["type"], f"curves need {TOTAL}, {BALLS} and power_kw. {cure}")


class Continuation:
    """The steady states that differ from `start` only in their charges, feed and ball addition."""

    def __init__(self, start: OperatingPoint, held: Iterable[str] = ()) -> None:
        """Outputs in `held` keep their starting values, as the plant's anchors do."""
        plant = self.plant = start.plant
        self.start, pairings = start, plant.defaults.pairings
        self.feed = pairings[TOTAL]
        by_input = {pairings[n]: n for n in (*plant.defaults.anchors, *held) if n in pairings}
        self.kept = tuple(n for by, n in by_input.items() if by not in (self.feed, pairings[BALLS]))
        self._problem = SteadyProblem(plant, (TOTAL, BALLS, *self.kept))
        self._outputs = Kernel(plant.function(plant.outputs))
        self.usual = self.signals(start)

    def signals(self, point: OperatingPoint) -> dict[str, float]:
        """As `OperatingPoint.signals`, but quick enough for thousands of points."""
        values = point.inputs.tolist() + self._outputs(*point.arguments)[0].tolist()
        return dict(zip(self.plant.inputs + self.plant.outputs, values, strict=True))

    def charges(self, point: OperatingPoint) -> tuple[float, float]:
        """Ball charge and ore charge, in %."""
        values = self.signals(point)
        return values[BALLS], values[TOTAL] - values[BALLS]

    def changed(self, settings: Mapping[str, float | str]) -> "Continuation":
        """The same with some signals set, at the same ore charge so that it cannot overload."""
        balls, ore = self.charges(self.start)
        pairings = self.plant.defaults.pairings
        taken = {pairings.get(name, name) for name in settings}
        stays = {n: self.usual[n] for n in (BALLS, *self.kept) if pairings[n] not in taken}
        if BALLS in settings:
            balls = self.plant.signals[BALLS].value(settings[BALLS], [BALLS])
        wanted = {**settings, **stays, TOTAL: balls + ore}
        return Continuation(steady_point(self.plant, wanted, start=self.start), wanted)

    def at(
        self, balls: float, ore: float, near: OperatingPoint, halvings: int = _MOST_HALVINGS
    ) -> OperatingPoint | None:
        """The steady state at these charges, or None if none with real flows is near."""
        targets = np.array([balls + ore, balls, *(self.usual[name] for name in self.kept)])
        point = self._problem.solve(near, targets)
        if point is None and halvings:
            from_balls, from_ore = self.charges(near)
            half = self.at((balls + from_balls) / 2, (ore + from_ore) / 2, near, halvings - 1)
            return half and self.at(balls, ore, half, halvings - 1)
        return point if point and (point.inputs[self._problem.released] >= 0).all() else None

    def along(
        self, path: Iterable[tuple[float, float]], start: OperatingPoint
    ) -> Iterator[OperatingPoint]:
        """Steady states at each (ball charge, ore charge) in turn, for as long as there are any."""
        last, earlier = start, None
        for balls, ore in path:
            point = self.at(balls, ore, _extrapolated(earlier, last), 0) if earlier else None
            if (point := point or self.at(balls, ore, last)) is None:
                return
            earlier, last = None if last is start else last, point
            yield point

    def is_stable(self, point: OperatingPoint) -> bool:
        """Whether upsets die away at a fixed feed rate, with the ball charge and anchors held."""
        states = len(self._problem.moving)
        free = np.delete(np.delete(self._problem.jacobian(point), states, 0), states, 1)
        modes = eigvals(free, np.diag(np.arange(len(free)) < states).astype(float))
        return bool(modes[np.abs(modes) < _FASTEST_MODE_PER_MIN].real.max() < 1e-9)

    def highest_total_pct(self) -> float:
        """Curves go a little past the interlock's trip, to show what it prevents."""
        lock = self.plant.defaults.interlock
        trip = lock.trip if lock and lock.watches == TOTAL else 45.0
        return min(max(trip, self.usual[TOTAL]) + 5, 95.0)


def continuation_from(plant: Plant, settings: Mapping[str, float | str]) -> Continuation:
    """About the steady state that these settings give."""
    try:
        start = steady_point(plant, settings)
    except FieldError as error:
        raise InputError(f"--set {error}") from None
    family = Continuation(start, [name.strip().lower() for name in settings])
    if family.usual[family.feed] <= 0:
        raise InputError(f"--set: the mill is empty without feed. Give {family.feed} above 0.")
    return family


def _extrapolated(earlier: OperatingPoint, last: OperatingPoint) -> OperatingPoint:
    state = np.maximum(2 * last.state - earlier.state, last.plant.state_floors)
    return replace(last, state=state, inputs=2 * last.inputs - earlier.inputs)
