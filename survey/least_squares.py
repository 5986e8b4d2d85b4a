"""Bounded least squares on CasADi residuals, and what the data say about the result.

Errors are those of the linearised problem: the covariance is s² (J'J)⁻¹, where s² is the sum of
squares per degree of freedom, or 1 if the residuals are already in standard deviations. An
unknown that ends on a bound counts as fixed. A direction in which the residuals do not change
is undetermined, and so is any quantity that changes along it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.optimize import least_squares
from scipy.special import stdtrit

from ..core.errors import SolverError
from ..plant.algebra import Array, Vector, to_array

_TOLERANCE = 1e-11
_ON_BOUND = 1e-5
_FLAT = 1e-7
# Sine of the angle by which a quantity may lean into a flat direction and still be determined.
_LEANING = 1e-3


@dataclass(frozen=True)
class Solution:
    """A minimum. `jacobian` is that of the residuals, and `scale` each unknown's usual size."""

    values: Array
    residuals: Array
    jacobian: Array
    scale: Array
    on_bound: NDArray[np.bool_]
    observations: int
    absolute: bool

    @property
    def objective(self) -> float:
        """The sum of squared residuals."""
        return float(self.residuals @ self.residuals)

    @property
    def degrees_of_freedom(self) -> int:
        """Observations, less the directions that they determine."""
        return self.observations - len(self._directions[0])

    @property
    def deviation(self) -> float:
        """Standard deviation of the residuals; NaN with no observation to spare."""
        spare = self.degrees_of_freedom
        return (self.objective / spare) ** 0.5 if spare > 0 else np.nan

    @property
    def undetermined(self) -> Array:
        """The flat directions, one in each row, in multiples of `scale`."""
        return self._directions[2]

    @cached_property
    def standard_errors(self) -> Array:
        """Of each unknown: infinite if it is undetermined, and NaN if it is on a bound."""
        return np.where(self.on_bound, np.nan, self.errors_of(np.eye(len(self.values))))

    @property
    def correlation(self) -> Array:
        """Between the unknowns' errors; 0 for those on a bound."""
        root = self._directions[1] / self._directions[0][:, None]
        unit = root / np.maximum(np.linalg.norm(root, axis=0), 1e-300)
        return np.asarray(unit.T @ unit)

    def errors_of(self, gradients: ArrayLike) -> Array:
        """Standard errors of quantities, from their gradients in rows; infinite if undetermined."""
        strengths, firm, flat = self._directions
        scaled = np.atleast_2d(gradients) * self.scale * ~self.on_bound
        errors = np.linalg.norm(scaled @ firm.T / strengths, axis=1)
        loose = np.linalg.norm(scaled @ flat.T, axis=1) > _LEANING * np.linalg.norm(scaled, axis=1)
        return np.where(loose, np.inf, errors * (1 if self.absolute else self.deviation))

    def coverage(self, confidence: float = 0.95) -> float:
        """Standard errors on each side of an estimate that make a confidence interval."""
        spare = np.inf if self.absolute else self.degrees_of_freedom
        return float(stdtrit(spare, (1 + confidence) / 2)) if spare > 0 else np.nan

    @cached_property
    def _directions(self) -> tuple[Array, Array, Array]:
        """Singular values of the determined directions, those directions, and the flat ones."""
        free = ~self.on_bound
        # The triangular factor has the same directions, and spares a square matrix of residuals.
        scaled = np.linalg.qr((self.jacobian * self.scale)[:, free], mode="r")
        _, strengths, turned = np.linalg.svd(scaled)
        rank = int(np.sum(strengths > _FLAT * strengths.max(initial=_FLAT)))
        directions = np.zeros((len(turned), len(free)))
        directions[:, free] = turned
        return strengths[:rank], directions[:rank], directions[rank:]


def solve(
    unknowns: Vector,
    residuals: Vector,
    starts: ArrayLike | Sequence[ArrayLike],
    *,
    what: str,
    lower: ArrayLike = -np.inf,
    upper: ArrayLike = np.inf,
    scale: ArrayLike | None = None,
    observations: int | None = None,
    absolute: bool = False,
    evaluations: int = 1000,
) -> Solution:
    """The least sum of squares reached from any start. With no unknowns, the residuals as they are.

    Args:
        unknowns: A column of SX or MX symbols.
        residuals: A column of expressions in them.
        starts: One first guess, or one in each row. They are moved inside the bounds.
        what: Names the fit in the error that is raised when no start converges.
        lower: Bounds on the unknowns.
        upper: Bounds on the unknowns.
        scale: A change that matters in each unknown. By default its size, and at least 1.
        observations: How many residuals are independent measurements. By default all.
        absolute: Whether the residuals are in known standard deviations.
        evaluations: The most that each start may take.
    """
    count = unknowns.numel()
    value = ca.Function("residuals", [unknowns], [residuals])
    slope = ca.Function("jacobian", [unknowns], [ca.jacobian(residuals, unknowns)])
    low, high = (np.broadcast_to(np.asarray(bound, float), count) for bound in (lower, upper))

    def misfit(point: Array) -> Array:
        return to_array(value(point))

    def jacobian(point: Array) -> Array:
        matrix = np.asarray(slope(point).full())
        if not np.isfinite(matrix).all():
            raise FloatingPointError
        return matrix

    def sizes(point: Array) -> Array:
        usual = np.maximum(np.abs(point), 1) if scale is None else scale
        return np.broadcast_to(np.asarray(usual, float), count)

    def descend(start: Array) -> Array | None:
        if not np.isfinite(misfit(start)).all():
            return None
        if not count:
            return start
        tolerances = dict.fromkeys(("ftol", "xtol", "gtol"), _TOLERANCE)
        try:
            # A trial step may overflow; the solver then shortens it.
            with np.errstate(all="ignore"):
                found = least_squares(
                    misfit,
                    start,
                    jacobian,
                    (low, high),
                    x_scale=sizes(start),
                    max_nfev=evaluations,
                    **tolerances,
                )
        except (FloatingPointError, np.linalg.LinAlgError):
            return None
        return np.asarray(found.x) if found.success else None

    guesses = np.clip(np.atleast_2d(np.asarray(starts, float)), low, high)
    minima = [point for point in map(descend, guesses) if point is not None]
    if not minima:
        raise SolverError(f"{what} did not converge. Check the data, or fit fewer constants.")
    best = min(minima, key=lambda point: float(np.sum(misfit(point) ** 2)))
    # The solver stays strictly inside the bounds.
    near = _ON_BOUND * sizes(best)
    on_bound = (best - low < near) | (high - best < near)
    known = residuals.numel() if observations is None else observations
    return Solution(best, misfit(best), jacobian(best), sizes(best), on_bound, known, absolute)
