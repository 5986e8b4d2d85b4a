"""The record of what a command wrote, so that nothing else is ever replaced."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path

from .errors import quote

MANIFEST = ".sagmpc-results.json"
"""In a result folder: the command that wrote it, and a digest of each file."""
JOURNAL = "journal.jsonl"
"""A study's finished runs. It grows after the manifest is written."""
STAGING = ".sagmpc-partial-"

_FILE_MANAGER_LITTER = {".DS_Store", "Thumbs.db", "desktop.ini"}
# An older manifest only lists names. The first of these that it has tells the command.
_TELLING_FILES = {
    "trials.csv": "tune", "study.yaml": "sweep", "opcua.csv": "serve", "scenario.yaml": "run",
    "forecasts.csv": "fit history", "plant.yaml": "fit plant", "rates.csv": "fit breakage",
    "fit.json": "fit partition", "balanced.csv": "balance", "steady.json": "steady",
    "contours.csv": "curves", "index.html": "figures", "historian.csv": "historian",
    "parameters.csv": "identify", "model.yaml": "linearise", "modes.csv": "observability",
    "uncertainty.csv": "uncertainty",
}  # fmt: skip
_SAME_SAVE_S = 2
_STAMP = "# sagmpc {} may replace this file until it is edited. {}\n"


def write_manifest(folder: Path, command: str) -> None:
    """Record all that the folder holds."""
    files = {entry: _digest(folder / entry) for entry in sorted(_entries(folder))}
    text = json.dumps({"command": command, "files": files}, indent=1) + "\n"
    (folder / MANIFEST).write_text(text, encoding="utf-8", newline="\n")


def why_kept(folder: Path, command: str) -> str | None:
    """Why this command may not replace what a folder holds. None if it may."""
    writer, files = _read(folder, command)
    entries = sorted(_entries(folder))
    if stranger := next((entry for entry in entries if entry not in files), None):
        return f"holds {quote(stranger)}, which is not an earlier result"
    if entries and writer != command:
        return f"holds the results of sagmpc {writer}"
    if changed := next((e for e in entries if _is_changed(folder, e, files[e])), None):
        return f"holds {quote(changed)}, which has been changed since it was written"
    return None


def recorded_in(file: Path) -> Path | None:
    """The result folder whose record lists this file, if there is one."""
    file = file.resolve()
    listing = (f for f in file.parents if file.relative_to(f).as_posix() in _read(f, "")[1])
    return next(listing, None)


def stamped(text: str, command: str) -> str:
    """YAML that stands alone, with a last line by which its command knows it again."""
    text = text.replace("\r\n", "\n")
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]
    return text + _STAMP.format(command, digest)


def is_as_stamped(file: Path, command: str) -> bool:
    """Whether this command wrote the file, and nobody has changed it."""
    text = file.read_text(encoding="utf-8", errors="replace")
    return text == stamped(text[: text.rfind("\n", 0, -1) + 1], command)


def _read(folder: Path, command: str) -> tuple[str, dict[str, str | None]]:
    try:
        stored = json.loads((folder / MANIFEST).read_bytes())
        if isinstance(stored, dict):
            return str(stored["command"]), dict(stored["files"])
        writer = next((c for name, c in _TELLING_FILES.items() if name in stored), None)
        if writer is None and JOURNAL in stored and command not in ("sweep", "tune"):
            writer = "sweep or tune"
        return writer or command, dict.fromkeys(stored)
    except (OSError, ValueError, TypeError, KeyError):
        return command, {}


def _is_changed(folder: Path, entry: str, digest: str | None) -> bool:
    path = folder / entry
    if digest is not None:
        return _digest(path) != digest
    later_s = path.lstat().st_mtime - (folder / MANIFEST).stat().st_mtime
    return entry != JOURNAL and not path.is_dir() and later_s > _SAME_SAVE_S


def _digest(path: Path) -> str:
    if path.name == JOURNAL or not path.is_file():
        return ""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _entries(folder: Path) -> Iterator[str]:
    for entry in folder.rglob("*"):
        relative = entry.relative_to(folder)
        ignored = entry.name in _FILE_MANAGER_LITTER or relative == Path(MANIFEST)
        if not (ignored or relative.parts[0].startswith(STAGING)):
            yield relative.as_posix()
