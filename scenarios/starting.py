"""Where the model believes the plant to start, and where it really does."""

from collections.abc import Mapping

from ..core.errors import FieldError
from ..plant.algebra import Array
from ..plant.model import Plant
from ..plant.steady import (
    NoSteadyStateError,
    OperatingPoint,
    filling_point,
    steady_point,
    usual_point,
)
from .defaults import under
from .schema import Scenario

_NEARLY = 0.4
"""If steady states go this far toward what was asked, it is an overload and not a slip."""
_FILLING = "Warning: the plant has no steady state at its start, so it starts full and filling."


def starting_points(
    scenario: Scenario, plant: Plant, notes: list[str]
) -> tuple[OperatingPoint, OperatingPoint]:
    """The model's point and the true one. What a user should know of them goes into `notes`."""
    usual = usual_point(plant)
    with under("start"):
        model = _reached(usual, scenario.start, usual.parameters, notes)
    with under("mismatch"):
        parameters = plant.parameter_values(scenario.mismatch)
        truth = model
        if scenario.mismatch:
            truth = _reached(usual if notes else model, scenario.start, parameters, notes)
    interlock = plant.practice.interlock
    if interlock and (value := truth.signals()[interlock.watches]) >= interlock.trip:
        cause = f"the run would start tripped, with {interlock.watches} at {value:.3g}."
        raise FieldError(["start"], f"{cause} Start it below {interlock.trip:g}.")
    return model, truth


def _reached(
    start: OperatingPoint, settings: Mapping[str, float | str], parameters: Array, notes: list[str]
) -> OperatingPoint:
    try:
        return steady_point(start.plant, settings, parameters, start)
    except NoSteadyStateError as error:
        if error.reached < _NEARLY:
            raise
        notes += [] if _FILLING in notes else [_FILLING]
        return filling_point(start, settings, parameters, error.reached)
