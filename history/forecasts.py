"""Tries a fitted plant on a part of the log that it never saw, beside two plain forecasts.

From the same moments, each forecasts the readings from all that was logged until then. The plant
and the ARX model are also told the same inputs to come, and neither is told the ore to come.
"""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from ..core.tables.cells import Integers
from ..plant.algebra import Array
from .candidates import Candidate
from .disturbances import Gains
from .predictor import LogPredictor
from .samples import Samples, Span

HORIZONS_MIN = (5, 15, 60)
METHODS = ("fitted", "no_change", "arx")

_ORDERS, _CHOOSING_SHARE = (1, 2, 3, 5, 8, 12, 20, 30, 45), 0.25
_WARM_UP_MIN, _EVERY_MIN, _MOST_ORIGINS, _MOST_ROWS = 45, 3, 2500, 60_000
_BLOCK_MIN, _DRAWS = 240, 1000


@dataclass(frozen=True, eq=False)
class ForecastTrial:
    """Forecasts from some samples, each a number of samples ahead."""

    origins: Integers
    ahead: list[int]
    forecasts: dict[str, Array]
    """By method. Then by horizon, origin and reading."""
    arx_order: int


def try_forecasts(
    candidate: Candidate, gains: Gains, samples: Samples, seen: list[Span], unseen: list[Span]
) -> ForecastTrial:
    """The ARX model is fitted to the `seen` spans, as the plant was."""
    ahead = sorted({samples.count(minutes) for minutes in HORIZONS_MIN})
    arx = _Arx(samples)
    order = arx.best_order(seen, ahead[-1])
    origins = _origins(samples, unseen, ahead[-1], max(order, samples.count(_WARM_UP_MIN)))
    predictor, starts = LogPredictor([candidate], samples, gains), []
    for first, end in unseen:
        starts += predictor.follow([(first, end)], kept=origins.tolist()).snapshots
    forecasts = dict.fromkeys(METHODS, np.empty((len(ahead), 0, len(samples.readings))))
    if len(origins):
        spans = [(origin, origin + ahead[-1] + 1) for origin in origins.tolist()]
        run_on = predictor.follow(spans, starts=starts, corrected=False)
        forecasts = {
            "fitted": run_on.predicted[ahead, 0],
            "no_change": np.tile(arx.held[origins], (len(ahead), 1, 1)),
            "arx": arx.forecast(arx.fit(seen, order), order, origins, ahead[-1])[
                np.array(ahead) - 1
            ],
        }
    return ForecastTrial(origins, ahead, forecasts, order)


def forecast_errors(trial: ForecastTrial, samples: Samples) -> pd.DataFrame:
    """RMS errors by reading and horizon, and by how much the plant's is less than each other's.

    `when` is `always`, or `upsets` for the forecasts that span a stop or a large step of the feed.
    """
    upsets, rows = np.append(0, np.cumsum(samples.upset)), []
    for when, (column, name), index in product(
        ("always", "upsets"), enumerate(samples.readings), range(len(trial.ahead))
    ):
        ends = trial.origins + trial.ahead[index]
        target = samples.readings[name][ends]
        good = np.isfinite(target) & ((upsets[ends] > upsets[trial.origins]) | (when == "always"))
        if good.any():
            errors = [trial.forecasts[method][index, :, column] - target for method in METHODS]
            blocks = trial.origins[good] // samples.count(_BLOCK_MIN)
            ahead_min = trial.ahead[index] * samples.step_min
            rows.append([name, when, ahead_min, *_scores(np.array(errors)[:, good], blocks)])
    gains = [f"over_{other}{end}_pct" for other in METHODS[1:] for end in ("", "_low", "_high")]
    return pd.DataFrame(rows, columns=["reading", "when", "ahead_min", *METHODS, *gains])


