"""`sagmpc.fit_breakage`, `sagmpc.fit_partition` and their results."""

import os
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from .core.output import plain
from .core.results import Files, FolderResult, WritablePage
from .core.schema import FORMAT
from .survey.curve_fit.breakage_options import criterion_from
from .survey.curve_fit.curve_tables import Source
from .survey.curve_fit.fitted_curves import (
    FittedBreakage,
    FittedCurve,
    FittedPartition,
    fitted_breakage,
    fitted_partition,
)

if TYPE_CHECKING:
    from .figures.style import Drawing


class CurveFit(FolderResult, FittedCurve):
    """What both kinds of fit have."""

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
        return head | {name: plain(t.to_dict("records")) for name, t in self._tables().items()}

    @abstractmethod
    def plot(self) -> "Drawing":
        """The fit against the measurements."""

    def _files(self) -> Files:
        return {"fit.json": self.to_dict(), **{f"{n}.csv": t for n, t in self._tables().items()}}

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"constants": self.constants.reset_index(), "points": self.points}

    def _shown(self) -> Sequence[str | pd.DataFrame]:
        return [self.title, *self.summary.splitlines(), self.constants]


class BreakageFit(CurveFit, FittedBreakage):
    """Breakage and selection functions: `constants`, `points`, `rates`, `matrix`, `plot()`."""

    _command = "fit breakage"

    def plot(self) -> "Drawing":
        """Measured and fitted size curves of each test."""
        from .figures.survey.curve_fits import plot_products

        return plot_products(self.points)

    def _tables(self) -> dict[str, pd.DataFrame]:
        matrix = self.matrix.rename(columns="from_{:.4g}_mm".format).reset_index()
        return super()._tables() | {"rates": self.rates.reset_index(), "matrix": matrix}

    def _report(self) -> WritablePage:
        from .figures.survey.curve_fit_report import breakage_report

        return breakage_report(self)


class PartitionFit(CurveFit, FittedPartition):
    """A partition curve: `constants`, `points`, `measures`, `curve`, `alternatives`, `plot()`."""

    _command = "fit partition"

    def plot(self) -> "Drawing":
        """The measured points, the fitted curve and the residuals."""
        from .figures.survey.curve_fits import plot_partition

        return plot_partition(self.points, self.curve, self.product)

    def _tables(self) -> dict[str, pd.DataFrame]:
        own = {"measures": self.measures, "alternatives": self.alternatives}
        return super()._tables() | {name: frame.reset_index() for name, frame in own.items()}

    def _report(self) -> WritablePage:
        from .figures.survey.curve_fit_report import partition_report

        return partition_report(self)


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
    forms = (breakage_constants, selection_constants, selection_form, mixers, known)
    fitted = fitted_breakage(data, forms, criterion_from(criterion, error_model), fix, start)
    return BreakageFit(**vars(fitted))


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
    return PartitionFit(**vars(fitted_partition(data, curve, fix, start)))
