"""Gives a site's controller better numbers than its raw readings, so that it is a fair rival."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...core.loop_interface import Controller, Decision, Situation
from ...plant.steady import OperatingPoint, steady_sensitivity
from ..goals import Objective

_INSPECTED = ("total_charge_pct", "ball_charge_pct")
_LATER_SHARE = 0.5
"""An inspection has its own error, so each after the first corrects the zero only by this share."""


class OnEstimates:
    """The estimator's values stand in for the readings, and a limit's risk sets its margin."""

    def __init__(
        self, inner: Controller, objectives: Sequence[Objective], back_off: Mapping[str, float]
    ) -> None:
        self._inner, self._back_off = inner, back_off
        self._limited = {each.signal: each for each in objectives if each.sign}

    def step(self, situation: Situation) -> Decision | Mapping[str, float]:
        """As under an MPC, a scenario's setpoint is of what the instrument shows."""
        estimate, limits = situation.estimate, dict(situation.limits)
        values = {name: value for name, value in estimate.values.items() if math.isfinite(value)}
        for name in values.keys() & situation.setpoints.keys():
            values[name] += estimate.offsets.get(name, 0.0)
        for name, objective in self._limited.items():
            if margin := objective.margin(estimate) + self._back_off.get(name, 0.0):
                limits[name] = limits[name].tightened(margin)
        readings = {**situation.readings, **values}
        return self._inner.step(replace(situation, readings=readings, limits=limits))


class Rezeroed:
    """At each inspection the weight's zero is set, so that it reads what that charge weighs."""

    def __init__(
        self,
        inner: Controller,
        model: OperatingPoint,
        weight: str,
        inspected_min: Collection[float],
    ) -> None:
        self._inner, self._weight, self._inspected_min = inner, weight, inspected_min
        plant, usual = model.plant, model.signals()
        # More feed and more balls are the two ways in which a running mill's charge differs.
        by_input, _, by_anchor = steady_sensitivity(model)
        balls = [name in _INSPECTED for name in plant.defaults.anchors]
        ways = np.column_stack([by_input[:, plant.inputs.index("feed_tph")], by_anchor[:, balls]])
        slopes = plant.jacobian("states", model.at, (weight, *_INSPECTED)) @ ways
        self._per_point = slopes[0] @ np.linalg.pinv(slopes[1:])
        self._empty = usual[weight] - self._per_point @ [usual[name] for name in _INSPECTED]
        self._zero, self._share = 0.0, 1.0

    def step(self, situation: Situation) -> Decision | Mapping[str, float]:
        """The inner controller's moves, on the corrected weight."""
        readings = dict(situation.readings)
        readings[self._weight] -= self._zero
        if situation.time_min in self._inspected_min:
            charge = self._empty + self._per_point @ [readings[name] for name in _INSPECTED]
            change = self._share * float(readings[self._weight] - charge)
            if math.isfinite(change) and self._weight not in situation.estimate.rejected:
                self._zero, self._share = self._zero + change, _LATER_SHARE
                readings[self._weight] -= change
        return self._inner.step(replace(situation, readings=readings))
