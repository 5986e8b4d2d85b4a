"""An extended Kalman filter on any plant's own equations (Apelt 2007, eqs. 7.7 to 7.13).

`belief.py` has its vector. Two kinds of value are remembered in it, so that later readings can go
on correcting them: outputs as they were at the start, and what a late result will have sampled.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...core.errors import SolverError
from ...core.loop_interface import Estimate
from ...core.signals import Instrument
from ...plant.algebra import Array
from ...plant.steady import OperatingPoint
from .belief import Belief, Events, Jacobians
from .discharge_models import rebuilt_discharge
from .drift_watch import DriftWatch
from .fault_search import FaultSearch
from .intake import Intake
from .level import VarianceFloor
from .priors import Priors
from .screening import Gate, Switches, standardised
from .settings import EkfSettings
from .switching_on import at_the_first_flows, stated_start
from .variance_factor import VarianceFactor

__all__ = ["Correction", "EkfSettings", "Jacobians", "KalmanFilter", "LabValue"]

INCONSISTENT = "inconsistent with the other readings"
_INSPECTED = "total_charge_pct"
_REVIEWED_EVERY = 15
_MOST_AWAITED = 4
"""Results of one instrument that are waited for at once. Any beyond that are passed over."""
_LOAD_CONCERNS = 8
"""A running plant's load is taken to be within about this many errors of concern of the usual."""


@dataclass(frozen=True)
class LabValue:
    """A value from the laboratory or an inspection. It is never rejected."""

    name: str
    value: float
    sigma: float


@dataclass(frozen=True)
class Correction:
    """What one sample's readings did, as a smoother and the diagnostics need it."""

    names: Sequence[str]
    innovation: Array
    precision: Array
    observe: Array
    gain: Array


@dataclass(frozen=True)
class Duties:
    """What a closed loop asks of an estimator beyond its estimates."""

    remembered: tuple[str, ...] = ()
    """Outputs for `Estimate.at_start`."""
    ahead_min: float = 0.0
    """How far ahead `Estimate.spreads` looks."""
    inspections: Mapping[int, Mapping[str, float]] | None = None
    """By sample: readings that come only then, each with its sigma."""
    events: Events | None = None