def _scores(errors: Array, blocks: Integers) -> list[float]:
    """Each method's RMS error, and then the first's gain on each other with its 95 % interval.

    Forecasts overlap, so the interval comes from drawing whole blocks of them again and again.
    """
    block = pd.factorize(blocks)[0]
    sums = np.array([np.bincount(block, each**2) for each in errors]) + 1e-12
    count, rms = sums.shape[1], np.sqrt(sums.sum(axis=1) / len(block))
    drawn = sums[:, np.random.default_rng(0).integers(count, size=(_DRAWS, count))].sum(axis=2)
    scores: list[float] = rms.tolist()
    for other in range(1, len(errors)):
        ends = np.percentile(100 * (1 - np.sqrt(drawn[0] / drawn[other])), [2.5, 97.5])
        scores += [100 * (1 - rms[0] / rms[other]), *(ends if count > 2 else [math.nan] * 2)]
    return scores


def _origins(samples: Samples, spans: list[Span], ahead: int, warm_up: int) -> Integers:
    possible = np.flatnonzero(samples.mask([(a + warm_up, max(b - ahead, 0)) for a, b in spans]))
    return possible[:: max(samples.count(_EVERY_MIN), math.ceil(len(possible) / _MOST_ORIGINS))]


class _Arx:
    """Each reading as a linear function of the last few of all readings and inputs.

    It is fitted one step ahead by least squares, and run on its own outputs. A regression straight
    on the inputs to come would do better under feedback, but only by learning the controller.
    """

    def __init__(self, samples: Samples) -> None:
        self._samples = samples
        readings = pd.DataFrame(samples.readings)
        self._read: Array = readings.to_numpy()
        self.held: Array = readings.ffill().bfill().to_numpy()
        table = np.column_stack([self.held, *(v for v in samples.inputs.values() if np.ptp(v))])
        self._mean, self._spread = table.mean(axis=0), table.std(axis=0) + 1e-9
        self._table = (table - self._mean) / self._spread

    def best_order(self, spans: list[Span], ahead: int) -> int:
        """That which forecasts the end of these spans best, when fitted to the rest."""
        rows = np.flatnonzero(self._samples.mask(spans))
        split = int(rows[int((1 - _CHOOSING_SHARE) * len(rows))])
        earlier = [(a, min(b, split)) for a, b in spans if a < split]
        orders = [n for n in _ORDERS if n == 1 or 10 * n * self._table.shape[1] < len(rows)]
        origins = _origins(self._samples, [(max(a, split), b) for a, b in spans], ahead, orders[-1])
        if not len(origins):
            return orders[len(orders) // 2]
        costs = []
        for order in orders:
            forecast = self.forecast(self.fit(earlier, order), order, origins, ahead)[-1]
            squares = pd.DataFrame((forecast - self._read[origins + ahead]) ** 2).mean()
            costs.append(np.log(squares + 1e-12).sum())
        return orders[int(np.argmin(costs))]

    def fit(self, spans: list[Span], order: int) -> Array:
        """Coefficients, from at most the last `_MOST_ROWS` samples."""
        count = self._read.shape[1]
        inside = self._samples.mask([(first + order, end) for first, end in spans])
        rows = np.flatnonzero(inside & np.isfinite(self._read[:, :2]).all(axis=1))[-_MOST_ROWS:]
        size = order * self._table.shape[1] + 1
        normal, moment = 1e-6 * np.eye(size), np.zeros((size, count))
        for piece in np.array_split(rows, len(rows) // 5000 + 1):
            past = self._table[piece[:, None] - np.arange(order, 0, -1)]
            past = np.column_stack([past.reshape(len(piece), size - 1), np.ones(len(piece))])
            normal += past.T @ past
            moment += past.T @ self._table[piece, :count]
        return np.asarray(np.linalg.solve(normal, moment))

    def forecast(self, weights: Array, order: int, origins: Integers, ahead: int) -> Array:
        """By step ahead, origin and reading."""
        count = self._read.shape[1]
        table = self._table[origins[:, None] + np.arange(1 - order, ahead + 1)]
        for step in range(ahead):
            past = table[:, step : step + order].reshape(len(origins), -1)
            table[:, step + order, :count] = np.clip(past @ weights[:-1] + weights[-1], -1e3, 1e3)
        made = table[:, order:, :count].swapaxes(0, 1)
        return np.asarray(made * self._spread[:count] + self._mean[:count])
