"""Fit a partition curve to measured partition numbers, by size or by relative density.

The objective is the sum of squared differences in points, each over its deviation if the table
gives them. The curves are those of `partition` and `washer` in `plant.equipment`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
import pandas as pd
from scipy.optimize import brentq

from ...core.errors import InputError, SagmpcError
from ...core.tables.reader import Table
from ...plant.algebra import Array, Scalar, Vector
from ...plant.equipment.partition import USUAL_SHARPNESS, corrected_to_coarse, with_bypass
from ...plant.equipment.washer import CORRELATED_CUT_POINTS, DensityCurve
from ...plant.sizes.sieve_tables import SIZE_COLUMNS
from .constants import Constant, Estimates, Values, estimate
from .curve_tables import numbers_within, one_column, size_classes

COLUMNS = ("relative_density", *SIZE_COLUMNS, "partition_pct", "sigma_pct")
SIZE_CURVES = ("lynch", "whiten", "plitt", "karra", "rogers")
DENSITY_CURVES = ("arctangent", "correlated")

_CUT = {"d50c_mm": Constant(1e-6, 1e5, logarithmic=True)}
_SHARPNESS = {"sharpness": Constant(0.05, 50, logarithmic=True)}
_BYPASS = {"bypass_pct": Constant(0, 99)}
_STEEPEST_ANGLE = math.pi / 2 - 0.001
CONSTANTS: dict[str, dict[str, Constant]] = {
    **dict.fromkeys(("lynch", "plitt", "rogers"), _CUT | _SHARPNESS | _BYPASS),
    "whiten": _CUT | _SHARPNESS | _BYPASS | {"fish_hook": Constant(0, 5)},
    "karra": _CUT | _BYPASS,
    "arctangent": {
        "cut_point": Constant(0.5, 24),
        "steepness": Constant(0.1, 1e4, logarithmic=True),
        "light_angle": Constant(-_STEEPEST_ANGLE, -0.1),
        "heavy_angle": Constant(0.1, _STEEPEST_ANGLE),
    },
    "correlated": {"cut_point": Constant(1.25, 3.5)},
}
# Sampling error can put a measured partition number a little outside 0 to 100.
_MEASURABLE_PCT = (-25, 125)
_GRID_POINTS = 200


@dataclass(frozen=True)
class PartitionData:
    """Partition numbers, in the table's own sense, against size in mm or relative density."""

    name: str
    axis: str
    position: Array
    partition_pct: Array
    sigma_pct: Array
    notes: tuple[str, ...]

    @property
    def by_size(self) -> bool:
        """Whether the position is a size."""
        return self.axis == "size_mm"

    @property
    def curves(self) -> tuple[str, ...]:
        """The forms that suit the data, the default first."""
        return SIZE_CURVES if self.by_size else DENSITY_CURVES

    @property
    def product(self) -> str:
        """The product that the numbers count, which their trend shows."""
        centred = np.log(self.position) - np.log(self.position).mean()
        rising = float(centred @ self.partition_pct)
        if self.by_size:
            return "coarse" if rising > -1e-9 else "fines"
        return "floats" if rising < 1e-9 else "sinks"

    def oriented(self, share_pct: Vector) -> Vector:
        """From % to coarse or to floats into the table's sense, or back."""
        return share_pct if self.product in ("coarse", "floats") else 100 - share_pct


