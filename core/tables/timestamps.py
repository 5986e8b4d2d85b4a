"""Split dates and times, however they are written, into their parts.

A column holds few layouts. Each is matched once, with its digits blanked, and the digits of
all the cells that share it are then read by position.
"""

import re
from collections import defaultdict

import numpy as np

from .cells import Cells, Floats

PARTS = ("year", "month", "day", "hour", "minute", "second", "offset_min", "order")
# The values of the part "order". Unless it is CERTAIN, the day is taken to come first.
CERTAIN, EITHER, DOTTED = 0, 1, 2

# English, Spanish, Portuguese, French and German, by the shortest start that is distinct.
_MONTHS = (
    "jan ene jän", "feb fev fév", "mar mär mrz", "apr abr avr", "may mai", "jun juin",
    "jul juil", "aug ago aoû", "sep set", "oct out okt", "nov", "dec dic dez déc",
)  # fmt: skip
# Only names with one meaning: EST, CST, BST and IST each have several.
ZONES_H = {
    "z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "sast": 2, "awst": 8, "acst": 9.5,
    "acdt": 10.5, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13,
}  # fmt: skip
_NAME = r"(?P<name>[^\W\d_]{3,10})\.?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th)?"
_DATES = (
    r"(?P<year>\d{4})[-/.年](?P<month>\d\d?)[-/.月](?P<day>\d\d?)日?",
    rf"(?P<day>\d\d?)(?P<unsure>[-/.])(?P<month>\d\d?)(?P=unsure){_YEAR}",
    rf"{_DAY}[-/. ]*(?:de )?{_NAME}[-/, ]*(?:de )?{_YEAR}",
    rf"{_NAME}[- ]+{_DAY}[-, ]+{_YEAR}",
    rf"(?P<year>\d{{4}})[-/ ]{_NAME}[-/ ](?P<day>\d\d?)",
)
_ZONE = (
    r" *(?P<zone>[a-z]{1,5})? *"
    r"(?:(?P<sign>[-+])(?P<zone_hour>\d\d?):?(?P<zone_minute>\d\d)?)?"
)
_FRACTION = r"(?:[.,](?P<fraction>\d{1,9}))?"
_CLOCK = (
    rf"(?P<hour>\d\d?)[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d){_FRACTION})?"
    rf"(?: *(?P<half>[ap])\.? ?m\b\.?)?{_ZONE}"
)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
_LAYOUTS = [
    *(re.compile(rf"'?{_WEEKDAY}{date}(?:(?:t|_|:|,? +){_CLOCK})?") for date in _DATES),
    re.compile(
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)[t_ ]"
        rf"(?P<hour>\d\d):?(?P<minute>\d\d)(?::?(?P<second>\d\d){_FRACTION})?{_ZONE}"
    ),
]
_LONGEST = 60
_BLOCK = 50_000


def is_timestamp(cell: str) -> bool:
    """Whether a cell is laid out as a date, with or without a time."""
    return len(cell) <= _LONGEST and _match(cell) is not None


def is_clock(cell: str) -> bool:
    """Whether a cell is a time of day alone."""
    return ":" in cell and re.fullmatch(_CLOCK, _plain(cell)) is not None


def split_timestamps(cells: Cells) -> dict[str, Floats]:
    """The `PARTS` of each cell. The year is NaN if it is no date, the offset if it has none."""
    parts = {part: np.full(len(cells), np.nan) for part in PARTS}
    for start in range(0, len(cells), _BLOCK):
        block = cells[start : start + _BLOCK]
        width = int(np.clip(np.strings.str_len(block).max(), 1, _LONGEST + 1))
        codes = block.astype(f"U{width}").view(np.uint32).reshape(len(block), width)
        blanked = np.where((codes >= ord("0")) & (codes <= ord("9")), np.uint32(ord("0")), codes)
        rows_by_layout = defaultdict(list)
        for row, layout in enumerate(blanked.view(f"U{width}").ravel().tolist()):
            rows_by_layout[layout].append(row)
        for layout, listed in rows_by_layout.items():
            if len(layout) <= _LONGEST and (match := _match(layout)):
                rows = np.array(listed)
                for part, values in _read(match, codes[rows] - float(ord("0"))).items():
                    parts[part][start + rows] = values
    return parts


def _plain(cell: str) -> str:
    # Positions must not shift, so each character stays one character.
    return re.sub(r"\s", " ", cell).replace("İ", "i").lower()


def _match(cell: str) -> re.Match[str] | None:
    plain = _plain(cell)
    for layout in _LAYOUTS:
        match = layout.fullmatch(plain)
        if match and ("name" not in layout.groupindex or _month(match["name"])):
            return match
    return None


def _month(name: str) -> int:
    return next(
        (n for n, starts in enumerate(_MONTHS, 1) if name.startswith(tuple(starts.split()))), 0
    )


def _read(match: re.Match[str], digits: Floats) -> dict[str, Floats | float]:
    found = {group: text for group, text in match.groupdict().items() if text}
    if re.search(r"[^\D0]", match.string):  # digits of another script, which were not blanked
        return {}

    def number(group: str) -> Floats:
        start, end = match.span(group) if group in found else (0, 0)
        return digits[:, start:end] @ 10.0 ** np.arange(end - start - 1, -1, -1)

    hour = number("hour")
    if "half" in found:
        hour = np.where(hour > 12, hour, hour % 12 + 12 * (found["half"] == "p"))
    offset: Floats | float = np.nan
    if "sign" in found:
        offset = (60 * number("zone_hour") + number("zone_minute")) * int(found["sign"] + "1")
    elif "zone" in found:
        # Infinity marks a zone that is named but not known.
        offset = 60 * ZONES_H.get(found["zone"], np.inf)
    return {
        "year": number("year"),
        "month": _month(found["name"]) if "name" in found else number("month"),
        "day": number("day"),
        "hour": hour,
        "minute": number("minute"),
        "second": number("second") + number("fraction") / 10 ** len(found.get("fraction", "")),
        "offset_min": offset,
        "order": {None: CERTAIN, ".": DOTTED}.get(found.get("unsure"), EITHER),
    }
