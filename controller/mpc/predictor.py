"""Predicts outputs along a plan, with their sensitivity to its moves.

Each interval is one exponential Euler step, which is stable at any length, so the grid can be
coarse. The plant's own rates and outputs are worked out wherever the plan has led away from the
last such point, and the Jacobians fill in between. A Jacobian is kept, and shared between intervals
and samples, until the plan leads much further from where it was taken.
"""

import math
from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from ...plant.algebra import Array
from ...plant.exponential import ExponentialStep
from ...plant.kernel import Kernel, make_function
from ...plant.model import Plant
from .horizon import Horizon
from .levels import LevelRange

_NEAR = 0.2
"""Within this share of a Jacobian's reach, it stands in for the plant's own equations."""
_MOST_REMEMBERED = 16


class _Linearisation:
    """Jacobians at one point, with their discrete steps by length in samples."""

    def __init__(self, at: Array, reach: Array, slopes: Sequence[Array], sample_min: float) -> None:
        self._at, self._per_reach = at.copy(), 1 / np.maximum(reach, 1e-100)
        self._pushes: dict[int, Array] = {}
        a, self.b, self.c, self.d = (matrix.copy() for matrix in slopes)
        self.whole = np.zeros((len(a) + len(self.c), len(at)))
        """Of the rates and then the outputs, by a point as `Predictor.predict` lays it out."""
        (states, inputs), whole = self.b.shape, self.whole
        whole[:states, :states], whole[:states, states : states + inputs] = a, self.b
        whole[states:, :states], whole[states:, states + inputs :] = self.c, self.d
        self._steps = {1: ExponentialStep.over(a, sample_min)}

    def step(self, samples: int) -> ExponentialStep:
        if samples not in self._steps:
            self._steps[samples] = self.step(samples // 2).then(self.step(samples - samples // 2))
        return self._steps[samples]

    def push(self, samples: int) -> Array:
        """What a unit of each delayed input adds to the state in a step."""
        if samples not in self._pushes:
            self._pushes[samples] = self.step(samples).integral @ self.b
        return self._pushes[samples]

    def is_near(self, change: Array) -> bool:
        """Whether it may stand in for the plant's equations over this change of point."""
        distances = np.abs(change * self._per_reach)
        return bool(distances[distances.argmax()] <= _NEAR)

    def covers(self, point: Array) -> bool:
        """The inputs that have just ended move nothing, so they do not count."""
        distances = np.abs((point - self._at) * self._per_reach)[: sum(self.b.shape)]
        return bool(distances[distances.argmax()] <= 1)


class Predictor:
    """A trajectory has one row per past sample and block, and one column per input."""

    def __init__(
        self,
        plant: Plant,
        grid: Horizon,
        moves: Sequence[str],
        outputs: tuple[str, ...],
        tolerance: float,
        levels: LevelRange | None = None,
    ) -> None:
        """Jacobians are renewed when a state or input has changed by `tolerance` of its size."""
        self._plant, self._grid, self._tolerance = plant, grid, tolerance
        self._outputs, self._both = Kernel(plant.function(outputs)), Kernel(_both(plant, outputs))
        by = ("states", "delayed_inputs")
        self._slopes = [Kernel(plant.function(names, by), (0, 1)) for names in (None, outputs)]
        input_sizes = plant.input_matrix @ plant.input_sizes
        self._sizes = np.concatenate([plant.state_scales, input_sizes, input_sizes])
        self._levels, self._is_linear = levels, plant.is_linear
        self._kept: list[_Linearisation] = []
        """By interval."""
        self._remembered: list[_Linearisation] = []
        """The most lately chosen first. Noise keeps leading the plan back to these."""
        self._parameters, self._input_matrix = plant.parameter_values({}), plant.input_matrix
        self._sensitivity: Array | None = None

        # The plan's variables run block by block, with every move in each.
        chosen = plant.input_matrix[:, [plant.inputs.index(name) for name in moves]]
        self._by_plan = [
            np.einsum("ktb,tm->ktbm", weights[..., grid.past :], chosen).reshape(
                len(grid.lengths), len(plant.delayed_inputs), -1
            )
            for weights in (grid.mean_weights, grid.end_weights)
        ]
        # Later moves cannot act on earlier points, so their columns are left at zero.
        acting = (np.abs(self._by_plan[0]) + np.abs(self._by_plan[1])).any(axis=1)
        counts = (acting * np.arange(1, acting.shape[1] + 1)).max(axis=1, initial=0)
        self._acting = np.maximum.accumulate(counts).tolist()

    def use(self, parameters: Array, input_gains: Array | None = None) -> None:
        """Predict with these parameters, and with each input times its gain, from now on."""
        if input_gains is not None:
            self._input_matrix = self._plant.input_matrix * input_gains
        self._both.arguments[1][...] = self._outputs.arguments[2][...] = parameters
        change = np.abs(parameters - self._parameters)
        if (change > self._tolerance * np.maximum(np.abs(parameters), 1)).any():
            self._parameters = parameters.copy()
            self.forget()

    def forget(self) -> None:
        """Drop every Jacobian."""
        self._kept, self._remembered = [], []

    def advanced(self, state: Array, trajectory: Array, drift: Array) -> Array:
        """The state now, from the state one sample ago."""
        delayed_inputs = self._delayed_inputs(self._grid.last_weights, trajectory)
        point = np.concatenate((state, delayed_inputs, delayed_inputs))
        step = self._linearised(0, point).step(1)
        moved = state + step.change(self._both(point)[0][: len(state)] + drift)
        return np.maximum(moved, self._plant.state_floors)

    def outputs_now(self, state: Array, trajectory: Array) -> Array:
        """The outputs before any new move."""
        return self._outputs(state, self._delayed_inputs(self._grid.now_weights, trajectory))[
            0
        ].copy()

    def predict(self, state: Array, trajectory: Array, drift: Array) -> tuple[Array, Array]:
        """Outputs by grid point and output; their slopes by grid point, output and variable."""
        grid, floors, levels, size = self._grid, self._plant.state_floors, self._levels, len(state)
        means = self._delayed_inputs(grid.mean_weights, trajectory)
        ends = self._delayed_inputs(grid.end_weights, trajectory)
        # An interval's point is its first state, its inputs, and those that ended the one before.
        points = np.empty((len(means), len(self._sizes)))
        points[:, size:] = np.hstack([means, np.vstack([means[:1], ends[:-1]])])
        outputs = np.empty((len(means) + 1, len(self._outputs.results[0])))
        drift = np.append(drift, np.zeros(outputs.shape[1]))
        # What a sump holds beyond its range is carried on beside the state, by the linear model.
        beyond = levels.excess(state, state) if levels else None
        state = state if beyond is None else state - beyond
        worked: tuple[_Linearisation, Array, Array] | None = None
        for k, length in enumerate(grid.lengths.tolist()):
            point = points[k]
            point[:size] = state
            if worked is not None and worked[0].is_near(away := point - worked[1]):
                linear = self._linearised(k, point, worked[0])
                both = worked[2] + linear.whole.dot(away)
            else:
                linear, both = self._linearised(k, point), self._both(point)[0] + drift
                worked = linear, point, both
            outputs[k] = both[size:] if beyond is None else both[size:] + linear.c.dot(beyond)
            step = linear.step(length)
            change = step.integral.dot(both[:size])
            if beyond is not None:
                beyond = step.transition.dot(beyond)
            if levels and (excess := levels.excess(state + change, state)) is not None:
                change, beyond = change - excess, excess if beyond is None else beyond + excess
            state = np.maximum(state + change, floors)
        # A ramp may leave the physical range by the settling time, so the last step stays linear.
        change = change if beyond is None else change + beyond
        later = ends[-1] - point[len(point) - len(ends[-1]) :]
        outputs[-1] = both[size:] + linear.c @ change + linear.d @ later
        if self._sensitivity is None:
            self._sensitivity = self._condense()
        return outputs[1:], self._sensitivity

    def _delayed_inputs(self, weights: Array, trajectory: Array) -> Array:
        return np.asarray(np.vecdot(weights, self._input_matrix @ trajectory.T))

    def _linearised(
        self, k: int, point: Array, near: _Linearisation | None = None
    ) -> _Linearisation:
        """The Jacobians for interval `k`. `near` is known to be good enough."""
        kept, remembered = self._kept, self._remembered
        if k < len(kept) and (kept[k] is near or kept[k].covers(point)):
            return kept[k]
        covering = (each for each in remembered if each.covers(point))
        linear = near or next(covering, None) or self._renewed(point)
        others = [each for each in remembered if each is not linear]
        remembered[:] = [linear, *others[:_MOST_REMEMBERED]]
        kept[k : k + 1] = [linear]
        self._sensitivity = None
        return linear

    def _renewed(self, point: Array) -> _Linearisation:
        size, inputs = len(self._plant.states), len(self._plant.delayed_inputs)
        at = point[:size], point[size : size + inputs], self._both.arguments[1]
        slopes = [matrix for kernel in self._slopes for matrix in kernel(*at)]
        if not math.isfinite(sum(matrix.sum() for matrix in slopes)):
            raise FloatingPointError("the model's Jacobian is not finite")
        reach = np.inf if self._is_linear else self._tolerance
        reach *= np.maximum(np.abs(point), self._sizes)
        return _Linearisation(point, reach, slopes, self._grid.sample_min)

    def _condense(self) -> Array:
        means, ends = self._by_plan
        states = np.zeros((means.shape[2], len(self._plant.states)))
        rows = np.zeros((len(means), len(self._outputs.results[0]), means.shape[2]))
        for k, (length, count) in enumerate(
            zip(self._grid.lengths.tolist(), self._acting, strict=True)
        ):
            linear, ending = self._kept[k], self._kept[min(k + 1, len(means) - 1)]
            moved = states[:count] @ linear.step(length).transition.T
            states[:count] = moved + means[k, :, :count].T @ linear.push(length).T
            rows[k, :, :count] = ending.c @ states[:count].T + ending.d @ ends[k, :, :count]
        return rows


def _both(plant: Plant, outputs: tuple[str, ...]) -> Any:
    """From a point and the parameters to the rates and the outputs, which share much work."""

    def build() -> Any:
        eq = plant.equations
        ended = ca.SX.sym("ended", eq.delayed_inputs.numel())
        shown = ca.substitute(plant.expression(outputs), eq.delayed_inputs, ended)
        point = ca.vertcat(eq.states, eq.delayed_inputs, ended)
        both = ca.vertcat(plant.expression(), shown)
        return make_function("both", [point, eq.parameters], [both], share=False)

    return plant.built(("both", outputs), build)
