"""`sagmpc.curves` and its result, and `sagmpc.make_figures`."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from .core.logs.parts import LogSource
from .core.results import Displayed, save_folder
from .figures.style import FORMATS, Preset, checked_formats, styled
from .harness.curves import CurveRequest, curves_for
from .harness.loop.outcome import Outcome, Progress
from .plant.curves.curve_set import CurveSet
from .plant.curves.options import Quantities, Variations
from .plant.own_code import permit
from .scenarios.setup import ScenarioSource

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Curves(Displayed, CurveSet):
    """A plant's curves: `table`, `grind_curves`, `operating_curves`, `contours` and `slopes`."""

    def plot(self, by: str | None = None) -> "Figure":
        """The grind curves by one varied signal; by default the first."""
        from .figures.curves.grind import plot_grind_panels

        return plot_grind_panels(self, by or next(iter(self.grind), ""))

    def save(
        self,
        folder: str | os.PathLike[str],
        *,
        formats: str | Iterable[str] = ("png", "csv"),
        preset: Preset = "screen",
    ) -> Path:
        """Write the tables, a report and its figures, whole or not at all.

        Args:
            folder: Where to write.
            formats: Any of "png", "svg", "pdf" and "csv", for each figure.
            preset: "screen", or "print" for one column of a journal.
        """
        from .figures.curves.report import curves_page

        with styled(preset):
            page = curves_page(self, checked_formats(formats))
        tables = {
            "summary": self.table,
            "grind-curves": self.grind_curves,
            "operating-curves": self.operating_curves,
            "contours": self.contours,
            "control-actions": self.actions.reset_index(),
            "logged": self.logged,
        }
        return save_folder(folder, "curves", {f"{name}.csv": t for name, t in tables.items()}, page)

    def _shown(self) -> Sequence[str | pd.DataFrame]:
        return [self.plant.title, self.table.round(2)]


def curves(
    plant: str | os.PathLike[str],
    settings: Quantities | None = None,
    *,
    vary: Variations | None = None,
    minima: Quantities | None = None,
    maxima: Quantities | None = None,
    data: LogSource | None = None,
    inspection: str | None = None,
    run: ScenarioSource | Outcome | None = None,
    allow_code: bool = False,
    progress: Progress | None = None,
) -> Curves:
    """Compute a physical plant's contours, operating curves and grind curves.

    Args:
        plant: A path or a shipped name.
        settings: The operating point, set as in `steady`.
        vary: Up to five values by signal, for a family of curves each. By default speed, ball
            charge and the ore's properties, either side of the operating point.
        minima: Lower limits by signal, or on "energy_kwh_t", for the best point.
        maxima: Upper limits. The feeder's range and the interlock are limits already.
        data: A file or a DataFrame to plot: of charges, as `infer` gives, or of power and weight.
        inspection: "TIME,TOTAL_PCT,BALL_PCT" in that log, on which to calibrate the contours.
        run: A scenario, or its result, whose paths to plot. Its limits apply too.
        allow_code: Whether that scenario may import the Python code that it names.
        progress: Called with the work done and the work in all.
    """
    request = CurveRequest(settings, vary, minima, maxima, data, inspection, run, allow_code)
    with permit(allow_code):
        return Curves(**vars(curves_for(plant, request, progress)))


def make_figures(
    folder: str | os.PathLike[str],
    *,
    formats: str | Iterable[str] = FORMATS,
    preset: Preset = "screen",
    progress: Progress | None = None,
) -> Path:
    """Compute the thesis-style figures of the Northparkes mill, and return their index page.

    Args:
        folder: Where to write them, whole or not at all.
        formats: Any of "png", "svg", "pdf" and "csv", for each figure.
        preset: "screen", or "print" for one column of a journal.
        progress: Called with the sections done and the sections in all.
    """
    from .figures.thesis.index import write_figures

    return write_figures(folder, formats, preset, progress)
