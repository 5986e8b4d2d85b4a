"""A YAML input file that remembers where each value came from, so that errors can say."""

import copy
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import BaseModel, ValidationError

from ..errors import FieldError, InputError, Keys, dotted, quote
from ..limits import MAX_YAML_BYTES, MAX_YAML_DEPTH
from ..schema import FORMAT
from ..text import decode, read_bytes
from .explain import explain
from .spelling import respell, same_word
from .yaml_text import YamlError, dump_yaml, parse_yaml

__all__ = ["Document", "dump_yaml", "parse_assignments", "read_document"]

Model = TypeVar("Model", bound=BaseModel)


@dataclass(frozen=True)
class Document:
    """Plain data from a file or a mapping, with any overrides applied."""

    data: dict[str, Any]
    name: str
    path: Path | None = None
    notes: tuple[str, ...] = ()
    """What had to be assumed to read the file."""
    lines: Mapping[Keys, int] = field(default_factory=dict, repr=False)
    overridden: tuple[Keys, ...] = ()

    @classmethod
    def from_mapping(cls, data: Mapping[str, Any], name: str = "scenario") -> Self:
        """A document for data given in Python. The data is copied."""
        return cls(_plain(data, name), name)

    def with_overrides(self, overrides: Mapping[str, object]) -> Self:
        """A copy with values replaced, by keys such as `disturbances.0.to`."""
        data = copy.deepcopy(self.data)
        changed = [_assign(data, key, _plain(v, f"--set {key}")) for key, v in overrides.items()]
        return replace(self, data=data, overridden=(*self.overridden, *changed))

    def validate(self, model: type[Model]) -> Model:
        """The data as a `model`, or an `InputError` for the first thing to mend."""
        self._refuse_newer_format()
        with self.located():
            data = respell(self.data, [model])
        try:
            return model.model_validate(data)
        except ValidationError as failure:
            error = explain(failure, model, data)
            raise self.error(error.keys, error.message) from None

    def folder_of(self, keys: Keys, name: str) -> Path:
        """Where a relative path starts: the file's folder, or for `--set` first the working one."""
        overridden = any(_folded(keys[: len(set_)]) == _folded(set_) for set_ in self.overridden)
        if self.path is None or (overridden and os.path.isfile(name)):  # noqa: PTH113
            return Path()
        return self.path.parent

    def error(self, keys: Sequence[str | int], message: str) -> InputError:
        """An error that puts the place of `keys` before `message`."""
        return InputError(f"{self._place(tuple(keys))}: {' '.join(message.splitlines())}")

    @contextmanager
    def located(self) -> Iterator[None]:
        """Give the file and line to any `FieldError` raised inside."""
        try:
            yield
        except FieldError as error:
            # With no line to point at, the key path is the only place there is.
            exact = _folded(error.keys) in map(_folded, (*self.lines, *self.overridden))
            raise self.error(error.keys, error.message if exact else str(error)) from None

    def _place(self, keys: Keys) -> str:
        wanted = _folded(keys)
        for changed in reversed(self.overridden):
            if wanted[: len(changed)] == _folded(changed):
                return f"--set {dotted(changed)}"
        lines = {_folded(path): line for path, line in self.lines.items()}
        # An override may have made the mapping at fault, or put one of its values in conflict.
        for changed in reversed(self.overridden):
            if wanted and _folded(changed)[: len(wanted)] == wanted:
                if wanted not in lines:
                    return f"--set {dotted(changed)}"
                return f"{self.name}, line {lines[wanted]}, with --set {dotted(changed)}"
        for length in range(len(keys), 0, -1):
            if line := self.lines.get(keys[:length]) or lines.get(wanted[:length]):
                return f"{self.name}, line {line}"
        return self.name

    def _refuse_newer_format(self) -> None:
        version = self.data.get(same_word("format", self.data))
        if isinstance(version, int | float) and version > FORMAT:
            raise self.error(
                ["format"],
                f"format {version} is newer than this sagmpc, which reads format {FORMAT}. "
                "Upgrade sagmpc.",
            )


def read_document(path: str | os.PathLike[str]) -> Document:
    """Read a YAML file whose top level is a mapping."""
    path = Path(path)
    text, notes = decode(read_bytes(path, MAX_YAML_BYTES), str(path))
    try:
        data, lines = _parsed(text)
    except YamlError as error:
        raise InputError(f"{path}, line {error.line}: {error.message}") from None
    if not isinstance(data, dict):
        cause = "the file is empty" if data is None else "the file holds no keys"
        raise InputError(f'{path}: {cause}. Write YAML lines of the form "key: value".')
    return Document(copy.deepcopy(data), str(path), path, tuple(notes), lines)


# A study reads the same plant file for every run.
_parsed = lru_cache(maxsize=8)(parse_yaml)


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """The keys and values of `--set KEY=VALUE` options. Values are read as YAML."""
    values: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals):
            raise InputError(f"--set {quote(assignment)}: expected KEY=VALUE, such as seed=2.")
        try:
            value = parse_yaml(text)[0]
        except YamlError as error:
            raise InputError(f"--set {key}: {error.message}") from None
        # The last one wins, so it must also come last among overlapping keys.
        values.pop(key, None)
        values[key] = value
    return values


def _assign(data: Any, key: str, value: Any) -> Keys:
    parts = [part.strip() for part in key.replace("[", ".").replace("]", "").split(".")]
    if not all(parts) or len(parts) > MAX_YAML_DEPTH:
        raise InputError(
            f"--set {key}: not a key. Join names with dots, as in limits.feed_tph.max."
        )
    keys: list[str | int] = []
    for part in parts:
        step: Any
        if isinstance(data, list):
            if not part.isdecimal() or int(part) > len(data):
                raise InputError(
                    f"--set {key}: {dotted(keys)} is a list of {len(data)}, counted from 0. "
                    f"Use an item's number in place of {quote(part)}, or {len(data)} to add one."
                )
            step = int(part)
            if step == len(data):
                data.append(None)
        elif isinstance(data, dict):
            step = same_word(part, data)
            data.setdefault(step, None)
        else:
            raise InputError(f"--set {key}: {dotted(keys)} is a single value. Set it as a whole.")
        keys.append(step)
        if len(keys) == len(parts):
            data[step] = value
        elif data[step] is None:
            data[step] = [] if parts[len(keys)] == "0" else {}
        data = data[step]
    return tuple(keys)


def _plain(value: Any, name: str, depth: int = 0) -> Any:
    if depth > MAX_YAML_DEPTH:
        raise InputError(f"{name}: nested more than {MAX_YAML_DEPTH} deep. Does it hold itself?")
    if hasattr(value, "tolist"):  # NumPy arrays and scalars
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item, name, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, name, depth + 1) for item in value]
    return value


def _folded(keys: Keys) -> Keys:
    return tuple(str(key).strip().casefold() for key in keys)
