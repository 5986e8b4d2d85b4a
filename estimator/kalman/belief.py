"""All that an estimator carries of a plant, as one vector that runs through the simulator.

The vector is the states, the unmeasured disturbances, the estimated parameters, the instruments'
errors, and last some remembered values. The mean runs with true delays. The Jacobians leave the
delays out, and are taken at a point that trails the estimate.
"""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import casadi as ca
import numpy as np

from ...core.signals import Instrument
from ...plant.algebra import Array
from ...plant.exponential import ExponentialStep
from ...plant.kernel import Kernel
from ...plant.sag.wear import PEGGED, RENEWALS
from ...plant.simulator import Simulator
from ...plant.steady import OperatingPoint
from .linearisation_point import TrailingPoint
from .priors import priors
from .reading_errors import meter_sigma, reading_errors
from .settings import EkfSettings, stated_priors

Events = Mapping[int, Sequence[tuple[str, float]]]
"""By sample: the name and amount of each event that the plant is known to go through."""


@dataclass(frozen=True)
class Jacobians:
    """The vector near its estimate: rates per minute, one sample's step, and outputs."""

    rates: Array
    transition: Array
    process: Array
    observe: Array
    """Of each quantity's true value."""
    sense: Array
    """Of what its instrument reads."""


class Belief:
    """The mean of the vector, and how errors in it move and show."""

    def __init__(
        self,
        start: OperatingPoint,
        instruments: Mapping[str, Instrument],
        sample_min: float,
        settings: EkfSettings,
        memories: int,
        unread: Sequence[str] = (),
        events: Events | None = None,
    ) -> None:
        """The instruments in `unread` do not correct the estimate."""
        plant = self.plant = start.plant
        self._events, self._sample = events or {}, 0
        self.instruments, self._sample_min = instruments, sample_min
        self.simulator, self._inputs = Simulator(start, sample_min), start.inputs.copy()
        by_name = stated_priors(plant, settings)
        exact = {name for name, meter in instruments.items() if not meter.sigma(1)}
        hidden = [n for n in plant.names("disturbance") if n in by_name and n not in exact]
        self.hidden = tuple(hidden)
        self._hidden = np.array([plant.inputs.index(name) for name in hidden], int)
        # What a camera sees on the belt has yet to arrive. The rest is known only by its effects.
        self._arrived = [plant.inputs.index(name) for name in hidden if name not in instruments]
        self._tuned = np.flatnonzero([p.name in by_name for p in plant.parameters])
        self.rows = {name: row for row, name in enumerate((*plant.outputs, *hidden))}
        """Each quantity's row in `values()` and in the Jacobians `observe` and `sense`."""
        self.read = [n for n in self.rows if n in instruments and n not in unread]
        self.meters = [n for n in plant.names("manipulated") if n in instruments]
        self.sensed = [
            n for n in plant.names("disturbance") if n in instruments and n not in hidden
        ]
        self.errors = reading_errors(plant, instruments, [*self.read, *self.meters], settings)
        self.priors = priors(
            start, by_name, self._hidden, self._tuned, self.errors, settings.agility, memories
        )

        states, tuned = len(plant.states), [plant.parameters[i] for i in self._tuned]
        self._edges = np.cumsum([states, len(hidden), len(tuned), len(self.errors)]).tolist()
        self.size = self._edges[-1] + memories
        spans = [(plant.signals[name].low, plant.signals[name].high) for name in hidden]
        spans += [(0.05 * p.nominal if p.positive else -math.inf, math.inf) for p in tuned]
        spans += [(-0.7 if e.kind == "span" else -math.inf, math.inf) for e in self.errors]
        spans += [(-math.inf, math.inf)] * memories
        self.low = np.append(plant.state_floors, [low for low, _ in spans])
        self.high = np.append(np.full(states, np.inf), [high for _, high in spans])
        self._rest = np.zeros(self.size - self._edges[2])
        self._first = self.vector
        self._lapse = 1 - np.exp(-self.priors.forgetting_per_h * sample_min / 60)
        self._spans = {e.signal: i for i, e in enumerate(self.errors) if e.kind == "span"}
        self._erring = [
            (i, e) for i, e in enumerate(self.errors) if e.signal in self.rows and e.kind != "drift"
        ]
        self.drifts = [(i - 1, i) for i, e in enumerate(self.errors) if e.kind == "drift"]
        """Where in `errors` each zero or span is, and its rate of drift."""
        # No model is exact, and noise in % of a reading would vanish with the flow: hence a floor.
        self._noises: dict[str, tuple[Callable[[float], float], float, float, float]] = {
            n: (i.sigma, (1 - i.correlated) ** 0.5, i.correlated**0.5, 0.1 * plant.signals[n].scale)
            for n, i in instruments.items()
        }
        self._drifting = tuple(self.first_error + np.array(self.drifts, int).reshape(-1, 2).T)

        # In two parts, since steady states and priors have already needed each.
        groups = ("states", "delayed_inputs"), ("parameters",)
        self._rate_slopes, self._output_slopes = (
            [Kernel(plant.function(outputs, by), (0, 1)) for by in groups]
            for outputs in (None, plant.outputs)
        )
        self._outputs = Kernel(plant.function(plant.outputs))
        self._trail = TrailingPoint(start)
        self.jacobians = self._linearised()

    @property
    def vector(self) -> Array:
        """Setting it keeps each entry within its physical bounds."""
        model = self.simulator
        parts = (model.state, self._inputs[self._hidden], model.parameters[self._tuned], self._rest)
        return np.concatenate(parts)

    @vector.setter
    def vector(self, values: Array) -> None:
        model, (states, hidden, tuned, _) = self.simulator, self._edges
        values = np.minimum(np.maximum(values, self.low), self.high)
        model.state, model.parameters = values[:states], model.parameters.copy()
        self._inputs[self._hidden] = values[states:hidden]
        model.parameters[self._tuned], self._rest = values[hidden:tuned], values[tuned:]
        for index in self._arrived:
            model.rewrite_history(index, float(self._inputs[index]))

    @property
    def first_error(self) -> int:
        """Where `errors` begin in the vector."""
        return int(self._edges[2])

    @property
    def first_memory(self) -> int:
        """Where the remembered values begin in the vector."""
        return int(self._edges[-1])

    def error(self, index: int) -> float:
        """The present value of one of `errors`."""
        return float(self._rest[index])

    def fork(self) -> Self:
        """A copy that can be run on. It shares the Jacobians, which only this one may renew."""
        twin = copy.copy(self)
        twin.simulator, twin._inputs = self.simulator.fork(), self._inputs.copy()
        return twin

    def take_inputs(self, names: Sequence[str], raw: Mapping[str, float]) -> None:
        """Set these inputs from their readings, where there are any."""
        for name in names:
            if name in raw:
                signal = self.plant.signals[name]
                gain = 1 + self.error(self._spans[name]) if name in self._spans else 1
                value = min(max(raw[name] / gain, signal.low), signal.high)
                self._inputs[self.plant.inputs.index(name)] = value

    def advance(self) -> None:
        """Move on by one sample."""
        self.simulator.advance(self._inputs)
        self._sample += 1
        for name, amount in self._events_now():
            self.simulator.trigger(name, amount)
            if "grate" in RENEWALS.get(name, ()) and PEGGED in self.plant.inputs:
                self._inputs[self.plant.inputs.index(PEGGED)] = 0.0
        vector = self.vector
        vector[self._drifting[0]] += vector[self._drifting[1]] * (self._sample_min / 60)
        self.vector = vector + self._lapse * (self._first - vector)

    def transition(self, jacobians: Jacobians) -> Array:
        """What the last `advance` did to an error. What was renewed in it is known exactly."""
        transition, eq = jacobians.transition, self.plant.equations
        states = len(self.plant.states)
        for name, amount in self._events_now():
            transition = transition.copy()
            if name in self.plant.slow_groups:
                stretch = amount * self.plant.slow_groups[name][:, None]
                transition[:states] += stretch * (transition[:states] - np.eye(states, self.size))
            else:
                kept = ca.which_depends(eq.events[name][1], eq.states, 1, True)
                transition[:states] *= np.array(kept)[:, None]
                if "grate" in RENEWALS.get(name, ()) and PEGGED in self.hidden:
                    transition[states + self.hidden.index(PEGGED)] = 0
        return transition

    def _events_now(self) -> list[tuple[str, float]]:
        known = self.plant.equations.events, self.plant.slow_groups
        due = self._events.get(self._sample, ())
        return [(name, amount) for name, amount in due if any(name in each for each in known)]

    def follow(self) -> bool:
        """Renew the Jacobians if the estimate has moved on, and say whether it leapt."""
        moved = self._trail.follow(self.simulator.state, self._inputs, self.simulator.parameters)
        if moved and not self.plant.is_linear:
            self.jacobians = self._linearised()
            return self._trail.jumped
        return False

    def values(self) -> Array:
        """Every output and estimated disturbance."""
        return np.concatenate([self.simulator.outputs(self._inputs), self._inputs[self._hidden]])

    def readings(self, values: Array) -> Array:
        """What instruments on those should read."""
        true, read, rest = values.tolist(), values.tolist(), self._rest.tolist()
        for index, error in self._erring:
            row = self.rows[error.signal]
            read[row] += rest[index] * self._reach(index, true[row])
        return np.array(read)

    def offsets(self, values: Array) -> dict[str, float]:
        """How much too high each uncertain instrument reads, noise apart."""
        found = {}
        for index, _ in self.drifts:
            name = self.errors[index].signal
            true = values[self.rows[name]] if name in self.rows else self._input(name)
            found[name] = float(self._rest[index] * self._reach(index, true))
        return found

    def noise(self, name: str, expected: float) -> float:
        """Standard deviation of the part of a reading's noise that is new at each sample."""
        sigma, fresh, _, floor = self._noises[name]
        return max(sigma(expected) * fresh, floor)

    def _input(self, name: str) -> float:
        return float(self._inputs[self.plant.inputs.index(name)])

    def _reach(self, index: int, value: float) -> float:
        """What one unit of an error adds to the reading of this value."""
        error = self.errors[index]
        if error.kind == "noise":
            sigma, _, lingering, _ = self._noises[error.signal]
            return sigma(value) * lingering
        return value if error.kind == "span" else 1.0

    def _linearised(self) -> Jacobians:
        plant, point, size = self.plant, self._trail.settle(), self.size
        at, first_error = point.arguments, self._edges[2]
        metered = [plant.inputs.index(name) for name in self.meters]

        def by_unknowns(kernels: Sequence[Kernel]) -> Array:
            slopes = [matrix for kernel in kernels for matrix in kernel(*at)]
            by_inputs = slopes[1] @ plant.input_matrix
            by_rest = np.zeros((len(by_inputs), size - first_error))
            for name, column in zip(self.meters, metered, strict=True):
                if name in self._spans:
                    by_rest[:, self._spans[name]] = -by_inputs[:, column] * point.inputs[column]
            causes = by_inputs[:, self._hidden], slopes[2][:, self._tuned]
            return np.hstack([slopes[0], *causes, by_rest, by_inputs[:, metered]])

        rates = by_unknowns(self._rate_slopes)
        block = np.zeros((rates.shape[1], rates.shape[1]))
        block[: len(rates)] = rates
        block[self._drifting] = 1 / 60
        lapsing = np.diag(np.append(self.priors.forgetting_per_h / 60, np.zeros(len(metered))))
        stepped = ExponentialStep.over(block - lapsing, self._sample_min, 0).transition[:size]
        by_meters = stepped[:, size:] * [
            meter_sigma(self.instruments[plant.inputs[i]], point.inputs[i], self._sample_min)
            for i in metered
        ]
        outputs = by_unknowns(self._output_slopes)[:, :size]
        observe = np.vstack([outputs, np.eye(len(self._hidden), size, len(rates))])
        sense, values = observe.copy(), np.append(self._outputs(*at)[0], point.inputs[self._hidden])
        for index, error in self._erring:
            row = self.rows[error.signal]
            sense[row, first_error + index] = self._reach(index, values[row])
        return Jacobians(
            rates=block[:size, :size],
            transition=np.ascontiguousarray(stepped[:, :size]),
            process=self.priors.process(self._sample_min) + by_meters @ by_meters.T,
            observe=observe,
            sense=sense,
        )