def partition_data(table: Table) -> PartitionData:
    """The points of a table. Rows with no partition number are left out."""
    column = one_column(table, COLUMNS[:-2])
    measured = numbers_within(table, "partition_pct", *_MEASURABLE_PCT, blanks=True)
    sigmas = numbers_within(table, "sigma_pct", 1e-6, 1e6, optional=True)
    if column == "relative_density":
        axis, position = column, numbers_within(table, column, 0.5, 24)
    else:
        classes = size_classes(table, column)
        axis, position = "size_mm", np.append(classes.size_mm, classes.pan_mm)[classes.of_row]
        if np.isnan(position).any():
            table.note("The pan was left out, since it has no size. Give sieve_mm to include it.")
    kept = np.isfinite(position) & np.isfinite(measured)
    if len(set(position[kept])) < 2:
        raise InputError(f"{table.name}: there are fewer than two points. Add more.")
    if 0 < measured[kept].max() <= 1.25:
        raise InputError(
            f"{table.name}: the partition numbers look like fractions. Give them in %, "
            'or head the column "partition (fraction)".'
        )
    if np.isnan(sigmas).all():
        sigmas = np.ones(len(table))
    for row in np.flatnonzero(kept & np.isnan(sigmas)).tolist():
        raise table.error(row, "sigma_pct", "the value is missing. Give one for every point.")
    notes = tuple(table.notes)
    return PartitionData(table.name, axis, position[kept], measured[kept], sigmas[kept], notes)


def curve_pct(curve: str, values: Values, position: Vector) -> Vector:
    """% to the coarse product, or to the floats."""
    if curve in DENSITY_CURVES:
        return 100 * _density_curve(values).to_floats(position)
    corrected = _corrected(curve, values, position / values["d50c_mm"])
    return 100 * with_bypass(corrected, values["bypass_pct"] / 100)


def fit_curve(
    data: PartitionData, curve: str, fixed: Mapping[str, float], start: Mapping[str, float]
) -> Estimates:
    """The best of several starts, since a curve is flat, and so blind, far from its cut."""

    def misfit(values: Values) -> Vector:
        predicted = data.oriented(curve_pct(curve, values, ca.DM(data.position)))
        return (ca.DM(data.partition_pct) - predicted) / ca.DM(data.sigma_pct)

    share = data.oriented(data.partition_pct)
    bypass = max(float(share.min()), 1.0) if data.by_size else 0.0
    nearest = data.position[np.argmin(np.abs(share - (100 + bypass) / 2))]
    starts: list[dict[str, float]] = []
    for cut in (float(nearest), float(np.median(data.position))):
        for steep in (0.5, 2):
            by_size = {"d50c_mm": cut, "sharpness": 3 * steep, "fish_hook": 0.2 * steep}
            by_density = {"cut_point": cut, "steepness": 10 * steep / float(np.ptp(data.position))}
            shape = {"bypass_pct": bypass, "light_angle": -1.4, "heavy_angle": 1.4}
            starts.append(by_size | by_density | shape)
    if curve == "whiten" and len(share) > len(CONSTANTS["lynch"]):
        # A deep hook hides the bypass, which the finest point then shows better than the lowest.
        plain = fit_curve(data, "lynch", {}, {}).values
        finest = {"bypass_pct": float(share[np.argmin(data.position)])}
        starts += [plain | {"fish_hook": 0.0}, plain | finest | {"fish_hook": 0.5}]
    starts.append(starts[0] | dict(start))
    return estimate(
        CONSTANTS[curve], fixed, misfit, starts, source=data.name, observations=len(share)
    )


def measure_table(curve: str, found: Estimates) -> pd.DataFrame:
    """The usual measures of a separation, with their standard errors."""

    def measures(values: Values) -> dict[str, Scalar]:
        if curve in SIZE_CURVES:
            return _size_measures(curve, values, found.values)
        shape = _density_curve(values)
        return {
            "probable_error": shape.probable_error,
            "ecart_mayer": shape.spread(0.9),
            "spread_5_95": shape.spread(0.95),
            "density_range": shape.spread(1),
            "error_area": shape.error_area,
            "asymmetry_25_75": shape.asymmetry(0.75),
            "asymmetry_5_95": shape.asymmetry(0.95),
            "centre": shape.centre,
        }

    values, errors = found.propagate(lambda values: ca.vertcat(*measures(values).values()))
    errors = np.where(np.isfinite(errors) & (errors > 0), errors, np.nan)
    names = pd.Index(list(measures(found.values)), name="measure")
    return pd.DataFrame({"value": values, "standard_error": errors}, names)


