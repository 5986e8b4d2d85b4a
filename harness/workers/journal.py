"""Finished runs, one line of JSON each, written as they arrive so that a study can resume."""

import json
import os
import shutil
from contextlib import suppress
from pathlib import Path

from ...core.errors import SagmpcError
from ...core.manifest import JOURNAL, MANIFEST
from ...core.output import check_destination, staged_folder
from ...core.schema import FORMAT
from .jobs import Record


class Journal:
    """Records by their job's key. A failed run is not kept, and so is tried again."""

    def __init__(self, folder: Path | None = None, command: str = "") -> None:
        """Take up what a result folder holds, and add to it from now on."""
        self._lines: dict[str, str] = {}
        self._path = None if folder is None else folder.absolute() / JOURNAL
        if folder is None or self._path is None:
            return
        check_destination(folder, command)
        if not self._path.exists():
            _start(folder, command)
        content = self._path.read_text(encoding="utf-8", errors="replace")
        for line in content.splitlines():
            # A kill can leave half a line. Its run is made again.
            with suppress(ValueError, KeyError, TypeError):
                entry = json.loads(line)
                if entry["format"] == FORMAT and isinstance(entry["measures"], dict):
                    self._lines[entry["key"]] = line
        if content and not content.endswith("\n"):
            self._append("")

    def __contains__(self, key: str) -> bool:
        return key in self._lines

    def __getitem__(self, key: str) -> Record:
        return Record(json.loads(self._lines[key])["measures"])

    def add(self, key: str, record: Record) -> None:
        """Keep a finished run. It is on the disk when this returns."""
        line = json.dumps({"format": FORMAT, "key": key, "measures": record.measures})
        self._lines[key] = line
        self._append(line)

    def files(self) -> dict[str, str]:
        """Every record, for a result folder that is being made."""
        return {JOURNAL: "".join(f"{line}\n" for line in self._lines.values())}

    def _append(self, line: str) -> None:
        if self._path is None:
            return
        try:
            with self._path.open("ab") as file:
                file.write(f"{line}\n".encode())
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            cure = "Mend that and run the same command: it goes on from here."
            raise SagmpcError(
                f"{self._path}: cannot be written ({error.strerror}). {cure}"
            ) from None


def _start(folder: Path, command: str) -> None:
    """Add an empty journal. Earlier results stay until there are new ones to replace them."""
    with staged_folder(folder, command) as staging:
        if folder.exists():
            ours = shutil.ignore_patterns(MANIFEST, ".sagmpc-*")
            shutil.copytree(folder, staging, ignore=ours, dirs_exist_ok=True)
        (staging / JOURNAL).touch()
