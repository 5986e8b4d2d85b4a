"""Where an MPC aims: what each move is there for, and the target that follows from a prediction."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...core.loop_interface import Situation
from ...plant.algebra import Array, clipped
from ...plant.economics import VALUE
from ...plant.linearisation import step_response
from ...plant.steady import OperatingPoint
from ..goals import AFTER_EVERY_LIMIT, Goals, Objective
from ..settings import MpcSettings
from .targets import TargetLayer, TargetProblem, TrustRegion

Flags = NDArray[np.bool_]

# All in errors, or moves, of concern.
_TARGET_UNIT = 100.0
_REAL_EFFECT = 5.0
_ON_LIMIT = 0.02
_SETPOINT_MISSED, _PLAINLY_MISSED = 0.5, 5.0
_TIED_OFFSET, _LOOSE_OFFSET = 2.0, 30.0
_WORKING_REACH = 6.0
_HOPELESS, _HOPELESS_REACH = 25.0, 25.0


@dataclass(frozen=True)
class Room:
    """Where the moves stand and may go at this sample. All but `last` are scaled changes."""

    last: Array
    low: Array
    high: Array
    rates: Array


@dataclass(frozen=True)
class Outlook:
    """A prediction by grid point, the last being the settling time. Slopes are by scaled moves."""

    free: Array
    """Outputs with no further move."""
    slopes: Array
    plan: Array
    wanted: Array
    """By objective, now."""
    errors: Array
    """By objective, with no further move, over its error of concern."""
    error_slopes: Array
    gains: Array
    """Of the last errors, by each move if it is held through every block."""
    worth: Array
    """Of each such move."""


def _serves(
    start: OperatingPoint,
    move: str,
    moves: Sequence[str],
    objectives: Sequence[Objective],
    settling_min: float,
) -> bool:
    """Whether a move has a real effect on a setpoint that no other working move is there for.

    Water could hold up the rock charge of a starved mill, but only by choking it.
    """
    signals, pairings = start.plant.signals, start.plant.defaults.pairings
    others = {name for name in moves if name != move and signals[name].duty == "working"}
    held = tuple(a.signal for a in objectives if a.side == "setpoint")
    held = tuple(name for name in held if pairings.get(name) not in others)
    effects = np.abs(step_response(start, move, held, settling_min, 1)[-1])
    effects *= _TARGET_UNIT * signals[move].scale / np.array([signals[n].scale for n in held])
    return bool((effects > _REAL_EFFECT).any())


class Aim:
    """A target is a pair: the scaled moves there, and each objective's error."""

    def __init__(
        self,
        start: OperatingPoint,
        goals: Goals,
        objectives: Sequence[Objective],
        moves: Sequence[str],
        settings: MpcSettings,
        settling_min: float,
    ) -> None:
        plant, self._objectives = start.plant, objectives
        self.scales = np.array([settings.concern[n] for n in moves]) / settings.move_suppression
        self.concerns = np.array([settings.concern.get(a.signal, a.concern) for a in objectives])
        self.sides = np.array([a.sign for a in objectives])
        self.priced = any(goals.prices.get(name) for name in (*plant.outputs, *moves))
        unpriced = np.array([not goals.prices.get(name) for name in moves])
        duties = [plant.signals[name].duty for name in moves]
        working = np.isin(moves, settings.working)
        self._resting = np.equal(duties, "resting") & unpriced & ~working
        # Water has a best value, which a linear target would overshoot to the end of its travel.
        self._target_reach = np.where(np.equal(duties, "resting") & working, _WORKING_REACH, np.inf)
        # So has the feed, where more of it costs recovery.
        peaked = ("fixed", "working") if VALUE in goals.prices else ("fixed",)
        self._trust = TrustRegion(np.isin(duties, peaked) & self.priced)
        self._home, self._resting_rows = np.empty(0), np.eye(len(moves))[self._resting]

        # Strict priority would run the water to its stop for a hair of rock charge. So a resting
        # input serves every limit, but only those setpoints on which it has a real effect.
        needed = np.array([_serves(start, name, moves, objectives, settling_min) for name in moves])
        # Left loose, working water would flood a mill after a stop, to bring its pebbles back up.
        tied = (self._resting & ~needed) | np.equal(duties, "slow") | (self._target_reach < np.inf)
        loose = np.where(self._resting | self.priced, _LOOSE_OFFSET, np.inf)
        self.rest_weights = np.where(tied, _TIED_OFFSET, loose) ** -2
        priorities = [objective.priority for objective in objectives]
        priorities += np.where(needed, math.inf, AFTER_EVERY_LIMIT - 1)[self._resting].tolist()
        self._targets = TargetLayer(len(moves), priorities)

    def begin(self, room: Room) -> None:
        """Resting moves go back to where the first room has them."""
        if not self._home.size:
            self._home = room.last

    def homeward(self, room: Room) -> Array:
        """The scaled moves that would take the resting ones back."""
        return np.where(self._resting, (self._home - room.last) / self.scales, 0)

    def trial(self, outlook: Outlook, room: Room) -> tuple[Array, float]:
        """Each objective's error at the target, and its worth in moves of the dearest kind."""
        rest, settled = self._target(outlook, room, self._target_reach)
        return settled, float(outlook.worth @ rest / (np.abs(outlook.worth).max() or 1))

    def ranked(self, outlook: Outlook, room: Room) -> tuple[Array, Array]:
        """The target under strict priorities, within the reach that is safe."""
        sides, reach = self.sides, self._target_reach
        rest, settled = self._target(outlook, room, np.minimum(reach, self._trust.reach))
        if np.isfinite(self._trust.reach).any() and (sides * settled > _ON_LIMIT).any():
            rest, settled = self._target(outlook, room, reach)
        self._trust.follow(rest)
        if (sides * settled > _HOPELESS).any():
            # Such a limit would send the plan to the ends of its travel, where the slopes turn
            # round: an overfilled mill draws less power. So the target stays near.
            return self._target(outlook, room, np.minimum(reach, _HOPELESS_REACH))
        return rest, settled

    def verdicts(self, situation: Situation, settled: Array) -> tuple[Flags, Flags]:
        """By objective: whether it is given up, and whether it is a limit to settle on."""
        # A setpoint is not called lost over what may be the estimate's own error.
        sigmas, sides = situation.estimate.sigmas, self.sides
        margins = [2 * sigmas.get(objective.signal, 0.0) for objective in self._objectives]
        lost = np.abs(settled) > clipped(margins / self.concerns, _SETPOINT_MISSED, _PLAINLY_MISSED)
        missed = np.where(sides, sides * settled > _ON_LIMIT, lost)
        return missed, (sides != 0) & (np.abs(settled) <= _ON_LIMIT)

    def _target(self, outlook: Outlook, room: Room, reach: Array) -> tuple[Array, Array]:
        errors, gains = outlook.errors[-1], outlook.gains * _TARGET_UNIT
        back = self.homeward(room)[self._resting] / _TARGET_UNIT
        low = np.maximum(room.low, np.minimum(-reach, room.high))
        high = np.minimum(room.high, np.maximum(reach, room.low))
        moves = self._targets.solve(
            TargetProblem(
                gains=np.concatenate([gains, self._resting_rows]),
                low=np.concatenate([np.where(self.sides > 0, -np.inf, -errors), back]),
                high=np.concatenate([np.where(self.sides < 0, np.inf, -errors), back]),
                travel=(low / _TARGET_UNIT, high / _TARGET_UNIT),
                worth=outlook.worth,
            )
        )
        settled = errors + gains @ moves
        passed = clipped(self.sides * settled, 0, self._targets.leeway[: len(errors)])
        return moves * _TARGET_UNIT, settled - self.sides * passed
