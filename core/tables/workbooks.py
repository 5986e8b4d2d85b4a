"""Read the table files that store typed cells: Excel workbooks and Parquet."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import islice
from typing import Any

import numpy as np

from ..errors import InputError, quote, suggest
from ..limits import MAX_TABLE_BYTES, MAX_TITLE_ROWS, MEGABYTE
from ..yaml_files.spelling import same_word
from .cells import TEXT, CellGrid, check_size, gather
from .headers import count_expected


def read_xlsx(raw: bytes, name: str, expect: Sequence[str], sheet: str | None) -> CellGrid:
    """The cells of the named sheet, or else of the one that looks most like the table wanted."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            _check_unpacked(name, sum(member.file_size for member in archive.infolist()))
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops, which hold no data.
            warnings.simplefilter("ignore", UserWarning)
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
            sheets = {page.title: page for page in book.worksheets}
            title = same_word(sheet, sheets) or max(sheets, key=lambda t: _fit(sheets[t], expect))
            if title not in sheets:
                raise InputError(f"{name}: no sheet {quote(title)}.{suggest(title, sheets)}")
            cells, lines, _ = gather(name, enumerate(_rows(sheets[title]), start=1))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in the zip or XML layers
        raise InputError(
            f"{name}: not a readable xlsx workbook ({quote(error)}). Save it again as xlsx or CSV."
        ) from None
    others = ", ".join(quote(other) for other in sheets if other != title)
    notes = [f"Read sheet {quote(title)}, and not {others}."] if others and not sheet else []
    return CellGrid(name, cells, lines, notes, "row")


def read_parquet(raw: bytes, name: str) -> CellGrid:
    """The cells of a Parquet file, under a header that counts as row 0."""
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError(
            f'{name}: reading Parquet needs pyarrow. Run: pip install "sagmpc[parquet]"'
        ) from None
    try:
        file = pq.ParquetFile(pa.BufferReader(raw))
        about, names = file.metadata, file.schema_arrow.names
        check_size(name, about.num_rows, len(names))
        groups = range(about.num_row_groups)
        _check_unpacked(name, sum(about.row_group(group).total_byte_size for group in groups))
        cells = np.zeros((about.num_rows + 1, len(names)), dtype=TEXT)
        cells[0] = names
        row = 1
        for batch in file.iter_batches():
            for position, column in enumerate(batch.columns):
                if pa.types.is_duration(column.type):
                    texts = [_text(value, "") for value in column.to_pylist()]
                else:
                    texts = column.cast(pa.string()).fill_null("").to_pylist()
                cells[row : row + len(batch), position] = np.strings.strip(np.array(texts, TEXT))
            row += len(batch)
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{name}: not a readable Parquet table ({quote(error)}). "
            "Export it again, with plain columns."
        ) from None
    return CellGrid(name, cells, np.arange(len(cells), dtype=np.int64), line_word="row")


def _check_unpacked(name: str, size: int) -> None:
    if size > MAX_TABLE_BYTES:
        raise InputError(
            f"{name}: unpacks to more than {MAX_TABLE_BYTES / MEGABYTE:g} MB. Split the file."
        )


def _fit(sheet: Any, expect: Sequence[str]) -> tuple[bool, int, bool]:
    top = list(islice(_rows(sheet), MAX_TITLE_ROWS))
    matches = max((count_expected(row, expect) for row in top), default=0)
    return sheet.sheet_state == "visible", matches, sum(len(row) > 1 for row in top) > 1


def _rows(sheet: Any) -> Iterator[list[str]]:
    # Some exporters declare a size of one cell, and formatting can declare a million rows.
    sheet.reset_dimensions()
    for row in sheet.iter_rows():
        texts = [
            "" if cell.value is None else _text(cell.value, cell.number_format) for cell in row
        ]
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
