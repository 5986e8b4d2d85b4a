"""Numbers in cells, with either decimal mark and any usual thousands separator."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..errors import FieldError, InputError, quote
from ..units import conversion_factor, is_unit
from .cells import Cells, Floats, Mask

_EXPONENT = r"(?:[eE][-+]?\d+)?"
# Plain digits, groups of three, or the Indian grouping of 12,34,567.
_WHOLE = r"(?:\d+|[1-9]\d{0,2}(?:[G '’]\d{3})+|[1-9]\d?(?:[G]\d\d)+[G]\d{3})"
_FORMS = {
    mark: re.compile(
        rf"[-+]?(?:{_WHOLE.replace('G', group)}(?:[{mark}]\d*)?|[{mark}]\d+){_EXPONENT}"
    )
    for mark, group in (".,", ",.")
}
_NUMBER_AND_REST = re.compile(rf"([-+]?[.,]?\d(?:[\d.,'’ ]*\d)?[.,]?{_EXPONENT})\s*(.*)")
_ACCOUNTING = re.compile(r"\((\d[\d.,]*)\)|(\d[\d.,]*)-")
_LONGEST_NUMBER = 60
_BLOCK = 4096
_CELLS_SAMPLED = 2_000
_DIGIT, _POINT, _COMMA, _OTHER = 1, 2, 4, 8


@dataclass(frozen=True)
class Parsed:
    """A column's values, NaN where a cell holds no number, and what was assumed."""

    values: Floats
    notes: list[str]


def is_number(cell: str) -> bool:
    """Whether a cell is a number in either convention."""
    return bool(_marks(_tidy(cell).removesuffix("%").rstrip()))


def proven_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell can only be read with: 12,5 proves one, 1,234 none."""
    readings = (_marks(_split(cell)[0]) for cell in cells if "," in cell or "." in cell)
    return {marks for marks in readings if len(marks) == 1}


def parse_numbers(cells: Cells, unit: str, default_mark: Callable[[str], str | None]) -> Parsed:
    """Read a column, converting cells that carry a unit to `unit`.

    Where the column itself does not settle a cell such as 1,234, `default_mark` is given the
    separator in it and returns the decimal mark. Failing that, a `FieldError` holds the row.
    """
    kinds = _character_kinds(cells)
    commas, points = kinds & _COMMA > 0, kinds & _POINT > 0
    proven = {mark for mark in ".," if _proves(cells, mark, commas, points)}
    settled = proven.pop() if len(proven) == 1 else None
    marks = {
        separator: settled or default_mark(separator)
        for separator, present in ((".", points), (",", commas))
        if present.any()
    }
    notes = ["decimal commas"] if marks.get(",") == "," else []

    # Nearly all cells go through NumPy at once; the few others are read one by one.
    plain = kinds & (_DIGIT | _OTHER) == _DIGIT
    for separator, present in ((".", points), (",", commas)):
        if marks.get(separator) != separator:
            plain &= ~present
    values = np.full(len(cells), np.nan)
    simple = cells[plain]
    values[plain] = _floats(np.strings.replace(simple, ",", ".") if notes else simple)

    rows = np.flatnonzero(np.isnan(values) & (kinds & (_DIGIT | _OTHER) > 0))
    seen: dict[str, float] = {}
    for row, cell in zip(rows.tolist(), cells[rows].tolist(), strict=True):
        if cell not in seen:
            try:
                seen[cell] = _one(cell, unit, marks, notes)
            except InputError as error:
                raise FieldError([row], str(error)) from None
        values[row] = seen[cell]
    values[np.isinf(values)] = np.nan
    return Parsed(values, list(dict.fromkeys(notes)))


def _character_kinds(cells: Cells) -> NDArray[np.uint8]:
    """For each cell, one bit for each kind of character in it."""
    bits = np.full(128, _OTHER, dtype=np.uint8)
    for characters, bit in (("\0+-eE", 0), ("0123456789", _DIGIT), (".", _POINT), (",", _COMMA)):
        bits[list(characters.encode())] = bit
    kinds = np.zeros(len(cells), dtype=np.uint8)
    for start in range(0, len(cells), _BLOCK):
        block = cells[start : start + _BLOCK]
        lengths = np.strings.str_len(block)
        width = int(np.clip(lengths.max(), 1, _LONGEST_NUMBER))
        codes = block.astype(f"U{width}").view(np.uint32).reshape(len(block), width)
        found = np.bitwise_or.reduce(bits.take(codes, mode="clip"), axis=1)
        kinds[start : start + _BLOCK] = np.where(lengths > width, _OTHER, found)
    return kinds


def _proves(cells: Cells, mark: str, commas: Mask, points: Mask) -> bool:
    """Whether any cell of an even sample can only be read with `mark`."""
    own, other = (points, commas) if mark == "." else (commas, points)
    # 1,234,567 proves a decimal point without holding one.
    rows = np.flatnonzero(own if own.any() else other)
    sample = cells[rows[:: max(1, len(rows) // _CELLS_SAMPLED)]]
    return any(_marks(_split(cell)[0]) == mark for cell in sample)


def _floats(cells: Cells) -> Floats:
    values = np.full(len(cells), np.nan)
    for start in range(0, len(cells), _BLOCK):
        try:
            with np.errstate(over="ignore"):
                values[start : start + _BLOCK] = cells[start : start + _BLOCK].astype(np.float64)
        except ValueError:
            continue  # left as NaN, for the reader of single cells
    return values


def _one(cell: str, unit: str, marks: dict[str, str | None], notes: list[str]) -> float:
    number, suffix = _split(cell)
    mark = _marks(number)
    if not mark or (suffix and not (is_unit(suffix) and (unit or suffix == "%"))):
        return np.nan
    separator = next((separator for separator in ".," if separator in number), None)
    if len(mark) == 2 and separator:
        mark = marks.get(separator) or ""
        if not mark:
            raise InputError(
                f"{quote(cell)} could be {number.replace(',', '.')} or "
                f"{number.replace(separator, '')}. Write numbers with no thousands separator and "
                "other than three decimals, or state the decimal mark."
            )
        if mark != separator:
            notes.append(f'"{separator}" as a thousands separator')
    value = float(re.sub(rf"[^\deE+\-{mark[0]}]", "", number).replace(",", "."))
    if suffix:
        notes.append("the unit written in its cells")
    return value * conversion_factor(suffix, unit) if suffix and unit else value


def _tidy(cell: str) -> str:
    if len(cell) > _LONGEST_NUMBER:
        return ""
    if not cell.isascii():
        cell = re.sub("[−–]", "-", cell)
        # Full-width digits and no-break spaces are folded, but 10³ must not become 103.
        cell = "".join(c if c in "²³¹" else unicodedata.normalize("NFKC", c) for c in cell)
    # Spreadsheets keep a number as text by writing '12 or ="12".
    cell = cell.lstrip("'=").strip('"')
    # Accounting formats write a negative number as (12) or 12-.
    negative = _ACCOUNTING.fullmatch(cell)
    return "-" + (negative[1] or negative[2]) if negative else cell


def _split(cell: str) -> tuple[str, str]:
    match = _NUMBER_AND_REST.fullmatch(_tidy(cell))
    return (match[1], match[2]) if match else ("", "")


def _marks(number: str) -> str:
    return "".join(mark for mark, form in _FORMS.items() if form.fullmatch(number))
