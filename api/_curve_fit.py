"""The results of `sagmpc.fit_breakage` and `sagmpc.fit_partition`."""

import json
import os
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .core.output import staged_folder, write_csv, write_text
from .core.schema import FORMAT
from .core.yaml_files.yaml_text import dump_yaml

if TYPE_CHECKING:
    from .figures.page import Page
    from .figures.style import Drawing


@dataclass(frozen=True, repr=False)
class CurveFit(ABC):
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

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. A value that is not known is None."""
        head = {
            "format": FORMAT,
            "title": self.title,
            "method": self.method,
            "parameters": self.parameters,
            "objective": self.objective,
            "degrees_of_freedom": self.degrees_of_freedom,
            "unit": self.unit,
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }
        return head | {name: _records(frame) for name, frame in self._tables().items()}

    @abstractmethod
    def plot(self) -> "Drawing":
        """The fit against the measurements."""

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> Path:
        """Write the result `folder`, whole or not at all, with or without its `report`."""
        with staged_folder(folder) as staging:
            write_text(staging / "fit.json", json.dumps(self.to_dict(), indent=2) + "\n")
            for name, frame in self._tables().items():
                write_csv(frame, staging / f"{name}.csv")
            if report:
                self._page().write(staging / "report.html", staging / "figures")
        return Path(folder)

    def __repr__(self) -> str:
        return f"{self.title}\n{self.summary}\n{self.constants.to_string()}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"constants": self.constants.reset_index(), "points": self.points}

    @abstractmethod
    def _describe(self, page: "Page") -> None:
        """Add the sections that are particular to this kind of fit."""

    def _page(self) -> "Page":
        from .figures.page import Page

        page = Page(self.title, self.summary)
        for warning in self.warnings:
            page.warning(warning)
        page.heading("Constants")
        page.table(
            _in_words(self.constants),
            "Intervals assume that the form is right and the errors are independent.",
        )
        page.listing("As keys of a flowsheet's unit", dump_yaml(self.unit))
        self._describe(page)
        page.heading("Data")
        for note in self.notes:
            page.text(note)
        shown = self.points.to_string(index=False, na_rep="-", float_format="{:.4g}".format)
        page.listing("Measured and predicted values", shown)
        return page


@dataclass(frozen=True, repr=False)
class BreakageFit(CurveFit):
    """Breakage and selection functions: `constants`, `points`, `rates`, `matrix`, `plot()`."""

    rates: pd.DataFrame
    """Each class's rate of breakage, with its 95 % interval."""
    matrix: pd.DataFrame
    """Fraction of what leaves each class (column) that lands in each class (row). 0 is the pan."""

    def plot(self) -> "Drawing":
        """Measured and fitted size curves of each test."""
        from .figures.survey.curve_fits import plot_products

        return plot_products(self.points)

    def _tables(self) -> dict[str, pd.DataFrame]:
        matrix = self.matrix.rename(columns="from_{:.4g}_mm".format).reset_index()
        return super()._tables() | {"rates": self.rates.reset_index(), "matrix": matrix}

    def _describe(self, page: "Page") -> None:
        from .figures.survey.curve_fits import MOST_PANELS, plot_functions, plot_residuals

        page.heading("Functions")
        functions = plot_functions(self.rates, self.matrix.to_numpy())
        page.figure("functions", functions, "A band is the 95 % interval of a fitted rate.")
        page.table(_in_words(self.rates))
        page.heading("Products")
        if self.points["test"].nunique() > MOST_PANELS:
            page.text(f"The first {MOST_PANELS} tests are drawn; all are listed under Data.")
        page.figure("products", self.plot(), "Points are measured, and lines are the model's.")
        page.heading("Residuals")
        page.figure(
            "residuals",
            plot_residuals(self.points),
            "Measured less predicted, as the criterion weights them. Opposite signs in two "
            "neighbouring classes suggest a faulty sieve; a trend, a form with too few constants.",
        )


@dataclass(frozen=True, repr=False)
class PartitionFit(CurveFit):
    """A partition curve: `constants`, `points`, `measures`, `curve`, `alternatives`, `plot()`."""

    product: str
    """What the partition numbers count: coarse, fines, floats or sinks."""
    measures: pd.DataFrame
    """Probable error and the other measures of the separation, with standard errors."""
    curve: pd.DataFrame
    """The fitted curve on a fine grid, with its 95 % interval."""
    alternatives: pd.DataFrame
    """The objective that each form reaches with all its constants free."""

    def plot(self) -> "Drawing":
        """The measured points, the fitted curve and the residuals."""
        from .figures.survey.curve_fits import plot_partition

        return plot_partition(self.points, self.curve, self.product)

    def _tables(self) -> dict[str, pd.DataFrame]:
        own = {"measures": self.measures, "alternatives": self.alternatives}
        return super()._tables() | {name: frame.reset_index() for name, frame in own.items()}

    def _describe(self, page: "Page") -> None:
        page.heading("Curve")
        page.figure("partition", self.plot(), "Residuals are measured less fitted.")
        page.table(_in_words(self.measures))
        page.heading("Other forms")
        page.table(
            _in_words(self.alternatives),
            "Each with all its constants free. Prefer the lowest deviation, since more constants "
            "alone will lower the objective.",
        )


def _records(frame: pd.DataFrame) -> list[dict[Any, Any]]:
    known = frame.replace([np.inf, -np.inf], np.nan)
    return known.astype(object).where(known.notna(), None).to_dict("records")


def _in_words(frame: pd.DataFrame) -> pd.DataFrame:
    words = {
        "low_95": "95 % from",
        "high_95": "to",
        "size_mm": "size (mm)",
        "rate_per_min": "rate (1/min)",
    }
    return frame.reset_index().rename(columns=lambda name: words.get(name, name.replace("_", " ")))
