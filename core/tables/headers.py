"""Match the name that code asks for to a header as someone wrote it."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ..errors import InputError
from ..signals import Signal
from ..units import conversion_factor, is_unit, usual_spelling

# East Asian keyboards give full-width brackets.
_OPEN, _CLOSE = r"(\[\uff08\uff3b", r")\]\uff09\uff3d"
_BRACKETED = re.compile(rf"(.*?\S)\s*[{_OPEN}]([^{_OPEN}{_CLOSE}]*)[{_CLOSE}]")
_SUFFIXES = ("_measured", "_estimate", "_sigma", "_setpoint")
_INEXACT = 3


@dataclass(frozen=True)
class Header:
    """A column's name, its declared unit, and other names from a header of several lines."""

    name: str
    unit: str = ""
    aliases: tuple[str, ...] = ()

    def distance(self, wanted: str) -> int | None:
        """How loosely this header spells `wanted`, from 0 for exactly; None if it does not."""
        if self.name == wanted:
            return 0
        if self.name.casefold() == wanted.strip().casefold():
            return 1
        key = fold(wanted)
        if fold(self.name) == key:
            return 2
        names = (self.name, *self.aliases)
        stems = [fold(split_unit(name)[0]) for name in names]
        if key and (key in stems or key in map(fold, names)):
            return _INEXACT
        # "Power (MW)" answers to power_kw, since its values can be converted.
        unit = named_unit(wanted)
        if unit and self.unit and _without_unit(key) in stems and _converts(self.unit, unit):
            return _INEXACT + 1
        return None


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """A name without its letter case, and with one underscore for any gap or punctuation."""
    plain = unicodedata.normalize("NFKC", name).casefold().replace("%", " pct ")
    return re.sub(r"[\W_]+", "_", plain).strip("_")


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str]:
    """The name and unit in a header such as "Power (MW)". The unit may be an unknown one."""
    match = _BRACKETED.fullmatch(header)
    return (match[1], match[2].strip()) if match else (header, "")


def named_unit(name: str) -> str:
    """The unit that a name such as `power_kw` or `work_index_kwh_t` ends in, if any."""
    return _stem_and_unit(name)[1]


def unit_to_read(column: str, declared: Mapping[str, str], signal: Signal) -> str:
    """A column under a signal's own name is in its unit, whatever that name seems to end in."""
    own = fold(column) in (signal.name + suffix for suffix in ("", *_SUFFIXES))
    misleads = own and column not in declared and named_unit(column) not in ("", signal.unit)
    return "" if misleads else signal.unit or named_unit(column)


@lru_cache(maxsize=4096)
def _stem_and_unit(name: str) -> tuple[str, str]:
    key = name.strip().casefold()
    for suffix in _SUFFIXES:
        key = key.removesuffix(suffix)
    stem, _, last = key.replace("_pct_critical", "_pct").rpartition("_")
    shorter, _, before = stem.rpartition("_")
    if before == "per":
        shorter, _, before = shorter.rpartition("_")
    elif not (shorter and (is_unit(before) or is_unit(f"{before}/{last}"))):
        # flow_in is not in inches.
        named = stem and is_unit(last) and last != "in"
        return (stem, usual_spelling(last)) if named else (key, "")
    ratio = f"{before}/{last}"
    return (shorter, usual_spelling(ratio)) if shorter and is_unit(ratio) else (key, "")


def closest(headers: Sequence[Header], wanted: str) -> list[int]:
    """The positions of the headers that spell `wanted` best."""
    distances = [header.distance(wanted) for header in headers]
    best = min((distance for distance in distances if distance is not None), default=-1)
    return [position for position, distance in enumerate(distances) if distance == best]


def count_expected(row: Sequence[str], expect: Sequence[str]) -> int:
    """How many of the expected names a row of cells holds."""
    wanted = {fold(name) for name in expect}
    stems = {_without_unit(key) for key in wanted if named_unit(key)}
    found = {fold(text) for cell in row if cell for text in (cell, split_unit(cell.strip())[0])}
    return len(found & (wanted | stems)) if expect else 0


def _without_unit(key: str) -> str:
    """`power_kw_measured` loses only its last word, so that it never passes for the true value."""
    plain = not key.endswith((*_SUFFIXES, "_pct_critical"))
    return _stem_and_unit(key)[0] if plain else key.rpartition("_")[0]


def _converts(from_unit: str, to_unit: str) -> bool:
    try:
        conversion_factor(from_unit, to_unit)
    except InputError:
        return False
    return True
