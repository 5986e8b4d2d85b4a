"""A scenario as the page sends it, and the files that it may start from."""

import json
import os
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field

from ..core.catalog import locate, shipped
from ..core.errors import InputError, Keys, dotted, quote
from ..core.limits import MAX_YAML_BYTES
from ..core.text import decode, read_bytes
from ..core.yaml_files.documents import Document, read_document
from ..core.yaml_files.spelling import respell
from ..core.yaml_files.yaml_text import parse_yaml
from ..harness.checking import kind_of
from ..scenarios.schema import Scenario
from .starter import starter_text

SUFFIXES = (".yaml", ".yml")

_MOST_FOLDERS, _MOST_FILES = 300, 200


class ScenarioDraft(BaseModel):
    """The data of a scenario, and where it is from."""

    source: str
    """A shipped name, or a path from the workbench's folder."""
    data: dict[str, Any]


class Opened(ScenarioDraft):
    """A scenario's data for the form, and its text for the comments."""

    text: str
    origin: Literal["file", "shipped", "plant"]
    """Of one that was started on a plant, the source is that plant."""

    @property
    def usual_name(self) -> str:
        """What to offer to save it as."""
        if self.origin == "plant":
            return f"{self.source.removesuffix('.yml').removesuffix('.yaml')}-scenario.yaml"
        return self.source + ".yaml" * (self.origin == "shipped")


class PageRequest(BaseModel):
    """Each action reads the fields that it needs."""

    draft: ScenarioDraft = ScenarioDraft(source="", data={})
    base: dict[str, Any] | None = None
    """The data that the tab last had from the server."""
    settled: bool = False
    """Whether the data are to be run, and not half typed."""
    earlier: list[str] = Field(default=[], max_length=2)
    """The keys of runs that the tab has shown, the latest first."""
    name: str = ""
    """A file, a shipped name or a controller."""
    seen: str = ""
    merge: bool = False
    key: str = ""
    number: int = 0
    pair: tuple[str, str] | None = None
    time_min: float = 0.0
    window: tuple[float, float] = (0.0, 1.0)
    off: list[str] = []
    sketch: dict[str, Any] | None = None
    table: dict[str, Any] | None = None
    caption: list[str] = []
    warning: str = ""
    format: Literal["pdf", "svg", "png"] = "pdf"


class PlacedError(InputError):
    """An error that belongs beside a field of the form."""

    def __init__(self, keys: Keys, message: str) -> None:
        super().__init__(message)
        self.keys, self.message = keys, message


class _FormDocument(Document):
    def error(self, keys: Sequence[str | int], message: str) -> InputError:
        return PlacedError(tuple(keys), message.removeprefix(f"{dotted(keys)}: "))


def under(folder: Path, name: str) -> Path:
    """The path of a scenario file, which may not lead out of the folder."""
    if "\0" in name or not Path(os.path.realpath(folder / name)).is_relative_to(folder):
        raise InputError(f"{quote(name)} is outside {folder}. Only files under it can be used.")
    return folder / name


def document_of(draft: ScenarioDraft, folder: Path) -> Document:
    """As if it were the file, so that its relative paths mean the same."""
    path = under(folder, draft.source)
    return _FormDocument(Document.from_mapping(draft.data).data, draft.source, path)


def open_scenario(
    folder: Path, source: str, turn: Callable[[], AbstractContextManager[None]] = nullcontext
) -> Opened:
    """A scenario, or a new one on a plant, which is built in a `turn`."""
    path = locate(source, "scenario", "plant", beside=folder)
    is_shipped = not os.path.isfile(folder / source)  # noqa: PTH113
    name = (
        path.stem if is_shipped else Path(os.path.relpath(under(folder, source), folder)).as_posix()
    )
    document = read_document(path)
    if (kind := kind_of(document)) == "plant":
        with turn():
            text = starter_text(document, name if is_shipped else path.name)
        return Opened(source=name, data=parse_yaml(text)[0], text=text, origin="plant")
    if kind != "scenario":
        raise InputError(f"{name}: this is a {kind} file. Open a scenario or a plant.")
    with document.located():
        data = respell(document.data, [Scenario])
    try:
        data = json.loads(json.dumps(data, allow_nan=False))
    except ValueError:
        raise InputError(f"{name}: it holds a number that is not finite. Mend it first.") from None
    text = decode(read_bytes(path, MAX_YAML_BYTES), name)[0]
    return Opened(source=name, data=data, text=text, origin="shipped" if is_shipped else "file")


def choices(folder: Path) -> dict[str, list[str]]:
    """The scenarios and plants under the folder, and those that ship."""
    found: dict[str, list[str]] = {"scenarios": [], "plants": []}
    paths: list[Path] = []
    for parent, folders, names in islice(os.walk(folder), _MOST_FOLDERS):
        folders[:] = sorted(n for n in folders if n[0] not in "._" and n != "site-packages")
        paths += [Path(parent, name) for name in sorted(names) if name.lower().endswith(SUFFIXES)]
    for path in filter(Path.is_file, paths[:_MOST_FILES]):
        with suppress(OSError):
            kind = _listed_as(path, path.stat().st_mtime_ns, path.stat().st_size)
            found.get(kind, []).append(path.relative_to(folder).as_posix())
    return found | {f"shipped_{kind}s": list(shipped(kind)) for kind in ("scenario", "plant")}


@lru_cache(maxsize=2 * _MOST_FILES)
def _listed_as(path: Path, *version: int) -> str:
    with suppress(InputError):
        document = read_document(path)
        if "plant" in {str(key).lower() for key in document.data}:
            return "scenarios"
        return "plants" if kind_of(document) == "plant" else ""
    return ""
