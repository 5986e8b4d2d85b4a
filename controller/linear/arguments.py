"""The options that linearising, identifying and planning a test share."""

import os
from collections.abc import Iterable
from pathlib import Path

from ...core.errors import FieldError, InputError
from ...core.signals import Kind, find_signal
from ...core.units import parse_minutes
from ...plant.model import Plant


def is_yaml(path: str | os.PathLike[str]) -> bool:
    """Whether a destination is one file, and not a result folder."""
    return Path(path).suffix.lower() in (".yaml", ".yml")


def duration(text: str | None, name: str) -> float | None:
    """Minutes in an optional argument, which must be more than none."""
    try:
        minutes = None if text is None else parse_minutes(text)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if minutes == 0:
        raise InputError(f'{name}: it cannot be zero. Write a duration such as "1 min".')
    return minutes


def listed(names: Iterable[str]) -> list[str]:
    """Names as a list, even if there is just one."""
    return [names] if isinstance(names, str) else list(names)


def named_signals(plant: Plant, names: Iterable[str], flag: str, *kinds: Kind) -> tuple[str, ...]:
    """The signals of these kinds that an option names, each once."""
    try:
        return tuple(dict.fromkeys(find_signal(plant.signals, n, [], *kinds).name for n in names))
    except FieldError as error:
        raise InputError(f"{flag}: {error}") from None
