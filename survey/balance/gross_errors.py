"""What a balance says about its own readings: their errors, and which of them are suspect.

Both come from the problem linearised at its minimum, on the directions that keep it balanced.
Suspects are found by serial elimination: the reading, or whole sizing, whose removal would lower
the objective most improbably is set aside, and the search is repeated on the rest.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np
from scipy.linalg import null_space, pinvh
from scipy.special import chdtrc

from ...plant.algebra import Array, Vector
from ..least_squares import Solution
from .reconciliation import Reconciliation
from .samples import SIZES

SIGNIFICANCE = 0.05
"""The chance that a sound survey has any suspect at all."""

# Readings whose removal helps this nearly as much as the best cannot be told from it.
_RIVAL = 0.9
_UNCHECKED = 1e-6


@dataclass(frozen=True)
class Suspect:
    """Groups of readings, by position, of which one is probably wrong."""

    rivals: list[list[int]]
    chance: float


class GrossErrorTest:
    """The linearised balance."""

    def __init__(self, problem: Reconciliation, point: Array) -> None:
        self.problem, self.point = problem, point
        self._free = null_space(self._slopes(problem.constraints))
        residuals = problem.evaluate(problem.residuals, point).ravel()
        count = self._free.shape[1]
        self._solution = Solution(
            values=np.zeros(count),
            residuals=residuals,
            jacobian=self._slopes(problem.residuals) @ self._free,
            scale=np.ones(count),
            on_bound=np.zeros(count, dtype=bool),
            observations=len(residuals),
            absolute=True,
        )
        self.objective = self._solution.objective
        self.redundancy = self._solution.degrees_of_freedom
        pipes, readings = problem.survey.pipes, problem.survey.readings
        self._trusted = all(pipes[r.stream].sample.states_deviations for r in readings)
        self.variance_factor = self._variance_factor(self.objective, self.redundancy)
        fitted = np.linalg.svd(self._solution.jacobian, full_matrices=False)[0]
        fitted = fitted[:, : len(residuals) - self.redundancy]
        self._spare = np.eye(len(residuals)) - fitted @ fitted.T

    @property
    def chance(self) -> float:
        """Of adjustments this large, if the deviations are right; NaN with no redundancy."""
        return float(chdtrc(self.redundancy, self.objective)) if self.redundancy else np.nan

    @property
    def scores(self) -> Array:
        """Each adjustment over its own standard error; NaN for a reading that nothing checks."""
        spare = np.diag(self._spare)
        spread = np.sqrt(self.variance_factor * np.where(spare > _UNCHECKED, spare, np.nan))
        return np.asarray(self._solution.residuals / spread)

    def estimates(self, expressions: Vector) -> tuple[Array, Array]:
        """Values and standard errors, both NaN where the readings do not determine them."""
        slopes = self._slopes(expressions)
        gradients = slopes @ self._free
        # What the balances fix exactly is left with rounding noise, which points anywhere.
        gradients[np.linalg.norm(gradients, axis=1) < 1e-9 * np.linalg.norm(slopes, axis=1)] = 0
        errors = self._solution.errors_of(gradients) * self.variance_factor**0.5
        values = self.problem.evaluate(expressions, self.point).ravel()
        known = np.isfinite(errors)
        return np.where(known, values, np.nan), np.where(known, errors, np.nan)

    def suspects(self) -> list[Suspect]:
        """The most glaring first."""
        readings = self.problem.survey.readings
        groups = [[i] for i in range(len(readings))]
        for stream in self.problem.survey.pipes:
            sizing = [i for i, r in enumerate(readings) if (r.stream, r.item) == (stream, SIZES)]
            groups += [sizing] if sizing else []
        spare, redundancy, found = self._spare, self.redundancy, []
        residuals = spare @ self._solution.residuals
        while redundancy > 0:
            tests = []
            for group in groups:
                inverse, rank = pinvh(spare[np.ix_(group, group)], _UNCHECKED, return_rank=True)
                gain = float(residuals[group] @ inverse @ residuals[group])
                factor = self._variance_factor(residuals @ residuals - gain, redundancy - rank)
                if rank:
                    tests.append((chdtrc(rank, gain / factor), -gain / rank, rank, group, inverse))
            if not tests:
                break
            chance, strength, rank, group, inverse = min(tests, key=lambda test: test[:2])
            if chance * len(tests) > SIGNIFICANCE:
                break
            alike = [t for t in tests if t[2] == rank and t[1] <= _RIVAL * strength]
            rivals = [t[3] for t in sorted(alike, key=lambda test: test[1])]
            # A sizing with one checked class adds nothing to that class alone.
            rivals = [rival for rival in rivals if len(rival) == 1] or rivals
            found.append(Suspect(rivals, float(chance)))
            removal = spare[:, group] @ inverse
            residuals = residuals - removal @ residuals[group]
            spare, redundancy = spare - removal @ spare[group], redundancy - rank
        return found

    def _variance_factor(self, objective: float, redundancy: int) -> float:
        """Deviations that were only assumed are widened if the adjustments show them too small."""
        return 1.0 if self._trusted or redundancy < 1 else max(1.0, objective / redundancy)

    def _slopes(self, expressions: Vector) -> Array:
        slopes = ca.jacobian(ca.SX(expressions), self.problem.unknowns)
        return self.problem.evaluate(slopes, self.point)
