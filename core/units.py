"""Durations and physical quantities as people write them."""

import math
import re
import unicodedata
from numbers import Real
from typing import Annotated

from pydantic import BeforeValidator, PlainSerializer, WithJsonSchema

from .errors import InputError, quote, suggest

_SHORT_TON_T = 0.90718474
_US_GALLON_M3 = 0.003785411784

# For each kind of quantity: a unit's spellings, and its size in the first unit of that kind.
_KINDS: dict[str, dict[str, float]] = {
    "time": {
        "min mins minute minutes": 1,
        "s sec secs second seconds": 1 / 60,
        "h hr hrs hour hours": 60,
        "d day days": 1440,
        "wk week weeks": 10080,
    },
    "mass flow": {
        "t/h tph t/hr t/hour tonne/h tonnes/h tonnes/hr tonnes/hour mtph dtph dmt/h": 1,
        "t/d tpd t/day": 1 / 24,
        "t/min": 60,
        "kg/h kg/hr": 1e-3,
        "kg/min": 0.06,
        "kg/s": 3.6,
        "stph st/h": _SHORT_TON_T,
    },
    "volume flow": {
        "m³/h m³/hr m³/hour m³h cmh kL/h": 1,
        "m³/d m³/day": 1 / 24,
        "m³/min": 60,
        "m³/s": 3600,
        "L/h L/hr": 1e-3,
        "L/min lpm": 0.06,
        "L/s L/sec lps": 3.6,
        "gpm usgpm": 60 * _US_GALLON_M3,
    },
    "mass": {"t tonne tonnes": 1, "kg": 1e-3, "g": 1e-6, "lb lbs": 0.45359237e-3},
    "power": {"kW": 1, "W": 1e-3, "MW": 1e3, "hp": 0.745699872},
    "length": {
        "mm": 1,
        "µm um micron microns": 1e-3,
        "cm": 10,
        "m": 1e3,
        "in inch inches": 25.4,
        "ft foot feet": 304.8,
    },
    "percentage": {"% pct percent %w/w wt% %solids %vol %critical": 1, "fraction": 100},
    "pressure": {
        "kPa kPag": 1,
        "Pa": 1e-3,
        "MPa": 1e3,
        "bar barg": 100,
        "psi psig": 6.894757293168,
    },
    "specific energy": {
        "kWh/t kWh/tonne": 1,
        "kJ/kg MJ/t": 1 / 3.6,
        "kWh/st": 1 / _SHORT_TON_T,
    },
    "angle": {"° deg degree degrees": 1, "rad radian radians": 180 / math.pi},
    "volume": {"m³": 1, "L litre litres liter liters": 1e-3},
    "density": {"t/m³ g/cm³ g/mL kg/L": 1, "kg/m³ g/L": 1e-3},
    "rotation speed": {"rpm rev/min r/min": 1, "rad/s": 30 / math.pi},
    "plain number": {"-": 1},
}
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
_DURATION_PART = re.compile(r"(\d+\.?\d*|\.\d+)\s*([^\W\d_]+)(?:\s*,\s+|\s+and\s+|\s*)")
_DURATION_CURE = 'Write a number and s, min, h or d, such as "90 min".'


def _fold(unit: str) -> str:
    # Tags are often in capitals, and no mill is measured in milliwatts, so case is ignored.
    plain = unicodedata.normalize("NFKC", unit.replace("º", "°")).casefold()
    return re.sub(r"[\s^]", "", plain) or "-"


_UNITS = {
    _fold(spelling): (kind, float(size))
    for kind, units in _KINDS.items()
    for spellings, size in units.items()
    for spelling in spellings.split()
}


def is_unit(text: str) -> bool:
    """Whether `text` spells a unit that can be converted."""
    return _fold(text) != "-" and _fold(text) in _UNITS


def usual_spelling(unit: str) -> str:
    """A known unit as it is usually written, such as "t/h" for "TPH"."""
    kind, size = _UNITS[_fold(unit)]
    return next(names.split()[0] for names, other in _KINDS[kind].items() if other == size)


def unit_of_size(unit: str, factor: float) -> str | None:
    """The unit that is `factor` times this one, if there is one."""
    kind, size = _UNITS.get(_fold(unit), ("plain number", math.nan))
    sizes = _KINDS[kind].items()
    return next((n.split()[0] for n, other in sizes if math.isclose(other, factor * size)), None)


def conversion_factor(from_unit: str, to_unit: str) -> float:
    """What to multiply a value in `from_unit` by, to have it in `to_unit`."""
    if _fold(from_unit) == _fold(to_unit):
        return 1.0
    if _fold(to_unit) not in _UNITS:
        raise InputError(f"cannot convert {quote(from_unit)} to {to_unit}. Give it in {to_unit}.")
    kind, to_size = _UNITS[_fold(to_unit)]
    from_kind, from_size = _UNITS.get(_fold(from_unit), (None, 0.0))
    if from_kind == kind:
        return from_size / to_size
    if kind == "plain number":
        raise InputError(f"this value has no unit. Remove {quote(from_unit)}.")
    usual = [spellings.split()[0] for spellings in _KINDS[kind]]
    if from_kind is None:
        raise InputError(f"unknown unit {quote(from_unit)}.{suggest(from_unit, usual)}")
    raise InputError(
        f"{quote(from_unit)} is a unit of {from_kind}, not of {kind}. Use {', '.join(usual)}."
    )


