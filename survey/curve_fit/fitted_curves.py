"""From a table of tests to a fitted curve, with its tables and warnings."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import casadi as ca
import pandas as pd

from ...core.errors import InputError
from . import breakage_fit, grinding_data, partition_fit
from .breakage_options import forms_from, method_text
from .constants import checked, chosen
from .curve_tables import Source, located, open_table
from .findbs import read_size_file

Guesses = Mapping[str, float] | None
ChosenForms = tuple[int, int | None, str, Sequence[float], str | os.PathLike[str] | None]
"""As `forms_from` takes them, after the tests."""


@dataclass(frozen=True, repr=False)
class FittedCurve:
    """What both kinds of fit have."""

    title: str
    method: str
    """The forms and the criterion, in words."""
    constants: pd.DataFrame
    """Value, standard error, 95 % interval and status of each constant."""
    points: pd.DataFrame
    """Measured and predicted values, and the residuals whose squares add up to the objective."""
    objective: float
    degrees_of_freedom: int
    unit: dict[str, Any]
    """The result under the keys that a flowsheet's unit takes."""
    notes: tuple[str, ...]
    """What was skipped or assumed in reading the data."""
    warnings: tuple[str, ...]

    @property
    def parameters(self) -> dict[str, float]:
        """Every constant's value, fitted or fixed."""
        return {str(name): float(value) for name, value in self.constants["value"].items()}

    @property
    def summary(self) -> str:
        """The method and the objective, in two lines."""
        return (
            f"{self.method}\nObjective {self.objective:.4g} "
            f"on {self.degrees_of_freedom} degrees of freedom."
        )


@dataclass(frozen=True, repr=False)
class FittedBreakage(FittedCurve):
    """Breakage and selection functions."""

    rates: pd.DataFrame
    """Each class's rate of breakage, with its 95 % interval."""
    matrix: pd.DataFrame
    """Fraction of what leaves each class (column) that lands in each class (row). 0 is the pan."""


@dataclass(frozen=True, repr=False)
class FittedPartition(FittedCurve):
    """A partition curve."""

    product: str
    """What the partition numbers count: coarse, fines, floats or sinks."""
    measures: pd.DataFrame
    """Probable error and the other measures of the separation, with standard errors."""
    curve: pd.DataFrame
    """The fitted curve on a fine grid, with its 95 % interval."""
    alternatives: pd.DataFrame
    """The objective that each form reaches with all its constants free."""


def fitted_breakage(
    data: Source,
    chosen_forms: ChosenForms,
    weighing: breakage_fit.Criterion,
    fix: Guesses,
    start: Guesses,
) -> FittedBreakage:
    """Read grinding tests, and fit them."""
    tests = None if isinstance(data, pd.DataFrame) else read_size_file(located(data))
    if tests is None:
        tests = grinding_data.grinding_data(open_table(data, grinding_data.COLUMNS), _name(data))
    forms = forms_from(tests, *chosen_forms)
    fixed = checked(fix, forms.constants, "--fix")
    guess = checked(start, forms.constants, "--start")
    found = breakage_fit.fit_functions(tests, forms, weighing, fixed, guess)
    values, sizes = found.values, pd.Index([*tests.size_mm, 0.0], name="size_mm")
    matrix = pd.DataFrame(forms.breakage(tests.size_mm, values).full(), sizes, list(sizes))
    return FittedBreakage(
        title=f"Breakage and selection: {tests.title}",
        method=method_text(forms, weighing),
        constants=found.table(),
        points=breakage_fit.point_table(tests, forms, weighing, values),
        objective=found.solution.objective,
        degrees_of_freedom=found.solution.degrees_of_freedom,
        unit=forms.unit(tests.size_mm, values),
        notes=tests.notes,
        warnings=(*found.warnings(), *breakage_fit.design_warnings(tests, weighing, found)),
        rates=breakage_fit.rate_table(tests, forms, found),
        matrix=matrix.iloc[:, :-1],
    )


def fitted_partition(
    data: Source, curve: str | None, fix: Guesses, start: Guesses
) -> FittedPartition:
    """Read partition numbers, and fit them."""
    points = partition_fit.partition_data(open_table(data, partition_fit.COLUMNS))
    form = chosen(points.curves[0] if curve is None else curve, partition_fit.CONSTANTS, "--curve")
    if form not in points.curves:
        raise InputError(
            f"--curve: {form} is not a curve against {points.axis}, which {points.name} gives. "
            f"Choose from: {', '.join(points.curves)}."
        )
    fixed = checked(fix, partition_fit.CONSTANTS[form], "--fix")
    guess = checked(start, partition_fit.CONSTANTS[form], "--start")
    found = partition_fit.fit_curve(points, form, fixed, guess)
    predicted = points.oriented(partition_fit.curve_pct(form, found.values, ca.DM(points.position)))
    columns = {
        points.axis: points.position,
        "measured_pct": points.partition_pct,
        "predicted_pct": predicted.full().ravel(),
        "residual": found.solution.residuals,
    }
    return FittedPartition(
        title=f"Partition curve: {_name(data)}",
        method=f"The {form} curve, fitted to % to {points.product} by least squares.",
        constants=found.table(),
        points=pd.DataFrame(columns),
        objective=found.solution.objective,
        degrees_of_freedom=found.solution.degrees_of_freedom,
        unit=partition_fit.unit_keys(form, found.values),
        notes=points.notes,
        warnings=(*found.warnings(), *partition_fit.coverage_warnings(points, form, found.values)),
        product=points.product,
        measures=partition_fit.measure_table(form, found),
        curve=partition_fit.curve_table(points, form, found),
        alternatives=partition_fit.comparison_table(points),
    )


def _name(data: Source) -> str:
    return "data" if isinstance(data, pd.DataFrame) else Path(data).stem
