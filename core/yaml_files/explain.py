"""Turn pydantic's list of errors into the one that a user should mend first."""

import re
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from ..errors import FieldError, Keys, dotted, quote, suggest
from .spelling import known_keys

_BOUNDS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
_KINDS = {
    "float": "a number",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "path": "a path",
    "list": "a list",
    "tuple": "a list",
    "sequence": "a list",
    "dict": "keys with values",
    "mapping": "keys with values",
    "model": "keys with values",
}


def explain(failure: ValidationError, model: type[BaseModel], data: Any) -> FieldError:
    """The most telling error, with its keys in `data` and a message that stands alone."""
    errors = [(_keys(error, data), error) for error in failure.errors(include_url=False)]
    # Each member of a plain union reports its own error. Those that got furthest say the most.
    errors = [
        (keys, error)
        for keys, error in errors
        if not (_expected(error) and any(_is_inside(other, keys) for other, _ in errors[:200]))
    ]
    # A misspelt key also shows up as a missing one, and the misspelling is the cause.
    keys, error = min(errors, key=lambda pair: pair[1]["type"] != "extra_forbidden")
    rivals = [other for other_keys, other in errors if other_keys == keys]
    error = next((rival for rival in rivals if not _expected(rival)), error)

    kind, context, given = error["type"], error.get("ctx", {}), error["input"]
    cause = context.get("error")
    if isinstance(cause, FieldError):
        return FieldError((*keys, *cause.keys), _about((*keys, *cause.keys), cause.message))
    if kind == "extra_forbidden":
        try:
            hint = suggest(keys[-1], known_keys(model, data, keys[:-1]))
        except (LookupError, TypeError):  # a validator reshaped the data
            hint = ""
        return FieldError(keys, f"unknown key {quote(keys[-1])}{_in(keys[:-1])}.{hint}")
    if kind == "missing" and keys:
        return FieldError(keys[:-1], f"{quote(keys[-1])} is missing{_in(keys[:-1])}. Add it.")
    if kind == "union_tag_not_found":
        return FieldError(keys, f'"{_tag_key(context)}" is missing{_in(keys)}. Add it.')
    if kind == "union_tag_invalid":
        name, hint = _tag_key(context), suggest(context["tag"], _words(context["expected_tags"]))
        return FieldError(
            (*keys, name), f"unknown {name} {quote(context['tag'])}{_in(keys)}.{hint}"
        )
    if kind in ("literal_error", "enum"):
        hint = suggest(given, _words(context["expected"]))
        return FieldError(keys, f"{dotted(keys)} cannot be {_shown(given)}.{hint}")
    if _expected(error):
        wanted = " or ".join(dict.fromkeys(_expected(rival) for rival in rivals))
        subject = dotted(keys) or "the file"
        return FieldError(keys, f"{subject} must be {wanted}, not {_shown(given)}.{_cure(error)}")
    return FieldError(keys, _other(error, keys))


def _other(error: ErrorDetails, keys: Keys) -> str:
    context = error.get("ctx", {})
    for bound, words in _BOUNDS.items():
        if bound in context:
            return (
                f"{dotted(keys)} must be {words} {context[bound]:g}, not {_shown(error['input'])}."
            )
    if error["type"] in ("too_short", "too_long"):
        words = "at least" if error["type"] == "too_short" else "at most"
        count = context.get("min_length", context.get("max_length"))
        return f"{dotted(keys)} must have {words} {count} {'item' if count == 1 else 'items'}."
    message = str(context.get("error", error["msg"]))
    return _about(keys, message if message.endswith((".", "?")) else message + ".")


def _keys(error: ErrorDetails, data: Any) -> Keys:
    """The error's location, less the labels that pydantic adds for members of unions."""
    keys: list[str | int] = []
    location = error["loc"]
    tag_seen = False
    for position, part in enumerate(location):
        names_key = position == len(location) - 1 and error["type"] in (
            "missing",
            "extra_forbidden",
        )
        if isinstance(data, dict) and data.get("type") == part and not (tag_seen or names_key):
            tag_seen = True
        elif (isinstance(data, dict) and part in data) or (
            isinstance(data, list) and isinstance(part, int) and part < len(data)
        ):
            keys.append(part)
            data, tag_seen = data[part], False  # type: ignore[index]
        elif names_key:
            keys.append(part)
    return tuple(keys)


def _is_inside(keys: Keys, outer: Keys) -> bool:
    return len(keys) > len(outer) and keys[: len(outer)] == outer


def _expected(error: ErrorDetails) -> str:
    """The kind of value wanted, if the error is only that another kind was given."""
    kind = error["type"]
    if kind.endswith(("_type", "_parsing", "_from_float")) or kind == "finite_number":
        return _KINDS.get(kind.split("_")[0], "")
    return ""


def _cure(error: ErrorDetails) -> str:
    given = error["input"]
    if given is None:
        return " Give it a value, or remove the key."
    if isinstance(given, str) and re.search(r"\d,\d", given):
        return " Use a decimal point and no thousands separator."
    if isinstance(given, str) and re.fullmatch(r"[\w.]+:\S+", given) and given[0].isalpha():
        return " Put a space after the colon."
    if error["type"] == "string_type" and not isinstance(given, dict | list):
        return " Put it in quotes."
    if error["type"] == "float_parsing" and re.match(r"[-+\d.]+\s*[^\d.:\s]", given):
        return " Leave out the unit."
    return ""


def _shown(value: Any) -> str:
    if value is None:
        return "empty"
    if isinstance(value, dict | list):
        return _KINDS["dict" if isinstance(value, dict) else "list"]
    return str(value).lower() if isinstance(value, int | float) else quote(value)


def _about(keys: Keys, message: str) -> str:
    return f"{dotted(keys)}: {message}" if keys else message


def _in(keys: Keys) -> str:
    return f" in {dotted(keys)}" if keys else ""


def _words(listed: str) -> list[str]:
    return [word.strip("'") for word in re.split(r", | or ", listed)]


def _tag_key(context: dict[str, Any]) -> str:
    name = str(context["discriminator"])
    return "type" if name.endswith("()") else name.strip("'")
