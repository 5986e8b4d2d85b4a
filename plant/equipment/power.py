r"""Power.

The motor turns the empty mill, and lifts and speeds up the charge in the belly and both cones:

$$
P = 1.68 \left(D^{2.5} \phi\, (0.667 L_c + L)\right)^{0.82} + k P_c, \qquad
P_c = \rho_c (L\, p_b + L_c\, p_c)
$$

With a slip $z = (1 - J_t)^{0.4532}$ and $\delta = r_m - z r_c$:

$$
p_b = \frac{\pi g N \ell\, r_m}{3 \delta} \left(2 r_m^3 - 3 z r_m^2 r_c + r_c^3 (3z - 2)\right)
+ \left(\frac{\pi N r_m}{\delta}\right)^3 \left(\delta^4 - r_c^4 (z - 1)^4\right)
$$

$$
p_c = \frac{\pi g N \ell\, (r_m^4 - 4 r_m r_c^3 + 3 r_c^4)}{3 (r_m - r_t)}
+ \frac{2 (\pi N)^3 (r_m^5 - 5 r_m r_c^4 + 4 r_c^5)}{5 (r_m - r_t)}
$$

| symbol | in the code | unit |
| --- | --- | --- |
| $P$, $P_c$ | `gross_kw`, `charge_kw` | kW |
| $k$ | `power_factor`: 1.26, unless it is fitted to a reading | |
| $z$, $\delta$ | `slip`, `depth` | none, m |

Range: grate-discharge mills, within that of the charge's shape.

Reference: Morrell's model, as given by Apelt (2007), eqs. 3.46 to 3.50.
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
