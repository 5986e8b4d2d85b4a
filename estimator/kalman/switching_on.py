"""What an estimator first believes, from its settings and its first meter readings."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...core.errors import FieldError
from ...core.signals import Instrument
from ...plant.steady import OperatingPoint, steady_point
from .settings import EkfSettings

_PLAINLY_SIGMAS = 4


def stated_start(start: OperatingPoint, settings: EkfSettings) -> OperatingPoint:
    """The model's start, or what the settings put in its place."""
    if not settings.start:
        return start
    try:
        return steady_point(start.plant, settings.start, start=start)
    except FieldError as error:
        raise FieldError(["start", *error.keys], error.message) from None


def at_the_first_flows(
    start: OperatingPoint, instruments: Mapping[str, Instrument], raw: Mapping[str, float]
) -> OperatingPoint | None:
    """The start, moved to flows that are plainly not its own; or None if it can stay.

    Operators keep a mill near its usual load, so an unusual feed rate says more about what the
    mill can grind than about what it holds.
    """
    plant, usual = start.plant, start.signals()
    lock, defaults = plant.defaults.interlock, plant.defaults
    anchoring = [defaults.pairings[name] for name in defaults.anchors]
    flows = {n: raw[n] for n in plant.names("manipulated") if n in raw and n not in anchoring}
    gaps = [abs(v - usual[n]) - _PLAINLY_SIGMAS * instruments[n].sigma(v) for n, v in flows.items()]
    if not (lock and defaults.capacity and lock.cuts in flows and max(gaps) > 1e-9):
        return None
    feed, point = flows.pop(lock.cuts), start
    if not 0.3 < feed / usual[lock.cuts] < 3:
        return None
    scaled = np.array([parameter.name == defaults.capacity for parameter in plant.parameters])
    try:
        for _ in range(4):
            ratio = feed / point.inputs[plant.inputs.index(lock.cuts)]
            parameters = np.where(scaled, ratio, 1) * point.parameters
            point = steady_point(
                plant, flows | {lock.watches: usual[lock.watches]}, parameters, point
            )
            if abs(ratio - 1) < 0.01:
                break
    except FieldError:
        return None
    return replace(point, state=point.state.copy())
