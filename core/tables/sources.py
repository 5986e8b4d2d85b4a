"""From a path, a folder or a list of them to the content of each file, unpacked within limits."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from ..errors import InputError, quote
from ..limits import MAX_LOG_FILES, MAX_PACKING_DEPTH, MAX_TABLE_BYTES, MEGABYTE
from ..text import read_bytes

_STREAMS: dict[bytes, Callable[..., IO[bytes]]] = {
    rb"\x1f\x8b": gzip.open,  # type: ignore[dict-item]
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\0": lzma.open,
}
_OTHER_ARCHIVES = re.compile(rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar[\0 ]", re.DOTALL)
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)
_NO_TABLE = re.compile(
    r"(^|/)(\.|~\$|__macosx/|readme|licen[cs]e|thumbs\.db)"
    # What Spark and Hadoop leave beside a table's parts.
    r"|(^|/)_(success$|(common_)?metadata$|committed_|started_|temporary/|spark_metadata/)"
    r"|\.(ya?ml|json|xml|ini|html?|md|pdf|docx?|png|jpe?g|svg|py|ipynb|crc)$",
    re.IGNORECASE,
)


@dataclass
class Unpacker:
    """Gives each file's name and content. All of them together are held to the size limit."""

    notes: list[str] = field(default_factory=list)
    left_bytes: int = field(default_factory=lambda: MAX_TABLE_BYTES)
    files: int = 0

    def each(self, paths: Sequence[str | os.PathLike[str]]) -> Iterator[tuple[str, bytes]]:
        """The files at these paths, in folders at these paths, and in archives among them."""
        for path in map(Path, paths):
            for file in self._listed(path) if os.path.isdir(path) else [path]:  # noqa: PTH112
                yield from self.unpack(str(file), read_bytes(file, MAX_TABLE_BYTES))

    def unpack(self, name: str, raw: bytes, depth: int = 0) -> Iterator[tuple[str, bytes]]:
        """A file as it is, or what it holds if it is an archive."""
        self.files += 1
        if self.files > MAX_LOG_FILES:
            raise InputError(f"{name}: more than {MAX_LOG_FILES:,} files. Give fewer at a time.")
        if _OTHER_ARCHIVES.match(raw):
            raise InputError(f"{name}: this kind of archive is not read. Unpack it, or use zip.")
        members = self._members(name, raw)
        if members is None:
            self._check(name, len(raw))
            self.left_bytes -= len(raw)
            yield name, raw
        elif depth >= MAX_PACKING_DEPTH:
            raise InputError(f"{name}: archives are nested too deeply. Unpack it first.")
        else:
            for member, opener in members:
                yield from self.unpack(member, self._inflate(member, opener), depth + 1)

    def _listed(self, folder: Path) -> list[Path]:
        names = []
        for parent, folders, files in os.walk(folder):
            folders[:] = [name for name in folders if not name.startswith(".")]
            names += [Path(parent, name).relative_to(folder).as_posix() for name in files]
            if len(names) > MAX_LOG_FILES:
                raise InputError(f"{folder}: more than {MAX_LOG_FILES:,} files. Give fewer.")
        regular = [name for name in names if (folder / name).is_file()]
        return [folder / name for name in self._tables(str(folder), regular)]

    def _tables(self, holder: str, names: list[str]) -> list[str]:
        kept = sorted(name for name in names if not _NO_TABLE.search(name))
        if not kept:
            raise InputError(f"{holder}: it holds no table. Give a CSV file or a workbook.")
        if others := sorted(set(names) - set(kept)):
            shown = ", ".join(quote(PurePosixPath(name).name) for name in others[:5])
            more = f" and {len(others) - 5:,} more" if len(others) > 5 else ""
            self.notes.append(f"Skipped in {holder}, as not tables: {shown}{more}.")
        return kept

    def _members(self, name: str, raw: bytes) -> list[tuple[str, Callable[[], IO[bytes]]]] | None:
        for mark, opener in _STREAMS.items():
            if re.match(mark, raw):
                return [(name, lambda: opener(io.BytesIO(raw)))]  # noqa: B023
        if not raw.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return None
        try:
            archive = zipfile.ZipFile(io.BytesIO(raw))
        except (*_DAMAGE, zipfile.BadZipFile):
            return None  # the workbook reader says what is wrong with it
        names = [member.filename for member in archive.infolist() if not member.is_dir()]
        if {"[Content_Types].xml", "content.xml"} & set(names):
            return None
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise InputError(f"{name}: the archive has a password. Unpack it first.")
        if len(set(names)) < len(names):
            raise InputError(f"{name}: two files in the archive share a name. Unpack it first.")
        self._check(name, sum(member.file_size for member in archive.infolist()))
        return [
            (f"{name}/{quote(member)[1:-1]}", partial(archive.open, member))
            for member in self._tables(name, names)
        ]

    def _inflate(self, name: str, opener: Callable[[], IO[bytes]]) -> bytes:
        try:
            # Measured before it is kept, so that a bomb costs no memory.
            size = 0
            with opener() as stream:
                while size <= self.left_bytes and (piece := stream.read(MEGABYTE)):
                    size += len(piece)
            if size <= self.left_bytes:
                with opener() as stream:
                    return stream.read()
        except (*_DAMAGE, zipfile.BadZipFile) as error:
            raise InputError(
                f"{name}: the archive is damaged or cut short ({quote(error)}). Copy it again."
            ) from None
        raise _too_large(name)

    def _check(self, name: str, size: int) -> None:
        if size > self.left_bytes:
            raise _too_large(name)


def _too_large(name: str) -> InputError:
    limit = f"{MAX_TABLE_BYTES / MEGABYTE:g} MB"
    return InputError(f"{name}: the data unpack to more than {limit} in all. Give fewer at a time.")
