"""A pandas frame as cells, so that it is read by the same rules as a file."""

import numpy as np
import pandas as pd

from ..errors import InputError
from .cells import TEXT, CellGrid, Cells, check_size

FRAME_NAME = "the DataFrame"


def frame_grid(frame: pd.DataFrame) -> CellGrid:
    """The cells of a frame, under a header that counts as row 0.

    The index leads, unless it only numbers the rows.
    """
    if not isinstance(frame, pd.DataFrame):
        cause = f"a table cannot be read from a {type(frame).__name__}."
        raise InputError(f"{cause} Give a path or a DataFrame.")
    index = frame.index
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    columns: list[tuple[str, pd.Index | pd.Series]] = [
        (_index_name(level), level)
        for level in levels
        if level.name is not None or level.dtype.kind not in "iu"
    ]
    columns += [(_label(name), frame.iloc[:, i]) for i, name in enumerate(frame.columns)]
    if not len(frame) or not columns:
        raise InputError(f"{FRAME_NAME} is empty. It needs named columns and data.")
    check_size(FRAME_NAME, len(frame), len(columns))
    cells = np.zeros((len(frame) + 1, len(columns)), dtype=TEXT)
    for position, (name, values) in enumerate(columns):
        cells[0, position] = name
        cells[1:, position] = _texts(pd.Series(values.array))
    return CellGrid(FRAME_NAME, cells, np.arange(len(cells), dtype=np.int64), line_word="row")


def _index_name(level: pd.Index) -> str:
    timed = level.dtype.kind in "mM" or isinstance(level, pd.PeriodIndex)
    return _label(level.name) if level.name is not None else "time" if timed else ""


def _label(name: object) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    return " ".join(str(part) for part in parts if not str(part).startswith("Unnamed: ")).strip()


def _texts(values: pd.Series) -> Cells:
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    if values.dtype.kind == "m":
        written = values.dt.total_seconds().astype(str) + " s"
    else:
        written = values.astype(str)
    texts = np.array(written.where(values.notna().to_numpy(), "").tolist(), dtype=TEXT)
    return np.strings.strip(texts)
