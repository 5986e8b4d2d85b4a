r"""Austin's power, in place of Morrell's.

With `laws: {power: austin}`, the power at the shell is

$$
P_s = K D^{2.5} L\, (1 - A J_t) \left((1 - \epsilon_B) \frac{\rho_o}{w_c} J_t
+ 0.6 J_b \left(\rho_b - \frac{\rho_o}{w_c}\right)\right)
\phi \left(1 - \frac{0.1}{2^{9 - 10 \phi}}\right)
$$

with Austin's $K = 10.6$, $A = 1.03$, $\epsilon_B = 0.3$ and $w_c = 0.8$. Cones add 5 %, which is
Doll's allowance, and the motor also turns the empty mill, as in Morrell's model.

| symbol | in the code | unit |
| --- | --- | --- |
| $P_s$ | `austin_kw` | kW |
| $\rho_o$, $\rho_b$ | `ore_t_m3`, `steel_t_m3` | t/m³ |
| $\epsilon_B$, $w_c$ | `_POROSITY`; `_ROCK_SHARE`, of rock and water by mass | fraction |

Range: fillings of 20 to 45 %, at 60 to 90 % of critical speed. It does not feel the slurry held.

Reference: Austin (1990); Doll (2013) for the cones.
"""

import casadi as ca

from ..algebra import Scalar
from ..equipment.shell import Shell

_CONSTANT, _FILLING_CONSTANT, _POROSITY, _ROCK_SHARE = 10.6, 1.03, 0.3, 0.8
_CONES = 0.05


def austin_kw(
    shell: Shell,
    speed_fraction: Scalar,
    filling: Scalar,
    ball_filling: Scalar,
    ore_t_m3: Scalar,
    steel_t_m3: Scalar,
) -> Scalar:
    """Power at the shell."""
    wet_t_m3 = ore_t_m3 / _ROCK_SHARE
    load_t_m3 = (1 - _POROSITY) * wet_t_m3 * filling + 0.6 * ball_filling * (steel_t_m3 - wet_t_m3)
    speed = speed_fraction * (1 - 0.1 * ca.power(2, 10 * speed_fraction - 9))
    size = shell.diameter_m**2.5 * shell.belly_length_m * (1 + _CONES * (shell.cone_angle_deg > 0))
    return _CONSTANT * size * ca.fmax(1 - _FILLING_CONSTANT * filling, 0) * load_t_m3 * speed
