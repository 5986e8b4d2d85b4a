"""Small dense quadratic programs, by the active-set solver DAQP that comes with CasADi."""

import math
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from ...core.errors import SolverError
from ...plant.algebra import Array
from ...plant.kernel import Kernel

_TOLERANCE, _ROUNDING = 1e-5, 1e-14


class QpError(SolverError):
    """A failed solve. Its text is the status that a result file shows."""


class DenseQp:
    """Minimise x'Hx/2 + g'x within bounds on x and on rows A x. Fill the arrays, then solve."""

    def __init__(self, variables: int, rows: int) -> None:
        # The solver wants at least one row; a spare one is left unbounded.
        function = _solver(variables, max(rows, 1))
        self._kernel = Kernel(function)
        named = dict(zip(function.name_in(), self._kernel.arguments, strict=True))
        for name, fill in (("lba", -np.inf), ("uba", np.inf), ("lbx", -np.inf), ("ubx", np.inf)):
            named[name][...] = fill
        self.hessian = named["h"].reshape((variables, variables), order="F")
        self.rows = named["a"].reshape((max(rows, 1), variables), order="F")[:rows]
        self.gradient, self.low, self.high = named["g"], named["lbx"], named["ubx"]
        self.row_low, self.row_high = named["lba"][:rows], named["uba"][:rows]

    def solve(self) -> Array:
        """The minimiser, or a `QpError`: a solver returns a point even when it fails."""
        if not math.isfinite(self.hessian.sum() + self.gradient.sum() + self.rows.sum()):
            raise QpError("not_finite")
        solution = self._solved()
        if self._is_feasible(solution):
            return solution
        # DAQP passes over a row of tiny numbers, and holds the rest to an absolute tolerance.
        stated = self.rows.copy(), self.row_low.copy(), self.row_high.copy()
        sizes = np.abs(self.rows).max(axis=1)
        sizes = np.where(sizes > _ROUNDING, sizes, 1.0)
        try:
            self.rows /= sizes[:, None]
            self.row_low /= sizes
            self.row_high /= sizes
            solution = self._solved()
        finally:
            self.rows[...], self.row_low[...], self.row_high[...] = stated
        if not self._is_feasible(solution):
            raise QpError("qp_infeasible")
        return solution

    def _is_feasible(self, x: Array) -> bool:
        """Each constraint holds to a share of the size of its own terms."""
        values = self.rows @ x
        by_row = np.maximum(self.row_low - values, values - self.row_high)
        by_bound = np.maximum(self.low - x, x - self.high)
        if not (np.count_nonzero(by_row > _ROUNDING) or np.count_nonzero(by_bound > _TOLERANCE)):
            return True
        sizes = np.maximum(np.abs(x), 1)
        allowed = _TOLERANCE * (np.abs(self.rows) @ sizes) + _ROUNDING
        return bool((by_row <= allowed).all() and (by_bound <= _TOLERANCE * sizes).all())

    def _solved(self) -> Array:
        try:
            solution = self._kernel()[0]
        except RuntimeError as error:
            failed = "process failed" in str(error)
            raise QpError("qp_failed" if failed else "qp_refused") from error
        if not math.isfinite(solution.sum()):
            raise QpError("qp_failed")
        return solution.copy()


@lru_cache(maxsize=64)
def _solver(variables: int, rows: int) -> Any:
    shapes = {"h": ca.Sparsity.dense(variables, variables), "a": ca.Sparsity.dense(rows, variables)}
    # Asking for the status afterwards would take longer than a small solve.
    return ca.conic("qp", "daqp", shapes, {"error_on_fail": True})