def curve_table(data: PartitionData, curve: str, found: Estimates) -> pd.DataFrame:
    """The fitted curve across the measured range, with its 95 % interval."""
    grid = np.geomspace(data.position.min(), data.position.max(), _GRID_POINTS)
    shares, errors = found.propagate(lambda v: data.oriented(curve_pct(curve, v, ca.DM(grid))))
    reach = np.where(np.isfinite(errors), errors, np.nan) * found.solution.coverage()
    columns = {"predicted_pct": shares, "low_95": shares - reach, "high_95": shares + reach}
    return pd.DataFrame(columns, pd.Index(grid, name=data.axis))


def comparison_table(data: PartitionData) -> pd.DataFrame:
    """How well each form can fit. One that cannot be fitted to these points has no figures."""
    rows = {}
    for curve in data.curves:
        try:
            solution = fit_curve(data, curve, {}, {}).solution
            rows[curve] = (len(CONSTANTS[curve]), solution.objective, solution.deviation)
        except SagmpcError:
            rows[curve] = (len(CONSTANTS[curve]), np.nan, np.nan)
    columns = ["constants", "objective", "deviation"]
    return pd.DataFrame.from_dict(rows, "index", columns=columns).rename_axis("curve")


def coverage_warnings(data: PartitionData, curve: str, values: Values) -> list[str]:
    """Where the result leans on the curve's form more than on the data."""
    said = []
    cut = values["d50c_mm" if data.by_size else "cut_point"]
    if not data.position.min() <= cut <= data.position.max():
        said.append("The cut lies outside the measured range, so it is an extrapolation.")
    middle = (data.partition_pct.min() + data.partition_pct.max()) / 2
    if np.ptp(data.partition_pct) < 25:
        said.append("The partition numbers hardly change: the unit splits more than it separates.")
    elif np.sum(np.abs(data.partition_pct - middle) < 0.45 * np.ptp(data.partition_pct)) < 2:
        said.append(
            "Fewer than two points lie on the slope, so the cut and the sharpness are less sure "
            "than their intervals say. Measure narrower classes."
        )
    low, high = CORRELATED_CUT_POINTS
    if curve == "correlated" and not low <= cut <= high:
        said.append(f"The correlations were made for cut points from {low} to {high}.")
    return said


def unit_keys(curve: str, values: Values) -> dict[str, Any]:
    """The fitted curve under the keys of a flowsheet's partition or washer."""
    return ({"curve": curve} if curve in SIZE_CURVES else {}) | dict(values)


def _density_curve(values: Values) -> DensityCurve:
    if "steepness" in values:
        return DensityCurve.through(**values)
    return DensityCurve.correlated(values["cut_point"])


def _corrected(curve: Any, values: Values, ratio: Vector) -> Vector:
    sharpness = values.get("sharpness", USUAL_SHARPNESS[curve])
    return corrected_to_coarse(curve, ratio, sharpness, values.get("fish_hook", 0.0))


def _size_measures(curve: str, values: Values, fitted: Mapping[str, float]) -> dict[str, Scalar]:
    """Sizes are found by bisection; a Newton step from there carries their derivatives."""

    def size_mm(share: Scalar, fitted_share: float) -> Scalar:
        def excess(log_ratio: float) -> float:
            return float(_corrected(curve, fitted, math.exp(log_ratio))) - fitted_share

        if not excess(-12) < 0 < excess(12):
            return np.nan
        root = brentq(excess, -12, 12)
        slope = (excess(root + 1e-6) - excess(root - 1e-6)) / 2e-6
        step = (share - _corrected(curve, values, math.exp(root))) / slope
        return values["d50c_mm"] * ca.exp(root + step)

    def half(constants: Values) -> Scalar:
        return (50 - constants["bypass_pct"]) / (100 - constants["bypass_pct"])

    d25, d75 = size_mm(0.25, 0.25), size_mm(0.75, 0.75)
    return {
        "d50_mm": size_mm(half(values), half(fitted)),
        "d25c_mm": d25,
        "d75c_mm": d75,
        "probable_error_mm": (d75 - d25) / 2,
        "imperfection": (d75 - d25) / (2 * values["d50c_mm"]),
    }