class KalmanFilter:
    """Call `step` once a sample."""

    def __init__(
        self,
        start: OperatingPoint,
        instruments: Mapping[str, Instrument],
        sample_min: float,
        settings: EkfSettings,
        *,
        noisy: bool = True,
        duties: Duties | None = None,
        waits: bool = True,
    ) -> None:
        """Without `noisy`, a constant reading is not taken for a frozen one.

        Without `waits`, its caller puts each late result back at the time of its sample.
        """
        start, self._rebuilt = stated_start(start, settings), None
        self._instruments = {n: i for n, i in instruments.items() if n in start.plant.signals}
        self._sample_min, self._settings = sample_min, settings
        self._duties, reported = duties or Duties(), start.plant.outputs
        self._remembered = [name for name in self._duties.remembered if name in reported]
        watched, self._sources = list(self._instruments), tuple[str, ...]()
        if settings.discharge != "instruments":
            self._rebuilt = rebuilt_discharge(start.plant, instruments, settings.discharge)
            start, self._sources = replace(start, plant=self._rebuilt.plant), self._rebuilt.sources
            self._instruments |= self._rebuilt.instruments
        self.intake = Intake(self._instruments, watched, sample_min, noisy=noisy)
        self._memories = len(self._remembered)
        self._awaited = self._late_results(start) if waits else {}
        self.covariance: Array
        self._begin(start)
        self.names = (*reported, *self.belief.hidden)
        self._reported = np.array([self.rows[name] for name in self.names])
        self._watch = DriftWatch(self.belief)
        self._feared = np.zeros(len(self.names))
        switches = [name for name in self.belief.sensed if start.plant.signals[name].switch]
        self._switches = Switches(switches, sample_min)
        self._gate = Gate(settings.gate)
        self._ahead: tuple[Jacobians, Array, Array] | None = None
        self.correction: Correction | None = None
        """Of the last sample, if it had anything to read."""

    @property
    def jacobians(self) -> Jacobians:
        """The Jacobians in use."""
        return self.belief.jacobians

    @property
    def priors(self) -> Priors:
        """What is uncertain, and by how much."""
        return self.belief.priors

    def step(
        self, time_min: float, readings: Mapping[str, float], samples: Sequence[LabValue] = ()
    ) -> Estimate:
        """Predict over the sample that has just ended, then correct."""
        raw, rejected, inspected = self.take(readings)
        self.predict(raw, first=not self.intake.sample)
        self.count_inspected([*samples, *inspected])
        self.correction = self.correct(raw, [*samples, *inspected], rejected)
        return self.estimate(time_min, self.belief, self.covariance, rejected)

    def take(
        self, readings: Mapping[str, float]
    ) -> tuple[dict[str, float], dict[str, str], list[LabValue]]:
        """One sample's usable readings, its rejected ones, and what an inspection shows."""
        raw, rejected = self.intake.take(readings)
        if self._rebuilt is not None and raw.keys() >= set(self._sources):
            raw |= self._rebuilt.formula.at(raw)
        due = (self._duties.inspections or {}).get(self.intake.sample, {})
        shown = [name for name in due if name in self.rows and name in readings]
        return raw, rejected, [LabValue(name, readings[name], due[name]) for name in shown]

    def predict(self, raw: Mapping[str, float], *, first: bool) -> None:
        """Come to the time of these readings."""
        if first and (moved := at_the_first_flows(self._start, self._instruments, raw)):
            self._begin(moved)
        belief = self.belief
        belief.take_inputs(belief.meters, raw)
        if not first:
            belief.advance()
            if belief.follow():
                self.covariance = self.covariance + belief.priors.upset
            transition = belief.transition(self.jacobians)
            self.covariance = transition @ self.covariance @ transition.T + self.jacobians.process
            self._search.carry(transition)
            if (distrust := self._watch.distrust(belief, self._sample_min / 60)) is not None:
                self.covariance += distrust
            self.lasting.advance(belief, distrust)
            if self._watch.faulted and self.intake.sample % _REVIEWED_EVERY == 0:
                self.covariance = self._watch.calmed(belief, self.covariance)
                self.lasting.narrow(partial(self._watch.calmed, belief))
        belief.take_inputs(belief.sensed, raw)

    def count_inspected(self, samples: Sequence[LabValue]) -> None:
        """Let these values narrow the variance that readings cannot."""
        self.lasting.inspected([self.rows[s.name] for s in samples], [s.sigma for s in samples])

    def correct(
        self, raw: Mapping[str, float], samples: Sequence[LabValue], rejected: dict[str, str]
    ) -> Correction | None:
        """Take in the readings. One that is inconsistent is added to `rejected`."""
        belief, values = self.belief, self.belief.values()
        shown, late = belief.readings(values), self._await_results(values)
        read = [n for n in self.read if n in raw and (n in late or n not in self._awaited)]
        names = read + [sample.name for sample in samples]
        if not names:
            return None
        at = np.array([self.rows[name] for name in names])
        expected, observe = shown[at], self.jacobians.sense[at]
        for place, row in enumerate(at[len(read) :], len(read)):
            expected[place], observe[place] = values[row], self.jacobians.observe[row]
        for name in late.keys() & read:
            expected[read.index(name)] = belief.vector[late[name]]
            observe[read.index(name)] = self._identity[late[name]]
        innovation = np.array([raw[n] for n in read] + [s.value for s in samples]) - expected
        sigmas = [*map(belief.noise, read, expected.tolist()), *(s.sigma for s in samples)]
        noise, seen = np.array(sigmas) ** 2, observe @ self.covariance
        spread = seen @ observe.T
        spread.flat[:: len(noise) + 1] += noise
        precision = np.linalg.inv(spread)

        errors = dict(zip(read, standardised(innovation, precision).tolist(), strict=False))
        search = self._search
        traced = search.shown(observe)
        evidence = at, innovation, precision, traced
        if wild := self._gate.wild(errors, belief.hidden):
            keep = np.arange(len(names)) != names.index(wild)
            rejected[names.pop(names.index(wild))] = INCONSISTENT
            parts = at, innovation, noise, observe, seen, traced
            at, innovation, noise, observe, seen, traced = (part[keep] for part in parts)
            precision = np.linalg.inv(spread[np.ix_(keep, keep)])
            if not self._gate.lasts(wild):
                evidence = at, innovation, precision, traced
        search.weigh(*evidence)
        search.learn_noise(belief.rows, errors)

        gain = (precision @ seen).T
        if not samples and self._switches.lately(raw):
            gain = self._sparing_anchors(gain)
        # Joseph's form, multiplied out so that no product is of two full matrices.
        reduced = self.covariance - gain @ seen
        self.covariance = reduced - (reduced @ observe.T - gain * noise) @ gain.T
        search.correct(gain, traced)
        shift = gain @ innovation
        if fault := search.found():
            shift, self.covariance = shift + fault.shift, self.covariance + fault.spread
            self._watch.suspect(fault.causes)
            self.lasting.faulted(fault.spread)
            self._feared[:] = 0
        belief.vector = belief.vector + shift
        if any(sample.name == _INSPECTED for sample in samples):
            self._watch.inspected(belief)
        return Correction(names, innovation, precision, observe, gain)

    def estimate(
        self, time_min: float, belief: Belief, covariance: Array, rejected: Mapping[str, str]
    ) -> Estimate:
        """A belief and its covariance, by signal."""
        values, observe = belief.values(), belief.jacobians.observe[self._reported]
        variances = (observe @ covariance * observe).sum(axis=1)
        if not math.isfinite(values.sum() + variances.sum()):
            raise SolverError(f"the filter diverged at {time_min:g} min. Lower its agility.")
        if self.intake.sample % _REVIEWED_EVERY == 0:
            running_h = self.intake.sample * self._sample_min / 60
            self._watch.review(belief, covariance, running_h)
            self._factor.update(belief, covariance, running_h, self._watch.faulted)
            self._feared = self._search.feared(observe)
        floor, larger = (
            part[self._reported] for part in self.lasting.at(values, self._factor.value)
        )
        unproven = np.maximum(floor - variances, 0) + larger + self._feared
        remembered = belief.vector[belief.first_memory :].tolist()
        return Estimate(
            dict(zip(self.names, values[self._reported].tolist(), strict=True)),
            dict(zip(self.names, np.sqrt(np.abs(variances + unproven)).tolist(), strict=True)),
            frozenset(rejected),
            (*self.intake.changes(time_min, rejected), *self._watch.events(time_min)),
            belief.simulator.state,
            belief.simulator.parameters,
            at_start=dict(zip(self._remembered, remembered, strict=False)),
            offsets=belief.offsets(values),
            spreads=self._spreads(belief.jacobians, covariance, unproven),
        )

    @property
    def drifted(self) -> frozenset[str]:
        """Instruments that it now suspects, or holds to be far out of calibration."""
        return self._watch.drifted

    def noise(self, name: str, expected: float) -> float:
        """Standard deviation of a reading."""
        return self.belief.noise(name, expected)

    def values(self) -> dict[str, float]:
        """Every output and estimated disturbance, as now believed."""
        return dict(zip(self.rows, self.belief.values().tolist(), strict=True))

    def _sparing_anchors(self, gain: Array) -> Array:
        """A gain that leaves the ball charge alone, as in Schmidt's filter.

        A switch, such as the crusher's, takes the mill to where its model is least sure.
        """
        anchors = self.jacobians.observe[[self.rows[n] for n in self.belief.plant.defaults.anchors]]
        reach = anchors @ self.covariance
        return np.asarray(gain - reach.T @ np.linalg.pinv(reach @ anchors.T) @ anchors @ gain)

    def _late_results(self, start: OperatingPoint) -> dict[str, tuple[int, range]]:
        """By late instrument: the samples between the results used, and their memories."""
        awaited, used = {}, self._memories
        for name, (every, late) in self.intake.timings.items():
            if late and start.plant.signals[name].kind != "manipulated":
                stride = every * math.ceil((late + 1) / every / _MOST_AWAITED)
                awaited[name] = (stride, range(used, used := used + late // stride + 1))
        self._memories = used
        return awaited

    def _begin(self, start: OperatingPoint) -> None:
        self._start, plant = start, start.plant
        belief = self.belief = Belief(
            start,
            self._instruments,
            self._sample_min,
            self._settings,
            self._memories,
            self._sources,
            self._duties.events,
        )
        self.rows, self.read = belief.rows, belief.read
        self.covariance, self._identity = belief.priors.covariance, np.eye(belief.size)
        if plant.defaults.capacity and (lock := plant.defaults.interlock):
            # Doubtful rates alone would allow any load at all.
            row = self.jacobians.observe[self.rows[lock.watches]]
            reach, room = self.covariance @ row, _LOAD_CONCERNS * plant.signals[lock.watches].scale
            self.covariance = self.covariance - np.outer(reach, reach) / (row @ reach + room**2)
        self._search, self._factor = FaultSearch(belief, self._sample_min), VarianceFactor(belief)
        self.lasting, values = VarianceFloor(belief, self.covariance), belief.values()
        for memory, name in enumerate(self._remembered):
            self._remember(memory, values[self.rows[name]], self.jacobians.observe[self.rows[name]])

    def _remember(self, memory: int, value: float, row: Array) -> None:
        index, vector = self.belief.first_memory + memory, self.belief.vector
        vector[index], self.covariance = value, self.covariance.copy()
        self.belief.vector = vector
        self.covariance[index] = row @ self.covariance
        self.covariance[:, index] = self.covariance @ row
        self._search.remember(index, row)

    def _await_results(self, values: Array) -> dict[str, int]:
        """Remember what is being sampled now, and say where in the vector each result due is."""
        sample, due = self.intake.sample, {}
        for name in self._awaited.keys() & self.rows:
            (stride, memories), row = self._awaited[name], self.rows[name]
            if sample % stride == 0:
                memory = memories[sample // stride % len(memories)]
                self._remember(memory, self.belief.readings(values)[row], self.jacobians.sense[row])
            taken = sample - self.intake.timings[name][1]
            if taken >= 0 and taken % stride == 0:
                due[name] = self.belief.first_memory + memories[taken // stride % len(memories)]
        return due

    def _spreads(
        self, jacobians: Jacobians, covariance: Array, unproven: Array
    ) -> dict[str, float]:
        if not self._duties.ahead_min:
            return {}
        if self._ahead is None or self._ahead[0] is not jacobians:
            reach, added = jacobians.observe[self._reported], np.zeros(len(self.names))
            for _ in range(math.ceil(self._duties.ahead_min / self._sample_min)):
                added += np.einsum("ij,ij->i", reach @ jacobians.process, reach)
                reach = reach @ jacobians.transition
            self._ahead = jacobians, reach, added
        _, reach, added = self._ahead
        variances = (reach @ covariance * reach).sum(axis=1) + added + unproven
        return dict(zip(self.names, np.sqrt(np.abs(variances)).tolist(), strict=True))
