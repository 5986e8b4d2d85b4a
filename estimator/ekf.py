"""An extended Kalman filter on any plant's own equations.

It carries the states, the unmeasured disturbances and the doubted parameters, the last two as
random walks. The mean runs through the simulator, true delays and all; the covariance uses the
Jacobian with the delays left out. The first covariance is that of a plant at rest whose
disturbances, parameters and anchored outputs are uncertain.
"""

import math
from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field
from scipy.linalg import expm

from ..core.errors import FieldError, SolverError, quote, suggest
from ..core.exchange import Estimate
from ..core.schema import Schema
from ..core.signals import Doubt, Instrument, filter_memory
from ..plant.algebra import Array
from ..plant.kernel import Kernel
from ..plant.model import Plant
from ..plant.simulator import Simulator
from ..plant.steady import OperatingPoint, steady_sensitivity
from .screening import ReadingScreen, worst_outlier

_RELINEARISE_AFTER = 0.04
"""Change of any state or input, over its size, that calls for new Jacobians."""


class DoubtSettings(Schema):
    """Standard deviations, in the quantity's own unit. What is left out keeps its default."""

    initial: float | None = Field(default=None, ge=0)
    """At the start."""
    drift: float | None = Field(default=None, ge=0)
    """Of the change in one hour."""


class EkfSettings(Schema):
    """An extended Kalman filter on the plant's model."""

    type: Literal["ekf"] = "ekf"
    agility: float = Field(default=1, gt=0, le=100)
    """Multiplies the drift of every disturbance. Higher follows faster, with more noise."""
    doubts: dict[str, DoubtSettings] = {}
    """By disturbance, mismatch parameter or anchored output. A parameter named is estimated."""
    gate: float = Field(default=5, ge=2)
    """A reading this many sigmas from what the others imply is rejected."""


def stated_doubts(plant: Plant, settings: EkfSettings) -> dict[str, Doubt]:
    """The plant's doubts by name, as the settings change them."""
    signals = [plant.signals[n] for n in (*plant.names("disturbance"), *plant.practice.anchors)]
    known = {s.name: s.doubt for s in signals} | {p.name: p.doubt for p in plant.parameters}
    for name, given in settings.doubts.items():
        if name not in known:
            message = f"{quote(name)} is not something the filter can doubt.{suggest(name, known)}"
            raise FieldError(["doubts", name], message)
        usual = known[name] or Doubt(0.0)
        known[name] = Doubt(
            usual.initial if given.initial is None else given.initial,
            usual.drift_per_sqrt_h if given.drift is None else given.drift,
        )
    return {name: doubt for name, doubt in known.items() if doubt is not None}


