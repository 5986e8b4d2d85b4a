"""`sagmpc.fit_breakage` and `sagmpc.fit_partition`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import casadi as ca
import pandas as pd

from ._curve_fit import BreakageFit, PartitionFit
from .core.errors import InputError
from .survey.curve_fit import breakage_fit, grinding_data, partition_fit
from .survey.curve_fit.breakage_options import criterion_from, forms_from, method_text
from .survey.curve_fit.constants import checked, chosen
from .survey.curve_fit.curve_tables import Source, located, open_table
from .survey.curve_fit.findbs import read_size_file


def fit_breakage(
    data: Source,
    *,
    breakage_constants: int = 3,
    selection_constants: int | None = None,
    selection_form: str = "polynomial",
    criterion: str | int = "chi2",
    error_model: Sequence[float] | None = None,
    mixers: Sequence[float] = (),
    fix: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
    known: str | os.PathLike[str] | None = None,
) -> BreakageFit:
    """Fit breakage and selection functions to batch or continuous grinding tests.

    Args:
        data: A table, a frame, a FINDBS size file, or a shipped name. A table has the columns
            `test`, `time_min`, `size_mm` and `retained_pct`, and each test's feed is at time 0.
        breakage_constants: 3, 4 or 6.
        selection_constants: 2 (the default), 3 or 4 for the polynomial; the hump has 4.
        selection_form: `polynomial` or `hump`.
        criterion: `squares`, `weighted`, `chi2` or `cumulative`, or its number from 1 to 4.
        error_model: K and X of the weighted criterion, whose deviation is K + X times the
            measured %. By default 0.2 and 0.05.
        mixers: For a continuous mill, each perfect mixer's share of the residence time, the rest
            being plug flow; or one whole number of equal mixers. None means a batch.
        fix: Constants to hold, such as `{"b3": 20}`.
        start: First guesses, which are tried beside the usual ones.
        known: A FINDBS file that holds the breakage matrix, the rates or both.
    """
    weighing = criterion_from(criterion, error_model)
    tests = None if isinstance(data, pd.DataFrame) else read_size_file(located(data))
    if tests is None:
        tests = grinding_data.grinding_data(open_table(data, grinding_data.COLUMNS), _name(data))
    forms = forms_from(
        tests, breakage_constants, selection_constants, selection_form, mixers, known
    )
    fixed = checked(fix, forms.constants, "--fix")
    guess = checked(start, forms.constants, "--start")
    found = breakage_fit.fit_functions(tests, forms, weighing, fixed, guess)
    values, sizes = found.values, pd.Index([*tests.size_mm, 0.0], name="size_mm")
    matrix = pd.DataFrame(forms.breakage(tests.size_mm, values).full(), sizes, list(sizes))
    return BreakageFit(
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


def fit_partition(
    data: Source,
    *,
    curve: str | None = None,
    fix: Mapping[str, float] | None = None,
    start: Mapping[str, float] | None = None,
) -> PartitionFit:
    """Fit a partition curve by size or by density.

    Args:
        data: A table, a frame or a shipped name, with `partition_pct` against `size_mm` or
            `relative_density`.
        curve: By size, `lynch` (the default), `whiten`, `plitt`, `karra` or `rogers`. By density,
            `arctangent` (the default), or `correlated`, whose shape follows from its cut point.
        fix: Constants to hold, such as `{"bypass_pct": 0}`.
        start: First guesses, which are tried beside the usual ones.
    """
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
    return PartitionFit(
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
