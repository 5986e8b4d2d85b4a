r"""Breakage rates.

At the survey, $\ln R^0$ is a natural cubic spline in log size through a few fitted knots, and is
straight beyond them. Away from it, rates go with the charge's power per tonne, and follow the
media, $f_m$, and the slurry, $w$. A subscript 0 marks the survey.

$$
R_i = R^0(x_i) \left(\frac{P_c / M}{(P_c / M)_0}\right)^{n} f_m(x_i)\, \frac{w(c)}{w(c_0)}
$$

A plant file may also add a weighted share of the change that a published regression gives, for
ball charge, feed size, speed and recycle. Each weight is 0 by default, since the terms above carry
those effects. Taken whole, the regression makes a mill lighter as balls are added.

| symbol | in the code | unit |
| --- | --- | --- |
| $R_i$ | `breakage_rates_per_h` | 1/h |
| $R^0$ | `rates_per_h` at `knots_mm`, fitted | 1/h |
| $n$ | `power_exponent`, assumed to be 1 | |

Range: near the survey. The power term lets a mill overload and stop, but no data stand behind it.

Reference: the regression is that of Morrell and Morrison (1996), as given by Apelt (2007), eqs.
3.22 to 3.30.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import casadi as ca
import numpy as np
from pydantic import Field, PositiveFloat, model_validator

from ...core.errors import FieldError
from ...core.schema import Schema
from ..algebra import Array, Scalar, Vector

REGRESSION_KNOTS_MM = (0.25, 4.0, 16.0, 44.8, 128.0)


class RegressionWeights(Schema):
    """How much of the published regression's response to each variable is applied."""

    ball_charge: float = Field(default=0, ge=0, le=1)
    """The response to the media already carries this effect."""
    feed_size: float = Field(default=0, ge=0, le=1)
    """The size classes already carry this effect."""
    speed: float = Field(default=0, ge=0, le=1)
    """The scaling by power already carries this effect."""
    recycle: float = Field(default=0, ge=0, le=1)
    """Response to returned pebbles of 4 to 20 mm."""


class Breakage(Schema):
    """Breakage rates at the surveyed point, and their response to operation."""

    knots_mm: tuple[PositiveFloat, ...] = Field(
        default=REGRESSION_KNOTS_MM, min_length=2, max_length=12
    )
    """Sizes at which rates are given, finest first."""
    rates_per_h: tuple[PositiveFloat, ...]
    """Breakage rate at each knot. Fitted."""
    appearance_exponent: float = Field(default=0.9, gt=0, le=3)
    """The exponent of King's appearance function. Fitted."""
    power_exponent: float = Field(default=1, ge=0.1, le=3)
    """Rates go with net power per tonne of charge, raised to this."""
    weights: RegressionWeights = RegressionWeights()
    """Weights on the rate regression of Morrell and Morrison."""

    @model_validator(mode="after")
    def _one_rate_per_knot(self) -> Self:
        check_knots(self.knots_mm, self.rates_per_h, "rates_per_h")
        return self


def check_knots(knots_mm: Sequence[float], values: Sequence[float], key: str) -> None:
    """Refuse knots that do not rise, or that lack a value each under `key`."""
    if any(fine >= coarse for fine, coarse in pairwise(knots_mm)):
        raise FieldError(["knots_mm"], "knots_mm must rise. List the finest knot first.")
    if len(values) != len(knots_mm):
        raise FieldError([key], f"{key} needs {len(knots_mm)} values, one for each knot.")


@dataclass(frozen=True)
class Operation:
    """The variables of the regression."""

    ball_charge_pct: Scalar
    f80_mm: Scalar
    speed_fraction: Scalar
    recycle_ratio: Scalar
    critical_rpm: Scalar
    ball_mm: Scalar


def spline_basis(knots_mm: Sequence[float], size_mm: Array) -> Array:
    """Takes values at the knots to a natural cubic spline in log size, straight beyond them."""
    # Such a spline is a line plus cubes of the distance to each knot. SciPy's would add a sixth to
    # the time of a short run, just to be imported.
    knots = np.log(knots_mm)

    def terms(at: Array) -> Array:
        return np.column_stack([np.abs(at[:, None] - knots) ** 3, np.ones(len(at)), at])

    at_knots = terms(knots)
    system = np.vstack([at_knots, np.pad(at_knots[:, -2:].T, ((0, 0), (0, 2)))])
    return np.asarray(terms(np.log(size_mm)) @ np.linalg.inv(system)[:, : len(knots)])


def regression_log_rates(at: Operation) -> Vector:
    """Log of the five knot rates that the regression gives."""
    rpm = ca.log(at.speed_fraction * at.critical_rpm / 23.6)
    speed = at.speed_fraction / 0.75
    ball = ca.log(at.ball_mm / 90)
    load, f80 = at.ball_charge_pct, at.f80_mm
    r5 = rpm + speed * (1.894 + 0.014 * f80 + load * (0.473 - 0.002 * f80) - 3 * ball)
    r4 = speed * (1.057 + 0.333 * r5 + load * (0.171 - 0.0014 * f80))
    r3 = rpm + (3.141 + 0.402 * r4 - 4.632 * at.recycle_ratio) / speed
    r2 = 4.682 + 0.468 * r3 - 0.327 * r4 - 0.0085 * f80
    r1 = (2.504 + 0.397 * r2 - 0.597 * r3 + load * (0.192 - 0.002 * f80) - ball) / speed
    return ca.vertcat(r1, r2, r3, r4, r5)


def breakage_rates_per_h(
    size_mm: Array, breakage: Breakage, surveyed: Operation, now: Operation, power_ratio: Scalar
) -> Vector:
    """Rate of each class. `power_ratio` is net power per tonne over its surveyed value."""
    weights = breakage.weights
    change = ca.DM.zeros(len(REGRESSION_KNOTS_MM))
    for weight, moved in (
        (weights.ball_charge, replace(surveyed, ball_charge_pct=now.ball_charge_pct)),
        (weights.feed_size, replace(surveyed, f80_mm=now.f80_mm)),
        (weights.speed, replace(surveyed, speed_fraction=ca.fmax(now.speed_fraction, 0.5))),
        (weights.recycle, replace(surveyed, recycle_ratio=now.recycle_ratio)),
    ):
        if weight:
            change += weight * (regression_log_rates(moved) - regression_log_rates(surveyed))
    at_knots = ca.log(ca.vertcat(*breakage.rates_per_h))
    at_knots += ca.mtimes(spline_basis(REGRESSION_KNOTS_MM, np.array(breakage.knots_mm)), change)
    log_rates = ca.mtimes(ca.DM(spline_basis(breakage.knots_mm, size_mm)), at_knots)
    exponent = breakage.power_exponent
    # The offset keeps the slope finite at a standstill for exponents below one.
    return ca.exp(log_rates) * power_ratio * (power_ratio + 1e-9) ** (exponent - 1)
