r"""The mill's inside.

A belly lies between two equal cones. Every charge is a share of their whole volume $V$. The speed
$N$ is a fraction $\phi$ of that at which a particle on the liner would centrifuge.

$$
L_c = (r_m - r_t) \tan\alpha_c, \qquad
V = \pi r_m^2 L + \frac{2\pi}{3} L_c (r_m^2 + r_m r_t + r_t^2), \qquad
N = \frac{\phi}{2\pi} \sqrt{\frac{g}{r_m}}
$$

| symbol | in the code | unit |
| --- | --- | --- |
| $D = 2 r_m$, $2 r_t$ | `diameter_m`, `trunnion_diameter_m` | m |
| $L$, $L_c$ | `belly_length_m`, `cone_length_m` | m |
| $\alpha_c$ | `cone_angle_deg` | ° |
| $V$ | `volume_m3` | m³ |
| $N$, $\phi$ | `rev_s`, `speed_fraction` | 1/s, fraction |

Range: any mill, measured inside its liners.

Reference: Apelt (2007), eqs. 3.52 and 3.57.
"""

import math
from dataclasses import dataclass

import casadi as ca

from ..algebra import GRAVITY_M_S2, Scalar


@dataclass(frozen=True)
class Shell:
    """Dimensions inside the liners."""

    diameter_m: Scalar
    belly_length_m: Scalar
    trunnion_diameter_m: Scalar
    cone_angle_deg: Scalar

    @property
    def radius_m(self) -> Scalar:
        """Half the diameter."""
        return self.diameter_m / 2

    @property
    def cone_length_m(self) -> Scalar:
        """Axial length of one cone."""
        taper = ca.tan(self.cone_angle_deg * math.pi / 180)
        return (self.diameter_m - self.trunnion_diameter_m) / 2 * taper

    @property
    def section_m2(self) -> Scalar:
        """Cross-section of the belly."""
        return math.pi * self.radius_m**2

    @property
    def belly_volume_m3(self) -> Scalar:
        """Volume of the cylinder alone."""
        return self.section_m2 * self.belly_length_m

    @property
    def volume_m3(self) -> Scalar:
        """Belly and both cones: the base of every charge percentage."""
        wide, narrow = self.radius_m, self.trunnion_diameter_m / 2
        cone = math.pi / 3 * self.cone_length_m * (wide**2 + wide * narrow + narrow**2)
        return self.belly_volume_m3 + 2 * cone

    @property
    def critical_rev_s(self) -> Scalar:
        """The speed at which a particle on the liner would centrifuge."""
        return ca.sqrt(GRAVITY_M_S2 / self.radius_m) / (2 * math.pi)