def to_unit(value: float | str, unit: str) -> float:
    """A number as it is, or text such as "2.9 MW" converted to `unit`."""
    if isinstance(value, bool):
        raise InputError(f"expected a number, not {str(value).lower()}. Write a number.")
    if isinstance(value, Real):
        return _finite(float(value), value)
    if not isinstance(value, str):
        raise InputError(f"{quote('' if value is None else value)} is not a number. Write one.")
    if _UNITS.get(_fold(unit), ("",))[0] == "time" and _parts(value):
        return parse_minutes(value) * conversion_factor("min", unit)
    number, given = _split(value, f'Write a number, such as "{f"12.5 {unit}".strip()}".')
    if not given:
        return number
    factor = conversion_factor(given, unit)
    # Rounding hides the last-bit error of the product, so that 1.1 MW is exactly 1100 kW.
    return number if factor == 1 else _finite(float(f"{number * factor:.15g}"), value)


def parse_minutes(text: object) -> float:
    """Minutes in a duration such as "8 h" or "1 h 30 min". Only zero may go without a unit."""
    if isinstance(text, bool) or not isinstance(text, str | int | float):
        raise InputError(f"expected a duration. {_DURATION_CURE}")
    if ":" in str(text):
        raise InputError(f"{quote(text)} could be h:min or min:s. {_DURATION_CURE}")
    if parts := _parts(str(text)):
        sizes = [parse_minutes(f"1 {unit}") for _, unit in parts]
        if sizes != sorted(set(sizes), reverse=True):
            cure = 'Give each unit once, the largest first, as in "1 h 30 min".'
            raise InputError(f"the units of {quote(text)} are out of order. {cure}")
        return _finite(sum(parse_minutes(" ".join(part)) for part in parts), text)
    number, unit = _split(str(text), _DURATION_CURE)
    if number < 0:
        raise InputError(f"the duration {quote(text)} is negative. Use zero or more.")
    if not unit:
        if number == 0:
            return 0.0
        raise InputError(
            f'the duration {number:g} has no unit. Write "{number:g} min", or s, h or d.'
        )
    kind, size = _UNITS.get(_fold(unit), ("", 0.0))
    if kind != "time":
        raise InputError(f"{quote(unit)} is not a unit of time. {_DURATION_CURE}")
    return _finite(number / 60 if size < 1 else number * size, text)


def format_minutes(minutes: float) -> str:
    """A duration in its most natural unit, which `parse_minutes` reads back exactly."""
    minutes = float(minutes)
    if minutes >= 2880 and minutes % 1440 == 0 and minutes < 1e15:
        return f"{minutes / 1440:.0f} d"
    if minutes >= 60 and minutes % 60 == 0 and minutes < 1e15:
        return f"{minutes / 60:.0f} h"
    if 0 < minutes < 10 and minutes % 1 and round(minutes * 60) / 60 == minutes:
        return f"{round(minutes * 60)} s"
    return f"{minutes!r}".removesuffix(".0") + " min"


def minutes_in_words(minutes: float) -> str:
    """A duration for reading, to two units, such as "2 d 3 h" or "1 h 30 min"."""
    if minutes < 10:
        return format_minutes(round(minutes * 60) / 60)
    large, small, size = ("d", "h", 24) if minutes >= 2880 else ("h", "min", 60)
    whole, rest = divmod(round(minutes / 60 if large == "d" else minutes), size)
    return " ".join(f"{n} {unit}" for n, unit in ((whole, large), (rest, small)) if n)


def _parts(text: str) -> list[tuple[str, str]]:
    """The numbers and units of a duration that has several, and else nothing."""
    parts = _DURATION_PART.findall(text.strip()[:100])
    whole = len(parts) > 1 and not _DURATION_PART.sub("", text.strip()[:100]) + text.strip()[100:]
    # "1e2 min" has an exponent, and no unit "e".
    return parts if whole and parts[0][1].lower() != "e" else []


def _split(text: str, cure: str) -> tuple[float, str]:
    match = _QUANTITY.fullmatch(text.strip().replace("−", "-"))
    if match is None:
        raise InputError(f"{quote(text)} is not a number. {cure}")
    if re.match(r",\d", match[2]):
        raise InputError(
            f"the comma in {quote(text)} is ambiguous. "
            "Use a decimal point and no thousands separator."
        )
    return _finite(float(match[1]), text), match[2]


def _finite(number: float, written: object) -> float:
    if not abs(number) < 1e300:
        raise InputError(f"{quote(written)} is not a finite number. Write an ordinary number.")
    return float(number)


Minutes = Annotated[
    float,
    BeforeValidator(parse_minutes),
    PlainSerializer(format_minutes, return_type=str),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"const": 0}], "examples": ["90 min", "8 h"]}),
]
"""A duration field: written with a unit, held in minutes."""


def _parse_signed_minutes(text: object) -> float:
    written = text.strip().replace("−", "-") if isinstance(text, str) else ""
    return -parse_minutes(written[1:]) if written.startswith("-") else parse_minutes(text)


SignedMinutes = Annotated[
    float,
    BeforeValidator(_parse_signed_minutes),
    PlainSerializer(lambda value: "-" * (value < 0) + format_minutes(abs(value)), return_type=str),
    WithJsonSchema({"anyOf": [{"type": "string"}, {"const": 0}], "examples": ["5 min", "-5 min"]}),
]
"""The same for a time constant that may be negative."""
