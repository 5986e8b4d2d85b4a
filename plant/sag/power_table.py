"""Morrell's power for a table of mills, of which only the main dimensions and charges are known."""

import math

import casadi as ca
import numpy as np
import pandas as pd

from ...core.tables.reader import Table
from ..algebra import Scalar, to_array
from ..equipment.charge import STEEL_T_M3, bulk_density, charge_shape
from ..equipment.power import gross_kw
from ..equipment.shell import Shell

_USUAL_SOLIDS_PCT = 72.0

# Each column's lowest and highest value, and what a blank means. None must be given.
COLUMNS: dict[str, tuple[float, float, float | None]] = {
    "diameter_m": (0.2, 20, None),
    "length_m": (0.1, 30, None),
    "speed_pct_critical": (0, 100, None),
    "total_charge_pct": (0, 55, None),
    "ball_charge_pct": (0, 55, None),
    "ore_sg": (1, 8, None),
    "solids_pct": (0, 100, _USUAL_SOLIDS_PCT),
    "cone_angle_deg": (0, 45, 15),
    "trunnion_m": (0, 20, math.nan),
    "ball_sg": (1, 20, STEEL_T_M3),
    "void_fill": (0, 1, 1),
}


def usual_density_t_m3(
    filling: Scalar,
    ball_filling: Scalar,
    ore_t_m3: Scalar,
    steel_t_m3: Scalar,
    solids_pct: Scalar = _USUAL_SOLIDS_PCT,
    void_fill: Scalar = 1.0,
) -> Scalar:
    """Of a charge of which only the fillings are known, with its slurry's solids by mass."""
    ore_m3 = solids_pct / ore_t_m3
    return bulk_density(
        filling,
        ball_filling,
        ore_t_m3=ore_t_m3,
        void_fill=void_fill,
        slurry_solids_by_volume=ore_m3 / (ore_m3 + 100 - solids_pct),
        steel_t_m3=steel_t_m3,
    )


def with_power(table: Table) -> pd.DataFrame:
    """The table with `power_kw` added. The trunnion is by default a quarter of the diameter."""
    given = {name: _column(table, name) for name in COLUMNS}
    diameter_m = given["diameter_m"]
    trunnion_m = np.where(np.isnan(given["trunnion_m"]), diameter_m / 4, given["trunnion_m"])
    for row in np.flatnonzero(trunnion_m >= diameter_m)[:1]:
        raise table.error(row, "trunnion_m", "it is as wide as the mill. Make it narrower.")
    for row in np.flatnonzero(given["ball_charge_pct"] > given["total_charge_pct"])[:1]:
        raise table.error(row, "ball_charge_pct", "it is above the total charge. Lower it.")

    mill = {name: ca.DM(values) for name, values in given.items()}
    shell = Shell(mill["diameter_m"], mill["length_m"], ca.DM(trunnion_m), mill["cone_angle_deg"])
    filling, balls = mill["total_charge_pct"] / 100, mill["ball_charge_pct"] / 100
    stuff = (mill[name] for name in ("ore_sg", "ball_sg", "solids_pct", "void_fill"))
    density = usual_density_t_m3(filling, balls, *stuff)
    shape = charge_shape(shell, filling, mill["speed_pct_critical"] / 100)

    frame = table.frame.copy()
    for name in COLUMNS:
        if (found := table.find(name)) is not None:
            frame[found] = table.numbers(name, blanks=True)
            frame = frame.rename(columns={found: name})
    frame["power_kw"] = to_array(gross_kw(shell, shape, density)).round(1)
    frame.attrs["notes"] = table.notes
    return frame


def _column(table: Table, name: str) -> np.ndarray:
    low, high, default = COLUMNS[name]
    values = table.numbers(name, required=default is None, blanks=default is not None)
    for row in np.flatnonzero((values < low) | (values > high))[:1]:
        cure = f"Use a value from {low:g} to {high:g}."
        raise table.error(row, name, f"{values[row]:g} is out of range. {cure}")
    if default is None:
        return values
    if np.isnan(values).any() and table.find(name) and not math.isnan(default):
        table.note(f"Where {name} is empty, {default:g} was taken.")
    return np.where(np.isnan(values), default, values)
