"""A scenario as it is being edited. The browser holds it, and sends it with each request."""

import json
import os
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from ..core.catalog import locate, shipped
from ..core.errors import InputError, Keys, dotted, quote
from ..core.limits import MAX_YAML_BYTES
from ..core.text import decode, read_bytes
from ..core.yaml_files.documents import Document, read_document
from ..core.yaml_files.spelling import respell
from ..scenarios.schema import Scenario

SUFFIXES = (".yaml", ".yml")

_MOST_FOLDERS, _MOST_FILES = 300, 200


class ScenarioDraft(BaseModel):
    """The data of a scenario, and where it is from."""

    source: str
    """A shipped name, or a path from the workbench's folder."""
    data: dict[str, Any]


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


def open_draft(folder: Path, source: str) -> dict[str, Any]:
    """A scenario's data for the form, and its text for the comments."""
    path = locate(source, "scenario", beside=folder)
    is_shipped = not os.path.isfile(folder / source)  # noqa: PTH113
    name = (
        path.stem if is_shipped else Path(os.path.relpath(under(folder, source), folder)).as_posix()
    )
    document = read_document(path)
    with document.located():
        data = respell(document.data, [Scenario])
    try:
        json.dumps(data, allow_nan=False)
    except ValueError:
        raise InputError(f"{name}: it holds a number that is not finite. Mend it first.") from None
    text = decode(read_bytes(path, MAX_YAML_BYTES), name)[0]
    return {"source": name, "data": data, "text": text, "shipped": is_shipped}


def choices(folder: Path) -> dict[str, list[str]]:
    """The scenarios and plants under the folder, and those that ship."""
    found: dict[str, list[str]] = {"scenarios": [], "plants": []}
    paths: list[Path] = []
    for parent, folders, names in islice(os.walk(folder), _MOST_FOLDERS):
        folders[:] = sorted(n for n in folders if n[0] not in "._" and n != "site-packages")
        paths += [Path(parent, name) for name in sorted(names) if name.lower().endswith(SUFFIXES)]
    for path in filter(Path.is_file, paths[:_MOST_FILES]):
        with suppress(InputError):
            keys = {str(key).lower() for key in read_document(path).data}
            kind = "scenarios" if "plant" in keys else "plants" if keys & {"type", "mill"} else ""
            found.get(kind, []).append(path.relative_to(folder).as_posix())
    return found | {f"shipped_{kind}s": list(shipped(kind)) for kind in ("scenario", "plant")}
