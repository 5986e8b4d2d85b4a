"""The soft sensor's charge model as a map, and logged readings placed on it."""

from collections.abc import Mapping

import casadi as ca
import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.logs.history import History, read_history
from ...core.logs.parts import LogSource
from ...plant.algebra import Array, Scalar, to_array
from ...plant.curves.continuation import BALLS, TOTAL, Continuation
from ...plant.curves.contours import ChargeMap, ball_range_pct, surface_map
from ...plant.model import Plant
from ..inferential.chain import ASSUMED, CHARGE_READINGS, READINGS, chain_of
from ..inferential.charge import ChargeModel
from .tag_file import TagFile, with_events

_CHARGE_SUFFIXES, _READING_SUFFIXES = ("_estimate", ""), ("_measured", "")
_SPEED = "speed_pct_critical"
_AVERAGED_MIN, _FURTHEST_MIN = 10, 1440


class CalibratedCharge:
    """The charge model at an operating point, calibrated there or on one inspection."""

    def __init__(self, family: Continuation, inspected: Mapping[str, float] | None = None) -> None:
        """`inspected` holds power, weight and both charges at one time."""
        self._family, self._chain = family, chain_of(family.plant)
        self._given = {name: family.usual[name] for name in (*READINGS, *ASSUMED)}
        self._given |= self._chain.calibrated_at(self._given | dict(inspected or {}))

    def chart(self) -> ChargeMap:
        """Power and weight over the plane of the charges."""
        balls, total = ca.SX.sym("balls"), ca.SX.sym("total")
        readings = self._model().readings(total / 100, balls / 100)
        function = ca.Function("readings", [balls, total], list(readings))

        def surface(balls_pct: Array, total_pct: Array) -> dict[str, Array]:
            values = function(balls_pct[None], total_pct[None])
            return dict(zip(CHARGE_READINGS, map(to_array, values), strict=True))

        family = self._family
        return surface_map(surface, ball_range_pct(family), family.highest_total_pct())

    def charges(self, power_kw: Array, weight_t: Array, speed_pct: Array) -> tuple[Array, Array]:
        """Total and ball charge in %, NaN where no charge gives the readings."""
        power, weight, speed = (ca.SX.sym(name) for name in (*CHARGE_READINGS, _SPEED))
        solution = self._model(speed_pct_critical=speed).from_both(power, weight)
        function = ca.Function("charges", [power, weight, speed], list(solution), {"cse": True})
        speed_pct = np.where(np.isnan(speed_pct), self._given[_SPEED], speed_pct)
        total, balls, found = map(
            to_array, function(power_kw[None], weight_t[None], speed_pct[None])
        )
        return np.where(found == 1, 100 * total, np.nan), np.where(found == 1, 100 * balls, np.nan)

    def _model(self, **changed: Scalar) -> ChargeModel:
        return self._chain.charge_model(**self._given | changed)


def read_charges(path: LogSource) -> History:
    """A history that holds charges, or power and weight."""
    expected = [f"{name}{suffix}" for name in ASSUMED for suffix in _CHARGE_SUFFIXES]
    return read_history(path, expect=[*expected, *CHARGE_READINGS])


def inspected_values(log: History, inspection: str, plant: Plant) -> dict[str, float]:
    """An inspection's charges, and the running mill's mean readings nearest to its time."""
    (seen,) = with_events(TagFile(), [inspection], (), ()).inspections
    names = (*CHARGE_READINGS, _SPEED)
    readings = pd.DataFrame({name: _column(log, name, _READING_SUFFIXES) for name in names})
    running = (readings.power_kw > 1.1 * chain_of(plant).idle_kw) & readings.weight_t.notna()
    away_min = np.where(running, np.abs(log.time_min - log.minutes_at(str(seen.time))), np.inf)
    if away_min.min() > _FURTHEST_MIN:
        cause = "no power_kw and weight_t of the running mill within a day of the inspection"
        raise InputError(f"{log.name}: {cause}. Check its time, and the unit of power.")
    near = running & (np.abs(log.time_min - log.time_min[away_min.argmin()]) <= _AVERAGED_MIN)
    means = {str(name): float(mean) for name, mean in readings[near].mean().dropna().items()}
    return means | {TOTAL: seen.total_pct, BALLS: seen.ball_pct}


def logged_charges(log: History, model: CalibratedCharge | None, *, solve: bool) -> pd.DataFrame:
    """The log's own charges or estimates; or, if it has none or `solve`, those of its readings."""
    total, balls = (_column(log, name, _CHARGE_SUFFIXES) for name in (TOTAL, BALLS))
    if model and (solve or np.isnan(total + balls).all()):
        power, weight, speed = (
            _column(log, name, _READING_SUFFIXES) for name in (*CHARGE_READINGS, _SPEED)
        )
        if np.isfinite(power + weight).any():
            total, balls = model.charges(power, weight, speed)
            return pd.DataFrame({"time_min": log.time_min, BALLS: balls, TOTAL: total})
    if np.isnan(total + balls).all():
        wanted = f"{TOTAL} and {BALLS}" + (", or power_kw and weight_t" if model else "")
        raise InputError(f"{log.name}: no charges to plot. Give columns {wanted}.")
    return pd.DataFrame({"time_min": log.time_min, BALLS: balls, TOTAL: total})


def _column(log: History, name: str, suffixes: tuple[str, ...]) -> Array:
    found = next((name + suffix for suffix in suffixes if log.find(name + suffix)), name)
    return log.numbers(found, required=False)
