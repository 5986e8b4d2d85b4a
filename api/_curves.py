"""`sagmpc.curves` and its result."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from .core.catalog import open_document
from .core.errors import InputError
from .core.loop_interface import Bound
from .core.output import staged_folder, write_csv
from .estimator.logs.charge_map import (
    CalibratedCharge,
    inspected_values,
    logged_charges,
    read_charges,
)
from .harness.loop.assembly import OwnCode
from .harness.loop.outcome import Outcome, Progress, run_all
from .plant.curves import options as curve_options
from .plant.curves.continuation import BALLS, TOTAL, check_physical, continuation_from
from .plant.curves.curve_set import CurveSet, compute_curve_set
from .plant.curves.options import Quantities, Variations
from .plant.loading import plant_from
from .plant.model import Plant
from .plant.sag.file import CircuitFile
from .plant.steady import usual_point
from .scenarios.setup import ScenarioSource, Setup, prepare

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .figures.style import Preset


class Curves(CurveSet):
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
        preset: "Preset" = "screen",
    ) -> Path:
        """Write the tables, a report and its figures, whole or not at all.

        Args:
            folder: Where to write.
            formats: Any of "png", "svg", "pdf" and "csv", for each figure.
            preset: "screen", or "print" for one column of a journal.
        """
        from .figures.curves.report import curves_page
        from .figures.style import checked_formats, styled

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
        with staged_folder(folder) as staging:
            for name, frame in tables.items():
                if frame is not None:
                    write_csv(frame, staging / f"{name}.csv")
            page.write(staging / "report.html", staging / "figures")
        return Path(folder)

    def __repr__(self) -> str:
        return f"{self.plant.title}\n{self.table.round(2).to_string(index=False)}"


def curves(
    plant: str | os.PathLike[str],
    settings: Quantities | None = None,
    *,
    vary: Variations | None = None,
    minima: Quantities | None = None,
    maxima: Quantities | None = None,
    data: str | os.PathLike[str] | None = None,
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
        maxima: Upper limits. The feeder's travel and the interlock are limits already.
        data: A log of charges, such as `infer` writes, or of power and weight, to plot.
        inspection: "TIME,TOTAL_PCT,BALL_PCT" in that log, on which to calibrate the contours.
        run: A scenario, or its result, whose paths to plot. Its limits apply too.
        allow_code: Whether that scenario may import the Python code that it names.
        progress: Called with the work done and the work in all.
    """
    document = open_document(plant, "plant")
    built = plant_from(document)
    with document.located():
        check_physical(built)
        usual_point(built)
    family, is_circuit = (
        continuation_from(built, settings or {}),
        isinstance(built.source, CircuitFile),
    )
    variations = curve_options.checked_variations(family, vary or {})
    setup = None if run is None else run.setup if isinstance(run, Outcome) else prepare(run)
    limits = curve_options.usual_limits(built) | (_limits_of(setup, built) if setup else {})
    limits = curve_options.with_limits(built, limits, minima or {}, maxima or {})

    log = None if data is None else read_charges(data)
    if inspection and not (log and is_circuit):
        raise InputError(
            "--inspection needs a SAG circuit and a log. Give --data, or leave it out."
        )
    inspected = inspected_values(log, inspection, built) if log and inspection else None
    model = CalibratedCharge(family, inspected) if is_circuit else None
    logged = logged_charges(log, model, solve=bool(inspection)) if log else None

    if setup and not isinstance(run, Outcome):
        run = run_all(setup, OwnCode(allow_code), progress)
    variations = variations or curve_options.usual_variations(family)
    curve_set = compute_curve_set(
        family, limits, variations, model.chart() if model else None, progress
    )
    if log and logged is not None:
        curve_set = curve_set.with_log(logged, log.notes)
    if inspected:
        curve_set = replace(curve_set, inspected=(inspected[BALLS], inspected[TOTAL]))
    if isinstance(run, Outcome):
        curve_set = replace(curve_set, paths={name: each.frame for name, each in run.runs.items()})
    return Curves(**vars(curve_set))


def _limits_of(setup: Setup, plant: Plant) -> dict[str, Bound]:
    """A scenario's limits as they stand at its start."""
    if setup.plant.source != plant.source:
        raise InputError(
            f"--run: the scenario is of another plant, {setup.scenario.plant}. Name that one."
        )
    return {
        name: Bound(float(limit.low[0]), float(limit.high[0]))
        for name, limit in setup.demands.limits.items()
        if name in plant.outputs or name == plant.practice.pairings[TOTAL]
    }
