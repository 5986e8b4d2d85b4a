"""An extended Kalman filter on any plant's own equations (Apelt 2007, eqs. 7.7 to 7.13).

It carries the states, the unmeasured disturbances and the doubted parameters, the last two as
random walks. The mean runs through the simulator, true delays and all; the covariance uses the
Jacobian with the delays left out, taken at a point that trails the estimate.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import expm

from ...core.errors import FieldError, SolverError
from ...core.loop_interface import Estimate
from ...core.signals import Instrument, filter_memory
from ...plant.algebra import Array
from ...plant.kernel import Kernel
from ...plant.simulator import Simulator
from ...plant.steady import OperatingPoint, steady_point
from .discharge_models import rebuilt_discharge
from .linearisation_point import TrailingPoint
from .priors import priors
from .screening import ReadingScreen, standardised
from .settings import EkfSettings, stated_doubts

__all__ = ["Correction", "EkfSettings", "KalmanFilter", "LabValue", "Tangent"]


@dataclass(frozen=True)
class LabValue:
    """A value from the laboratory or an inspection. It is never rejected."""

    name: str
    value: float
    sigma: float


@dataclass(frozen=True)
class Tangent:
    """The filter's vector near its estimate: rates per minute, one sample's step, and outputs."""

    rates: Array
    carry: Array
    process: Array
    observe: Array


@dataclass(frozen=True)
class Correction:
    """What one sample's readings did, as a smoother and the diagnostics need it."""

    names: Sequence[str]
    innovation: Array
    precision: Array
    observe: Array
    gain: Array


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
        start, self._rebuilt = _believed(start, settings), None
        self._instruments, reported = dict(instruments), start.plant.outputs
        sources: tuple[str, ...] = ()
        if settings.discharge != "instruments":
            self._rebuilt = rebuilt_discharge(start.plant, instruments, settings.discharge)
            start, sources = replace(start, plant=self._rebuilt.plant), self._rebuilt.sources
            self._instruments |= self._rebuilt.instruments
        plant = self._plant = start.plant
        self._sample_min, self._gate = sample_min, settings.gate
        self._model, self._inputs = Simulator(start, sample_min), start.inputs.copy()

        doubts = stated_doubts(plant, settings)
        exact = {name for name, meter in instruments.items() if not meter.sigma(1)}
        hidden = [n for n in plant.names("disturbance") if n in doubts and n not in exact]
        self._hidden = np.array([plant.inputs.index(name) for name in hidden], int)
        self._tuned = np.flatnonzero([p.name in doubts for p in plant.parameters])
        self.rows = {name: row for row, name in enumerate((*plant.outputs, *hidden))}
        """Each quantity's row in `tangent.observe`."""
        self.names = (*reported, *hidden)
        self._reported = np.array([self.rows[name] for name in self.names])
        self.read = [n for n in self.rows if n in self._instruments and n not in sources]
        """The readings that correct the estimate."""
        self._meters = [n for n in plant.names("manipulated") if n in instruments]
        self._sensed = [
            n for n in plant.names("disturbance") if n in instruments and n not in hidden
        ]
        self._watched = [*(n for n in self.rows if n in instruments), *self._meters, *self._sensed]
        self._screen = ReadingScreen({n for n, i in instruments.items() if noisy and i.sigma(1)})
        self._memories = {n: filter_memory(i.filter, sample_min) for n, i in instruments.items()}
        self._previous: dict[str, float] = {}
        self._started = False

        tuned = [plant.parameters[i] for i in self._tuned]
        spans = [(plant.signals[name].low, plant.signals[name].high) for name in hidden]
        spans += [(0.05 * p.nominal if p.positive else -math.inf, math.inf) for p in tuned]
        self._low = np.append(plant.state_floors, [low for low, _ in spans])
        self._high = np.append(np.full(len(plant.states), np.inf), [high for _, high in spans])
        self.priors = priors(start, doubts, self._hidden, self._tuned, settings.agility)
        self.covariance, self._identity = self.priors.covariance, np.eye(len(self._low))
        states = len(plant.states)
        self._first = np.append(start.inputs[self._hidden], start.parameters[self._tuned])
        self._lapse = 1 - np.exp(-self.priors.forgetting_per_h[states:] * sample_min / 60)
        self.correction: Correction | None = None
        """Of the last sample, if it had anything to read."""

        groups = ("states", "taps", "parameters")
        self._rate_slopes = Kernel(plant.function(None, groups), (0, 1, 2))
        self._output_slopes = Kernel(plant.function(plant.outputs, groups), (0, 1, 2))
        self._trail = TrailingPoint(start)
        self.tangent = self._linearised()

    def step(
        self, time_min: float, readings: Mapping[str, float], samples: Sequence[LabValue] = ()
    ) -> Estimate:
        """Predict over the sample that has just ended, then correct."""
        rejected = self._screen.dead(readings, self._watched)
        raw = {n: value for n, value in self._unfiltered(readings).items() if n not in rejected}
        if self._rebuilt is not None and raw.keys() >= set(self._rebuilt.sources):
            raw |= self._rebuilt.formula.at(raw)
        self._take_inputs(self._meters, raw)
        if self._started:
            self._predict()
        self._started = True
        self._take_inputs(self._sensed, raw)
        self.correction = self._correct(raw, samples, rejected)

        values, observe = self._values()[self._reported], self.tangent.observe[self._reported]
        variances = np.einsum("ij,ij->i", observe @ self.covariance, observe)
        if not math.isfinite(values.sum() + variances.sum()):
            raise SolverError(f"the filter diverged at {time_min:g} min. Lower its agility.")
        return Estimate(
            dict(zip(self.names, values.tolist(), strict=True)),
            dict(zip(self.names, np.sqrt(np.abs(variances)).tolist(), strict=True)),
            frozenset(rejected),
            self._screen.changes(time_min, rejected),
            self._model.state,
            self._model.parameters,
        )

    def noise(self, name: str, expected: float) -> float:
        """Standard deviation of a reading."""
        # No model is exact, and noise in % of a reading would vanish with the flow.
        floor = 0.1 * self._plant.signals[name].scale
        return max(self._instruments[name].sigma(expected), floor)

    def values(self) -> dict[str, float]:
        """Every output and estimated disturbance, as now believed."""
        return dict(zip(self.rows, self._values().tolist(), strict=True))

    def _linearised(self) -> Tangent:
        plant, point = self._plant, self._trail.settle()
        at = point.arguments
        metered = [plant.inputs.index(name) for name in self._meters]

        def by_unknowns(slopes: list[Array]) -> Array:
            by_inputs = slopes[1] @ plant.tap_matrix
            columns = by_inputs[:, self._hidden], slopes[2][:, self._tuned], by_inputs[:, metered]
            return np.hstack([slopes[0], *columns])

        size, rates = len(self._low), by_unknowns(self._rate_slopes(*at))
        block = np.zeros((rates.shape[1], rates.shape[1]))
        block[: len(rates)] = rates
        lapsing = np.diag(np.append(self.priors.forgetting_per_h / 60, np.zeros(len(metered))))
        carried = expm((block - lapsing) * self._sample_min)[:size]
        sigmas = [self._instruments[plant.inputs[i]].sigma(point.inputs[i]) for i in metered]
        by_meters = carried[:, size:] * sigmas
        outputs = by_unknowns(self._output_slopes(*at))[:, :size]
        return Tangent(
            rates=block[:size, :size],
            carry=np.ascontiguousarray(carried[:, :size]),
            process=self.priors.drift_per_h * self._sample_min / 60 + by_meters @ by_meters.T,
            observe=np.vstack([outputs, np.eye(len(self._hidden), size, len(rates))]),
        )

    def _unfiltered(self, readings: Mapping[str, float]) -> dict[str, float]:
        """Undo the instruments' own filters, which would otherwise colour the noise."""
        raw = {name: readings.get(name, math.nan) for name in self._watched}
        previous, self._previous = self._previous, dict(raw)
        for name, last in previous.items():
            if (memory := self._memories[name]) and math.isfinite(last):
                raw[name] = (raw[name] - memory * last) / (1 - memory)
        return raw

    def _take_inputs(self, names: list[str], raw: Mapping[str, float]) -> None:
        for name in names:
            if name in raw:
                signal = self._plant.signals[name]
                value = min(max(raw[name], signal.low), signal.high)
                self._inputs[self._plant.inputs.index(name)] = value

    def _predict(self) -> None:
        model = self._model
        model.advance(self._inputs)
        believed = np.append(self._inputs[self._hidden], model.parameters[self._tuned])
        self._believe(believed + self._lapse * (self._first - believed))
        moved = self._trail.follow(model.state, self._inputs, model.parameters)
        if moved and not self._plant.is_linear:
            self.tangent = self._linearised()
            if self._trail.jumped:
                self.covariance = self.covariance + self.priors.upset
        carry, process = self.tangent.carry, self.tangent.process
        self.covariance = carry @ self.covariance @ carry.T + process

    def _values(self) -> Array:
        return np.append(self._model.outputs(self._inputs), self._inputs[self._hidden])

    def _correct(
        self, raw: Mapping[str, float], samples: Sequence[LabValue], rejected: dict[str, str]
    ) -> Correction | None:
        read = [name for name in self.read if name in raw]
        names = read + [sample.name for sample in samples]
        if not names:
            return None
        rows = [self.rows[name] for name in names]
        expected, observe = self._values()[rows], self.tangent.observe[rows]
        innovation = np.array([raw[n] for n in read] + [s.value for s in samples]) - expected
        sigmas = [*map(self.noise, read, expected.tolist()), *(s.sigma for s in samples)]
        noise, seen = np.array(sigmas) ** 2, observe @ self.covariance
        spread = seen @ observe.T + np.diag(noise)
        precision = np.linalg.inv(spread)

        errors = np.abs(standardised(innovation, precision))[: len(read)]
        if errors.max(initial=0) > self._gate:
            # Only the worst goes. If others disagree too, it is the model that is behind.
            keep = np.arange(len(rows)) != errors.argmax()
            rejected[names.pop(errors.argmax())] = "inconsistent with the other readings"
            innovation, noise, observe, seen = (a[keep] for a in (innovation, noise, observe, seen))
            precision = np.linalg.inv(spread[np.ix_(keep, keep)])

        gain = (precision @ seen).T
        kept = self._identity - gain @ observe
        self.covariance = kept @ self.covariance @ kept.T + (gain * noise) @ gain.T
        self._shift(gain @ innovation)
        return Correction(names, innovation, precision, observe, gain)

    def _shift(self, correction: Array) -> None:
        model, states = self._model, len(self._plant.states)
        parts = [model.state, self._inputs[self._hidden], model.parameters[self._tuned]]
        moved = np.minimum(np.maximum(np.concatenate(parts) + correction, self._low), self._high)
        model.state = moved[:states]
        self._believe(moved[states:])

    def _believe(self, causes: Array) -> None:
        """Set the estimated disturbances, then the estimated parameters."""
        model, hidden = self._model, len(self._hidden)
        model.parameters = model.parameters.copy()
        self._inputs[self._hidden], model.parameters[self._tuned] = causes[:hidden], causes[hidden:]
        for index in self._hidden.tolist():
            model.rewrite_history(index, float(self._inputs[index]))


def _believed(start: OperatingPoint, settings: EkfSettings) -> OperatingPoint:
    if not settings.start:
        return start
    try:
        return steady_point(start.plant, settings.start, start=start)
    except FieldError as error:
        raise FieldError(["start", *error.keys], error.message) from None
