"""Pickles data that holds CasADi expressions, which can travel only inside a function."""

import io
import pickle
from typing import Any

import casadi as ca


def packed(data: object) -> tuple[bytes, Any]:
    """The data without its expressions, and one function that gives them all."""
    expressions: list[Any] = []

    class Pickler(pickle.Pickler):
        def persistent_id(self, item: object) -> int | None:
            if not isinstance(item, ca.SX):
                return None
            expressions.append(item)
            return len(expressions) - 1

    stream = io.BytesIO()
    Pickler(stream).dump(data)
    symbols = ca.vertcat(ca.SX(0, 1), *ca.symvar(ca.veccat(*expressions)))
    return stream.getvalue(), ca.Function("expressions", [symbols], expressions)


def unpacked(content: bytes, function: Any) -> Any:
    """The reverse of `packed`, with fresh symbols."""
    expressions = function.call(function.sx_in())

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, index: int) -> Any:
            return expressions[index]

    return Unpickler(io.BytesIO(content)).load()
