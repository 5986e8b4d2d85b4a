"""What a sump needs of an MPC: a level that is always held, and a model that never runs dry."""

from collections.abc import Collection

import numpy as np

from ...core.loop_interface import Situation
from ...plant.algebra import Array
from ...plant.steady import OperatingPoint
from ..conventional.pid import PidController, paired_levels, tuned
from ..settings import PidLoop, PidSettings

_USUAL_RANGE_PCT = (25.0, 95.0)


class LevelRange:
    """Where a pump neither draws air nor lets its sump overflow.

    Outside it the level hardly answers the pump, so a plan linearised there would never come back.
    """

    def __init__(self, start: OperatingPoint) -> None:
        plant = start.plant
        names = () if plant.is_linear else tuple(paired_levels(plant))
        self._rows = plant.jacobian("states", start.at, names) if names else np.empty((0, 0))
        ends = [[a.end for a in plant.defaults.alarms if a.watches == name] for name in names]
        self._ranges = [(min(each), max(each)) if each else _USUAL_RANGE_PCT for each in ends]

    def excess(self, state: Array, mixture: Array) -> Array | None:
        """What a state holds beyond the range, if anything, as slurry like that of `mixture`."""
        excess = None
        for i, level in enumerate(self._rows.dot(state).tolist() if self._ranges else ()):
            row, (low, high) = self._rows[i], self._ranges[i]
            if not low <= level <= high:
                slurry = np.where(row != 0, np.maximum(mixture, 1e-9), 0)
                slurry *= (level - min(max(level, low), high)) / (row @ slurry)
                excess = slurry if excess is None else excess + slurry
        return excess


class LevelHolding:
    """A PI loop for each level that one of the MPC's moves is paired with."""

    def __init__(self, start: OperatingPoint, moves: Collection[str], sample_min: float) -> None:
        usual = start.signals()
        loops = [
            PidLoop(move=move, hold=hold, setpoint=usual[hold])
            for hold, move in paired_levels(start.plant).items()
            if move in moves
        ]
        self._loops = tuple(tuned(loop, start, sample_min, None) for loop in loops)
        self._sample_min = sample_min
        self._pid: PidController | None = None

    def __bool__(self) -> bool:
        """Whether there is any level to hold."""
        return bool(self._loops)

    def moves(self, situation: Situation, *, needed: bool) -> dict[str, float]:
        """Nothing unless `needed`. Each spell starts from where the moves stand."""
        if not (needed and self._loops):
            self._pid = None
            return {}
        if self._pid is None:
            loops = tuple(
                loop.model_copy(
                    update={"setpoint": situation.setpoints.get(loop.hold, loop.setpoint)}
                )
                for loop in self._loops
            )
            self._pid = PidController(PidSettings(loops=loops), self._sample_min)
        return dict(self._pid.step(situation).moves)
