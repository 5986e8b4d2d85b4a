"""The base of every model that describes part of an input file."""

import ast
import inspect
import linecache
import sys
from functools import cache
from itertools import pairwise
from typing import Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    GetJsonSchemaHandler,
    ModelWrapValidatorHandler,
    model_validator,
)

from .errors import FieldError, Keys

FORMAT = 1
"""The newest file format that this release reads."""


@cache
def _docstrings(path: str) -> dict[str, dict[str, str]]:
    """By class and field, the text that follows each field in a source file."""
    found: dict[str, dict[str, str]] = {}
    for node in ast.parse("".join(linecache.getlines(path))).body:
        for field, after in pairwise(node.body) if isinstance(node, ast.ClassDef) else ():
            match field, after:
                case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                    found.setdefault(node.name, {})[name] = inspect.cleandoc(text)  # type: ignore[attr-defined]
    return found


class Schema(BaseModel):
    """A frozen value that refuses unknown keys, infinities, NaN, and true or false as numbers."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,  # A run validates few of these by themselves.
    )

    @classmethod
    def descriptions(cls) -> dict[str, str]:
        """Each field's docstring. Pydantic would read them on import, a tenth of a short run."""
        found: dict[str, str] = {}
        for base in reversed(cls.__mro__[: cls.__mro__.index(Schema)]):
            source = getattr(sys.modules.get(base.__module__), "__file__", None) or ""
            for restated in inspect.get_annotations(base):
                found.pop(restated, None)
            found |= _docstrings(source).get(base.__name__, {})
        return found

    @classmethod
    def __get_pydantic_json_schema__(cls, core: Any, handler: GetJsonSchemaHandler) -> Any:
        schema, texts = handler(core), cls.descriptions()
        keys = handler.resolve_ref_schema(schema).get("properties", {})
        for name, field in cls.model_fields.items():
            if name in texts and (key := field.alias or name) in keys:
                keys[key]["description"] = texts[name]
        return schema

    @model_validator(mode="wrap")
    @classmethod
    def _refuse_bool_as_number(cls, given: Any, handler: ModelWrapValidatorHandler[Self]) -> Self:
        # Strict mode would also refuse a list for a tuple, so compare before and after.
        model = handler(given)
        if isinstance(given, dict):
            for name, field in cls.model_fields.items():
                key = field.alias if field.alias and field.alias in given else name
                if key in given:
                    _compare(given[key], getattr(model, name), (key,))
        return model


class FileSchema(Schema):
    """The top level of a file."""

    format: int = Field(default=FORMAT, ge=1, le=FORMAT)
    """Version of the file format."""


def _compare(given: object, taken: object, keys: Keys) -> None:
    if isinstance(given, bool):
        if isinstance(taken, int | float) and not isinstance(taken, bool):
            raise FieldError(keys, f"expected a number, not {str(given).lower()}. Write a number.")
    elif isinstance(given, dict) and isinstance(taken, dict):
        for key, item in given.items():
            _compare(item, taken.get(key), (*keys, key))
    elif isinstance(given, list | tuple) and isinstance(taken, list | tuple):
        for index, pair in enumerate(zip(given, taken, strict=False)):
            _compare(*pair, (*keys, index))
