"""PID loops, and their tuning from the model by Skogestad's SIMC rule.

The integral is a first-order lag on the move that was really made (external reset feedback), so
it cannot wind up against a bound, a rate limit or an interlock.

Tuning reads the slope, dead time and lag off the steepest tangent of the model's linear step
response. Half a sample and every filter add to the dead time. A quarter of the lag, or of the
plant's horizon if that is shorter, is spent on calm: on a filter if the reading is noisy, and
otherwise on the response time, which is never less than the dead time.
Skogestad (2003), Journal of Process Control 13, 291-309.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...core.errors import FieldError
from ...core.loop_interface import Bound, Decision, Situation
from ...core.signals import Instrument, filter_memory
from ...plant.linearisation import step_response
from ...plant.steady import OperatingPoint
from ..settings import PidLoop, PidSettings


def tuned(
    loop: PidLoop, point: OperatingPoint, sample_min: float, instrument: Instrument | None
) -> PidLoop:
    """The loop with whatever tuning it leaves out filled in."""
    if loop.gain is not None and loop.integral_time is not None:
        return loop.model_copy(update={"filter": loop.filter or 0.0})

    horizon_min = point.plant.practice.horizon_min
    step_min = horizon_min / 120
    response = step_response(point, loop.move, (loop.hold,), step_min, 1200)[:, 0]
    signals = point.plant.signals
    if abs(response[-1]) * signals[loop.move].scale < 1e-6 * signals[loop.hold].scale:
        message = f"{loop.move} has no lasting effect on {loop.hold}. Pair it with another signal."
        raise FieldError(["hold"], message)
    rises = np.diff(response, prepend=0) * np.sign(response[-1])
    steepest = int(np.argmax(rises >= 0.999 * rises.max()))
    slope = math.copysign(rises[steepest] / step_min, response[-1])
    lag_min = response[-1] / slope
    dead_min = max(steepest * step_min - response[steepest] / slope, 0) + sample_min / 2
    dead_min += instrument.filter if instrument else 0

    calm_min, filter_min = min(lag_min, horizon_min) / 4, loop.filter
    if filter_min is None:
        filter_min = float(f"{calm_min:.2g}") if instrument and instrument.sigma(1) else 0.0
    response_min = loop.response_time or max(dead_min, calm_min - filter_min)
    total_min = response_min + dead_min + filter_min
    gain, integral_min = 1 / (slope * total_min), min(lag_min, 4 * total_min)
    tuning = {
        "filter": filter_min,
        "gain": float(f"{gain:.4g}") if loop.gain is None else loop.gain,
        "integral_time": loop.integral_time or float(f"{integral_min:.3g}"),
    }
    return loop.model_copy(update=tuning)


@dataclass
class _Memory:
    signal: float
    reset: float
    held: bool = False


class PidController:
    """Takes loops that are tuned, with their setpoints as numbers."""

    def __init__(self, settings: PidSettings, sample_min: float) -> None:
        self._settings, self._sample_min = settings, sample_min
        self._memories: dict[str, _Memory] = {}

    def step(self, situation: Situation) -> Decision:
        """Each loop's move. A loop whose signal is lost holds still."""
        setpoints = {loop.hold: self._setpoint(loop, situation) for loop in self._settings.loops}
        moves = {
            loop.move: self._move(loop, situation, setpoints[loop.hold])
            for loop in self._settings.loops
        }
        own = {name: value for name, value in setpoints.items() if name not in situation.setpoints}
        return Decision(moves, setpoints=own)

    def _setpoint(self, loop: PidLoop, situation: Situation) -> float:
        limit = situation.limits.get(loop.hold, Bound())
        limit = limit.tightened(self._settings.back_off.get(loop.hold, 0.0))
        pressing = math.copysign(math.inf, loop.gain or 1)
        wanted = loop.setpoint
        if wanted is None:
            wanted = situation.setpoints.get(loop.hold, pressing)
        return min(max(float(wanted), limit.low), limit.high)

    def _move(self, loop: PidLoop, situation: Situation, setpoint: float) -> float:
        last, value = situation.moves[loop.move], situation.measured(loop.hold)
        if not math.isfinite(value):
            return last
        if loop.move not in self._memories:
            # A filter that started from one noisy reading would kick the move.
            self._memories[loop.move] = _Memory(situation.estimated(loop.hold), last)
        memory = self._memories[loop.move]
        step_min = self._sample_min
        change = (1 - filter_memory(loop.filter or 0, step_min)) * (value - memory.signal)
        memory.signal += change
        error = setpoint - memory.signal - loop.derivative_time * change / step_min
        action = (loop.gain or 0.0) * error
        was_held, memory.held = memory.held, loop.move in situation.held
        if memory.held:
            return situation.held[loop.move]
        if was_held:
            # Take over from where the move stands, without a bump.
            memory.reset = last - action
        memory.reset += min(step_min / (loop.integral_time or math.inf), 1) * (last - memory.reset)
        low, high = situation.limits.get(loop.move, Bound()).reach(last, step_min)
        return min(max(memory.reset + action, low), high)
