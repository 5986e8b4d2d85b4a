"""From a plant file, or the name of a shipped one, to a plant."""

import os
from functools import lru_cache
from importlib import import_module
from typing import Any

from ..core.catalog import open_document
from ..core.documents import Document
from ..core.errors import quote, suggest
from ..core.schema import FileSchema
from .model import Plant

# Each `type` of plant file: its module, its schema, and the function that builds it.
_TYPES = {
    "sag_circuit": ("circuit", "CircuitFile", "build_circuit"),
    "linear": ("linear", "LinearFile", "build_linear"),
    "lumped_circuit": ("lumped", "LumpedFile", "build_lumped"),
}


def plant_schemas() -> dict[str, type[FileSchema]]:
    """The schema of each type of plant file."""
    return {kind: _member(kind, 1) for kind in _TYPES}


def plant_type(document: Document) -> str:
    """The `type` that a plant file states."""
    stated = {str(key).strip().lower(): value for key, value in document.data.items()}
    return str(stated.get("type", "sag_circuit")).strip().lower()


def plant_from(document: Document) -> Plant:
    """Validate and build. The same content gives the same object, built once in a process."""
    kind = plant_type(document)
    if kind not in _TYPES:
        message = f"{quote(kind)} is not a type of dynamic plant.{suggest(kind, _TYPES)}"
        raise document.error(["type"], message)
    file = document.validate(_member(kind, 1))
    with document.located():
        return _built(kind, file.model_dump_json())


def load_plant(source: str | os.PathLike[str] | Plant) -> Plant:
    """The plant at a path, or shipped under a name."""
    return source if isinstance(source, Plant) else plant_from(open_document(source, "plant"))


@lru_cache(maxsize=8)
def _built(kind: str, content: str) -> Plant:
    plant: Plant = _member(kind, 2)(_member(kind, 1).model_validate_json(content))
    return plant


def _member(kind: str, index: int) -> Any:
    return getattr(import_module(f".{_TYPES[kind][0]}", __package__), _TYPES[kind][index])
