"""The names by which a file points at a result, or at one of its own numbers."""

import re
from collections.abc import Mapping
from typing import Any

import casadi as ca
from pydantic import BaseModel, ValidationError

from ...core.errors import FieldError, Keys, quote, suggest
from ...core.yaml_files.explain import explain
from ...core.yaml_files.spelling import same_word
from ..algebra import Scalar
from ..sag.file import value_at, with_values
from ..sizes.sieves import passing_at, passing_size
from ..stream import Stream
from ..units.unit import Site
from .file import FlowsheetFile

_PROPERTIES = "solids_tph, water_tph, solids_pct, volume_m3h, p80_mm, p50_um or passing_75um_pct"
_PASSING_SIZE = re.compile(r"p([1-9]\d?)_(mm|um)")
_PASSING_SHARE = re.compile(r"passing_(\d{1,6}(?:\.\d{1,6})?)(mm|um)_pct")
_MM = {"mm": 1.0, "um": 1e-3}
# These decide the form of the equations, or are whole numbers.
_FIXED = {"count", "knots_mm", "sizes_mm", "top_size_mm", "sieve_ratio", "delay"}
_FIXED |= {"apertures", "retained_pct", "passing_pct"}


def quantity(
    name: str, keys: Keys, site: Site, streams: Mapping[str, Stream], signals: Mapping[str, Scalar]
) -> Scalar:
    """A signal, or a stream's property written as STREAM.property."""
    if (signal := same_word(name, signals)) in signals:
        return signals[signal]
    code, dot, wanted = (part.strip() for part in name.partition("."))
    if not dot:
        cure = suggest(name, signals) or " Name a stream's property, as in FEED.p80_mm."
        raise FieldError(keys, f"unknown signal {quote(name)}.{cure}")
    if (code := same_word(code, streams)) not in streams:
        raise FieldError(keys, f"there is no stream {quote(code)}.{suggest(code, streams)}")
    stream, wanted = streams[code], wanted.lower().replace("µ", "u")
    if wanted in ("solids_tph", "water_tph", "solids_pct"):
        return getattr(stream, wanted)
    if wanted.removesuffix("_tph") in site.ores and wanted.endswith("_tph"):
        return ca.sum1(site.by_ore(stream)[wanted.removesuffix("_tph")])
    if wanted == "volume_m3h":
        return stream.volume_m3h(site.ore_t_m3)
    if match := _PASSING_SIZE.fullmatch(wanted):
        return passing_size(site.sieves, stream.ore_tph, int(match[1]) / 100) / _MM[match[2]]
    if (match := _PASSING_SHARE.fullmatch(wanted)) and float(match[1]):
        return 100 * passing_at(site.sieves, stream.ore_tph, [float(match[1]) * _MM[match[2]]])
    raise FieldError(keys, f"a stream has no {quote(wanted)}. Use one like {_PROPERTIES}.")


def number_key(file: FlowsheetFile, key: str, keys: Keys) -> str:
    """The dotted key of a number that may vary, as the file spells it."""
    names: list[str] = []
    part: Any = {"units": file.units, "feeds": file.feeds}
    for given in key.split("."):
        if isinstance(part, BaseModel):
            part = dict(part)
        elif isinstance(part, tuple):
            part = {str(i): item for i, item in enumerate(part)}
        choices = part if isinstance(part, dict) else {}
        names.append(same_word(given, choices))
        if names[-1] not in choices:
            cure = suggest(given, choices) or " Leave it off."
            raise FieldError(keys, f"there is no {quote(given)} in the key {quote(key)}.{cure}")
        part = choices[names[-1]]
    if part is None:
        raise FieldError(keys, f"{key} is not in the file. Give it a value to start from.")
    if type(part) not in (int, float) or _FIXED.intersection(names[2:]):
        raise FieldError(keys, f"{key} is not a number that can vary smoothly. Choose another.")
    return ".".join(names)


def check_values(file: FlowsheetFile, values: Mapping[str, float], keys: Keys) -> None:
    """Refuse numbers, by dotted key, that the file could not have stated."""
    changed = with_values(file, values)
    for place in dict.fromkeys(".".join(key.split(".")[:2]) for key in values):
        part = value_at(changed, place)
        data = part.model_dump(exclude_unset=True)
        try:
            type(part).model_validate(data)
        except ValidationError as failure:
            cause = explain(failure, type(part), data).message
            raise FieldError(keys, f"the range goes too far for {place}: {cause}") from None
