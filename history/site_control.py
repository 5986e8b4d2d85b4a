"""Finds the site's own control loops in a log, and runs them on in a forecast.

A PI loop with feedforward is linear in its gains. So each move's changes over ten minutes are
regressed on a reading's changes and its sum, and on the feed's changes. A loop is accepted if it
explains most of the move, and has the sign of negative feedback in both halves of the log. The
sign is what tells control from the mill's own response, as when power rises with speed.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from ..controller.conventional.site import LoopState, feedforward
from ..core.signals import Signal, filter_memory
from ..core.tables.cells import Integers, Mask
from ..estimator.logs.log_signals import SPEED, is_feeder
from ..estimator.logs.outliers import robust_sigma, runs_of
from ..plant.algebra import Array
from ..plant.site_loops import SiteLoop, loop_in_words
from ..survey.plant_fit.draft import short
from .samples import FEED, POWER, PRESSURE, SCATS, SOUND, WATER, WEIGHT, Samples, Span

# The sign of each reading's response to a move, which a loop's gain must share. Any other feeder
# is like the feed. The order is that of a control system, in which the rest follow the feed.
_BY_FEED = {WEIGHT: 1, PRESSURE: 1, POWER: 1, SCATS: 1, SOUND: -1}
_RESPONSES = {
    FEED: _BY_FEED,
    SPEED: {WEIGHT: -1, PRESSURE: -1, POWER: 1, SOUND: 1},
    WATER: {WEIGHT: -1, PRESSURE: -1, SOUND: 1},
    "sump_water_m3h": {},
}
_BLOCK_MIN, _FILTERS_MIN = 10, (0, 1, 2, 4, 7, 10, 15, 25)
_LEAST_EXPLAINED, _WORTH_A_TERM, _FEWEST_BLOCKS = 0.5, 0.85, 12
_AT_A_LIMIT, _LONGEST_INTEGRAL_MIN = 0.02, 1000


@dataclass(frozen=True)
class FoundLoop:
    """A loop, and the share of its move's variance over ten minutes that it explains."""

    loop: SiteLoop
    explained: float


def find_loops(samples: Samples, spans: list[Span]) -> list[FoundLoop]:
    """At most one for each move, with the feed's first."""
    feeders = dict.fromkeys((n for n in samples.inputs if is_feeder(n)), _BY_FEED)
    found = []
    for move, signs in (_RESPONSES | feeders).items():
        if move in samples.inputs and (best := _Regression(samples, spans, move).best(signs)):
            found.append(best)
    return found


def control_in_words(found: Sequence[FoundLoop], signals: Mapping[str, Signal]) -> list[str]:
    """A line for each loop, or one that says that there is none."""
    return [
        f"{loop_in_words(each.loop, signals)} This explains {100 * each.explained:.0f} % of its "
        f"changes over {_BLOCK_MIN} min."
        for each in found
    ] or ["No control loop was found: no logged move follows a reading or the feed."]


def from_outside(samples: Samples, move: str) -> Mask:
    """Where a loop does not have its move: any through a stop, and the feed through a large step.

    A stop has rules of its own, which a log's few stops do not show.
    """
    stopped = samples.after_a_stop
    return stopped | samples.upset if move == FEED else stopped


def _filtered(values: Array, memory: float, restarts: Mask) -> Array:
    """By a first-order filter, which begins again at each of the `restarts`."""
    filtered = np.array(pd.Series(values).ffill().bfill())
    for first, end in runs_of(~restarts):
        part = filtered[max(first - 1, 0) : end]
        part[:] = lfilter([1 - memory], [1, -memory], part, zi=[memory * part[0]])[0]
    return filtered


