"""`sagmpc.steady` and its result."""

import os
from collections.abc import Mapping

from .core.catalog import open_document
from .core.errors import FieldError, InputError
from .plant.loading import plant_from
from .plant.steady import steady_point, usual_point
from .plant.steady_table import SteadyState, tabulate


def steady(
    plant: str | os.PathLike[str], settings: Mapping[str, float | str] | None = None
) -> SteadyState:
    """Solve a plant's steady state.

    Args:
        plant: A path or a shipped name.
        settings: Signals to set. Setting an output frees the input that is paired with it.
    """
    document = open_document(plant, "plant")
    built = plant_from(document)
    with document.located():
        usual_point(built)
    try:
        return tabulate(steady_point(built, settings))
    except FieldError as error:
        raise InputError(f"--set {error}") from None
