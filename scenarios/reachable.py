"""Finds, before a run, the limits that no steady state of a mill can meet."""

from contextlib import suppress

from ..core.errors import FieldError
from ..plant.steady import OperatingPoint, steady_point
from .briefing import Demands

_SHARES = (0.5, 0.95)
"""Of the way to each end of a move's range. At the very end a mill may have no feed or water."""


def unreachable_limits(model: OperatingPoint, demands: Demands) -> list[str]:
    """A warning for each. Only a limit that the model passes at the start is looked into."""
    plant, start, lines = model.plant, model.signals(), []
    for objective in demands.goals.objectives if plant.defaults.interlock else ():
        if objective.side == "setpoint" or objective.signal not in start:
            continue
        sign = 1 if objective.side == "max" else -1
        # The loosest that it ever is.
        bound = sign * float((sign * demands.trajectories[objective.name]).max())
        if sign * start[objective.signal] <= sign * bound:
            continue
        nearest = _nearest(model, demands, objective.signal, sign, bound)
        if sign * (nearest - bound) > objective.concern:
            unit = plant.signals[objective.signal].unit
            lines.append(
                f"Warning: the limit {objective.name} of {bound:g} {unit} cannot be met. Within "
                f"the moves' limits, and at this ball charge, the model gets no nearer than about "
                f"{nearest:.4g} {unit}. Check that the limit is meant for this plant."
            )
    return lines


def _nearest(model: OperatingPoint, demands: Demands, name: str, sign: int, bound: float) -> float:
    """Tries each move in turn toward both ends of its range, and keeps whatever helps."""
    plant, lock, best = model.plant, model.plant.defaults.interlock, model
    assert lock is not None
    slow = [plant.defaults.pairings[anchor] for anchor in plant.defaults.anchors]
    for move in (n for n in plant.names("manipulated") if n in demands.limits and n not in slow):
        limit, now = demands.limits[move], best.signals()[move]
        ends = float(limit.low.min()), float(limit.high.max())
        trials = [{move: now + share * (end - now)} for end in ends for share in _SHARES]
        if move == lock.cuts:
            trials.append({lock.watches: lock.trip})
        found = [best]
        for trial in trials:
            with suppress(FieldError):
                found.append(steady_point(plant, trial, start=best))
        best = min(found, key=lambda point: sign * point.signals()[name])
        if sign * best.signals()[name] <= sign * bound:
            break
    return best.signals()[name]
