"""Match the keys and words of parsed data to a model's own, whatever their letter case."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from ..errors import FieldError, Keys, quote


def same_word(word: object, choices: Iterable[Any]) -> Any:
    """The choice that `word` spells, but for case and stray spaces; else `word` itself."""
    choices = list(choices)
    if not isinstance(word, str) or word in choices:
        return word
    folded = unicodedata.normalize("NFKC", word).strip().casefold()
    matches = {c for c in choices if isinstance(c, str) and c.casefold() == folded}
    return matches.pop() if len(matches) == 1 else word


def respell(data: Any, annotations: Sequence[Any], keys: Keys = ()) -> Any:
    """A copy of `data` with field names and literal words spelled as the annotations do."""
    options = _options(annotations, data)
    if isinstance(data, list):
        return [respell(item, _inner(options, i), (*keys, i)) for i, item in enumerate(data)]
    if not isinstance(data, dict):
        return same_word(data, _literals(options))
    names = _names(options)
    spelled: dict[Any, Any] = {}
    for key, item in data.items():
        name = same_word(key, names)
        if name in spelled:
            raise FieldError((*keys, key), f"the key {quote(name)} is given twice. Keep one.")
        spelled[name] = respell(item, _inner(options, name), (*keys, name))
    return spelled


def known_keys(model: type[BaseModel], data: Any, keys: Keys) -> list[str]:
    """The keys that `model` allows in the mapping found at `keys` in `data`."""
    options = _options([model], data)
    for key in keys:
        data = data[key]
        options = _options(_inner(options, key), data)
    return _names(options)


def _fields(option: Any) -> dict[str, Any]:
    if get_origin(option) or not (isinstance(option, type) and issubclass(option, BaseModel)):
        return {}
    return {field.alias or name: field.annotation for name, field in option.model_fields.items()}


def _names(options: Sequence[Any]) -> list[str]:
    names = [name for option in options for name in _fields(option)]
    for option in filter(_is_mapping, options):
        names += _literals(_flatten(get_args(option)[:1]))
    return names


def _literals(options: Sequence[Any]) -> list[Any]:
    return [
        word for option in options if get_origin(option) is Literal for word in get_args(option)
    ]


def _is_mapping(option: Any) -> bool:
    return get_origin(option) in (dict, Mapping)


def _flatten(annotations: Iterable[Any]) -> list[Any]:
    options = []
    for annotation in annotations:
        if get_origin(annotation) is Annotated:
            options += _flatten(get_args(annotation)[:1])
        elif get_origin(annotation) in (Union, UnionType):
            options += _flatten(get_args(annotation))
        else:
            options.append(annotation)
    return options


def _options(annotations: Sequence[Any], data: Any) -> list[Any]:
    """The members of a union that `data` could be, narrowed by its `type` if it has one."""
    options = _flatten(annotations)
    if not isinstance(data, dict):
        return options
    tag = data.get(same_word("type", data))
    tagged = []
    for option in options:
        tags = _literals(_flatten([_fields(option).get("type")]))
        if same_word(tag, tags) in tags:
            tagged.append(option)
    return tagged or options


def _inner(options: Sequence[Any], key: str | int) -> list[Any]:
    inner = []
    for option in options:
        if key in (fields := _fields(option)):
            inner.append(fields[str(key)])
        elif _is_mapping(option):
            inner += get_args(option)[1:]
        elif isinstance(key, int) and get_origin(option) in (list, tuple, Sequence):
            inner += get_args(option)
    return inner
