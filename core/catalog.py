"""The plants, scenarios and other files that ship, found by name."""

import os
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from .errors import InputError, quote, suggest
from .yaml_files.documents import Document, read_document

_FOLDERS = {
    "scenario": ("scenarios", ""),
    "plant": ("plant", "data"),
    "study": ("scenarios", "studies"),
    "survey": ("survey", "data"),
}


@dataclass(frozen=True)
class Shipped:
    """A file that comes with the package."""

    kind: str
    name: str
    path: Path


def shipped(*kinds: str) -> dict[str, Shipped]:
    """Shipped YAML files of these kinds, or of every kind, by name."""
    found = {}
    for kind in kinds or _FOLDERS:
        package, folder = _FOLDERS[kind]
        for path in sorted((Path(str(files(f"sagmpc.{package}"))) / folder).glob("*.yaml")):
            found[path.stem] = Shipped(kind, path.stem, path)
    return found


def locate(source: str | os.PathLike[str], *kinds: str, beside: Path | None = None) -> Path:
    """The file that a path or a shipped name means. A relative path starts from `beside`."""
    path = (beside or Path()) / Path(source).expanduser()
    known = shipped(*kinds)
    name = os.fspath(source).strip().lower()
    if os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on a name that is too long)
        return path
    if name in known:
        return known[name].path
    what = " or ".join(kinds) or "file"
    raise InputError(
        f"{quote(source)} is neither a file nor a shipped {what}.{suggest(Path(name).stem, known)}"
    )


def open_document(source: str | os.PathLike[str], *kinds: str) -> Document:
    """Read a path or a shipped name."""
    return read_document(locate(source, *kinds))
