"""Integrates a plant by classical Runge-Kutta steps, with its delays as true delays.

Inputs hold their value through a sample. A belt's delay line keeps all four stages of each
step, so that what returns is exactly what was sent. That conserves mass to rounding error, and
keeps fourth order when the delay is a whole number of steps. Otherwise two steps are blended.
An exported unit keeps the same delay lines in C, in `links/fmi/mill.c`.
"""

import copy
import math
from collections import deque
from typing import Any

import casadi as ca
import numpy as np

from ..core.errors import SolverError
from .algebra import Array, to_array
from .kernel import Kernel, make_function
from .model import Plant
from .steady import OperatingPoint

_WEIGHTS = np.array([1, 2, 2, 1]) / 6
# Step length times the fastest rate. The method is stable up to 2.78.
_USUAL_STIFFNESS, MOST_STIFFNESS = 0.75, 1.8
MOST_STEPS = 100_000
# The share by which a state may change before the fastest rate is looked at again.
RECHECK_SHARE = 0.15
_MOST_RETRIES = 6


class Simulator:
    """A plant in motion, from a point at which it had been steady."""

    def __init__(
        self, start: OperatingPoint, sample_min: float, step_min: float | None = None
    ) -> None:
        """Without `step_min`, the step follows from the fastest mode."""
        plant = self.plant = start.plant
        self.state, self.parameters = start.state.copy(), start.parameters.copy()
        self._sample_min, self._last_change = sample_min, np.zeros(len(self.state))
        self._lowest = plant.state_floors - 1e-6 * plant.state_scales
        self._step = Kernel(step_function(plant), (1,))
        self._outputs = Kernel(output_function(plant))
        self._slopes = Kernel(plant.function(None, ("states", "delayed_inputs")), (0,))
        self._delayed_columns = np.array(
            [plant.inputs.index(delayed.signal) for delayed in plant.delayed_inputs], int
        )

        fastest_per_min = _fastest_per_min(self._jacobian(start.arguments[1]))
        longest_min = min(
            step_min or _USUAL_STIFFNESS / fastest_per_min,
            MOST_STIFFNESS / fastest_per_min,
            *(delay.minutes for delay in plant.delays),
        )
        self._set_steps(max(math.ceil(sample_min / longest_min - 1e-9), 1))
        self._history = np.tile(start.inputs, (int(self._delay_steps.max(initial=0)) + 2, 1))
        sent: Array | float = 0.0
        for _ in range(len(plant.delays) + 1):  # One belt may load the next.
            sent = self._outputs(self.state, start.arguments[1], sent, self.parameters)[2].copy()
        stages = np.tile(np.reshape(sent, (-1, 1)), 4)
        self._belt = deque([stages] * (self._belt_steps + 1), maxlen=self._belt_steps + 1)

        self._flows = np.zeros(2 * len(plant.equations.balances))
        self._held_at_start = self._held()

    @property
    def step_min(self) -> float:
        """Length of one integration step."""
        return self._sample_min / self._steps

    def outputs(self, inputs: Array) -> Array:
        """Every output now, if these inputs take effect now."""
        self._history[0] = inputs
        returned = self._returned()[:, 0]
        return self._outputs(self.state, self._delayed_inputs(), returned, self.parameters)[
            0
        ].copy()

    def delayed_inputs(self, inputs: Array) -> Array:
        """The delayed inputs that reach the plant now, if these take effect now."""
        self._history[0] = inputs
        return self._delayed_inputs()

    def rewrite_history(self, index: int, value: float) -> None:
        """Take it that one input has long had this value, as a filter does with its estimate."""
        self._history[:, index] = value

    def fork(self) -> "Simulator":
        """A copy that can go its own way. It shares buffers, so use one of the two at a time."""
        twin = copy.copy(self)
        twin._history, twin._flows = self._history.copy(), self._flows.copy()
        twin._belt = self._belt.copy()
        return twin

    def advance(self, inputs: Array) -> None:
        """Move on by one sample."""
        self._keep_stable(inputs)
        coarser = np.full(len(self.state), np.nan)
        for _ in range(_MOST_RETRIES):
            before = self._history.copy(), self._belt.copy(), self._flows.copy()
            state = self._integrated(inputs)
            # It can stiffen within a sample, as when a flooded mill starts to turn. Then an
            # inventory swings below zero, and a shorter step gives another answer.
            lost = ~np.isfinite(state) | ((state < self._lowest) & (self.state >= self._lowest))
            if not lost.any() or (np.abs(state - coarser) < 1e-6 * self.plant.state_scales).all():
                self.state, self._last_change = state.copy(), state - self.state
                return
            coarser = np.where(np.isfinite(state), state, np.nan)
            self._history, self._belt, self._flows = before
            self._halve_step()
        name = self.plant.states[int(lost.argmax())].name
        raise SolverError(f"the simulation lost {name}. Set a shorter step in the scenario.")

    def trigger(self, event: str, amount: float = 0.0) -> None:
        """Reset states as one of the plant's events does. What it adds or takes is a flow.

        The name of a group of slow states has them go on, as in the last sample, for `amount` more.
        """
        eq, before = self.plant.equations, self._held()
        if event in self.plant.slow_groups:
            change = amount * self.plant.slow_groups[event] * self._last_change
            self.state = np.maximum(self.state + change, self.plant.state_floors)
        else:
            symbol, after = eq.events[event]
            reset = ca.Function("event", [eq.states, eq.parameters, symbol], [after])
            self.state = to_array(reset(self.state, self.parameters, [amount] * symbol.numel()))
        gained = self._held() - before
        self._flows += np.maximum(np.append(gained, -gained), 0)

    def balance_errors(self) -> dict[str, float]:
        """For each conserved material, what is unaccounted for over what has passed through."""
        inflow, outflow = self._flows.reshape(2, -1)
        missing = inflow - outflow - (self._held() - self._held_at_start)
        passed = np.maximum(np.maximum(inflow, outflow), 1e-6)
        return dict(zip(self.plant.equations.balances, (missing / passed).tolist(), strict=True))

    def _integrated(self, inputs: Array) -> Array:
        history, state = self._history, self.state
        self._step.arguments[3][...] = self.parameters
        self._step.arguments[4][...] = self.step_min
        for _ in range(self._steps):
            history[0] = inputs
            state, sent, flows = self._step(state, self._delayed_inputs(), self._returned())
            history[1:] = history[:-1]
            self._belt.append(sent.copy())
            self._flows += flows
        return state

    def _set_steps(self, steps: int) -> None:
        if steps > MOST_STEPS:
            raise SolverError(
                "the plant has a mode too fast to simulate. Check its rates and lags."
            )
        self._steps = steps
        lags = (
            np.array([delayed.delay_min for delayed in self.plant.delayed_inputs]) / self.step_min
        )
        self._delay_steps = np.floor(lags + 1e-9).astype(int)
        self._delay_blend = np.round(lags - self._delay_steps, 9)
        self._delay_cells = self._delay_steps * len(self.plant.inputs) + self._delayed_columns
        self._blends_steps = bool(self._delay_blend.any())
        self._lines: list[tuple[slice, int, float]] = []
        for delay in self.plant.delays:
            lag = max(delay.minutes / self.step_min, 1)
            whole = math.floor(lag + 1e-9)
            self._lines.append((delay.entries, whole, round(lag - whole, 9)))
        self._belt_steps = max((whole for _, whole, _ in self._lines), default=1)

    def _delayed_inputs(self) -> Array:
        delayed_inputs: Array = self._history.take(self._delay_cells)
        if self._blends_steps:
            earlier = self._history.take(self._delay_cells + len(self.plant.inputs))
            delayed_inputs += self._delay_blend * (earlier - delayed_inputs)
        return delayed_inputs

    def _returned(self) -> Array:
        belt, parts = self._belt, []
        for entries, whole, blend in self._lines:
            stages = belt[-whole]
            if blend:
                stages = stages + blend * (belt[-whole - 1] - stages)
            if len(self._lines) == 1:
                return stages
            parts.append(stages[entries])
        return np.concatenate(parts) if parts else belt[0]

    def _held(self) -> Array:
        sent, on_belt = np.array(self._belt) @ _WEIGHTS, np.zeros(len(self._belt[0]))
        for entries, whole, blend in self._lines:
            on_belt[entries] = (sent[-whole:].sum(axis=0) + blend * sent[-whole - 1])[entries]
        carried = [b.recycled @ on_belt for b in self.plant.equations.balances.values()]
        held = self._outputs(self.state)[1]
        return np.asarray(held + np.array(carried) * self.step_min / 60)

    def _jacobian(self, delayed_inputs: Array) -> Array:
        self._checked_at = self.state
        return self._slopes(self.state, delayed_inputs, self.parameters)[0]

    def _keep_stable(self, inputs: Array) -> None:
        """Halve the step for good if the plant has moved to where it is stiffer."""
        change = np.abs(self.state - self._checked_at)
        size = np.maximum(np.abs(self._checked_at), self.plant.state_scales)
        if self.plant.is_linear or not (change > RECHECK_SHARE * size).any():
            return
        jacobian = self._jacobian(self.delayed_inputs(inputs))
        # If this power is small, no mode is too fast. That is a tenth of the work of eigenvalues.
        with np.errstate(all="ignore"):
            power = np.linalg.matrix_power(jacobian * (self.step_min / MOST_STIFFNESS), 32)
            if np.abs(power).sum() < 1:
                return
        fastest_per_min = _fastest_per_min(jacobian)
        while self.step_min * fastest_per_min > MOST_STIFFNESS:
            self._halve_step()

    def _halve_step(self) -> None:
        self._set_steps(2 * self._steps)
        self._history = np.repeat(self._history, 2, axis=0)[1:]
        means = [np.tile((stages @ _WEIGHTS)[:, None], 4) for stages in self._belt]
        halves = (half for mean in means for half in (mean, mean))
        self._belt = deque(halves, maxlen=self._belt_steps + 1)


