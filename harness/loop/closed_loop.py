"""The closed loop: plant, instruments, estimator, controller and actuators, sample by sample."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import SolverError
from ...core.loop_interface import Bound, Decision, Estimate, Event, Prediction, Situation
from ...plant.simulator import Simulator
from ...scenarios.setup import Setup
from .actuators import Actuators
from .assembly import OwnCode, make_controller, make_estimator
from .instruments import Instruments
from .metrics import statistics
from .recorder import Recorder


@dataclass(frozen=True, eq=False)
class Run:
    """One controller's run of a scenario."""

    frame: pd.DataFrame
    events: tuple[Event, ...]
    predictions: tuple[Prediction, ...]
    statistics: dict[str, Any]
    """As `summary.json` holds them."""


class ClosedLoop:
    """Building one checks that its parts can be made; `run` may be called once."""

    def __init__(self, setup: Setup, name: str, code: OwnCode | None = None) -> None:
        self._setup, self._name, plant = setup, name, setup.plant
        self._plant = Simulator(setup.truth, setup.sample_min, setup.scenario.step)
        self._inputs = setup.truth.inputs.copy()
        self._truth: dict[str, float] = {}
        self._estimator = make_estimator(setup, name, code or OwnCode(), self._true_estimate)
        self._controller = make_controller(setup, name, code or OwnCode())
        self._events = [
            Event(fault.at, "fault", f"{fault.kind} of {fault.signal}")
            for fault in setup.scenario.faults
            if fault.at <= setup.times_min[-1]
        ]
        self._actuators = Actuators(setup, self._events)
        self._instruments, self._recorder = Instruments(setup), Recorder(setup)
        self._moves = plant.names("manipulated")
        self._moved = np.isin(plant.inputs, self._moves)
        self._sensed = [name for name in setup.instruments if name not in self._moves]
        self._meters = dict(self._actuators.actual)
        self._status = "ok"

    def run(self, advanced: Callable[[], None] = lambda: None) -> Run:
        """Run to the end, calling `advanced` after each sample."""
        setup = self._setup
        times = setup.scenario.report.predictions_at or ()
        kept = {round(time_min / setup.sample_min) for time_min in times}
        predictions, seconds = [], np.zeros((len(setup.times_min), 2))
        for sample, time_min in enumerate(setup.times_min.tolist()):
            try:
                if sample:
                    self._plant.advance(self._inputs)
                decision, seconds[sample] = self._sample(sample, time_min)
            except SolverError as error:
                raise SolverError(f"{self._name}, at {time_min:g} min: {error}") from error
            if sample in kept and decision.prediction is not None:
                predictions.append(decision.prediction)
            advanced()
        frame, events = self._recorder.frame(), sorted(self._events, key=lambda e: e.time_min)
        summary = statistics(setup, frame, events, seconds)
        summary["balance_errors"] = self._plant.balance_errors()
        summary["step_min"] = self._plant.step_min
        return Run(frame, tuple(events), tuple(predictions), summary)

    def _sample(self, sample: int, time_min: float) -> tuple[Decision, tuple[float, float]]:
        setup, actuators, record = self._setup, self._actuators, self._recorder
        scheduled = setup.schedule[sample]
        self._inputs[~self._moved] = scheduled[~self._moved]
        before = self._truth = self._signals()
        readings = self._instruments.read(sample, self._sensed, before) | self._meters

        started = time.perf_counter()
        estimate = _as_estimate(self._estimator.step(time_min, readings))
        estimated = time.perf_counter()
        limits = {
            name: Bound(float(limit.low[sample]), float(limit.high[sample]), limit.rate_per_min)
            for name, limit in setup.demands.limits.items()
        }
        setpoints = {name: float(row[sample]) for name, row in setup.demands.setpoints.items()}
        held = actuators.held(time_min, before, self._meters)
        situation = Situation(
            time_min, readings, estimate, setpoints, limits, actuators.known, held
        )
        asked = time.perf_counter()
        decision = self._as_decision(self._controller.step(situation))
        seconds = (estimated - started, time.perf_counter() - asked)

        usual = dict(zip(self._moves, scheduled[self._moved].tolist(), strict=True))
        actuators.apply(time_min, decision.moves, usual, limits)
        self._inputs[self._moved] = [actuators.actual[name] for name in self._moves]
        self._meters = self._instruments.read(sample, self._moves, actuators.actual)
        # What a move changes at once shows in its own row, unless it was read before the move.
        record.values(sample, "", self._signals() | {name: before[name] for name in self._sensed})
        record.values(sample, "_measured", readings | self._meters)
        record.values(sample, "_estimate", estimate.values)
        record.values(sample, "_sigma", estimate.sigmas)
        record.decision(sample, decision)
        self._events += estimate.events
        if decision.status not in ("ok", self._status):
            self._events.append(Event(time_min, "solver_failure", decision.status))
        self._status = decision.status
        return decision, seconds

    def _signals(self) -> dict[str, float]:
        plant = self._setup.plant
        values = self._inputs.tolist() + self._plant.outputs(self._inputs).tolist()
        return dict(zip(plant.inputs + plant.outputs, values, strict=True))

    def _true_estimate(self) -> Estimate:
        values = {name: value for name, value in self._truth.items() if name not in self._moves}
        return Estimate(values, state=self._plant.state, parameters=self._plant.parameters)

    def _as_decision(self, answer: Decision | Mapping[str, float]) -> Decision:
        """A move that is not a number is a failure, and the last one stands."""
        decision = answer if isinstance(answer, Decision) else Decision(answer)
        if all(math.isfinite(value) for value in decision.moves.values()):
            return decision
        last = self._actuators.commands
        moves = {name: last.get(name, 0.0) for name in decision.moves}
        return replace(decision, moves=moves, status="not_finite")


def _as_estimate(answer: Estimate | Mapping[str, float]) -> Estimate:
    return answer if isinstance(answer, Estimate) else Estimate(answer)
