"""The plants, scenarios and other files that ship, found by name."""

import os
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from .errors import InputError, quote, suggest
from .output import write_new
from .yaml_files.documents import Document, read_document

_FOLDERS = {
    "scenario": ("scenarios", "*.yaml"),
    "plant": ("plant", "data/*.yaml"),
    "study": ("scenarios", "studies/*.yaml"),
    "survey": ("survey", "data/*.yaml"),
    "table": ("survey", "data/curves/*.csv"),
}


@dataclass(frozen=True)
class Shipped:
    """A file that comes with the package."""

    kind: str
    name: str
    path: Path

    @property
    def title(self) -> str:
        """A YAML file's `title`, or the first sentence of a table's opening comment."""
        if self.path.suffix == ".yaml":
            return str(read_document(self.path).data.get("title", ""))
        line = self.path.read_text(encoding="utf-8").partition("\n")[0]
        return line.lstrip("# ").partition(". ")[0].rstrip(".")


def shipped(*kinds: str) -> dict[str, Shipped]:
    """Shipped files of these kinds, or of every kind, by name.

    Of two with one name, the kind that is listed first has it, and the other is NAME-KIND.
    """
    found: dict[str, Shipped] = {}
    for kind in kinds or _FOLDERS:
        package, pattern = _FOLDERS[kind]
        for path in sorted(Path(str(files(f"sagmpc.{package}"))).glob(pattern)):
            name = f"{path.stem}-{kind}" if path.stem in found else path.stem
            found[name] = Shipped(kind, name, path)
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
    for item in known.values():
        if name == f"{item.name}-{item.kind}":
            return item.path
    what = " or ".join(kinds) or "file"
    raise InputError(
        f"{quote(source)} is neither a file nor a shipped {what}.{suggest(Path(name).stem, known)}"
    )


def open_document(source: str | os.PathLike[str], *kinds: str) -> Document:
    """Read a path or a shipped name."""
    return read_document(locate(source, *kinds))


def copy_shipped(name: str, file: str | os.PathLike[str] | None) -> Path:
    """Copy a shipped file, comments and all. Nothing is overwritten."""
    known = shipped()
    source = known[name].path if name in known else locate(name)
    return write_new(
        Path(f"{name if name in known else source.stem}{source.suffix}" if file is None else file),
        source.read_text("utf-8"),
    )
