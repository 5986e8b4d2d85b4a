"""Turns a list of classes into the type of a scenario key whose `type` chooses among them."""

import operator
from collections.abc import Iterable
from functools import reduce
from importlib import import_module
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field


def one_of(package: str, entries: Iterable[str]) -> Any:
    """Entries are `module:Class` within the package. Any other `type` is refused."""
    kinds = []
    for entry in entries:
        module, name = entry.split(":")
        kinds.append(getattr(import_module(f".{module}", package), name))
    bare = tuple(
        kind.model_fields["type"].default
        for kind in kinds
        if not any(field.is_required() for field in kind.model_fields.values())
    )
    union = reduce(operator.or_, kinds)
    return Annotated[
        union, Field(discriminator="type"), BeforeValidator(_typed, union | Literal[bare])
    ]


def _typed(given: object) -> object:
    """A bare word stands for that type with its defaults."""
    return {"type": given.strip().lower()} if isinstance(given, str) else given
