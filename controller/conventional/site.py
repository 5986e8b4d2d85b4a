"""A site's own loops: PI feedback with feedforward, as `fit history` finds them in a log."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.loop_interface import Bound, Decision, Situation
from ...core.signals import filter_memory
from ...plant.site_loops import SiteLoop

_REFILL_MIN = 15
"""Feedback rests through a stop of the feed, and for this long after it."""


@dataclass
class LoopState:
    """One loop's memory. Its values are numbers, or arrays for many runs side by side."""

    loop: SiteLoop
    step_min: float
    filtered: Any
    """The reading."""
    feedback: Any
    """The move, less its feedforward."""

    def step(
        self, reading: Any, followed: Mapping[str, Any], reach: tuple[Any, Any], paused: Any
    ) -> Any:
        """The next move, within `reach`. While `paused`, only the feedforward acts."""
        loop = self.loop
        push: Any = 0.0
        if loop.hold is not None:
            change = (1 - filter_memory(loop.filter, self.step_min)) * (reading - self.filtered)
            self.filtered = np.where(paused, reading, self.filtered + change)
            repeats = self.step_min / (loop.integral_time or math.inf)
            push = loop.gain * (repeats * (loop.setpoint - self.filtered) - change)
        push = np.where(paused, 0.0, push)
        asked = self.feedback + push + feedforward(loop, followed)
        low, high = -math.inf if loop.min is None else loop.min, loop.max
        move = np.clip(np.clip(asked, low, high), *reach)
        # Feedback that pushes the move past a limit is taken back, so that it cannot wind up.
        excess = np.clip(asked - move, np.minimum(push, 0), np.maximum(push, 0))
        self.feedback = self.feedback + push - excess
        return move


def feedforward(loop: SiteLoop, followed: Mapping[str, Any]) -> Any:
    """The part of a move that follows other moves."""
    return sum(gain * followed[name] for name, gain in loop.feedforward.items())


class SiteController:
    """Moves that no loop makes follow the scenario's schedule, as they did in the log."""

    def __init__(self, loops: Sequence[SiteLoop], sample_min: float) -> None:
        self._loops, self._sample_min = loops, sample_min
        self._states: dict[str, LoopState] = {}
        self._paused_until_min = -math.inf

    def step(self, situation: Situation) -> Decision:
        """A loop whose reading is lost goes on with the last one."""
        if situation.held.get("feed_tph") == 0:
            self._paused_until_min = situation.time_min + _REFILL_MIN
        stopped = situation.time_min < self._paused_until_min
        moves: dict[str, float] = {}
        for loop in self._loops:
            followed = {
                name: moves.get(name, _metered(situation, name)) for name in loop.feedforward
            }
            reading = situation.measured(loop.hold) if loop.hold else 0.0
            last, state = situation.moves[loop.move], self._states.get(loop.move)
            if state is None and not math.isfinite(reading):
                moves[loop.move] = last
                continue
            if state is None:
                if loop.hold and loop.setpoint is None:
                    wanted = situation.setpoints.get(loop.hold, reading)
                    loop = loop.model_copy(update={"setpoint": wanted})
                state = LoopState(
                    loop, self._sample_min, reading, last - feedforward(loop, followed)
                )
                self._states[loop.move] = state
            reading = reading if math.isfinite(reading) else state.filtered
            reach = situation.limits.get(loop.move, Bound()).reach(last, self._sample_min)
            move = float(
                state.step(reading, followed, reach, stopped or loop.move in situation.held)
            )
            moves[loop.move] = situation.held.get(loop.move, move)
        held = (state.loop for state in self._states.values())
        own = {loop.hold: loop.setpoint for loop in held if loop.hold and loop.setpoint is not None}
        return Decision(
            moves, setpoints={n: v for n, v in own.items() if n not in situation.setpoints}
        )


def _metered(situation: Situation, name: str) -> float:
    reading = situation.readings.get(name, math.nan)
    return reading if math.isfinite(reading) else situation.moves[name]
