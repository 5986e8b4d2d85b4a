"""One command at a time has a result folder, from its start until it has saved."""

import getpass
import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from .errors import InputError
from .manifest import MANIFEST
from .text import noting_reads


class KeptFolderError(InputError):
    """A result folder that may not be replaced."""

    def __init__(self, path: object, cause: str) -> None:
        super().__init__(path, cause)
        self.cause = f"{path}: the folder {cause}."

    def __str__(self) -> str:
        return f"{self.cause} Name another folder, or move this one away."


@dataclass
class Claim:
    """What has happened since a folder was claimed."""

    read: set[Path]
    """Every file that was read."""
    manifest: bytes
    """As it was found or last written. A lock does not reach other machines, but this does."""


_claims: ContextVar[Mapping[Path, Claim] | None] = ContextVar("claims", default=None)


@contextmanager
def claimed(path: str | os.PathLike[str]) -> Iterator[Claim]:
    """Keep other commands from a folder. Inside, it may be claimed again."""
    folder, held = Path(os.path.realpath(path)), _claims.get() or {}
    if folder in held:
        yield held[folder]
        return
    with _locked(folder, path), noting_reads() as read:
        claim = Claim(read, manifest_in(folder))
        token = _claims.set({**held, folder: claim})
        try:
            yield claim
        finally:
            _claims.reset(token)


def is_claimed(path: str | os.PathLike[str]) -> bool:
    """Whether this command has the folder already."""
    return Path(os.path.realpath(path)) in (_claims.get() or {})


def manifest_in(folder: Path) -> bytes:
    """Empty if there is none."""
    try:
        return (folder / MANIFEST).read_bytes()
    except OSError:
        return b""


@contextmanager
def _locked(folder: Path, shown: object) -> Iterator[None]:
    """The system frees this lock when its process ends, however that comes."""
    name = os.path.normcase(folder)
    with suppress(OSError, KeyError):
        name += getpass.getuser()
    key = hashlib.sha256(os.fsencode(name)).hexdigest()[:24]
    lock = Path(tempfile.gettempdir(), f"sagmpc-{key}.lock")
    descriptor = os.open(lock, os.O_CREAT | os.O_RDWR | getattr(os, "O_NOFOLLOW", 0), 0o600)
    try:
        if not _take(descriptor, lock):
            raise KeptFolderError(shown, "is in use by another sagmpc command")
        try:
            yield
        finally:
            with suppress(OSError):  # Windows keeps a file that is open.
                lock.unlink()
    finally:
        os.close(descriptor)


def _take(descriptor: int, lock: Path) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # Its last holder may have removed it just after it was opened here.
        return os.path.samestat(os.fstat(descriptor), lock.stat())
    except (BlockingIOError, PermissionError, FileNotFoundError):
        return False
    except OSError:  # This file system has no locks.
        return True
