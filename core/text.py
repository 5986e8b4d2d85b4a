"""From a path to text: the one place where input files are opened and decoded."""

import codecs
import os
import re
import stat
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from .errors import InputError, quote, suggest
from .limits import MEGABYTE

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_STRAY_BYTE = re.compile(r"[\udc80-\udcff]")
_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "cp850"]
_folders: ContextVar[Sequence[Path] | None] = ContextVar("folders", default=None)
_read: ContextVar[Sequence[set[Path]]] = ContextVar("read", default=())


@contextmanager
def noting_reads() -> Iterator[set[Path]]:
    """A set that gains the real path of every file that is read inside."""
    read: set[Path] = set()
    token = _read.set([*_read.get(), read])
    try:
        yield read
    finally:
        _read.reset(token)


@contextmanager
def confined_to(folders: Sequence[Path]) -> Iterator[None]:
    """Inside, only files under these folders are read, wherever a name or a link leads."""
    token = _folders.set([folder.resolve() for folder in folders])
    try:
        yield
    finally:
        _folders.reset(token)


def read_bytes(path: Path, limit: int) -> bytes:
    """The content of a file of at most `limit` bytes."""
    folders = _folders.get()
    if folders and not any(map(Path(os.path.realpath(path)).is_relative_to, folders)):
        raise InputError(f"{path}: only files under {folders[0]} are read. Copy it there.")
    too_large = InputError(
        f"{path}: the file is over the limit of {limit / MEGABYTE:g} MB. "
        "Check that it is the right file, or split it."
    )
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path}: this is a folder. Give the path of a file.")
        if status.st_size > limit:
            raise too_large
        with path.open("rb") as file:
            # A pipe reports no size, so the limit is held while reading too.
            raw = file.read((status.st_size or limit) + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file.{_near_file(path)}") from None
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}). "
            "Check the path and its permissions, and close any program that has it open."
        ) from None
    if len(raw) > limit:
        raise too_large
    for read in _read.get():
        read.add(Path(os.path.realpath(path)))
    return raw


def decode(raw: bytes, name: str, encoding: str | None = None) -> tuple[str, list[str]]:
    """Text with LF line ends, and a note if the encoding had to be assumed."""
    notes = []
    encoding = encoding or _marked_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"{name}: unknown encoding {quote(encoding)}. Use a name such as utf-8 or cp1252."
        ) from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{name}: not valid {encoding}. Save it again as UTF-8.") from None
        text, assumed = _decode_legacy(raw)
        notes.append(f"The file is not valid UTF-8; it was read as {assumed}.")
    # Loggers pad with NUL, and DOS tools end with Ctrl-Z.
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{name}, line {line}: a NUL byte, so the file is damaged or is not text. "
            "Save it again as text in UTF-8."
        )
    # Text pasted from a web page or an e-mail brings no-break spaces with it.
    text = text.replace("\xa0", " ")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, notes


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Unmarked UTF-16 shows itself by a zero in every other byte.
    even, odd = raw[0:400:2], raw[1:400:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 10:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 10:
        return "utf-16-be"
    return None


def _decode_legacy(raw: bytes) -> tuple[str, str]:
    """The text of a file that is not UTF-8, and the name of what it was taken to be."""
    text = raw.decode("utf-8", errors="surrogateescape")
    sample = _NOT_ASCII.findall(text[:MEGABYTE])
    strays = sum(bool(_STRAY_BYTE.match(character)) for character in sample)
    if 3 * strays <= len(sample) > 0:
        mended = _STRAY_BYTE.sub(
            lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", errors="replace"), text
        )
        return mended, "UTF-8 with some cp1252 in it"
    encoding = _code_page(raw)
    return raw.decode(encoding, errors="replace"), encoding


def _code_page(raw: bytes) -> str:
    """Western European, unless whole words lie outside ASCII.

    Statistical detection fails on the lone ° or ³ of a table of numbers.
    """
    lines = [line for line in raw[:MEGABYTE].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:200])
    if b"\xff" * 4 not in sample.translate(bytes(128) + b"\xff" * 128):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "cp1252"


def _near_file(path: Path) -> str:
    try:
        hint = suggest(path.name, (entry.name for entry in path.parent.iterdir()))
    except OSError:
        hint = ""
    return hint if hint.startswith(" Did") else " Check the path."
