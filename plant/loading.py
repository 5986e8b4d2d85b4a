"""From a plant file, or the name of a shipped one, to a plant."""

import os
from functools import lru_cache
from importlib import import_module
from typing import Any, cast

from ..core.catalog import open_document
from ..core.errors import quote, suggest
from ..core.schema import FileSchema
from ..core.yaml_files.documents import Document
from .model import Plant
from .own_code import permission, permit

# Each `type` of plant file: its schema, and the function that builds it.
_TYPES = {
    "sag_circuit": ("sag.file:CircuitFile", "units.circuit:build_circuit"),
    "linear": ("linear.file:LinearFile", "linear.responses:build_linear"),
    "lumped_circuit": ("lumped.file:LumpedFile", "lumped.circuit:build_lumped"),
    "flowsheet": ("flowsheet.file:FlowsheetFile", "flowsheet.solution:flowsheet_plant"),
}


def plant_schemas() -> dict[str, type[FileSchema]]:
    """The schema of each type of plant file."""
    return {kind: _member(kind, 0) for kind in _TYPES}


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
    if kind == "sag_circuit" and (laws := permission().laws):
        document = document.with_overrides({f"laws.{key}": name for key, name in laws.items()})
    with permit(folder=document.path.parent if document.path else None):
        if kind == "flowsheet":
            # It names other files by relative path, so its builder needs the document itself.
            return cast(Plant, _member(kind, 1)(document))
        file = document.validate(_member(kind, 0))
        own = file.laws.functions.values() if kind == "sag_circuit" else ()
        with document.located():
            return _built(kind, file.model_dump_json(), *own)


def load_plant(source: str | os.PathLike[str] | Plant) -> Plant:
    """The plant at a path, or shipped under a name."""
    return source if isinstance(source, Plant) else plant_from(open_document(source, "plant"))


@lru_cache(maxsize=8)
def _built(kind: str, content: str, *own_code: object) -> Plant:
    plant: Plant = _member(kind, 1)(_member(kind, 0).model_validate_json(content))
    return plant


def _member(kind: str, index: int) -> Any:
    module, name = _TYPES[kind][index].split(":")
    return getattr(import_module(f".{module}", __package__), name)