class KalmanFilter:
    """Its vector is the states, then the estimated disturbances, then the estimated parameters."""

    def __init__(
        self,
        start: OperatingPoint,
        instruments: Mapping[str, Instrument],
        sample_min: float,
        settings: EkfSettings,
        *,
        noisy: bool = True,
    ) -> None:
        """Without `noisy`, a constant reading is not taken for a frozen one."""
        plant = self._plant = start.plant
        self._instruments, self._sample_min, self._gate = instruments, sample_min, settings.gate
        self._model = Simulator(start, sample_min)
        self._inputs = start.inputs.copy()
        doubts = stated_doubts(plant, settings)
        hidden = [name for name in plant.names("disturbance") if name in doubts]
        self._hidden = np.array([plant.inputs.index(name) for name in hidden], int)
        self._tuned = np.flatnonzero([p.name in doubts for p in plant.parameters])
        self._names = (*plant.outputs, *hidden)
        self._read = [i for i, name in enumerate(self._names) if name in instruments]
        self._meters = [n for n in plant.names("manipulated") if n in instruments]
        self._sensed = [
            n for n in plant.names("disturbance") if n in instruments and n not in hidden
        ]
        self._watched = [*(self._names[i] for i in self._read), *self._meters, *self._sensed]
        self._screen = ReadingScreen({n for n, i in instruments.items() if noisy and i.sigma(1)})
        self._previous: dict[str, float] = {}
        self._started = False

        tuned = [plant.parameters[i] for i in self._tuned]
        spans = [(plant.signals[name].low, plant.signals[name].high) for name in hidden]
        spans += [(0.05 * p.nominal if p.positive else -math.inf, math.inf) for p in tuned]
        self._low = np.append(plant.state_floors, [low for low, _ in spans])
        self._high = np.append(np.full(len(plant.states), np.inf), [high for _, high in spans])
        self._covariance, self._drift = self._priors(start, doubts, hidden, settings.agility)

        groups = ("states", "taps", "parameters")
        self._rate_slopes = Kernel(plant.function(None, groups), (0, 1, 2))
        self._output_slopes = Kernel(plant.function(plant.outputs, groups), (0, 1, 2))
        self._sizes = np.append(plant.state_scales, plant.input_sizes)
        self._linearise()

    def step(self, time_min: float, readings: Mapping[str, float]) -> Estimate:
        """Predict over the sample that has just ended, then correct."""
        rejected = self._screen.dead(readings, self._watched)
        raw = self._unfiltered(readings)
        self._take_inputs(self._meters, raw, rejected)
        if self._started:
            self._predict()
        self._started = True
        self._take_inputs(self._sensed, raw, rejected)
        self._correct(raw, rejected)

        values = self._values()
        if not np.isfinite(values).all():
            raise SolverError(f"the filter diverged at {time_min:g} min. Lower its agility.")
        variances = np.einsum("ij,ij->i", self._observe @ self._covariance, self._observe)
        return Estimate(
            dict(zip(self._names, values.tolist(), strict=True)),
            dict(zip(self._names, np.sqrt(np.abs(variances)).tolist(), strict=True)),
            frozenset(rejected),
            self._screen.changes(time_min, rejected),
            self._model.state,
            self._model.parameters,
        )

    def _priors(
        self, start: OperatingPoint, doubts: Mapping[str, Doubt], hidden: list[str], agility: float
    ) -> tuple[Array, Array]:
        """The first covariance, and what each sample adds to it."""
        plant, states = self._plant, len(self._plant.states)
        by_input, by_parameter, by_anchor = steady_sensitivity(start)
        names = [*hidden, *(plant.parameters[i].name for i in self._tuned)]
        causes = [doubts.get(name, Doubt(0.0)) for name in (*names, *plant.practice.anchors)]
        effect = np.vstack(
            [
                np.hstack([by_input[:, self._hidden], by_parameter[:, self._tuned], by_anchor]),
                np.eye(len(names), len(causes)),
            ]
        )
        initial = effect * [doubt.initial for doubt in causes]
        # A drifting cause reaches the states through the equations; an anchor has none.
        effect[:states, : len(names)] = 0
        effect[:, : len(hidden)] *= agility
        drifting = effect * [doubt.drift_per_sqrt_h for doubt in causes]
        own = np.diag([s.drift_per_sqrt_h**2 for s in plant.states] + [0.0] * len(names))
        per_sample = self._sample_min / 60
        return initial @ initial.T + own, (drifting @ drifting.T + own) * per_sample

    def _linearise(self) -> None:
        plant, model = self._plant, self._model
        at = (model.state, plant.tap_matrix @ self._inputs, model.parameters)
        self._linearised_at = np.append(model.state, self._inputs)
        metered = [plant.inputs.index(name) for name in self._meters]

        def by_unknowns(slopes: list[Array]) -> Array:
            by_inputs = slopes[1] @ plant.tap_matrix
            columns = by_inputs[:, self._hidden], slopes[2][:, self._tuned], by_inputs[:, metered]
            return np.hstack([slopes[0], *columns])

        size, rates = len(self._low), by_unknowns(self._rate_slopes(*at))
        block = np.zeros((rates.shape[1], rates.shape[1]))
        block[: len(rates)] = rates * self._sample_min
        carried = expm(block)[:size]
        self._carry = np.ascontiguousarray(carried[:, :size])
        sigmas = [self._instruments[plant.inputs[i]].sigma(self._inputs[i]) for i in metered]
        by_meters = carried[:, size:] * sigmas
        self._process = self._drift + by_meters @ by_meters.T
        outputs = by_unknowns(self._output_slopes(*at))[:, :size]
        self._observe = np.vstack([outputs, np.eye(len(self._hidden), size, len(rates))])

    def _unfiltered(self, readings: Mapping[str, float]) -> dict[str, float]:
        """Undo the instruments' own filters, which would otherwise colour the noise."""
        raw = {}
        for name in self._watched:
            value, last = readings.get(name, math.nan), self._previous.get(name, math.nan)
            memory = filter_memory(self._instruments[name].filter, self._sample_min)
            raw[name] = (value - memory * last) / (1 - memory) if math.isfinite(last) else value
            self._previous[name] = value
        return raw

    def _take_inputs(
        self, names: list[str], raw: Mapping[str, float], rejected: Mapping[str, str]
    ) -> None:
        for name in names:
            if name not in rejected:
                signal = self._plant.signals[name]
                value = min(max(raw[name], signal.low), signal.high)
                self._inputs[self._plant.inputs.index(name)] = value

    def _predict(self) -> None:
        self._model.advance(self._inputs)
        if not self._plant.is_linear:
            change = np.abs(np.append(self._model.state, self._inputs) - self._linearised_at)
            size = np.maximum(np.abs(self._linearised_at), self._sizes)
            if (change > _RELINEARISE_AFTER * size).any():
                self._linearise()
        self._covariance = self._carry @ self._covariance @ self._carry.T + self._process

    def _values(self) -> Array:
        return np.append(self._model.outputs(self._inputs), self._inputs[self._hidden])

    def _correct(self, raw: Mapping[str, float], rejected: dict[str, str]) -> None:
        rows = [i for i in self._read if self._names[i] not in rejected]
        if not rows:
            return
        names, expected = [self._names[i] for i in rows], self._values()[rows]
        innovation = np.array([raw[name] for name in names]) - expected
        noise = np.array([self._sigma(n, v) for n, v in zip(names, expected, strict=True)]) ** 2
        observe = self._observe[rows]
        spread = observe @ self._covariance @ observe.T + np.diag(noise)

        worst, error = worst_outlier(innovation, spread)
        if error > self._gate:
            # Only the worst goes. If others disagree too, it is the model that is behind.
            rejected[names[worst]] = "inconsistent with the other readings"
            keep = np.arange(len(rows)) != worst
            innovation, noise, observe = innovation[keep], noise[keep], observe[keep]
            spread = spread[np.ix_(keep, keep)]

        gain = np.linalg.solve(spread, observe @ self._covariance).T
        kept = np.eye(len(self._low)) - gain @ observe
        self._covariance = kept @ self._covariance @ kept.T + (gain * noise) @ gain.T
        self._shift(gain @ innovation)

    def _sigma(self, name: str, expected: float) -> float:
        # No model is exact, and noise in % of a reading would vanish with the flow.
        floor = 0.1 * self._plant.signals[name].scale
        return max(self._instruments[name].sigma(expected), floor)

    def _shift(self, correction: Array) -> None:
        model, states = self._model, len(self._plant.states)
        parts = [model.state, self._inputs[self._hidden], model.parameters[self._tuned]]
        moved = np.clip(np.concatenate(parts) + correction, self._low, self._high)
        model.state, model.parameters = moved[:states], model.parameters.copy()
        self._inputs[self._hidden] = moved[states : states + len(self._hidden)]
        model.parameters[self._tuned] = moved[states + len(self._hidden) :]
        for index in self._hidden.tolist():
            model.rewrite_history(index, float(self._inputs[index]))
