"""The errors that Apelt (2007) gives the inputs of the inferential models, model-transcribed.

Each is the half-width of a 99 % interval, which the thesis takes as three standard deviations.
Most are kept as a share of the value, so that they serve another mill too. The outermost grate
radius and the shares of the ball sizes are left out: no equation here uses the first, and the
second come from the plant's steady state.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...plant.equipment.rates import REGRESSION_KNOTS_MM
from ...plant.sag.file import CircuitFile
from .steps import rate_name

SIGMAS_PER_ERROR = 3.0


@dataclass(frozen=True)
class Error:
    """A part in proportion to the value, and a part in the value's own unit."""

    share: float = 0.0
    amount: float = 0.0


CHARGE_ERRORS = {
    "mill.power_factor": Error(0.15 / 1.39),
    "mill.diameter_m": Error(0.15 / 7.12),
    "mill.belly_length_m": Error(0.15 / 3.53),
    "mill.cone_angle_deg": Error(2 / 15),
    "mill.trunnion_diameter_m": Error(0.1 / 1.6),
    "speed_pct_critical": Error(0.5 / 12.014),
    "ore.density_t_m3": Error(0.1 / 2.65),
    "balls.density_t_m3": Error(0.2 / 7.8),
    "mill.porosity": Error(0.015 / 0.4),
    "discharge_tph": Error(10 / 252.1),
    "discharge_solids_pct": Error(3 / 75.93),
    "grate.radial_position": Error(0.05 / 0.8031),
    "grate.open_fraction": Error(0.02 / 0.179),
    "weight_t": Error(10 / 176),
    "mill.tare_t": Error(5 / 64),
    "power_kw": Error(200 / 2800),
}
"""Table 6.2."""

DISCHARGE_ERRORS = {
    "scats_tph": Error(0.1),
    "scats_solids_pct": Error(0.01),
    "grate.port_mm": Error(0.1),
    "cyclone_flow_m3h": Error(0.1),
    "cyclone_solids_pct": Error(0.1),
    "screen.d50c_mm": Error(amount=3),
    "sump_water_m3h": Error(0.1),
    "ore.density_t_m3": Error(0.1),
    "water_t_m3": Error(0.1),
}
"""Table 6.7. Its screen cuts at 5 mm, against the survey's 9.7, so that error is kept in mm."""

_FEED_ERRORS = {
    "grate.water_like_mm": Error(0.1),
    "grate.open_fraction": Error(0.12),
    "mill.diameter_m": Error(0.02),
    "mill.belly_length_m": Error(0.04),
    "grate.radial_position": Error(0.05 / 0.8031),
    "speed_pct_critical": Error(0.05),
    "grate.port_fraction": Error(amount=0.011),
    "balls.density_t_m3": Error(0.2),
    "mill.porosity": Error(0.1),
    "ball_charge_pct": Error(0.2),
    "balls.new_mm": Error(0.1),
    "total_charge_pct": Error(0.2),
    "ore.impact_a": Error(0.1),
    "ore.impact_b": Error(0.1),
    "ore.abrasion_ta": Error(0.1),
    "feed.underflow_return_pct": Error(amount=10),
}
_LOG_RATE_ERRORS = (0.53, 0.19, 0.20, 0.51, 0.25)

RATE_ERRORS = {
    **{
        name: _FEED_ERRORS[name]
        for name in ("mill.diameter_m", "speed_pct_critical", "ball_charge_pct", "balls.new_mm")
    },
    "f80_mm": Error(0.3),
    "recycle_ratio": Error(0.1),
}
"""The six entries of Table 6.16 that the regression of breakage rates uses."""


def feed_errors(file: CircuitFile) -> dict[str, Error]:
    """Table 6.16, with the errors of the breakage rates at this plant's knots."""
    knots = np.log(file.breakage.knots_mm)
    at_knots = np.interp(knots, np.log(REGRESSION_KNOTS_MM), _LOG_RATE_ERRORS).tolist()
    rates = {rate_name(knot): Error(amount=error) for knot, error in enumerate(at_knots)}
    return DISCHARGE_ERRORS | _FEED_ERRORS | rates


def as_sigmas(errors: Mapping[str, Error], values: Mapping[str, float]) -> dict[str, float]:
    """One standard deviation of each input, in its own unit."""
    return {
        name: (error.share * abs(values[name]) + error.amount) / SIGMAS_PER_ERROR
        for name, error in errors.items()
    }
