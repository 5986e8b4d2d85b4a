"""The reports of fitted breakage and partition curves."""

import pandas as pd

from ...core.yaml_files.yaml_text import dump_yaml
from ...survey.curve_fit.fitted_curves import FittedBreakage, FittedCurve, FittedPartition
from ..page import Page
from .curve_fits import MOST_PANELS, plot_functions, plot_partition, plot_products, plot_residuals


def breakage_report(fit: FittedBreakage) -> Page:
    """The constants, the functions, and how well they give the products."""
    page = _opened(fit)
    page.heading("Functions")
    functions = plot_functions(fit.rates, fit.matrix.to_numpy())
    page.figure("functions", functions, "A band is the 95 % interval of a fitted rate.")
    page.table(_in_words(fit.rates))
    page.heading("Products")
    if fit.points["test"].nunique() > MOST_PANELS:
        page.text(f"The first {MOST_PANELS} tests are drawn; all are listed under Data.")
    page.figure(
        "products", plot_products(fit.points), "Points are measured, and lines are the model's."
    )
    page.heading("Residuals")
    page.figure(
        "residuals",
        plot_residuals(fit.points),
        "Measured less predicted, as the criterion weights them. Opposite signs in two "
        "neighbouring classes suggest a faulty sieve; a trend, a form with too few constants.",
    )
    return _closed(page, fit)


def partition_report(fit: FittedPartition) -> Page:
    """The constants, the curve, and how other forms compare."""
    page = _opened(fit)
    page.heading("Curve")
    page.figure(
        "partition",
        plot_partition(fit.points, fit.curve, fit.product),
        "Residuals are measured less fitted.",
    )
    page.table(_in_words(fit.measures))
    page.heading("Other forms")
    page.table(
        _in_words(fit.alternatives),
        "Each with all its constants free. Prefer the lowest deviation, since more constants "
        "alone will lower the objective.",
    )
    return _closed(page, fit)


def _opened(fit: FittedCurve) -> Page:
    page = Page(fit.title, fit.summary)
    for warning in fit.warnings:
        page.warning(warning)
    page.heading("Constants")
    page.table(
        _in_words(fit.constants),
        "Intervals assume that the form is right and the errors are independent.",
    )
    page.listing("As keys of a flowsheet's unit", dump_yaml(fit.unit))
    return page


def _closed(page: Page, fit: FittedCurve) -> Page:
    page.heading("Data")
    for note in fit.notes:
        page.text(note)
    shown = fit.points.to_string(index=False, na_rep="-", float_format="{:.4g}".format)
    page.listing("Measured and predicted values", shown)
    return page


def _in_words(frame: pd.DataFrame) -> pd.DataFrame:
    words = {
        "low_95": "95 % from",
        "high_95": "to",
        "size_mm": "size (mm)",
        "rate_per_min": "rate (1/min)",
    }
    return frame.reset_index().rename(columns=lambda name: words.get(name, name.replace("_", " ")))