def _fastest_per_min(jacobian: Array) -> float:
    return max(float(np.abs(np.linalg.eigvals(jacobian)).max(initial=0)), 1e-9)


def output_function(plant: Plant) -> Any:
    """(state, delayed inputs, returned, parameters) to (outputs, what is held, what is sent)."""
    return plant.built("outputs", lambda: _output_function(plant))


def step_function(plant: Plant) -> Any:
    """(state, delayed inputs, returned stages, parameters, length) to (state, sent, flows)."""
    return plant.built("step", lambda: _step_function(plant))


def _output_function(plant: Plant) -> Any:
    eq = plant.equations
    held = ca.vertcat(ca.SX(0, 1), *(balance.held for balance in eq.balances.values()))
    results = [ca.vertcat(*eq.outputs.values()), held, eq.sent]
    given = [eq.states, eq.delayed_inputs, eq.returned, eq.parameters]
    return make_function("outputs", given, results, share=False)


def _step_function(plant: Plant) -> Any:
    eq = plant.equations
    flows = [b.inflow for b in eq.balances.values()] + [b.outflow for b in eq.balances.values()]
    results = [eq.rates_per_min, eq.sent, ca.vertcat(ca.SX(0, 1), *flows) / 60]
    # What depends only on inputs and parameters is worked out once a step, not once a stage.
    whole, symbols, parts = ca.extract_parametric(
        ca.vertcat(*results),
        ca.vertcat(eq.delayed_inputs, eq.parameters),
        {"extract_trivial": True},
    )
    results = ca.vertsplit(whole, np.cumsum([0, *(r.numel() for r in results)]))
    prepared, fixed = (ca.vertcat(ca.SX(0, 1), *each) for each in (symbols, parts))
    prepare = make_function("prepare", [eq.delayed_inputs, eq.parameters], [fixed], share=False)
    given = [eq.states, eq.returned, prepared]
    stage = make_function("stage", given, results, share=False, inline=False)

    state, delayed_inputs = (
        ca.MX.sym("state", eq.states.numel()),
        ca.MX.sym("delayed_inputs", eq.delayed_inputs.numel()),
    )
    returned = ca.MX.sym("returned", eq.returned.numel(), 4)
    parameters, length = ca.MX.sym("parameters", eq.parameters.numel()), ca.MX.sym("length")
    constants, rates, stages = prepare(delayed_inputs, parameters), 0, []
    for i, reach in enumerate((0, 0.5, 0.5, 1)):
        stages.append(stage(state + reach * length * rates, returned[:, i], constants))
        rates = stages[-1][0]
    slopes, sent, moved = (ca.horzcat(*columns) for columns in zip(*stages, strict=True))
    weights = length * ca.DM(_WEIGHTS)
    outputs = [state + ca.mtimes(slopes, weights), sent, ca.mtimes(moved, weights)]
    return make_function("step", [state, delayed_inputs, returned, parameters, length], outputs)