class _Regression:
    """Of one move. Every signal is averaged over a block first, which quietens the meters."""

    def __init__(self, samples: Samples, spans: list[Span], move: str) -> None:
        self._samples, self._move = samples, move
        self._block = max(samples.count(_BLOCK_MIN), 2)
        values = samples.inputs[move]
        self._calm = samples.settled(spans) & ~from_outside(samples, move)
        self._limits, free = self._limits_of(values)
        whole = pd.Series(self._calm & free).rolling(2 * self._block).min()
        self._rows = np.flatnonzero(whole.to_numpy() > 0)
        self._target = self._changes(values)

    def best(self, signs: Mapping[str, int]) -> FoundLoop | None:
        """The simplest loop that no other clearly betters."""
        if len(self._rows) < _FEWEST_BLOCKS * self._block or not self._target.any():
            return None
        read = [name for name in signs if name in self._samples.readings]
        feedbacks = [(None, 0), *product(read, _FILTERS_MIN)]
        tried = [
            self._fit(hold, filter_min, signs.get(hold or "", 0), follows=follows)
            for (hold, filter_min), follows in product(feedbacks, {False, self._move != FEED})
            if hold or follows
        ]

        def cost(found: FoundLoop) -> float:
            terms = bool(found.loop.hold) + len(found.loop.feedforward)
            return (1 - found.explained) / _WORTH_A_TERM**terms

        good = [each for each in tried if each and each.explained >= _LEAST_EXPLAINED]
        return min(good, key=cost, default=None)

    def _limits_of(self, values: Array) -> tuple[dict[str, float], Mask]:
        """The ends at which the move dwells, and where it is at neither."""
        limits, free = dict[str, float](), np.ones(len(values), bool)
        if not self._calm.any():
            return limits, free
        level = pd.Series(values).rolling(5, center=True, min_periods=1).median().to_numpy()
        low, high = np.percentile(level[self._calm], [0.5, 99.5])
        near = max(self._samples.meter_noise[self._move], 0.01 * (high - low), 1e-9)
        for key, end, inward in (("min", low, 1), ("max", high, -1)):
            depth = inward * (level - end) / near
            there, beside = depth < 1, (depth >= 1) & (depth < 4)
            dwell = there[self._calm].mean()
            if dwell > max(_AT_A_LIMIT, beside[self._calm].mean()):
                limits[key] = short(float(np.median(values[there & self._calm])))
                free &= ~there
        return limits, free

    def _changes(self, values: Array) -> Array:
        means = pd.Series(values).rolling(self._block).mean()
        return np.asarray(means.diff(self._block).to_numpy()[self._rows])

    def _fit(
        self, hold: str | None, filter_min: float, sign: int, *, follows: bool
    ) -> FoundLoop | None:
        samples, columns, level = self._samples, [], 0.0
        if hold:
            memory = filter_memory(filter_min, samples.step_min)
            reading = _filtered(samples.readings[hold], memory, from_outside(samples, self._move))
            level = float(reading[self._rows].mean())
            summed = np.cumsum(reading - level) * samples.step_min
            elapsed = np.full(len(self._rows), self._block * samples.step_min)
            columns += [-self._changes(reading), -self._changes(summed), elapsed]
        if follows:
            columns.append(self._changes(samples.inputs[FEED]))
        table = np.column_stack(columns)
        gains, weights = _huber(table, self._target)
        if follows and not hold:
            # The feed meter's own noise would flatten a ratio.
            noise = 2 * samples.meter_noise[FEED] ** 2 / self._block
            gains /= max(1 - noise / (table.var() + 1e-12), _LEAST_EXPLAINED)
        halves = np.array_split(np.arange(len(table)), 2)
        by_half = [_least_squares(table[h], self._target[h], weights[h]) for h in halves]
        signed = [sign * each[0] for each in (gains, *by_half) if hold]
        if min([*signed, *(each[-1] for each in (gains, *by_half) if follows)]) <= 0:
            return None
        left = weights @ (self._target - table @ gains) ** 2 / (weights @ self._target**2)
        keys: dict[str, object] = {"move": self._move, **self._limits}
        if hold:
            keys |= {"hold": hold, "gain": short(gains[0]), "setpoint": short(level, 5)}
            keys |= {"filter": f"{filter_min} min"} if filter_min else {}
            if gains[1] / gains[0] > 1 / _LONGEST_INTEGRAL_MIN:
                keys["integral_time"] = f"{short(gains[0] / gains[1], 3):g} min"
                keys["setpoint"] = short(level + gains[2] / gains[1], 5)
        if follows:
            keys["feedforward"] = {FEED: short(gains[-1])}
        return FoundLoop(SiteLoop.model_validate(keys), float(1 - left))


def _least_squares(table: Array, target: Array, weights: Array) -> Array:
    weighted = table.T * weights
    return np.asarray(np.linalg.lstsq(weighted @ table, weighted @ target)[0])


def _huber(table: Array, target: Array) -> tuple[Array, Array]:
    """Coefficients and weights, such that an operator's odd move does not decide them."""
    weights = np.ones(len(target))
    for _ in range(6):
        gains = _least_squares(table, target, weights)
        errors = np.abs(target - table @ gains)
        most = 2 * robust_sigma(errors) + 1e-12
        weights = most / np.maximum(errors, most)
    return gains, weights


class ClosedLoops:
    """The loops as they stood at many samples of a log, each run on from there."""

    def __init__(self, loops: Sequence[SiteLoop], samples: Samples, origins: Integers) -> None:
        self._samples, self._origins = samples, origins
        self._states = [self._state(loop) for loop in loops]
        self._outside = {loop.move: from_outside(samples, loop.move) for loop in loops}

    def moves(self, ahead: int, readings: Mapping[str, Array]) -> dict[str, Array]:
        """By origin, from these readings. Call it for each sample `ahead`, from 1 on."""
        rows, made = np.minimum(self._origins + ahead, len(self._samples) - 1), {}
        known = {name: values[rows] for name, values in self._samples.inputs.items()}
        for state in self._states:
            move, held = state.loop.move, self._outside[state.loop.move][rows]
            asked = state.step(readings.get(state.loop.hold or ""), known, (0, math.inf), held)
            taken_over = known[move] - feedforward(state.loop, known)
            state.feedback = np.where(held, taken_over, state.feedback)
            made[move] = known[move] = np.where(held, known[move], asked)
        return made

    def _state(self, loop: SiteLoop) -> LoopState:
        """A meter's noise is no part of the move, so the loop's own output helps to place it."""
        samples, step_min = self._samples, self._samples.step_min
        reading = action = np.zeros(len(samples))
        outside = from_outside(samples, loop.move)
        if loop.hold:
            memory = filter_memory(loop.filter, step_min)
            reading = _filtered(samples.readings[loop.hold], memory, outside)
            summed = np.cumsum((loop.setpoint or 0) - reading) * step_min
            action = loop.gain * (summed / (loop.integral_time or math.inf) - reading)
        rest = samples.inputs[loop.move] - feedforward(loop, samples.inputs) - action
        seen = samples.settled(samples.within(0, samples.split or len(samples)))[1:]
        followed = [_filtered(rest, memory, outside) for memory in (0, 0.5, 0.75, 0.9)]
        best = min(followed, key=lambda each: np.abs(each[:-1] - rest[1:])[seen].mean())
        return LoopState(loop, step_min, reading[self._origins], (best + action)[self._origins])
