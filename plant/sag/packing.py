r"""The room that the charge takes.

Balls take their volume and their voids. All ore above 16 mm takes room too, but less than balls
of the same volume would: it is graded, and part of it lies in the voids between the balls. Finer
ore and the water are slurry, whose hold-up is $J_h$.

$$
J_b = \frac{V_b}{(1 - \epsilon) V}, \qquad
J_r = \frac{V_r}{(1 - \epsilon_r) V} \left(1 - \nu \frac{V_b}{V_r + V_b}\right), \qquad
J_t = J_b + J_r, \qquad J_h = \frac{V_h}{V}
$$

Surveys count only rock over 50 mm, packed as balls are. A plant's $\epsilon_r$ is the one that
gives its surveyed load the same charge. Slurry that the voids cannot hold lies in a pool of mass
$M_p$, which has weight but draws no power. With $M$ all the mass in the mill, the density is

$$
\rho_c = \frac{M - M_p}{J_t V}
$$

| symbol | in the code | unit |
| --- | --- | --- |
| $V_r$, $V_b$, $V_h$ | `rock_m3`, `steel_m3`, `slurry_m3`, all without voids | m³ |
| $J_r$, $J_b$, $J_t$, $J_h$ | `rock_filling`, `ball_filling`, `filling`, `hold_up` | fraction |
| $\epsilon$, $\epsilon_r$, $\nu$ | `porosity`, `rock_porosity`, `NESTING` | fraction |
| $M$, $M_p$, $\rho_c$ | `mass_t`, `_pool_t`, `density_t_m3` | t, t, t/m³ |

Range: from an autogenous charge to balls alone.

Reference: the form is this project's own, and $\nu = 0.5$ is assumed.
"""

import casadi as ca

from ..algebra import TINY, Scalar, smooth_min

NESTING = 0.5
"""Share of its own room that a little rock saves in a bed of balls. Assumed."""
USUAL_ROCK_POROSITY = 0.27
"""Voids in a bed of rock and pebbles alone, as the Northparkes survey implies with `NESTING`."""

_ROUNDING = 0.1


def rock_room_m3(rock_m3: Scalar, steel_m3: Scalar, rock_porosity: Scalar) -> Scalar:
    """Bulk volume that rock adds to a bed of balls."""
    ball_share = steel_m3 / (rock_m3 + steel_m3 + TINY)
    return rock_m3 * (1 - NESTING * ball_share) / (1 - rock_porosity)


def implied_rock_porosity(rock_m3: Scalar, steel_m3: Scalar, room_m3: Scalar) -> Scalar:
    """The porosity with which `rock_room_m3` gives this room."""
    return 1 - rock_room_m3(rock_m3, steel_m3, 0.0) / room_m3


def lifted_share(
    charge_m3: Scalar, solid_m3: Scalar, slurry_m3: Scalar, usual_slurry: Scalar
) -> Scalar:
    """Share of the slurry that the voids hold. The rest lies in a pool and draws no power.

    `usual_slurry` is its volume over the charge's at the survey. That much always fits, since the
    power factor was set with it.
    """
    voids_m3 = ca.fmax(charge_m3 - solid_m3, (1 + _ROUNDING) * usual_slurry * charge_m3)
    return smooth_min(1, voids_m3 / (slurry_m3 + TINY), _ROUNDING)
