"""Finds the numbers that meet a flowsheet's specifications, and the best of those.

Every trial is a closed flowsheet. Least squares first meets the specifications and limits, or
shows how near they can be met. Sequential quadratic programming then improves the objective, so
the optimum is a local one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, minimize

from ...core.errors import FieldError, Keys, SolverError
from ..algebra import Array

_MET = 1e-6
"""The largest miss, over the size of the quantity."""
_NUDGE, _EDGE = 1e-5, 2e-3
# What the optimiser sees of a trial that has no steady state, so that it steps back.
_HOPELESS = 1e3
_START_TRIALS = 16


@dataclass(frozen=True)
class Requirement:
    """A quantity to keep between two bounds, which are equal for a specification."""

    name: str
    keys: Keys
    low: float
    high: float


@dataclass(frozen=True)
class Variable:
    """A number to be found."""

    name: str
    start: float
    low: float
    high: float


class DesignSearch:
    """`trial` gives each demand's quantity and then any objective, or raises `FieldError`."""

    def __init__(
        self,
        trial: Callable[[Array], Array],
        variables: Sequence[Variable],
        demands: Sequence[Requirement],
    ) -> None:
        self._trial, self._variables, self._demands = trial, variables, demands
        self._least = np.array([variable.low for variable in variables])
        self._span = np.array([variable.high for variable in variables]) - self._least
        self._seen: dict[bytes, Array | None] = {}
        self._failure: FieldError | None = None
        stated = (np.array([variable.start for variable in variables]) - self._least) / self._span
        self._start, first = self._first_closed(np.clip(stated, 0, 1))
        self._width = len(first)
        bounds = np.array([(demand.low, demand.high) for demand in demands]).reshape(-1, 2)
        self._sizes = np.maximum(np.abs(first), 1e-9)
        stated_sizes = np.where(np.isfinite(bounds), np.abs(bounds), 0).max(axis=1)
        self._sizes[: len(demands)] = np.where(stated_sizes > 0, stated_sizes, 1)
        self._low, self._high = bounds.T / self._sizes[: len(demands)]

    def solve(self, direction: int) -> Array:
        """The variables. `direction` is 1 to minimise, -1 to maximise, and 0 with no objective."""
        shares = self._feasible()
        if direction:
            shares = self._best(shares, direction)
        return np.asarray(self._least + self._span * shares)

    def is_at_edge(self, values: Array) -> bool:
        """Whether a slight change of a variable leaves the flowsheet with no steady state."""
        shares, steps = (values - self._least) / self._span, _EDGE * np.eye(len(values))
        return any(self._closed(shares + step) is None for step in (*steps, *-steps))

    def _closed(self, shares: Array) -> Array | None:
        if (key := shares.tobytes()) not in self._seen:
            try:
                self._seen[key] = self._trial(self._least + self._span * np.clip(shares, 0, 1))
            except FieldError as error:
                self._seen[key], self._failure = None, self._failure or error
        return self._seen[key]

    def _first_closed(self, stated: Array) -> tuple[Array, Array]:
        """The stated values, or else the nearest of a few others at which the flowsheet closes."""
        others = np.random.default_rng(0).uniform(size=(_START_TRIALS, len(stated)))
        for shares in sorted([stated, *others], key=lambda x: float(np.abs(x - stated).sum())):
            if (values := self._closed(shares)) is not None:
                return shares, values
        assert self._failure is not None
        raise self._failure

    def _values(self, shares: Array) -> Array:
        values = self._closed(shares)
        return np.full(self._width, np.nan) if values is None else values / self._sizes

    def _slopes(self, shares: Array) -> Array:
        here, slopes = self._values(shares), np.zeros((self._width, len(shares)))
        for i, along in enumerate(np.eye(len(shares))):
            for nudge in (_NUDGE, -_NUDGE):
                there = shares + nudge * along
                if 0 <= there[i] <= 1 and self._closed(there) is not None:
                    slopes[:, i] = (self._values(there) - here) / nudge
                    break
        return np.asarray(np.nan_to_num(slopes))

    def _misses(self, shares: Array) -> Array:
        values = self._values(shares)[: len(self._demands)]
        return np.asarray(values - np.clip(values, self._low, self._high))

    def _is_met(self, shares: Array) -> bool:
        return self._closed(shares) is not None and bool((abs(self._misses(shares)) < _MET).all())

    def _feasible(self) -> Array:
        if self._is_met(self._start):
            return self._start

        def slopes(shifted: Array) -> Array:
            missed = (self._misses(shifted - 1) != 0) | (self._low == self._high)
            return np.asarray(self._slopes(shifted - 1)[: len(self._demands)] * missed[:, None])

        def misses(shifted: Array) -> Array:
            missed = self._misses(shifted - 1)
            # The solver stops at an exact zero, so what is met well enough is shown as that.
            return 0 * missed if (abs(missed) < 1e-3 * _MET).all() else missed

        # The first trust region is as large as the start, so that must not be near zero.
        found = least_squares(
            misses,
            1 + self._start,
            slopes,
            (1, 2),
            method="dogbox",
            gtol=1e-13,
            ftol=1e-10,
            xtol=1e-9,
            max_nfev=40 + 10 * len(self._start),
        )
        shares: Array = found.x - 1
        if self._is_met(shares):
            return shares
        worst = int(np.abs(self._misses(shares)).argmax())
        demand, reached = self._demands[worst], self._values(shares)[worst] * self._sizes[worst]
        wanted = float(np.clip(reached, demand.low, demand.high))
        cause = f"{demand.name} cannot reach {wanted:g}. The nearest found is {reached:.4g}"
        cure = "Widen the ranges, vary something else, or ask for less."
        raise FieldError(demand.keys, f"{cause}, at {self._told(shares)}. {cure}")

    def _best(self, start: Array, direction: int) -> Array:
        equal = self._low == self._high
        rows = np.eye(self._width)[: len(self._demands)]
        constraints = [
            {
                "type": kind,
                "fun": lambda x, pick=sign * rows[chosen], bound=sign * bound[chosen]: (
                    np.nan_to_num(pick @ self._values(x) - bound, nan=-_HOPELESS)
                ),
                "jac": lambda x, pick=sign * rows[chosen]: pick @ self._slopes(x),
            }
            for kind, chosen, sign, bound in (
                ("eq", equal, 1, self._low),
                ("ineq", ~equal & np.isfinite(self._low), 1, self._low),
                ("ineq", ~equal & np.isfinite(self._high), -1, self._high),
            )
            if chosen.any()
        ]
        # An objective that changes by about one over the ranges suits the first step.
        weight = direction / max(
            np.abs(self._slopes(start)[-1]).max(), 1e-3 * abs(self._values(start)[-1]), 1e-9
        )
        origin = self._values(start)[-1]
        found = minimize(
            lambda x: np.nan_to_num(weight * (self._values(x)[-1] - origin), nan=_HOPELESS),
            start,
            jac=lambda x: weight * self._slopes(x)[-1],
            bounds=[(0, 1)] * len(start),
            constraints=constraints,
            method="SLSQP",
            options={"ftol": 1e-8, "maxiter": 100},
        )
        shares: Array = np.clip(found.x, 0, 1)
        if not (found.success and self._is_met(shares)):
            cure = "Narrow the ranges, or add a limit that keeps the circuit from overloading."
            raise SolverError(
                f"no optimum was found; the search ended at {self._told(shares)}. {cure}"
            )
        return shares

    def _told(self, shares: Array) -> str:
        values = self._least + self._span * shares
        pairs = zip(self._variables, values, strict=True)
        return ", ".join(f"{variable.name} = {value:.4g}" for variable, value in pairs)
