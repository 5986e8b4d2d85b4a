"""The table of estimates as a file, with its report beside it."""

import os
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from ...core.errors import InputError
from ...core.output import check_file_destination, write_pieces
from ...core.results import WritablePage
from .inference import Inferred

_ROWS_A_PIECE = 10_000

FilePath = str | os.PathLike[str]


def report_path(file: FilePath) -> Path:
    """Where the report on a table goes."""
    return Path(file).with_name(f"{Path(file).stem}.report.html")


def check_outputs(file: FilePath, inputs: Sequence[FilePath | None], *, report: bool) -> None:
    """Refuse to write where nothing can be written, or over or among the files that were read."""
    check_not_inputs(file, inputs)
    if report:
        check_file_destination(report_path(file))
    if Path(file).suffix.lower() in (".xlsx", ".xls", ".ods", ".parquet", ".gz", ".zip"):
        raise InputError(f"{file}: the estimates are written as CSV. Name a .csv file.")


def check_not_inputs(file: FilePath, inputs: Sequence[FilePath | None]) -> None:
    """The same for one file of any kind."""
    check_file_destination(file)
    for read in (Path(path) for path in inputs if path and os.path.exists(path)):  # noqa: PTH110
        if Path(file).exists() and Path(file).samefile(read):
            raise InputError(f"{file}: this is an input, and would be lost. Name another file.")
        if read.is_dir() and Path(file).resolve().is_relative_to(read.resolve()):
            raise InputError(f"{file}: it would become part of the log in {read}. Put it outside.")


def save_estimates(inferred: Inferred, file: FilePath, page: WritablePage | None) -> Path:
    """Write the table to six figures, and any report."""
    check_outputs(file, inferred.log.paths, report=page is not None)
    write_pieces(file, _csv(inferred))
    if page is not None:
        page.write(report_path(file))
    return Path(file)


def _csv(inferred: Inferred) -> Iterator[str]:
    # pandas would take a minute over a year of rows, and no cell here is a user's text.
    stamps = inferred.log.times
    style = "%Y-%m-%d %H:%M:%S"
    if stamps is not None:
        style += ".%f" * bool(np.any(stamps.microsecond)) + "%z" * (stamps.tz is not None)
    for first in range(0, len(inferred.log.row_of), _ROWS_A_PIECE):
        part = inferred.rows(slice(first, first + _ROWS_A_PIECE))
        if not first:
            yield ",".join(part.columns) + "\n"
        time = part.iloc[:, 0]
        times = (time.astype(str) if stamps is None else time.dt.strftime(style)).fillna("")
        numbers = np.ascontiguousarray(part.iloc[:, 1:-1]).tolist()
        layout = "%s," + "%.6g," * (part.shape[1] - 2)
        lines = zip(times, numbers, part["status"], strict=True)
        yield "".join(
            (layout % (when, *row)).replace("nan", "") + status + "\n"
            for when, row, status in lines
        )
