"""The soft sensor's charge model as a map, and logged readings placed on it."""

import os
from collections.abc import Mapping

import casadi as ca
import numpy as np
import pandas as pd

from ..core.errors import InputError, quote
from ..core.history import History, read_history
from ..plant.algebra import Array, Scalar, to_array
from ..plant.continuation import BALLS, TOTAL, Continuation
from ..plant.contours import ChargeMap, ball_range_pct, surface_map
from .chain import ASSUMED, CHARGE_READINGS, READINGS, chain_of
from .charge import ChargeModel

_CHARGE_SUFFIXES, _READING_SUFFIXES = ("_estimate", ""), ("_measured", "")
_SPEED = "speed_pct_critical"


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


def read_log(path: str | os.PathLike[str]) -> History:
    """A history that holds charges, or power and weight."""
    expected = [f"{name}{suffix}" for name in ASSUMED for suffix in _CHARGE_SUFFIXES]
    return read_history(path, expect=[*expected, *CHARGE_READINGS])


def inspected_values(log: History, inspection: str) -> dict[str, float]:
    """The charges of "TIME,TOTAL_PCT,BALL_PCT", and the readings nearest to that time."""
    place = f"--inspection {quote(inspection)}"
    try:
        time, total_text, balls_text = inspection.rsplit(",", 2)
        total, balls = float(total_text), float(balls_text)
    except ValueError:
        raise InputError(f"{place}: not TIME,TOTAL_PCT,BALL_PCT. Write it so.") from None
    if not 1 <= total <= 55 or not 0 <= balls <= total:
        raise InputError(f"{place}: no mill runs so. Give total, then ball charge, in % of volume.")
    readings = np.array([_column(log, name, _READING_SUFFIXES) for name in CHARGE_READINGS])
    away_min = np.abs(log.time_min - log.minutes_at(time))
    away_min[~(readings > 0).all(axis=0)] = np.inf
    row = int(away_min.argmin())
    if away_min[row] > max(log.step_min, 60):
        cause = f"{log.name} has no power_kw and weight_t near that time"
        raise InputError(f"{place}: {cause}. Give a time at which the mill was running.")
    values = dict(zip(CHARGE_READINGS, readings[:, row].tolist(), strict=True))
    if (speed := float(_column(log, _SPEED, _READING_SUFFIXES)[row])) > 0:
        values[_SPEED] = speed
    return values | {TOTAL: total, BALLS: balls}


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
