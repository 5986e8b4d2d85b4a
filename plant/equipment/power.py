"""Morrell's power model for a grate-discharge mill (Apelt 2007, eqs. 3.46 to 3.50).

The cone term is in Morrell's own form: it divides by the mill radius less the trunnion radius,
its kinetic part goes with the cube of speed, and it covers both cones.
"""

import math

import casadi as ca

from ..algebra import GRAVITY_M_S2, TINY, Scalar
from .charge import ChargeShape
from .shell import Shell

POWER_FACTOR = 1.26
"""Morrell's calibration of net power, for losses that the charge motion leaves out."""


def no_load_kw(shell: Shell, speed_fraction: Scalar) -> Scalar:
    """Power to turn the empty mill."""
    size = shell.diameter_m**2.5 * (0.667 * shell.cone_length_m + shell.belly_length_m)
    # φ^0.82, in a form whose slope is finite at a standstill.
    return 1.68 * size**0.82 * speed_fraction * (speed_fraction + TINY) ** -0.18


def charge_kw(shell: Shell, shape: ChargeShape, density_t_m3: Scalar) -> Scalar:
    """Power to lift and speed up the charge, before the calibration factor."""
    outer, inner, rev_s = shell.radius_m, shape.inner_radius_m, shape.rev_s
    slip = ca.power(1 - shape.filling, 0.4532)
    depth = outer - slip * inner
    lifting = math.pi * GRAVITY_M_S2 * rev_s * shape.lift / 3
    throwing = (math.pi * rev_s) ** 3
    belly = lifting * outer / depth * (
        2 * outer**3 - 3 * slip * outer**2 * inner + inner**3 * (3 * slip - 2)
    ) + throwing * (outer / depth) ** 3 * (depth**4 - inner**4 * (slip - 1) ** 4)
    cones = (
        lifting * (outer**4 - 4 * outer * inner**3 + 3 * inner**4)
        + 0.4 * throwing * (outer**5 - 5 * outer * inner**4 + 4 * inner**5)
    ) / (outer - shell.trunnion_diameter_m / 2)
    return density_t_m3 * (shell.belly_length_m * belly + shell.cone_length_m * cones)


def gross_kw(
    shell: Shell, shape: ChargeShape, density_t_m3: Scalar, factor: Scalar = POWER_FACTOR
) -> Scalar:
    """Power at the motor's input."""
    return no_load_kw(shell, shape.speed_fraction) + factor * charge_kw(shell, shape, density_t_m3)
