"""The two input files of CANMET's FINDBS program (SPOC manual, chapter 7.2, section 4).

The size file has a title; a line with the numbers of tests and of classes, the sieve ratio and
the top size; and for each test a line with the number of products and their times, then a row
for each class: a name, the feed and the products. That is the order of the manual's example,
though its text puts the feed last. Rows are in columns ten wide, where a blank is zero, or else
split by spaces.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ...core.errors import InputError, quote
from ...core.limits import MEGABYTE
from ...core.tables.headers import count_expected
from ...core.text import decode, read_bytes
from ...plant.algebra import Array
from .grinding_data import COLUMNS, MAX_TIME_MIN, GrindingData, Product, check_extent, closed

MAX_FINDBS_BYTES = 1 * MEGABYTE

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][-+]?\d{1,2})?"
_COUNTS = re.compile(rf"\s*(\d{{1,4}})\s+(\d{{1,4}})\s+({_NUMBER})\s+({_NUMBER})\s*")
_FIELD = 10
_MATRIX_FIELD = 6

Line = tuple[int, str]


def read_size_file(path: Path) -> GrindingData | None:
    """The tests in a FINDBS size file, or None if the file is of another kind."""
    try:
        lines, notes = _lines(path) if os.path.isfile(path) else ([], [])  # noqa: PTH113
    except InputError:
        return None  # A workbook, perhaps; the table reader has the last word.
    titled = bool(lines) and not _COUNTS.fullmatch(lines[0][1])
    title = lines.pop(0)[1].strip() if titled else path.stem
    counts = _COUNTS.fullmatch(lines[0][1]) if lines else None
    if counts is None or count_expected(title.split(), COLUMNS) > 2:
        return None
    place = f"{path}, line {lines[0][0]}"
    tests, classes = int(counts[1]), int(counts[2])
    ratio, top_mm = _number(counts[3], place), _number(counts[4], place)
    ratio = 1 / ratio if 0 < ratio < 1 else ratio
    if not (tests > 0 and classes > 2 and 1.02 < ratio <= 10 and 1e-3 <= top_mm <= 1e4):
        raise InputError(
            f"{place}: expected the number of tests, the number of classes (3 or more), the sieve "
            "ratio and the top size in mm, such as 4 12 1.414 2.022."
        )
    check_extent(str(path), classes, tests)
    if len(lines) - 1 != tests * (classes + 1):
        raise InputError(
            f"{place}: {tests} tests of {classes} classes take {tests * (classes + 1)} more lines, "
            f"but there are {len(lines) - 1}. Mend the counts, or the lines."
        )
    products: list[Product] = []
    for test in range(tests):
        block = lines[1 + test * (classes + 1) :][: classes + 1]
        products += _products(path, str(test + 1), block, notes)
        check_extent(str(path), classes, len(products))
    size_mm = top_mm / ratio ** np.arange(classes - 1)
    return GrindingData(str(path), title, size_mm, tuple(products), tuple(notes))


def read_matrix_file(path: Path, classes: int) -> tuple[Array | None, Array | None]:
    """The breakage matrix, the rates, or both. The pan takes the remainder of each column."""
    values = np.array([value for line in _lines(path)[0] for value in _matrix_row(path, line)])
    triangle = classes * (classes + 1) // 2
    if len(values) not in (classes, triangle, triangle + classes):
        raise InputError(
            f"{path}: it holds {len(values)} numbers. With {classes} classes, give the "
            f"{triangle} of the breakage matrix's lower triangle, the {classes} rates, or both."
        )
    rates = None if len(values) == triangle else values[-classes:]
    if rates is not None and rates[-1]:
        raise InputError(f"{path}: the last rate is the pan's, which does not break. Write 0.")
    if len(values) == classes:
        return None, rates
    matrix = np.zeros((classes, classes))
    matrix[np.tril_indices(classes)] = values[:triangle]
    matrix[-1, :-1] = 1 - matrix[:-1, :-1].sum(axis=0)
    # Each entry is rounded to three places.
    if matrix.diagonal().any() or matrix.min() < -0.0005 * classes:
        raise InputError(
            f"{path}: a breakage matrix has a diagonal of 0, and columns that add up to 1. "
            "Give the fraction in each class, not the cumulative one."
        )
    matrix = np.maximum(matrix, 0)
    return matrix / np.maximum(matrix.sum(axis=0), 1), rates


def _lines(path: Path) -> tuple[list[Line], list[str]]:
    text, notes = decode(read_bytes(path, MAX_FINDBS_BYTES), str(path))
    numbered = enumerate(text.split("\n"), 1)
    return [(number, line.rstrip()) for number, line in numbered if line.strip()], notes


def _number(text: str, place: str) -> float:
    if not re.fullmatch(_NUMBER, text) or text.startswith("-"):
        raise InputError(f"{place}: {quote(text)} is not a number of 0 or more. Mend it.")
    return float(text.replace(",", ".").lower().replace("d", "e"))


def _fields(text: str, width: int) -> list[str]:
    return [text[start : start + width].strip() for start in range(0, len(text), width)]


def _matrix_row(path: Path, line: Line) -> list[float]:
    cells = line[1].split()
    if any(cell.count(".") > 1 for cell in cells):  # full fields run together
        cells = _fields(line[1], _MATRIX_FIELD)
    return [_number(cell, f"{path}, line {line[0]}") for cell in cells]


def _in_columns(rows: list[Line]) -> bool:
    """Whether each number keeps to its own field, so that an empty field means zero."""
    return any(len(text) > _FIELD for _, text in rows) and all(
        "\t" not in text
        and _fields(text, _FIELD)[0] in ("", *_leading_words(text))
        and [cell for cell in _fields(text[_FIELD:], _FIELD) if cell] == text[_FIELD:].split()
        for _, text in rows
    )


def _leading_words(text: str) -> Iterator[str]:
    for word in re.finditer(r"\S+", text[: 2 * _FIELD]):
        yield text[: word.end()].strip()


def _products(path: Path, test: str, block: list[Line], notes: list[str]) -> Iterator[Product]:
    (first, heading), *rows = block
    place = f"{path}, line {first}"
    count, *times = (_number(cell, place) for cell in heading.split())
    if not times or count != len(times) or not 0 < min(times) <= max(times) <= MAX_TIME_MIN:
        raise InputError(
            f"{place}: expected the number of products and a time above 0 for each, such as 2 2. 4."
        )
    width, in_columns = len(times) + 1, _in_columns(rows)
    masses = np.zeros((len(rows), width))
    for index, (number, text) in enumerate(rows):
        cells = _fields(text, _FIELD)[1:] if in_columns else text.split()[1:]
        if len(cells) > width or (not in_columns and 0 < len(cells) < width):
            raise InputError(
                f"{path}, line {number}: expected a name and {width} values, for the feed and "
                "each product. Mend the row, or the number of products above it."
            )
        masses[index, : len(cells)] = [_number(c or "0", f"{path}, line {number}") for c in cells]
    feed = closed(masses[:, 0], place, f"the feed of test {test}", notes)
    for time, column in zip(times, masses.T[1:], strict=True):
        retained = closed(column, place, f"test {test} at {time:g} min", notes)
        yield Product(test, time, feed, retained, np.full(len(rows), np.nan))
