"""Keeps an MPC's model in step with the plant, so that no steady offset remains.

Where the estimator runs the same model, its state is taken over. Whatever it must keep
correcting becomes a drift on the model's rates. Otherwise the model runs on its own beside the
plant. Either way, each output gets a bias from its estimate or reading, and an integrating
output of a free-running model gets a slope too.
"""

import math
from collections import deque
from collections.abc import Collection
from functools import cached_property

import numpy as np

from ...core.loop_interface import Situation
from ...core.signals import filter_memory
from ...plant.algebra import Array
from ...plant.linearisation import step_response
from ...plant.steady import OperatingPoint
from .horizon import Horizon
from .predictor import Predictor


def _integrating(start: OperatingPoint, outputs: tuple[str, ...], horizon_min: float) -> Array:
    """1 for each output that mostly ramps, else 0. A slope on any other would run away."""
    plant = start.plant
    frozen = [state.frozen for state in plant.states]
    ramps = plant.jacobian("states", start.at, outputs)[:, frozen]
    ramps = ramps @ plant.jacobian("inputs", start.at)[frozen] * horizon_min
    whole = np.array([step_response(start, n, outputs, horizon_min, 1)[-1] for n in plant.inputs])
    sizes = np.array([plant.signals[name].scale for name in plant.inputs])
    return np.asarray(np.abs(ramps) @ sizes > 0.5 * np.abs(whole.T) @ sizes, float)


class Feedback:
    """The state, input trajectory, drift and output corrections that a prediction starts from."""

    def __init__(
        self,
        start: OperatingPoint,
        predictor: Predictor,
        grid: Horizon,
        outputs: tuple[str, ...],
        *,
        shares_states: bool,
        bias_min: float,
        as_estimated: Collection[str] = (),
        preview: bool = False,
    ) -> None:
        """Outputs in `as_estimated` stand for the true value, and the rest for their reading."""
        plant = self._plant = start.plant
        self._predictor, self._grid, self._outputs = predictor, grid, outputs
        self._shares_states, self._parameters = shares_states, start.parameters
        self._quick = 1 - filter_memory(bias_min, grid.sample_min)
        self._slow = 1 / (2 * grid.block_edges[-1])
        # A correction to a state with no process noise, such as the balls, mends a first guess.
        # Taken for a drift, it would run on to the settling time and mislead the target.
        wanders = np.array([state.drift_per_sqrt_h > 0 for state in plant.states])
        self._drift_gain = wanders * self._slow / grid.sample_min
        self._start, self._started = start, False
        self._as_read = np.array([name not in as_estimated for name in outputs], float)
        self._preview, self._on_belt = preview, dict[int, deque[float]]()
        self._offsets, self._gains = np.zeros(len(outputs)), np.ones(len(plant.inputs))

        self.state = start.state
        self.trajectory = np.tile(start.inputs, (grid.past + len(grid.shift), 1))
        self.drift = np.zeros(len(plant.states))
        self.now = np.zeros(len(outputs))
        self._bias, self._slope = np.zeros(len(outputs)), np.zeros(len(outputs))

    @cached_property
    def _ramping(self) -> Array:
        horizon_min = self._grid.block_edges[-1] * self._grid.sample_min
        return _integrating(self._start, self._outputs, horizon_min)

    def corrections(self) -> Array:
        """What to add to the model's outputs at each grid point."""
        ramps: Array = self._grid.edges[1:, None] * self._slope
        return ramps + (self._bias + self._offsets)

    def update(self, situation: Situation) -> None:
        """Take in a new sample, and move the plan on by one."""
        estimate, predictor = situation.estimate, self._predictor
        shared = self._shares_states and estimate.state is not None
        if shared and estimate.parameters is not None:
            self._parameters = estimate.parameters
        predictor.use(self._parameters, self._input_gains(situation))
        self._record_moves(situation)
        if self._started:
            self.state = predictor.advanced(self.state, self.trajectory, self.drift)
        self._record_disturbances(situation, rewrite=shared)
        if shared and estimate.state is not None:
            if self._started:
                self.drift += self._drift_gain * (estimate.state - self.state)
            self.state = estimate.state
        self._correct_outputs(situation, shared=shared)
        self._started = True

    def _input_gains(self, situation: Situation) -> Array:
        """What really flows for each unit asked for, given the errors found in the meters."""
        for name, offset in situation.estimate.offsets.items():
            reading = situation.readings.get(name, math.nan)
            trusted = name in situation.moves and name not in situation.estimate.rejected
            if trusted and name in self._plant.inputs and abs(reading) > 2 * abs(offset):
                self._gains[self._plant.inputs.index(name)] = 1 - offset / reading
        return self._gains

    def _record_moves(self, situation: Situation) -> None:
        past, trajectory = self._grid.past, self.trajectory
        trajectory[: past - 1] = trajectory[1:past]
        trajectory[past - 1] = trajectory[past]
        trajectory[past:] = self._grid.shift @ trajectory[past:]
        for i, name in enumerate(self._plant.inputs):
            if name in situation.moves:
                rows = past - 1 if self._started else slice(None)
                trajectory[rows, i] = situation.moves[name]

    def _record_disturbances(self, situation: Situation, *, rewrite: bool) -> None:
        for i, name in enumerate(self._plant.inputs):
            value = math.nan if name in situation.moves else situation.estimated(name)
            if math.isfinite(value):
                # A filter estimates what reaches the plant now, so no delay is left to run.
                inferred = rewrite and name in situation.estimate.sigmas
                signal = self._plant.signals[name]
                # A faulty instrument can read what the equations cannot take.
                possible = min(max(value, signal.low), signal.high)
                if inferred and name in situation.readings:
                    possible, inferred = self._seen_on_belt(i, possible), not self._preview
                first = 0 if inferred or not self._started else self._grid.past
                self.trajectory[first if rewrite else self._grid.past :, i] = possible

    def _seen_on_belt(self, column: int, value: float) -> float:
        """What a camera shows now; or without preview, what it showed of the ore now arriving."""
        delays = [
            delayed.delay_min
            for delayed in self._plant.delayed_inputs
            if delayed.signal == self._plant.inputs[column]
        ]
        length = round(min(delays, default=0) / self._grid.sample_min) + 1
        belt = self._on_belt.setdefault(column, deque(maxlen=length))
        belt.append(value)
        return value if self._preview else belt[0]

    def _correct_outputs(self, situation: Situation, *, shared: bool) -> None:
        modelled = self._predictor.outputs_now(self.state, self.trajectory)
        read = situation.measured if shared else situation.estimated
        offsets = np.array([situation.estimate.offsets.get(name, 0.0) for name in self._outputs])
        self._offsets = self._as_read * offsets
        self._bias += self._slope
        expected = modelled + self._bias + shared * offsets
        error = [read(name) for name in self._outputs] - expected
        error[~np.isfinite(error)] = 0
        if shared:
            self._bias += self._slow * error
        elif not self._started:
            self._bias += error
        else:
            self._bias += self._quick * error
            # Critical damping of the pair, as in an alpha-beta filter.
            self._slope += self._ramping * (1 - math.sqrt(1 - self._quick)) ** 2 * error
        self.now = modelled + self._bias + self._offsets
