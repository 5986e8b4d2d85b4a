r"""Energy of an impact.

Media of size $\hat x_i$ and density $\hat\rho_i$ fall through $h$ onto a particle of class $i$.
Steel is elastic, so the rock, a share $\psi$ of the media's mass, takes up all the energy.

$$
E_i = \frac{g h\, \hat\rho_i \hat x_i}{3600\, \psi \rho_o x_i}, \qquad
h = \frac{r_m + r_c}{2} \ell, \qquad
\hat x_i^2 = \frac{\sum_j n_j x_j^2}{\sum_j n_j}
$$

The sums count pieces, $n_j$: all the balls, every coarser class of 50 mm or more, and half of
class $i$ if it is that coarse. $\hat\rho_i$ is the mass over the volume of the same media, but
with the ore down to 16 mm.

| symbol | in the code | unit |
| --- | --- | --- |
| $E_i$ | `impact_energy_kwh_t` | kWh/t |
| $\hat x_i$, $\hat\rho_i$ | `media_mm`, `media_t_m3` | mm, t/m³ |
| $h$, $\psi$ | `drop_height_m`, `rock_share` | m, fraction |

Range: that of the charge's shape. $\psi$ has a floor of 0.02.

Reference: Valery (1998), as given by Apelt (2007), eqs. 3.34 to 3.43.
"""

import casadi as ca

from ..algebra import GRAVITY_M_S2, TINY, Scalar, Vector, smooth_max
from ..sizes.sieves import Sieves
from .charge import ChargeShape
from .shell import Shell

MEDIA_MM = 50.0
"""Rock above this size strikes other ore, and is what a survey counts as rock charge."""
SLURRY_MM = 16.0
"""Ore below this size is slurry, and ore above it takes room in the charge."""


def drop_height_m(shell: Shell, shape: ChargeShape) -> Scalar:
    """Mean fall from shoulder to toe."""
    return (shell.radius_m + shape.inner_radius_m) / 2 * shape.lift


def impact_energy_kwh_t(
    sieves: Sieves,
    ore_t: Vector,
    balls_t: Vector,
    *,
    ball_mm: Vector,
    ore_t_m3: Scalar,
    steel_t_m3: Scalar,
    drop_m: Scalar,
) -> Vector:
    """Energy per tonne that a particle of each class gets from one impact."""
    size_mm = ca.DM(sieves.mean_mm)
    steel_t = ca.sum1(balls_t)
    rock_t = ca.fmax(ore_t, 0) * ca.DM(sieves.share_above(SLURRY_MM))

    def striking(per_class: Vector) -> Vector:
        # All coarser rock can break a particle, and half of its own class.
        return ca.cumsum(per_class) - per_class / 2

    # Counts leave out π/6, which cancels. Classes too small to grind share the last mean.
    rocks = rock_t / ore_t_m3 / size_mm**3 * ca.DM(1.0 * (sieves.mean_mm >= MEDIA_MM))
    balls = balls_t / steel_t_m3 / ball_mm**3
    trace = TINY / MEDIA_MM**3
    area = striking(rocks * size_mm**2) + ca.dot(balls, ball_mm**2) + trace * MEDIA_MM**2
    media_mm = ca.sqrt(area / (striking(rocks) + ca.sum1(balls) + trace))
    media_t_m3 = (striking(rock_t) + steel_t + TINY * ore_t_m3) / (
        striking(rock_t) / ore_t_m3 + steel_t / steel_t_m3 + TINY
    )
    # Steel is elastic, so the rock takes up the energy of the whole charge.
    rock_share = smooth_max(ca.sum1(rock_t) / (ca.sum1(rock_t) + steel_t + TINY), 0.02, 0.02)
    blow = GRAVITY_M_S2 * drop_m / (3600 * ore_t_m3 * rock_share)
    return blow * media_mm * media_t_m3 / size_mm
