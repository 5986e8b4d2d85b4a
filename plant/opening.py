"""Opens a plant for use: built, known to have a steady state, and at the point asked for."""

import os
from collections.abc import Mapping
from dataclasses import replace

from ..core.catalog import open_document
from ..core.errors import FieldError, InputError
from ..core.yaml_files.documents import Document
from .loading import plant_from, plant_type
from .model import Plant
from .own_code import OwnEquations, permission
from .steady import OperatingPoint, steady_point, usual_point
from .steady_table import SteadyState, instability, tabulate

Settings = Mapping[str, float | str] | None


def open_plant(source: str | os.PathLike[str] | Document) -> Plant:
    """The plant at a path or under a shipped name, known to have a steady state."""
    document = source if isinstance(source, Document) else open_document(source, "plant")
    plant = plant_from(document)
    with document.located():
        usual_point(plant)
    return plant


def point_as_set(plant: Plant, settings: Settings) -> OperatingPoint:
    """The steady state that `--set` asks for."""
    try:
        return steady_point(plant, settings)
    except FieldError as error:
        raise InputError(f"--set {error}") from None


def steady_state(source: str | os.PathLike[str], settings: Settings = None) -> SteadyState:
    """That of a plant or a flowsheet, laid out in tables."""
    document = open_document(source, "plant")
    if plant_type(document) == "flowsheet":
        from .flowsheet.solution import solve_flowsheet

        return replace(solve_flowsheet(document, settings), settings=dict(settings or {}))
    plant = open_plant(document)
    if permission().laws and plant.offer(OwnEquations) is None:
        raise InputError(f"{source}: this plant has no SAG mill whose laws could change.")
    state = tabulate(point := point_as_set(plant, settings))
    return replace(
        state,
        notes=(*instability(point), *state.notes),
        settings=dict(settings or {}),
        citation=getattr(plant.source, "citation", ""),
        labels={name: signal.label for name, signal in plant.signals.items()},
        usual=usual_point(plant).signals(),
        own_equations=plant.offer(OwnEquations) or {},
    )
