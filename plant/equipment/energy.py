"""Specific energy of the impacts on each size class.

Valery (1998), as given by Apelt (2007), eqs. 3.34 to 3.43, with each term of eq. 3.38 taken at
its own class's size.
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
