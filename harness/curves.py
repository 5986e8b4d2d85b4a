"""A plant's curves, with a log's charges and a scenario's paths and limits laid on them."""

import os
from dataclasses import dataclass, replace

from ..core.catalog import open_document
from ..core.errors import InputError
from ..core.logs.parts import LogSource
from ..core.loop_interface import Bound
from ..estimator.logs.charge_map import (
    CalibratedCharge,
    inspected_values,
    logged_charges,
    read_charges,
)
from ..plant.curves import options as curve_options
from ..plant.curves.continuation import BALLS, TOTAL, check_physical, continuation_from
from ..plant.curves.curve_set import CurveSet, compute_curve_set
from ..plant.curves.options import Quantities, Variations
from ..plant.loading import plant_from
from ..plant.model import Plant
from ..plant.sag.file import CircuitFile
from ..plant.steady import usual_point
from ..scenarios.setup import ScenarioSource, Setup, prepare
from .loop.assembly import OwnCode
from .loop.outcome import Outcome, Progress, run_all


@dataclass(frozen=True)
class CurveRequest:
    """The options of `sagmpc.curves`."""

    settings: Quantities | None = None
    vary: Variations | None = None
    minima: Quantities | None = None
    maxima: Quantities | None = None
    data: LogSource | None = None
    inspection: str | None = None
    run: ScenarioSource | Outcome | None = None
    allow_code: bool = False


def curves_for(
    plant: str | os.PathLike[str], request: CurveRequest, progress: Progress | None = None
) -> CurveSet:
    """Everything is checked before anything slow is done."""
    data, inspection, run = request.data, request.inspection, request.run
    document = open_document(plant, "plant")
    built = plant_from(document)
    with document.located():
        check_physical(built)
        usual_point(built)
    family, is_circuit = (
        continuation_from(built, request.settings or {}),
        built.offer(CircuitFile) is not None,
    )
    variations = curve_options.checked_variations(family, request.vary or {})
    setup = None if run is None else run.setup if isinstance(run, Outcome) else prepare(run)
    limits = curve_options.usual_limits(built) | (_limits_of(setup, built) if setup else {})
    limits = curve_options.with_limits(built, limits, request.minima or {}, request.maxima or {})

    log = None if data is None else read_charges(data)
    if inspection and not (log and is_circuit):
        raise InputError(
            "--inspection needs a SAG circuit and a log. Give --data, or leave it out."
        )
    inspected = inspected_values(log, inspection, built) if log and inspection else None
    model = CalibratedCharge(family, inspected) if is_circuit else None
    logged = logged_charges(log, model, solve=bool(inspection)) if log else None

    if setup and not isinstance(run, Outcome):
        run = run_all(setup, OwnCode(request.allow_code), progress)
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
    return curve_set


def _described(plant: Plant) -> object:
    return plant.offer(CircuitFile) or plant.source


def _limits_of(setup: Setup, plant: Plant) -> dict[str, Bound]:
    """A scenario's limits as they stand at its start."""
    if _described(setup.plant) != _described(plant):
        raise InputError(
            f"--run: the scenario is of another plant, {setup.scenario.plant}. Name that one."
        )
    return {
        name: Bound(float(limit.low[0]), float(limit.high[0]))
        for name, limit in setup.demands.limits.items()
        if name in plant.outputs or name == plant.defaults.pairings[TOTAL]
    }
