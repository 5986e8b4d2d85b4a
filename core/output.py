"""Write results whole or not at all, and keep users' text as text."""

import csv
import hashlib
import io
import json
import math
import os
import re
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .claims import Claim, KeptFolderError, claimed, is_claimed, manifest_in
from .errors import InputError, SagmpcError
from .manifest import MANIFEST, STAGING, is_as_stamped, stamped, why_kept, write_manifest

if TYPE_CHECKING:
    import pandas as pd

_ABANDONED_AFTER_S = 7 * 24 * 3600
_CELLS_AT_ONCE = 100_000
_DEVICE_NAME = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_SIGNED_NUMBER = re.compile(r"[-+]([\d.,]+([eE][-+]?\d+)?)?")
_LONGEST_NAME_BYTES = 100


def safe_name(text: str) -> str:
    """A file name for `text` on any system. A name that had to change ends in a hash of it."""
    name = re.sub(r"[^\w.\- ]+", "_", text)
    name = name.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore").lstrip(".- ").rstrip(". ")
    if _DEVICE_NAME.fullmatch(name):
        name = "_" + name
    if name and name == text:
        return name
    return f"{name or '_'}-{hashlib.sha256(text.encode(errors='replace')).hexdigest()[:6]}"


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Replace a file in one step, in UTF-8 with LF line ends."""
    write_pieces(path, [text])


def write_new(path: Path, text: str) -> Path:
    """As `write_text`, for a file that the user will edit, and so is never replaced."""
    if path.exists():
        raise InputError(f"{path}: it exists already. Choose another name, or remove it.")
    write_text(path, text)
    return path


def write_stamped(path: str | os.PathLike[str], text: str, command: str) -> None:
    """As `write_text`, for YAML that the user may go on to edit."""
    check_stamped(path, command)
    write_text(path, stamped(text, command))


def check_stamped(path: str | os.PathLike[str], command: str) -> None:
    """Refuse a YAML file that this command did not write, or that has been changed."""
    check_file_destination(path)
    path = Path(path)
    with _write_errors(path):
        if path.is_file() and path.stat().st_size and not is_as_stamped(path, command):
            cause = f"it is not as sagmpc {command} wrote it, and would be lost."
            raise InputError(f"{path}: {cause} Name another file, or remove it.")


def check_file_destination(path: str | os.PathLike[str]) -> None:
    """Refuse a place where no file can be written, before any long work."""
    if Path(path).is_dir():
        raise InputError(f"{path}: this is a folder. Give the path of a file.")
    _check_parent(Path(path))


def write_pieces(path: str | os.PathLike[str], pieces: Iterable[str]) -> None:
    """As `write_text`, for a text too long to hold at once."""
    write_bytes(path, (piece.replace("\r\n", "\n").encode(errors="replace") for piece in pieces))


def write_bytes(path: str | os.PathLike[str], pieces: Iterable[bytes]) -> None:
    """Replace a file in one step."""

    def fill(file: Path) -> None:
        with file.open("wb") as stream:
            stream.writelines(pieces)

    check_file_destination(path)
    path = Path(path)
    with _write_errors(path):
        if path.exists() and not path.is_file():  # a pipe or device cannot be replaced
            fill(path)
            return
        target = path.resolve()
        target.parent.mkdir(parents=True, exist_ok=True)
        partial = _staging_path(target.parent)
        try:
            fill(partial)
            _flush(partial)
            if target.exists():
                shutil.copymode(target, partial)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)


def csv_text(frame: "pd.DataFrame") -> str:
    """A frame as CSV without its index. Text that a spreadsheet would run starts with `'`."""
    text, rows = io.StringIO(), _CELLS_AT_ONCE // (len(frame.columns) + 1) + 1
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_defuse, frame.columns))
    for first in range(0, len(frame), rows):
        columns = frame.iloc[first : first + rows].items()
        writer.writerows(zip(*(_cells(column) for _, column in columns), strict=True))
    return text.getvalue()


def _cells(column: "pd.Series[Any]") -> Iterable[object]:
    if column.dtype == "float64":
        # The shortest exact text, ten times as fast as NumPy or `repr` finds it.
        from pydantic_core import to_json

        values, sizes = column.tolist(), abs(column.to_numpy())
        text = to_json(values, inf_nan_mode="constants").decode()[1:-1]
        numbers = text.replace("NaN", "").split(",")
        # JSON spells exponents and infinities otherwise, and a stored table keeps its bytes.
        for row in (((sizes > 0) & (sizes < 1e-4)) | (sizes >= 1e15)).nonzero()[0]:
            numbers[row] = repr(values[row])
        return numbers
    cells = column.astype(str).tolist() if column.dtype.kind in "biufmM" else map(_defuse, column)
    return ["" if gap else cell for cell, gap in zip(cells, column.isna().tolist(), strict=True)]


def write_csv(frame: "pd.DataFrame", path: str | os.PathLike[str]) -> None:
    """Write `csv_text(frame)` in one step. Floats keep every digit."""
    write_text(path, csv_text(frame))


def plain(data: Any) -> Any:
    """Nested data with None for NaN and the infinities, which JSON cannot hold."""
    if isinstance(data, dict):
        return {key: plain(item) for key, item in data.items()}
    if isinstance(data, list | tuple):
        return [plain(item) for item in data]
    return None if isinstance(data, float) and not math.isfinite(data) else data


def json_text(data: Any) -> str:
    """Indented JSON that any parser reads."""
    return json.dumps(plain(data), indent=2) + "\n"


def write_json(data: Any, path: str | os.PathLike[str]) -> None:
    """Write `json_text(data)` in one step."""
    write_text(path, json_text(data))


def check_destination(path: str | os.PathLike[str], command: str = "") -> None:
    """Refuse a folder that cannot be written, or holds more than this command left there."""
    path = Path(path)
    with _write_errors(path):
        folder = path.resolve()
        if _previous(folder).is_dir() and not folder.exists():
            # A kill fell between the two renames of `_swap_folders`.
            with claimed(path):
                _previous(folder).rename(folder)
        if not folder.exists():
            _check_parent(path)
            return
        if not folder.is_dir():
            raise InputError(f"{path}: this is a file. Name a folder for the results.")
        _check_parent(path / MANIFEST)
        if cause := why_kept(folder, command):
            raise KeptFolderError(path, cause)


def numbered(path: Path) -> Iterator[Path]:
    """The path, and then the same with -2, -3 and so on."""
    yield path
    yield from (path.with_name(f"{path.name}-{number}") for number in count(2))


@contextmanager
def staged_folder(path: str | os.PathLike[str], command: str = "") -> Iterator[Path]:
    """A scratch folder that takes the place of `path` once the block ends without error.

    If a command has claimed `path` and may no longer replace it, both are kept.
    """
    folder, was_cleared = Path(path).resolve(), is_claimed(path)
    if not was_cleared:
        check_destination(path, command)
    in_place = folder.exists() and not _can_rename(folder)
    staging = _staging_path(folder if in_place else folder.parent)
    try:
        with _write_errors(Path(path)), claimed(path) as claim:
            staging.mkdir(parents=True)
            _sweep_abandoned(staging.parent)
            yield staging
            write_manifest(staging, command)
            for file in filter(Path.is_file, staging.rglob("*")):
                _flush(file)
            try:
                _check_still_free(Path(path), command, claim, staging)
            except KeptFolderError as refusal:
                if not was_cleared:  # In Python, the caller still has the result.
                    raise
                spare = next(p for p in numbered(staging.parent / folder.name) if not p.exists())
                staging.rename(spare)
                raise InputError(f"{refusal.cause} The new results are in {spare}.") from None
            (_swap_contents if in_place else _swap_folders)(staging, folder)
            claim.manifest = manifest_in(folder)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _check_still_free(path: Path, command: str, claim: Claim, staging: Path) -> None:
    """Someone may have used the folder during a long run, or the run may have read from it."""
    check_destination(path, command)
    folder = path.resolve()
    if manifest_in(folder) not in (claim.manifest, b""):
        raise KeptFolderError(path, "was written by another sagmpc command in the meantime")
    for read in sorted(file for file in claim.read if file.is_relative_to(folder)):
        new = staging / read.relative_to(folder)
        if read.is_file() and not (new.is_file() and new.read_bytes() == read.read_bytes()):
            raise KeptFolderError(path, f"holds {read.name}, which is an input and would be lost")


def _swap_folders(staging: Path, folder: Path) -> None:
    previous = _previous(folder)
    shutil.rmtree(previous, ignore_errors=True)
    _rename_all([(folder, previous)] * folder.exists() + [(staging, folder)])
    shutil.rmtree(previous, ignore_errors=True)


def _swap_contents(staging: Path, folder: Path) -> None:
    previous = _staging_path(folder)
    old = [entry for entry in folder.iterdir() if not entry.name.startswith(STAGING)]
    previous.mkdir()
    _rename_all(
        [(entry, previous / entry.name) for entry in old]
        + [(entry, folder / entry.name) for entry in staging.iterdir()]
    )
    shutil.rmtree(previous, ignore_errors=True)


def _rename_all(moves: list[tuple[Path, Path]]) -> None:
    try:
        for source, target in moves:
            source.rename(target)
    except BaseException:
        # Ctrl-C can fall between a rename and any record of it, so ask the disk what was done.
        for source, target in reversed(moves):
            if target.exists() and not source.exists():
                target.rename(source)
        raise


def _can_rename(folder: Path) -> bool:
    in_use = Path.cwd().resolve().is_relative_to(folder) or os.path.ismount(folder)
    return not in_use and os.access(folder.parent, os.W_OK)


def _previous(folder: Path) -> Path:
    return folder.parent / f"{folder.name}.sagmpc-previous"


def _staging_path(parent: Path) -> Path:
    # Not tempfile, whose private permissions would stay with the results.
    return parent / f"{STAGING}{secrets.token_hex(4)}"


def _sweep_abandoned(parent: Path) -> None:
    for leftover in parent.glob(STAGING + "*"):
        with suppress(OSError):
            if time.time() - leftover.stat().st_mtime > _ABANDONED_AFTER_S:
                shutil.rmtree(leftover)


def _check_parent(path: Path) -> None:
    parent = next(parent for parent in path.absolute().parents if parent.exists())
    if not parent.is_dir():
        raise InputError(f"{path}: {parent} is a file, not a folder. Choose another place.")
    if not os.access(parent, os.W_OK) and (path.is_file() or not path.exists()):
        raise InputError(f"{path}: no permission to write in {parent}. Choose another place.")


def _flush(file: Path) -> None:
    with file.open("rb+") as stream:
        os.fsync(stream.fileno())


@contextmanager
def _write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise SagmpcError(
            f"{path}: cannot be written ({error.strerror or error}). Nothing was replaced. "
            "Check the free space and permissions, and close any program that has it open."
        ) from error


def _defuse(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    # A lone CR would end the row for most readers, since only LF makes the cell quoted.
    cell = cell.replace("\r\n", "\n").replace("\r", "\n")
    runs = cell.lstrip().startswith(("=", "+", "-", "@"))
    return "'" + cell if runs and not _SIGNED_NUMBER.fullmatch(cell) else cell
