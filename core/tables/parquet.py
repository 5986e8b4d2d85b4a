"""Read Parquet, as pandas and Spark write it."""

import re
from typing import Any

import numpy as np

from ..errors import InputError, quote
from .cells import TEXT, CellGrid, check_size
from .workbooks import check_unpacked

_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")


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
        about, (headers, notes) = file.metadata, _headers(file.schema_arrow)
        if not headers:
            raise InputError(f"{name}: no column holds plain values. Export numbers and times.")
        check_size(name, about.num_rows, len(file.schema_arrow))
        groups = range(about.num_row_groups)
        check_unpacked(name, sum(about.row_group(group).total_byte_size for group in groups))
        cells = np.zeros((about.num_rows + 1, len(headers)), dtype=TEXT)
        cells[0] = list(headers.values())
        row = 1
        for batch in file.iter_batches():
            for position, column in enumerate(map(batch.column, headers)):
                if pa.types.is_duration(column.type):
                    spans = column.to_pylist()
                    texts = ["" if span is None else f"{span.total_seconds()} s" for span in spans]
                else:
                    texts = column.cast(pa.string()).fill_null("").to_pylist()
                cells[row : row + len(batch), position] = np.strings.strip(np.array(texts, TEXT))
            row += len(batch)
    except (pa.ArrowException, OSError) as error:
        raise InputError(
            f"{name}: not a readable Parquet table ({quote(error)}). "
            "Export it again, with plain columns."
        ) from None
    return CellGrid(name, cells, np.arange(len(cells), dtype=np.int64), notes, "row")


def _headers(schema: Any) -> tuple[dict[int, str], list[str]]:
    """By position, the name of each column to read; and a note of any that are no plain values."""
    from pyarrow import types

    headers, nested = {}, []
    for position, field in enumerate(schema):
        stored = getattr(field.type, "storage_type", field.type)
        if types.is_nested(stored):
            nested.append(quote(field.name))
        elif not _UNNAMED_INDEX.fullmatch(field.name):
            headers[position] = field.name
        # As in a DataFrame, an index counts unless it only numbers the rows.
        elif not types.is_integer(field.type):
            is_time = types.is_temporal(field.type) and "time" not in map(str.lower, schema.names)
            headers[position] = "time" if is_time else "index"
    return headers, [f"Skipped, as lists or records: {', '.join(nested[:8])}."] * bool(nested)
