"""A scenario as a Gymnasium environment, and a trained policy as a controller."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._run import Result
from .._simulation import Simulation
from ..core.errors import InputError, quote
from ..core.loop_interface import Estimate, Situation
from ..core.signals import find_signal
from ..plant.algebra import Array
from ..scenarios.setup import ScenarioSource, Setup
from .rendering import EpisodeTrends
from .reward import Reward

Singles = NDArray[np.float32]

# Gymnasium wants finite bounds. No reading comes this many times its usual size.
_REACH = 1000


class MillEnv(gymnasium.Env[Singles, Singles]):
    """Observes `observed`, each reading in its own unit. Acts on `manipulated`, from -1 to 1."""

    metadata = {"render_modes": ["rgb_array"], "render_fps": 30}

    def __init__(
        self,
        scenario: ScenarioSource = "feed-size",
        overrides: Mapping[str, object] | None = None,
        manipulate: Sequence[str] = (),
        render_mode: str | None = None,
    ) -> None:
        """`manipulate` is by default every move that is not fixed, or that has limits stated."""
        if render_mode not in (None, "rgb_array"):
            raise InputError(f'render_mode cannot be {quote(render_mode)}. Use "rgb_array".')
        self.render_mode = render_mode
        self._simulation = Simulation(scenario, overrides, estimator=_NoEstimator())
        setup = self._simulation.setup
        self._coding = _Coding.of(
            setup, [manipulate] if isinstance(manipulate, str) else manipulate
        )
        self.observed, self.manipulated = self._coding.observed, self._coding.manipulated
        reach = self._coding.reach.astype(np.float32)
        self.observation_space = gymnasium.spaces.Box(-reach, reach)
        self.action_space = gymnasium.spaces.Box(-1, 1, (len(self.manipulated),))
        self._trends = EpisodeTrends(setup, self.observed)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Singles, dict[str, Any]]:
        """A seed takes the place of the scenario's. With none, one is drawn from `np_random`."""
        super().reset(seed=seed)
        self._simulation.reset(int(self.np_random.integers(2**31)) if seed is None else seed)
        self._reward = Reward(self._simulation.setup, self.manipulated)
        self._seen = self._coding.usual
        return self._observe()

    def step(self, action: ArrayLike) -> tuple[Singles, float, bool, bool, dict[str, Any]]:
        """An episode is cut off at the scenario's duration. An overload does not end it."""
        simulation, before = self._simulation, self._simulation.truth
        if simulation.done:
            raise gymnasium.error.ResetNeeded("the episode has ended. Call reset().")
        simulation.step(self.moves_for(action))
        reward = self._reward(simulation.sample, before, simulation.truth)
        observation, info = self._observe()
        return observation, reward, False, simulation.done, info

    def render(self) -> Any:
        """With `render_mode="rgb_array"`, a picture of the readings so far."""
        return self._trends.picture() if self.render_mode else None

    def moves_for(self, action: ArrayLike) -> dict[str, float]:
        """What an action asks for, by signal. The rate limits then apply."""
        return self._coding.moves(action)

    def action_for(self, moves: Mapping[str, float]) -> Singles:
        """The action that asks for these moves, and leaves the others where they stand."""
        wanted = {**self._simulation.situation.moves, **moves}
        low, high = self._coding.low, self._coding.high
        values = np.array([wanted[name] for name in self.manipulated])
        shares = (2 * values - low - high) / np.where(high > low, high - low, 1)
        return np.asarray(np.clip(shares, -1, 1), dtype=np.float32)

    def controller(self, policy: Any) -> "PolicyController":
        """For `sagmpc.run`. A policy maps an observation to an action, or has `predict`."""
        return PolicyController(policy, self._coding)

    def result(self) -> Result:
        """The episode so far."""
        return self._simulation.result()

    def _observe(self) -> tuple[Singles, dict[str, Any]]:
        situation = self._simulation.situation
        self._seen = self._coding.observation(situation.readings, self._seen)
        self._trends.add(self._simulation.sample, self._seen)
        info = {
            "time_min": situation.time_min,
            "readings": dict(situation.readings),
            "setpoints": dict(situation.setpoints),
            "moves": dict(situation.moves),
        }
        return self._seen.astype(np.float32), info


class PolicyController:
    """Shows a policy what it saw in training, and reads its action as it was read there."""

    def __init__(self, policy: Any, coding: "_Coding") -> None:
        self._policy, self._coding, self._seen = policy, coding, coding.usual

    def step(self, situation: Situation) -> dict[str, float]:
        """The policy's moves."""
        last = self._seen if situation.time_min else self._coding.usual
        self._seen = self._coding.observation(situation.readings, last)
        observation = self._seen.astype(np.float32)
        if hasattr(self._policy, "predict"):  # as in Stable-Baselines3
            return self._coding.moves(self._policy.predict(observation, deterministic=True)[0])
        return self._coding.moves(self._policy(observation))


@dataclass(frozen=True, eq=False)
class _Coding:
    """Between signals by name and the arrays of an agent. It holds nothing of the true plant."""

    observed: tuple[str, ...]
    usual: Array
    reach: Array
    manipulated: tuple[str, ...]
    low: Array
    high: Array

    @classmethod
    def of(cls, setup: Setup, manipulate: Sequence[str]) -> "_Coding":
        signals, believed, limits = setup.plant.signals, setup.model.signals(), setup.demands.limits
        observed = tuple(setup.instruments)
        usual = np.array([believed.get(name, 0.0) for name in observed])
        sizes = np.maximum(np.abs(usual), [100 * signals[name].scale for name in observed])
        moves = [find_signal(signals, n, ["manipulate"], "manipulated").name for n in manipulate]
        moves = list(dict.fromkeys(moves)) or [
            n for n in setup.plant.names("manipulated") if signals[n].duty != "fixed" or n in limits
        ]
        spans = []
        for name in moves:
            low, high = signals[name].low, signals[name].high
            if name in limits:
                low, high = limits[name].low.min(), limits[name].high.max()
            size = setup.plant.input_sizes[setup.plant.inputs.index(name)]
            open_ended = believed[name] + np.array([-size, size])
            spans.append(np.where(np.isfinite([low, high]), [low, high], open_ended))
        lows, highs = np.reshape(spans, (-1, 2)).T
        return cls(observed, usual, _REACH * sizes, tuple(moves), lows, highs)

    def observation(self, readings: Mapping[str, float], last: Array) -> Array:
        """A lost reading keeps its last value."""
        if missing := [name for name in self.observed if name not in readings]:
            cause = f"the policy was trained to read {quote(missing[0])}"
            raise InputError(f"{cause}. Give it an instrument in this scenario.")
        values = np.array([readings[name] for name in self.observed])
        return np.clip(np.where(np.isfinite(values), values, last), -self.reach, self.reach)

    def moves(self, action: ArrayLike) -> dict[str, float]:
        shares = np.asarray(action, dtype=float).ravel()
        if len(shares) != len(self.manipulated):
            cure = f"Give one for each of {', '.join(self.manipulated)}."
            raise InputError(f"the action has {len(shares)} numbers. {cure}")
        values = self.low + (np.clip(shares, -1, 1) + 1) / 2 * (self.high - self.low)
        return dict(zip(self.manipulated, values.tolist(), strict=True))


class _NoEstimator:
    """An agent sees no estimates, and a filter would take most of the time."""

    def step(self, time_min: float, readings: Mapping[str, float]) -> Estimate:
        return Estimate({})
