"""A linear ARX model of a log, as the rival to a fitted plant's forecasts.

Each reading is a linear function of the last few of all readings and inputs, and of the present
inputs from outside the site's loops. It is fitted one step ahead by least squares, and run on its
own outputs. The moves of those loops come either from the loops themselves, as the plant's do, or
from the same regression. It takes whichever forecasts better, and the best order.
"""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from ..core.tables.cells import Integers, Mask
from ..plant.algebra import Array
from ..plant.site_loops import SiteLoop
from .samples import Samples, Span
from .site_control import ClosedLoops, from_outside

_ORDERS, _CHOOSING_SHARE = (1, 2, 3, 5, 8, 12, 20, 30, 45), 0.25
_EVERY_MIN, _MOST_ORIGINS, _MOST_ROWS = 3, 2500, 60_000


def forecast_origins(samples: Samples, spans: list[Span], ahead: int, warm_up: int) -> Integers:
    """The samples from which to forecast."""
    possible = np.flatnonzero(samples.mask([(a + warm_up, max(b - ahead, 0)) for a, b in spans]))
    return possible[:: max(samples.count(_EVERY_MIN), math.ceil(len(possible) / _MOST_ORIGINS))]


class Arx:
    """Its columns are the readings, the loops' moves, and then the inputs from outside."""

    def __init__(
        self, samples: Samples, loops: Sequence[SiteLoop], spans: list[Span], ahead: int
    ) -> None:
        """It is fitted to these spans, for forecasts up to `ahead` samples."""
        self._samples, self._loops, self._ahead = samples, loops, ahead
        readings, self._moved = pd.DataFrame(samples.readings), [loop.move for loop in loops]
        self._read: Array = readings.to_numpy()
        self.held: Array = readings.ffill().bfill().to_numpy()
        outside = (v for n, v in samples.inputs.items() if np.ptp(v) and n not in self._moved)
        table = np.column_stack([self.held, *(samples.inputs[n] for n in self._moved), *outside])
        self._mean, self._spread = table.mean(axis=0), table.std(axis=0) + 1e-9
        self._table = (table - self._mean) / self._spread
        self._outputs = self._read.shape[1] + len(loops)
        self.order, self._by_loops = self._best(spans)
        self._weights = self._fit(spans, self.order)

    def forecast(self, origins: Integers) -> Array:
        """By step ahead, origin and reading."""
        return self._run(self._weights, self.order, origins, by_loops=self._by_loops)

    def _best(self, spans: list[Span]) -> tuple[int, bool]:
        """What forecasts the end of these spans best, when fitted to the rest."""
        samples, rows = self._samples, np.flatnonzero(self._samples.mask(spans))
        split = int(rows[int((1 - _CHOOSING_SHARE) * len(rows))])
        earlier = [(a, min(b, split)) for a, b in spans if a < split]
        later = [(max(a, split), b) for a, b in spans]
        orders = [n for n in _ORDERS if n == 1 or 10 * n * self._table.shape[1] < len(rows)]
        origins = forecast_origins(samples, later, self._ahead, orders[-1])
        if not len(origins):
            return orders[len(orders) // 2], bool(self._loops)
        weights, costs = {order: self._fit(earlier, order) for order in orders}, {}
        for order, by_loops in product(orders, {False, bool(self._loops)}):
            forecast = self._run(weights[order], order, origins, by_loops=by_loops)[-1]
            squares = pd.DataFrame((forecast - self._read[origins + self._ahead]) ** 2).mean()
            costs[order, by_loops] = np.log(squares + 1e-12).sum()
        return min(costs, key=lambda each: costs[each])

    def _regressors(self, window: Array) -> Array:
        """From rows that end with the one to predict."""
        past = window[:, :-1].reshape(len(window), (window.shape[1] - 1) * window.shape[2])
        return np.column_stack([past, window[:, -1, self._outputs :], np.ones(len(window))])

    def _fit(self, spans: list[Span], order: int) -> Array:
        """Coefficients, from at most the last `_MOST_ROWS` samples."""
        inside = self._samples.mask([(first + order, end) for first, end in spans])
        rows = np.flatnonzero(inside & np.isfinite(self._read[:, :2]).all(axis=1))[-_MOST_ROWS:]
        size = (order + 1) * self._table.shape[1] - self._outputs + 1
        normal = np.tile(1e-6 * np.eye(size), (1 + len(self._moved), 1, 1))
        moment, count = np.zeros((size, self._outputs)), self._read.shape[1]
        # A move that came from outside says nothing of its loop.
        own = [np.ones(len(self._table), bool), *(~self._outside(n) for n in self._moved)]
        columns = [slice(count), *(slice(i, i + 1) for i in range(count, self._outputs))]
        for piece in np.array_split(rows, len(rows) // 5000 + 1):
            table = self._regressors(self._table[piece[:, None] + np.arange(-order, 1)])
            for index, (used, column) in enumerate(zip(own, columns, strict=True)):
                part = table[used[piece]]
                normal[index] += part.T @ part
                moment[:, column] += part.T @ self._table[piece[used[piece]], column]
        solved = (np.linalg.solve(n, moment[:, c]) for n, c in zip(normal, columns, strict=True))
        return np.hstack(list(solved))

    def _outside(self, move: str) -> Mask:
        return from_outside(self._samples, move)

    def _run(self, weights: Array, order: int, origins: Integers, *, by_loops: bool) -> Array:
        count, outputs = self._read.shape[1], self._outputs
        table = self._table[origins[:, None] + np.arange(1 - order, self._ahead + 1)]
        loops = ClosedLoops(self._loops, self._samples, origins) if by_loops else None
        for step in range(self._ahead):
            made = self._regressors(table[:, step : step + order + 1]) @ weights
            made = np.clip(made, -1e3, 1e3) * self._spread[:outputs] + self._mean[:outputs]
            if loops is not None:
                read = dict(zip(self._samples.readings, made.T, strict=False))
                made[:, count:] = np.column_stack(list(loops.moves(step + 1, read).values()))
            for column, name in enumerate(self._moved, count):
                given = self._outside(name)[origins + step + 1]
                made[given, column] = self._samples.inputs[name][origins[given] + step + 1]
            table[:, step + order, :outputs] = (made - self._mean[:outputs]) / self._spread[
                :outputs
            ]
        forecast = table[:, order:, :count].swapaxes(0, 1)
        return np.asarray(forecast * self._spread[:count] + self._mean[:count])
