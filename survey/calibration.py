"""Fits a circuit's constants to the streams of one balanced survey.

Screen, crusher and cyclone are each fitted alone, on their surveyed feed. The mill is then fitted
in closed circuit with them, its inventory being unknown beside its constants, because a steady
state need not exist at a poor first guess. Last, the tare is set to give the load cell reading.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from scipy.optimize import least_squares

from ..core.errors import SolverError
from ..plant.algebra import Array, Vector, to_array
from ..plant.circuit import build_circuit
from ..plant.circuit_file import CircuitFile, value_at, with_values
from ..plant.sizes import passing
from ..plant.steady import usual_point
from ..plant.stream import Stream
from ..plant.units.crusher import crusher_product
from ..plant.units.cyclone import cyclone_products
from ..plant.units.screen import screen_products

_MILL_KEYS = ("breakage.rates_per_h", "breakage.appearance_exponent", "grate.discharge_factor")
# Residuals are in points of cumulative passing and % of flow. Balances weigh far more than data.
_BALANCE_WEIGHT = 1e5
# The load is what gets controlled.
_LOAD_WEIGHT = 2.0


@dataclass(frozen=True)
class Calibration:
    """A fitted plant file, the values that were fitted, and the sum of squared residuals."""

    file: CircuitFile
    parameters: dict[str, Any]
    objective: float


def calibrate(file: CircuitFile, streams: Mapping[str, Stream], weight_t: float) -> Calibration:
    """Fit to streams by code, starting from the file's values. SMRC is the load, in t."""
    sieves = file.sieves

    def screen(trial: CircuitFile) -> Vector:
        return _misfit(screen_products(sieves, trial.screen, streams["SMDC"])[1], streams["OSCF"])

    def crusher(trial: Any) -> Vector:
        return _misfit(crusher_product(sieves, trial.crusher, streams["OSCF"]), streams["OSCP"])

    def cyclone(trial: Any) -> Vector:
        made = cyclone_products(sieves, trial.cyclone, streams["PCFD"], file.ore.density_t_m3)
        water = 100 * (made.overflow.water_tph / streams["PCOF"].water_tph - 1)
        over, under = streams["PCOF"], streams["PCUF"]
        return ca.vertcat(_misfit(made.overflow, over), _misfit(made.underflow, under), water)

    units: list[tuple[str, Callable[[CircuitFile], Vector], Sequence[str]]] = [
        ("screen", screen, ["d50c_mm", "sharpness"]),
        ("crusher", crusher, ["k1_mm", "k2_mm", "appearance_exponent"]),
        ("cyclone", cyclone, ["cut_constant", "water_constant", "sharpness", "fish_hook"]),
    ]
    fitted: dict[str, Any] = {}
    objective = 0.0
    for unit, misfit, names in units:
        if getattr(file, unit) is not None:
            keys = [f"{unit}.{name}" for name in names]
            logs = ca.SX.sym("logs", len(keys))
            trial = with_values(file, dict(zip(keys, ca.vertsplit(ca.exp(logs)), strict=True)))
            guess = np.log([value_at(file, key) for key in keys])
            best, cost = _minimise(unit, misfit(trial), logs, guess)
            fitted |= dict(zip(keys, _rounded(np.exp(best)), strict=True))
            objective += cost

    mill, cost = _fit_mill(with_values(file, fitted), streams)
    fitted |= mill
    reading_t = usual_point(build_circuit(with_values(file, fitted))).signals()["weight_t"]
    fitted["mill.tare_t"] = round(file.mill.tare_t + weight_t - reading_t, 2)
    checked = CircuitFile.model_validate(with_values(file, fitted).model_dump())
    return Calibration(checked, fitted, objective + cost)


def _fit_mill(file: CircuitFile, streams: Mapping[str, Stream]) -> tuple[dict[str, Any], float]:
    plant = build_circuit(file, free=_MILL_KEYS)
    eq = plant.equations
    # The scats are the discharge over a screen already fitted, so only their flow is news.
    misfits = [
        _LOAD_WEIGHT * _misfit(eq.streams["SMRC"], streams["SMRC"]),
        _misfit(eq.streams["SMDC"], streams["SMDC"]),
        _misfit(eq.streams["OSCF"], streams["OSCF"])[-1],
    ]
    water = 100 * (eq.streams["SMRC"].water_tph / streams["SMRC"].water_tph - 1)
    moving = [i for i, s in enumerate(plant.states) if not s.name.startswith(("balls", "liner"))]
    free = [i for i, parameter in enumerate(plant.parameters) if parameter.name in _MILL_KEYS]
    scales = plant.state_scales[moving]
    balances = _BALANCE_WEIGHT * eq.rates_per_min[moving] / ca.DM(scales)

    guess_state = np.array([state.guess for state in plant.states])
    guess_parameters = plant.parameter_values({})
    scaled, logs = ca.SX.sym("scaled", len(moving)), ca.SX.sym("logs", len(free))
    state, parameters = ca.SX(guess_state), ca.SX(guess_parameters)
    state[moving], parameters[free] = scaled * ca.DM(scales), ca.exp(logs)
    taps = plant.tap_matrix @ np.array([plant.signals[name].nominal for name in plant.inputs])
    data, rest = ca.substitute(
        [plant.closed(ca.vertcat(*misfits, water)), plant.closed(balances)],
        [eq.states, eq.taps, eq.parameters],
        [state, ca.SX(taps), parameters],
    )
    unknowns = ca.vertcat(logs, scaled)
    best = np.append(np.log(guess_parameters[free]), guess_state[moving] / scales)
    # Loose balances first, so that the rates can move far without dragging the load along.
    for tightness in (1e-3, 1.0):
        best, cost = _minimise("mill", ca.vertcat(data, tightness * rest), unknowns, best)
    *rates, exponent, discharge = _rounded(np.exp(best[: len(free)]))
    return dict(zip(_MILL_KEYS, (tuple(rates), exponent, discharge), strict=True)), cost


def _misfit(model: Stream, surveyed: Stream) -> Vector:
    sizes = passing(model.ore_tph) - passing(surveyed.ore_tph)
    return 100 * ca.vertcat(sizes, model.solids_tph / surveyed.solids_tph - 1)


def _minimise(unit: str, residual: Vector, unknowns: Vector, guess: Array) -> tuple[Array, float]:
    value = ca.Function("residual", [unknowns], [residual], {"cse": True})
    slopes = ca.Function("slopes", [unknowns], [ca.jacobian(residual, unknowns)], {"cse": True})
    found = least_squares(
        lambda x: to_array(value(x)), guess, lambda x: slopes(x).full(), max_nfev=500
    )
    if not found.success:
        raise SolverError(f"the fit of the {unit} did not converge. Try other starting values.")
    return found.x, 2 * float(found.cost)


def _rounded(values: Array) -> list[float]:
    return [float(f"{value:.4g}") for value in values]
