"""Read CSV, TSV and their relatives, whatever separates the cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

import numpy as np

from ..errors import InputError
from ..limits import MAX_TITLE_ROWS, MEGABYTE
from .cells import CellGrid, check_size, gather
from .layout import is_value

# On a tie the earlier wins, since commas also occur in numbers and spaces in everything.
_DELIMITERS = "\t;|,"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)


def read_delimited(text: str, name: str) -> CellGrid:
    """The cells of a text table."""
    check_size(name, text.count("\n"), 1)
    if declared := _DECLARED.match(text):
        delimiter, text = declared[1], text[declared.end() - 1 :]
    else:
        delimiter = _sniff(text)
    if '" ' in text and delimiter != " ":
        text = re.sub(f'" +(?={re.escape(delimiter)}|\n|$)', '"', text)
    joined: list[int] = []
    cells, lines, lengths = gather(name, _rows(text, delimiter, name, joined))
    grid = CellGrid(name, cells, lines, delimiter=delimiter, lengths=lengths)
    if joined:
        grid.notes.append(
            f"A quoted cell runs over several lines at {grid.where(np.array(joined))}."
        )
    return grid


def _rows(
    text: str, delimiter: str, name: str, joined: list[int]
) -> Iterator[tuple[int, list[str]]]:
    # Without strict, a quote that is never closed would swallow the rest of the file.
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 1
    try:
        for row in reader:
            yield line, row
            if reader.line_num > line:
                joined.append(line)
            line = reader.line_num + 1
    except (csv.Error, ValueError):
        raise InputError(
            f"{name}, line {line}: a quote is not closed properly, or a cell is far too long. "
            'Close the quote, and write any quote inside a cell as "".'
        ) from None


def _lines(text: str) -> Iterator[str]:
    # StringIO would hold the whole text again, at four bytes a character.
    start = 0
    while start < len(text):
        end = text.find("\n", start) + 1 or len(text)
        yield text[start:end]
        start = end


def _sniff(text: str) -> str:
    """The delimiter that gives the most clean numbers and dates, then the most even rows."""
    sample = list(islice(filter(str.strip, _lines(text[:MEGABYTE])), 2 * MAX_TITLE_ROWS))

    def score(delimiter: str) -> tuple[int, int]:
        try:
            rows = list(csv.reader(sample, delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return 0, 0
        rows = [row for row in rows if len(row) > 1]
        even = max(Counter(map(len, rows)).values(), default=0)
        return sum(is_value(cell.strip()) for row in rows for cell in row[:50]), even

    best = max(_DELIMITERS, key=score)
    if score(best)[0] == 0 and score(best)[1] < 2:
        words = [line.split() for line in sample]
        even = len({len(row) for row in words}) == 1 and len(words[0]) > 1
        if even and score(" ")[0] > 0:
            return " "
    return best
