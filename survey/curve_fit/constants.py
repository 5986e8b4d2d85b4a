"""The named constants of a curve: which are held, their fit, and their confidence intervals."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

import casadi as ca
import numpy as np
import pandas as pd

from ...core.errors import InputError, quote, suggest
from ...plant.algebra import Array, Scalar, Vector, to_array
from ..least_squares import Solution, solve

Values: TypeAlias = Mapping[str, Scalar]

_TWINS = 0.995


@dataclass(frozen=True)
class Constant:
    """A constant's bounds. One that can have any magnitude is sought by its logarithm."""

    lower: float
    upper: float
    logarithmic: bool = False

    def encode(self, value: float) -> float:
        """The value, held within bounds, as the solver sees it."""
        value = min(max(value, self.lower), self.upper)
        return math.log(value) if self.logarithmic else value

    def decode(self, unknown: Scalar) -> Scalar:
        """The reverse of `encode`."""
        return ca.exp(unknown) if self.logarithmic else unknown


def checked(
    given: Mapping[str, object] | None, constants: Mapping[str, Constant], option: str
) -> dict[str, float]:
    """A user's values for some of the constants, or an error that names the option."""
    values = {}
    for key, value in (given or {}).items():
        name = str(key).strip().lower()
        if name not in constants:
            raise InputError(
                f"{option}: this form has no constant {quote(key)}. "
                f"It has: {', '.join(constants) or 'none'}."
            )
        low, high = constants[name].lower, constants[name].upper
        if (
            isinstance(value, bool)
            or not isinstance(value, Real)
            or not low <= float(value) <= high
        ):
            raise InputError(
                f"{option}: {name} cannot be {quote(value)}. "
                f"Give a number from {low:g} to {high:g}."
            )
        values[name] = float(value)
    return values


def chosen(word: object, choices: Iterable[Any], option: str) -> Any:
    """The choice that a user's word means, in any letter case."""
    by_text = {str(choice): choice for choice in choices}
    text = str(word).strip().lower()
    if text not in by_text:
        raise InputError(f"{option}: {quote(word)} is not a choice.{suggest(word, by_text)}")
    return by_text[text]


@dataclass(frozen=True)
class Estimates:
    """Fitted and fixed constants, and the errors of whatever is calculated from them."""

    constants: Mapping[str, Constant]
    fixed: Mapping[str, float]
    solution: Solution

    @property
    def free(self) -> list[str]:
        """The constants that were fitted, in the solver's order."""
        return [name for name in self.constants if name not in self.fixed]

    @property
    def values(self) -> dict[str, float]:
        """Every constant."""
        found = _values(self.constants, self.fixed, ca.DM(self.solution.values))
        # The solver stops just short of a bound.
        for name in np.array(self.free)[self.solution.on_bound].tolist():
            low, high = self.constants[name].lower, self.constants[name].upper
            found[name] = low if float(found[name]) < (low + high) / 2 else high
        return {name: float(value) for name, value in found.items()}

    def propagate(self, formula: Callable[[Values], Vector]) -> tuple[Array, Array]:
        """The values of a formula in the constants, and their standard errors."""
        unknowns = ca.MX.sym("unknowns", len(self.free))
        result = ca.MX(formula(_values(self.constants, self.fixed, unknowns)))
        both = ca.Function("both", [unknowns], [result, ca.jacobian(result, unknowns)])
        value, gradients = both(self.solution.values)
        return to_array(value), self.solution.errors_of(gradients.full())

    def table(self) -> pd.DataFrame:
        """Value, standard error, 95 % interval and status. Intervals stop at the bounds."""
        solution = self.solution
        rows = {name: [value, *[np.nan] * 3, "fixed"] for name, value in self.values.items()}
        for index, name in enumerate(self.free):
            constant, value = self.constants[name], self.values[name]
            error = float(solution.standard_errors[index])
            if solution.on_bound[index] or math.isinf(error):
                rows[name][-1] = "on a bound" if solution.on_bound[index] else "undetermined"
                continue
            ends = solution.values[index] + np.array([-1, 1]) * error * solution.coverage()
            ends = np.clip(ends, constant.encode(-np.inf), constant.encode(np.inf))
            error *= value if constant.logarithmic else 1
            rows[name] = [value, error, *to_array(constant.decode(ca.DM(ends))), "fitted"]
        columns = ["value", "standard_error", "low_95", "high_95", "status"]
        return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("constant")

    def warnings(self) -> list[str]:
        """What a reader must know before trusting the constants."""
        solution, table = self.solution, self.table()
        said = [
            f"{name} ended on its bound of {self.values[name]:.4g}. The intervals take it as fixed."
            for name in table.index[table["status"] == "on a bound"]
        ]
        if loose := list(table.index[table["status"] == "undetermined"]):
            said.append(
                f"The data do not determine {', '.join(loose)}. Fix a constant, or add data."
            )
        if self.free and solution.degrees_of_freedom < 1:
            said.append("No measurement is left over to judge the fit by, so it has no intervals.")
        twins = [
            f"{self.free[i]} and {self.free[j]}"
            for i, j in np.argwhere(np.triu(np.abs(solution.correlation) > _TWINS, 1))
            if not {self.free[i], self.free[j]} & set(loose)
        ]
        if twins:
            said.append(f"The data can hardly tell apart {'; '.join(twins)}. Fix one of a pair.")
        return said


def estimate(
    constants: Mapping[str, Constant],
    fixed: Mapping[str, float],
    misfit: Callable[[Values], Vector],
    starts: Sequence[Mapping[str, float]],
    *,
    source: str,
    observations: int,
) -> Estimates:
    """Fit the constants that are not `fixed`, from each of `starts`, and keep the best."""
    free = {name: constant for name, constant in constants.items() if name not in fixed}
    if observations < max(len(free), 1):
        raise InputError(
            f"{source}: {observations} independent measurements cannot give {len(free)} "
            "constants. Add data, or fix some constants."
        )
    unknowns = ca.MX.sym("unknowns", len(free))
    guesses = {tuple(c.encode(start[name]) for name, c in free.items()): 0 for start in starts}
    solution = solve(
        unknowns,
        ca.MX(misfit(_values(constants, fixed, unknowns))),
        list(guesses),
        what=f"{source}: the fit",
        lower=[constant.encode(-np.inf) for constant in free.values()],
        upper=[constant.encode(np.inf) for constant in free.values()],
        observations=observations,
    )
    return Estimates(constants, fixed, solution)


def _values(
    constants: Mapping[str, Constant], fixed: Mapping[str, float], unknowns: Vector
) -> dict[str, Scalar]:
    position = iter(range(unknowns.numel()))
    return {
        name: fixed[name] if name in fixed else constant.decode(unknowns[next(position)])
        for name, constant in constants.items()
    }
