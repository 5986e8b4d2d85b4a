r"""Ball wear and ejection.

Wear moves steel down a class, and out of the mill from the smallest. Balls that fit the pebble
ports may also leave whole. New balls enter the largest class, as $w_0$.

$$
\frac{db_k}{dt} = w_{k-1} - w_k - e_k
$$

$$
w_k = \omega \kappa_k \frac{b_k}{H_k} \frac{b_k / y_k}{\sum_j b_j / y_j}, \qquad
e_k = \omega \eta\, b_k \left(1 - e^{-A_o \max(1 - y_k / x_p,\ 0)^2}\right)
$$

A ball's hardness falls from skin to core: $H_k = 250 + 200\, S(y_k)$, where $S$ is Whiten's
selection from 76 to 100 % of a new ball's size, with a shape of 2.3. The constants $\kappa_k$ and
$\eta$ make the surveyed charge steady at its consumption of new balls, with `ejected_pct` of that
leaving whole.

| symbol | in the code | unit |
| --- | --- | --- |
| $b_k$, $y_k$, $H_k$ | `balls_t`, `sizes_mm`, `ball_hardness_brinell` | t, mm, Brinell |
| $w_0$, $w_k$, $e_k$ | `balls_tph`, `worn`, `ejected` | t/h |
| $\omega$ | `pace`: speed over its surveyed value | |
| $A_o$, $x_p$ | `open_fraction`, `port_mm` | fraction, mm |

Range: from no balls up. That wear goes with speed, and that half is ejected, are assumed.

Reference: Apelt (2007), eqs. 4.1 to 4.11.
"""

from itertools import pairwise
from typing import Self

import casadi as ca
from pydantic import Field, PositiveFloat, model_validator

from ...core.errors import FieldError
from ...core.schema import Schema
from ..algebra import TINY, Scalar, Vector
from .charge import STEEL_T_M3
from .classification import whiten_selection
from .grate import Grate

NOTIONAL_CHARGE_PCT = 10.0
"""The charge that an autogenous mill's wear constants refer to, should balls be added."""
_TRACE = 1e-3


class Balls(Schema):
    """The ball charge at the surveyed point."""

    charge_pct: float = Field(ge=0, lt=45)
    """Balls and their voids, in % of mill volume; 0 for an autogenous mill."""
    new_mm: float = Field(gt=0)
    """Diameter of new balls. They enter the largest class."""
    sizes_mm: tuple[PositiveFloat, ...] = Field(min_length=1, max_length=12)
    """Mean size of each ball class, largest first."""
    shares_pct: tuple[PositiveFloat, ...]
    """Each class's share of the ball mass."""
    consumption_tph: float = Field(gt=0)
    """New balls that keep this charge steady. With no charge, what 10 % of balls would take."""
    ejected_pct: float = Field(default=50, ge=0, lt=100)
    """Share of that steel which leaves whole through the ports, if any class fits them."""
    density_t_m3: float = Field(default=STEEL_T_M3, gt=1, lt=20)
    """Density of the steel."""

    @model_validator(mode="after")
    def _one_share_per_size(self) -> Self:
        if any(large <= small for large, small in pairwise(self.sizes_mm)):
            raise FieldError(["sizes_mm"], "sizes_mm must fall. List the largest balls first.")
        if len(self.shares_pct) != len(self.sizes_mm):
            message = f"shares_pct needs {len(self.sizes_mm)} values, one for each size."
            raise FieldError(["shares_pct"], message)
        return self


def ball_hardness_brinell(size_mm: Vector, new_mm: Scalar) -> Vector:
    """Falls from the hardened skin to the core as a ball wears to 76 % of its size."""
    return 250 + 200 * whiten_selection(size_mm, 0.76 * new_mm, new_mm, 2.3)


def ejection_chance(size_mm: Vector, grate: Grate) -> Vector:
    """Chance that a ball at the grate passes a port; none for a ball larger than it."""
    return 1 - ca.exp(-grate.open_fraction * ca.fmax(1 - size_mm / grate.port_mm, 0) ** 2)


def _wear_exposure(balls: Balls, balls_t: Vector, surveyed_t: Vector) -> Vector:
    size_mm = ca.DM(balls.sizes_mm)
    # A trace of the surveyed balls gives the shares a value in a mill with none.
    surface = (balls_t + _TRACE * surveyed_t) / size_mm
    share = surface / ca.sum1(surface)
    return share * balls_t / ball_hardness_brinell(size_mm, balls.new_mm)


def ball_balance_tph(
    balls: Balls, grate: Grate, surveyed_t: Vector, balls_t: Vector, added_tph: Scalar, pace: Scalar
) -> tuple[Vector, Scalar]:
    """Net gain of each class, and steel leaving. `pace` is 1 at the survey and 0 at a stop."""
    chance = ejection_chance(ca.DM(balls.sizes_mm), grate)
    ejected_share = balls.ejected_pct / 100 * balls.consumption_tph
    ejection_per_h = ejected_share * chance / (ca.dot(chance, surveyed_t) + TINY)
    steady_wear_tph = balls.consumption_tph - ca.cumsum(ejection_per_h * surveyed_t)
    wear_constant = steady_wear_tph / _wear_exposure(balls, surveyed_t, surveyed_t)

    worn = pace * wear_constant * _wear_exposure(balls, balls_t, surveyed_t)
    ejected = pace * ejection_per_h * balls_t
    arriving = ca.vertcat(added_tph, worn)
    return arriving[:-1] - worn - ejected, arriving[-1] + ca.sum1(ejected)
