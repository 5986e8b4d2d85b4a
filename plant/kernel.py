"""Calls a CasADi function through fixed buffers, which costs under a microsecond.

With the extra `fast`, a function that a process has called often becomes machine code.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from ..core.machine_code import MachineCode, is_available
from .algebra import Array, Matrix

HOT_CALLS = 10_000
"""By then the interpreter has used about the time that making machine code takes."""


def make_function(
    name: str,
    inputs: Sequence[Matrix],
    outputs: Sequence[Matrix],
    *,
    share: bool = True,
    inline: bool = True,
) -> Any:
    """A function with dense outputs, as `Kernel` needs, and by default shared subexpressions.

    Without `inline`, the machine code of a function that calls it many times holds it only once.
    """
    return ca.Function(
        name,
        list(inputs),
        [ca.densify(o) for o in outputs],
        {"cse": share, "never_inline": not inline},
    )


@dataclass
class _Usage:
    """Of one function, by all its kernels."""

    function: Any
    calls: int = 0

    @cached_property
    def code(self) -> MachineCode | None:
        with suppress(NotImplementedError):
            return MachineCode(self.function) if is_available() else None
        return None


class Kernel:
    """One caller's buffers for a function. The next call overwrites the last results.

    Arguments are copied in, because CasADi misreads anything but contiguous float64.
    """

    def __init__(self, function: Any, matrices: Sequence[int] = ()) -> None:
        """Outputs listed in `matrices` stay two-dimensional even with a single column."""
        self._function, self._matrices = function, matrices
        self._buffer, self._evaluate = function.buffer()
        self._usage: _Usage | None = None
        if function.class_name() in ("SXFunction", "MXFunction"):
            self._usage = vars(function).setdefault("usage", _Usage(function))
        self.arguments: list[Array] = []
        self.results: list[Array] = []
        for i in range(function.n_in()):
            flat = np.zeros(function.nnz_in(i))
            self._buffer.set_arg(i, flat.data)
            self.arguments.append(_shaped(flat, function.size_in(i), matrix=False))
        for i in range(function.n_out()):
            flat = np.zeros(function.nnz_out(i))
            self._buffer.set_res(i, flat.data)
            self.results.append(_shaped(flat, function.size_out(i), matrix=i in matrices))

    def __call__(self, *arguments: ArrayLike) -> list[Array]:
        """Evaluate. Trailing arguments left out keep their last values."""
        for buffer, value in zip(self.arguments, arguments, strict=False):
            buffer[...] = value
        if (usage := self._usage) is not None:
            usage.calls += 1
            if usage.calls > HOT_CALLS:
                self._usage = None
                if usage.code:
                    self._evaluate = usage.code.bound(self.arguments + self.results)
        self._evaluate()
        return self.results

    def __deepcopy__(self, memo: object) -> "Kernel":
        """The same function, with buffers of its own."""
        twin = Kernel(self._function, self._matrices)
        ours, theirs = self.arguments + self.results, twin.arguments + twin.results
        for value, buffer in zip(ours, theirs, strict=True):
            buffer[...] = value
        return twin


def _shaped(flat: Array, shape: tuple[int, int], *, matrix: bool) -> Array:
    return flat.reshape(shape, order="F") if matrix or shape[1] > 1 else flat
