"""A slow move, such as ball addition: a daily figure, and a batch when the setpoint asks for one.

Steel cannot be taken out again, and power and weight say little about how much is in. So what was
charged and worn is trusted, and what the readings add to that only beyond twice its sigma.
"""

import math

import numpy as np

from ...core.loop_interface import Bound, Situation
from ...plant.steady import OperatingPoint
from ..goals import Objective

_REVIEW_MIN = 1440.0
_SHIFT_MIN = 480.0
_TRUSTED_SIGMAS = 2.0
_LEARNED = 0.8
"""A sigma that falls to this share in one sample, as at an inspection, brings a review."""


class Charging:
    """Holds one anchored output with the move that is paired with it."""

    def __init__(self, start: OperatingPoint, objective: Objective, sample_min: float) -> None:
        plant, usual = start.plant, start.signals()
        self.objective, self.move = objective, plant.defaults.pairings[objective.signal]
        self._sample_min, self._believed = sample_min, usual[objective.signal]
        rises = plant.jacobian("inputs", start.at)[:, plant.inputs.index(self.move)]
        self._per_min = float(plant.jacobian("states", start.at, (objective.signal,))[0] @ rises)
        self.daily = self._wear = usual[self.move]
        self._owed = 0.0
        """Of the batch, in the move's unit times minutes. Below zero, what is to be held back."""
        self._asked, self._sigma, self._review_min = math.nan, 0.0, -math.inf

    @property
    def has_surplus(self) -> bool:
        """Whether it is waiting for wear to bring the output down."""
        return self._owed * self._per_min < -self.objective.concern

    def step(self, situation: Situation) -> float:
        """The move now."""
        name, estimate = self.objective.signal, situation.estimate
        limit = situation.limits.get(name, Bound())
        setpoint = min(max(situation.setpoints[name], limit.low), limit.high)
        asked = setpoint - self.objective.as_found * estimate.at_start.get(name, 0.0)
        sigma = estimate.sigmas.get(name, 0.0)
        sigma = sigma if math.isfinite(sigma) else 0.0
        if situation.time_min >= self._review_min or sigma < _LEARNED * self._sigma:
            self._review(situation, setpoint, sigma)
        elif abs(asked - self._asked) > 1e-9:
            self._owed += (asked - self._asked) / self._per_min
        self._asked, self._sigma = asked, sigma

        last = situation.moves[self.move]
        low, high = situation.limits.get(self.move, Bound(0)).reach(last, self._sample_min)
        rate = min(max(self.daily + self._owed / self._sample_min, low), high)
        rate = situation.held.get(self.move, rate)
        self._owed -= (rate - self.daily) * self._sample_min
        return rate

    def _review(self, situation: Situation, setpoint: float, sigma: float) -> None:
        name, estimate, margin = self.objective.signal, situation.estimate, _TRUSTED_SIGMAS * sigma
        short = float(np.nan_to_num(setpoint - situation.estimated(name)))
        if name not in estimate.at_start:
            short -= min(max(short, -margin), margin)
        elif not self.objective.as_found:
            short += min(max(estimate.at_start[name] - self._believed, -margin), margin)
        # Balls that go in once a shift leave the charge short by that much in between.
        if abs(short) > self.objective.concern + self._wear * _SHIFT_MIN * self._per_min:
            self.daily, self._owed = self._wear, short / self._per_min
        else:
            self.daily, self._owed = max(self._wear + short / self._per_min / _REVIEW_MIN, 0), 0.0
        self._review_min = situation.time_min + _REVIEW_MIN
