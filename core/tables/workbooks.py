"""Read workbooks, which store typed cells."""

import io
import json
import re
import subprocess
import sys
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from ..errors import InputError, quote, suggest
from ..limits import (
    MAX_TABLE_BYTES,
    MAX_TABLE_CELLS,
    MAX_TITLE_ROWS,
    MAX_WORKBOOK_SECONDS,
    MEGABYTE,
)
from ..yaml_files.spelling import same_word
from .cells import UNSAVED, UNSAVED_CURE, CellGrid, gather
from .headers import count_expected
from .numerals import is_number

_NO_SAVED_VALUE = re.compile(rb"(?:</f>|<f [^<>]*/>)\s*(?:<v ?/>|<v></v>|</c>)")


def read_workbook(raw: bytes, name: str, expect: Sequence[str], sheet: str | None) -> CellGrid:
    """The cells of the named sheet, or else of the one that looks most like the table wanted."""
    try:
        if not raw.startswith(b"PK"):
            return _read_apart(raw, name, expect, sheet)
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            check_unpacked(name, sum(member.file_size for member in archive.infolist()))
            if {"content.xml", "xl/workbook.bin"} & set(archive.namelist()):
                return _read_apart(raw, name, expect, sheet)
            pages = (member for member in archive.namelist() if "worksheets/" in member)
            unsaved = any(_NO_SAVED_VALUE.search(archive.read(member)) for member in pages)
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops, which hold no data.
            warnings.simplefilter("ignore", UserWarning)
            return _read_xlsx(raw, name, expect, sheet, unsaved=unsaved)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in the zip or XML layers
        raise InputError(
            f"{name}: not a readable xlsx workbook or zip archive ({quote(error)}). "
            "Copy it again, or save it as CSV."
        ) from None


def _read_xlsx(
    raw: bytes, name: str, expect: Sequence[str], sheet: str | None, *, unsaved: bool
) -> CellGrid:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    sheets = {page.title: (page.sheet_state == "visible", _rows(page)) for page in book.worksheets}
    title, notes = _choose(name, sheets, expect, sheet)
    formulas = openpyxl.load_workbook(io.BytesIO(raw), read_only=True)[title] if unsaved else None
    cells, lines, _ = gather(name, enumerate(_rows(book[title], formulas), start=1))
    grid = CellGrid(name, cells, lines, notes, "row")
    if unsaved and len(rows := lines[(cells == UNSAVED).any(axis=1)]):
        if not any(map(is_number, cells[: 2 * MAX_TITLE_ROWS].ravel().tolist())):
            raise grid.error(rows[0], UNSAVED_CURE)
        notes.append(f"Formulas have no saved value at {grid.where(rows)}.")
    return grid


def _read_apart(raw: bytes, name: str, expect: Sequence[str], sheet: str | None) -> CellGrid:
    """An xls, xlsb or OpenDocument workbook."""
    program = [sys.executable, "-P", str(Path(__file__).with_name("calamine_process.py"))]
    try:
        done = subprocess.run(
            [*program, str(MAX_TABLE_CELLS)],
            input=raw,
            capture_output=True,
            timeout=MAX_WORKBOOK_SECONDS,
            check=True,
        )
    except subprocess.SubprocessError as error:
        said = (getattr(error, "stderr", None) or b"it takes too long").decode(errors="replace")
        last = [line for line in said.splitlines() if line and not line.startswith("note:")][-1]
        raise InputError(
            f"{name}: not a readable xls or ods workbook ({quote(last.rpartition('Error: ')[2])}). "
            "Remove any password, or save it as xlsx or CSV."
        ) from None
    sheets = {title: (visible, rows) for title, visible, rows in json.loads(done.stdout)}
    title, notes = _choose(name, sheets, expect, sheet)
    cells, lines, _ = gather(name, enumerate(sheets[title][1], start=1))
    return CellGrid(name, cells, lines, notes, "row")


def _choose(
    name: str,
    sheets: Mapping[str, tuple[bool, Iterable[list[str]]]],
    expect: Sequence[str],
    sheet: str | None,
) -> tuple[str, list[str]]:
    """A sheet's title, and a note of those passed over. Each has its visibility and rows."""

    def fit(title: str) -> tuple[bool, int, bool]:
        visible, rows = sheets[title]
        top = list(islice(rows, MAX_TITLE_ROWS))
        matches = max((count_expected(row, expect) for row in top), default=0)
        return visible, matches, sum(len(row) > 1 for row in top) > 1

    title = same_word(sheet, sheets) or max(sheets, key=fit)
    if title not in sheets:
        raise InputError(f"{name}: no sheet {quote(title)}.{suggest(title, sheets)}")
    others = ", ".join(quote(other) for other in sheets if other != title)
    return title, [f"Read sheet {quote(title)}, and not {others}."] if others and not sheet else []


def check_unpacked(name: str, size: int) -> None:
    """Refuse a packed file that would be past the limit."""
    if size > MAX_TABLE_BYTES:
        raise InputError(
            f"{name}: unpacks to more than {MAX_TABLE_BYTES / MEGABYTE:g} MB. Split the file."
        )


def _rows(sheet: Any, formulas: Any = None) -> Iterator[list[str]]:
    # Some exporters declare a size of one cell, and formatting can declare a million rows.
    sheet.reset_dimensions()
    if formulas is not None:
        formulas.reset_dimensions()
        written = formulas.iter_rows()
    for row in sheet.iter_rows():
        texts = [
            "" if cell.value is None else _text(cell.value, cell.number_format) for cell in row
        ]
        for position, cell in enumerate(() if formulas is None else next(written)):
            # A formula whose result is empty text has the type "str".
            if cell.data_type == "f" and not texts[position] and row[position].data_type == "n":
                texts[position] = UNSAVED
        while texts and not texts[-1]:
            texts.pop()
        yield texts


def _text(value: object, number_format: str) -> str:
    if isinstance(value, datetime):
        return value.isoformat(" ")
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    # A percentage format shows 0.25 as 25%, unless its % is only a quoted label.
    if isinstance(value, int | float) and "%" in number_format:
        scaled = "%" in re.sub(r'"[^"]*"|\\.', "", number_format)
        return f"{value * 100:.15g}%" if scaled else str(value)
    return "" if value is None else str(value)
