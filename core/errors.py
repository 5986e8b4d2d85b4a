"""The errors that sagmpc raises on purpose, and the wording they share."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

Keys = tuple[str | int, ...]

_MOST_CHOICES_SHOWN = 30
_LONGEST_QUOTE = 60


class SagmpcError(Exception):
    """A failure that one line explains, so that no traceback is needed."""


class InputError(SagmpcError, ValueError):
    """Bad input. The message is one line: the place, the cause and the cure."""


class SolverError(SagmpcError):
    """A numerical method failed on input that looked valid."""


class FieldError(InputError):
    """Bad input, found by code that knows the key path but not the file.

    Inside a pydantic validator the keys are relative to what is being validated.
    `Document.validate` and `Document.located` add the file and line.
    """

    def __init__(self, keys: Sequence[str | int], message: str) -> None:
        self.keys: Keys = (keys,) if isinstance(keys, str) else tuple(keys)
        self.message = message
        super().__init__(self.keys, message)

    def __str__(self) -> str:
        return f"{dotted(self.keys)}: {self.message}" if self.keys else self.message


@contextmanager
def under(*keys: str | int) -> Iterator[None]:
    """Put these keys before those of any `FieldError` raised inside."""
    try:
        yield
    except FieldError as error:
        raise FieldError((*keys, *error.keys), error.message) from None


def dotted(keys: Iterable[str | int]) -> str:
    """A key path as `--set` spells it."""
    return ".".join(str(key) for key in keys)


def quote(value: object) -> str:
    """A user's text in quotes, kept to one short printable line."""
    text = str(value)
    if len(text) > _LONGEST_QUOTE:
        text = text[: _LONGEST_QUOTE - 3] + "..."
    return '"' + "".join(c if c.isprintable() else repr(c)[1:-1] for c in text) + '"'


def suggest(word: object, choices: Iterable[str]) -> str:
    """The cure for an unknown name, with a leading space: the nearest choice, or all of them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if not by_folded:
        return ""
    folded = str(word).strip().casefold()
    # Names end in their unit, and leaving it off is the commonest slip.
    longer = [choice for choice in by_folded if choice.startswith(folded + "_")]
    near = difflib.get_close_matches(folded, longer or by_folded, 1, 0.0 if longer else 0.65)
    if folded in by_folded:
        near = [folded]
    if near:
        return f" Did you mean {quote(by_folded[near[0]])}?"
    shown = list(by_folded.values())
    if len(shown) > _MOST_CHOICES_SHOWN:
        shown[_MOST_CHOICES_SHOWN:] = [f"and {len(shown) - _MOST_CHOICES_SHOWN} more"]
    return f" Choose from: {', '.join(shown)}."
