"""Named equations compiled once, for many rows at a time and for their exact derivatives."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike

from ...plant.algebra import Array, Scalar
from ...plant.kernel import Kernel, make_function

_BATCH = 256


class Formula:
    """Equations from named inputs to named outputs. An input that is not given is nominal."""

    def __init__(
        self,
        equations: Callable[[Mapping[str, Scalar]], Mapping[str, Scalar]],
        nominal: Mapping[str, float],
        varied: Sequence[str],
    ) -> None:
        """Only the `varied` inputs can be given. The rest are worked into the equations."""
        self.nominal, self.inputs = dict(nominal), tuple(varied)
        self._symbols = ca.SX.sym("inputs", len(self.inputs))
        given = dict(zip(self.inputs, ca.vertsplit(self._symbols), strict=True))
        results = equations({**nominal, **given})
        self.outputs = tuple(results)
        self._results = ca.cse(ca.SX(ca.vertcat(*results.values())))
        self._function = make_function("formula", [self._symbols], [self._results])
        self._single = Kernel(self._function, (0,))

    def at(self, given: Mapping[str, float]) -> dict[str, float]:
        """Every output at one point."""
        values = self._single(self._point(given))[0].ravel()
        return dict(zip(self.outputs, values.tolist(), strict=True))

    def over(self, given: Mapping[str, ArrayLike], rows: int) -> dict[str, Array]:
        """Every output at each row of the inputs."""
        batch = min(rows, _BATCH)
        kernel = self._single if rows == 1 else Kernel(self._function.map(batch), (0,))
        columns = [np.broadcast_to(given.get(n, self.nominal[n]), rows) for n in self.inputs]
        results = [np.empty(rows) for _ in self.outputs]
        inputs = kernel.arguments[0].reshape((len(self.inputs), batch), order="F")
        for start in range(0, rows, batch):
            part, count = slice(start, start + batch), min(batch, rows - start)
            for row, column in zip(inputs, columns, strict=True):
                row[:count] = column[part]
            for result, row in zip(results, kernel()[0], strict=True):
                result[part] = row[:count]
        return dict(zip(self.outputs, results, strict=True))

    def slopes(self, given: Mapping[str, float]) -> Array:
        """Derivative of each output (row) by each varied input (column)."""
        point, size = self._point(given), len(self.inputs)
        return Kernel(self._forward, (0,))(np.tile(point[:, None], size), np.eye(size))[0]

    @cached_property
    def _forward(self) -> ca.Function:
        # One direction, run once for each input, builds many times faster than a whole Jacobian.
        direction = ca.SX.sym("direction", len(self.inputs))
        slope = ca.densify(ca.jtimes(self._results, self._symbols, direction))
        return ca.Function("forward", [self._symbols, direction], [slope]).map(len(self.inputs))

    def _point(self, given: Mapping[str, float]) -> Array:
        return np.array([given.get(name, self.nominal[name]) for name in self.inputs])
