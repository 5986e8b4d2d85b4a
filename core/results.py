"""What every result shares: how it shows itself, and how it is saved."""

import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any, ClassVar, Protocol

import pandas as pd

from .output import staged_folder, write_csv, write_json, write_text

Files = Mapping[str, pd.DataFrame | dict[str, Any] | str | bytes | None]
"""By file name: a frame for CSV, a dict for JSON, or the content itself. None is left out."""


class WritablePage(Protocol):
    """A report, which `figures/` makes."""

    def write(self, path: Path, figures: Path | None = None) -> None:
        """Write the page, and its figures as files if given a folder for them."""


class Displayed(ABC):
    """Shows as text at a prompt, and as tables in a notebook."""

    @abstractmethod
    def _shown(self) -> Sequence[str | pd.DataFrame]:
        """Lines and tables, in reading order."""

    def __repr__(self) -> str:
        return "\n".join(
            part if isinstance(part, str) else part.to_string(**_layout(part))
            for part in self._shown()
        )

    def _repr_html_(self) -> str:
        return "\n".join(
            f"<p>{escape(part)}</p>" if isinstance(part, str) else part.to_html(**_layout(part))
            for part in self._shown()
        )


class FolderResult(Displayed):
    """A result that is saved as a folder of files with a report."""

    _command: ClassVar[str]
    """The command that makes it. No other may replace its folder."""

    @abstractmethod
    def _files(self) -> Files: ...

    @abstractmethod
    def _report(self) -> WritablePage | None: ...

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> Path:
        """Write the result `folder`, whole or not at all, with or without its `report`."""
        return save_folder(folder, self._command, self._files(), self._report() if report else None)


def save_folder(
    folder: str | os.PathLike[str], command: str, files: Files, page: WritablePage | None
) -> Path:
    """Write files and a report as a folder, whole or not at all."""
    with staged_folder(folder, command) as staging:
        write_files(staging, files)
        if page is not None:
            page.write(staging / "report.html", staging / "figures")
    return Path(folder)


def write_files(folder: Path, files: Files) -> None:
    """Write each file in the form that its content has."""
    for name, content in files.items():
        if isinstance(content, pd.DataFrame):
            write_csv(content, folder / name)
        elif isinstance(content, str):
            write_text(folder / name, content)
        elif isinstance(content, bytes):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        elif content is not None:
            write_json(content, folder / name)


def _layout(frame: pd.DataFrame) -> dict[str, Any]:
    """Mere row numbers are not shown."""
    numbered = isinstance(frame.index, pd.RangeIndex) and frame.index.name is None
    return {"index": not numbered, "na_rep": "-"}
