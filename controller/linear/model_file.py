"""Puts signals and terms together as a linear plant file."""

from collections.abc import Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from ...core.errors import InputError
from ...core.signals import Signal
from ...core.yaml_files.documents import dump_yaml
from ...plant.linear.file import LinearFile, Term
from ...plant.model import Plant
from .responses import figures

Pair = tuple[str, str]
"""An output and an input."""


def signal_entry(signal: Signal) -> dict[str, Any]:
    """A plant's signal as a linear file states it."""
    entry = {"nominal": figures(signal.nominal, 6), "unit": signal.unit, "label": signal.label}
    entry |= {"concern": figures(signal.scale, 3), "instrument": signal.instrument}
    if signal.kind != "manipulated":
        return entry
    travel = signal.travel
    fits = travel is not None and travel.min <= figures(signal.nominal, 6) <= travel.max
    return entry | {"travel": travel if fits else None, "duty": signal.duty}


def linear_file(
    head: Mapping[str, str],
    signals: Sequence[Signal],
    entries: Mapping[str, Mapping[str, Any]],
    terms: Mapping[Pair, Sequence[Term]],
    like: Plant | None,
) -> LinearFile:
    """The file, with as many of another plant's usual setpoints and loops as it can have."""
    sections = {"manipulated": "manipulated", "disturbances": "disturbance", "outputs": "output"}
    data: dict[str, Any] = {
        section: {signal.name: entries[signal.name] for signal in signals if signal.kind == kind}
        for section, kind in sections.items()
    }
    responses: dict[str, dict[str, Any]] = {name: {} for name in data["outputs"]}
    for (output, name), found in terms.items():
        responses[output][name] = found[0] if len(found) == 1 else tuple(found)
    if like is not None:
        moved = {output for output, name in terms if name in data["manipulated"]}
        data["setpoints"] = [name for name in like.defaults.setpoints if name in moved]
        data["loops"] = {m: held for m, held in like.defaults.loops.items() if (held, m) in terms}
    try:
        return LinearFile.model_validate({**head, **data, "responses": responses})
    except ValidationError as failure:
        cause = failure.errors()[0]["msg"].removeprefix("Value error, ").rstrip(".")
        cure = "Choose or rename signals with --input and --output."
        raise InputError(f"the model cannot be written as a plant file ({cause}). {cure}") from None


def file_text(file: LinearFile) -> str:
    """The file as YAML, without the keys that hold their defaults."""
    stated = file.model_dump(mode="json", exclude_defaults=True)
    return dump_yaml({"format": file.format, "type": file.type, **stated})
