r"""What a broken particle becomes.

Of a parent of size $x_j$, impact sends a fraction $I_{ij}$ through each finer sieve $a_i$:

$$
t_{10,j} = A \left(1 - e^{-b E_j}\right), \qquad
I_{ij} = 1 - \left(1 - \frac{t_{10,j}}{100}\right)^{\left(9 / (x_j / a_i - 1)\right)^\alpha}
$$

Abrasion sends $B_{ij} = t_a\, q(x_j / a_i) / 100$. The table $q$ is 2.687, 1.631, 1, 0.9372, 0.807
and 0.6365 at ratios of 1.25, 1.5, 10, 100, 250 and 500, linear in the logarithm of the ratio. A
zero at 6700 continues its trend. The two are mixed in proportion to $t_{10}$ and $t_a$. So $T_i$
t/h is broken through sieve $i$, and a class gains what comes through the sieve above it:

$$
T_i = \sum_{j \le i} R_j s_j \frac{t_{10,j} I_{ij} + t_a B_{ij}}{t_{10,j} + t_a}, \qquad
G_i = T_{i-1} - T_i
$$

Nothing comes into the top class or leaves the pan, so mass is conserved whatever the constants.

| symbol | in the code | unit |
| --- | --- | --- |
| $A$, $b$, $t_a$ | `impact_a`, `impact_b`, `abrasion_ta` | %, t/kWh, % |
| $t_{10}$, $\alpha$ | `t10_pct`; `appearance_exponent`, fitted | %, none |
| $T_i$, $G_i$ | `through`, `net_breakage_tph` | t/h |

Range: any $t_{10}$ below 100 %.

Reference: impact is the closed form of King (2001). Abrasion and the mixing are Apelt (2007),
Table 3.2 and eqs. 3.31 to 3.33.
"""

import casadi as ca
import numpy as np

from ..algebra import Matrix, Scalar, Vector
from ..sizes.sieves import Sieves

# Parent size over sieve, and the passing there in multiples of ta. The last point, added to
# the table, continues its trend to zero.
_ABRASION_RATIO = (1.25, 1.5, 10, 100, 250, 500, 6700)
_ABRASION_TA = (2.687, 1.631, 1.0, 0.9372, 0.8070, 0.6365, 0.0)


def t10_pct(impact_a: Scalar, impact_b: Scalar, energy_kwh_t: Vector) -> Vector:
    """Percentage of an impact's fragments below a tenth of the parent's size."""
    return impact_a * (1 - ca.exp(-impact_b * energy_kwh_t))


def impact_passing(sieves: Sieves, t10: Vector, exponent: Scalar) -> Matrix:
    """Fraction of each parent (column) that passes each sieve (row), with t10 in % by class."""
    log_unbroken, apertures_mm = ca.log(1 - t10 / 100), np.array(sieves.apertures_mm)
    finer = ca.sparsify(ca.DM(np.tri(len(apertures_mm), len(sieves.mean_mm)))).sparsity()
    rows, parents = finer.get_triplet()
    reach = ca.DM(9 / (sieves.mean_mm[parents] / apertures_mm[rows] - 1)) ** exponent
    entries = 1 - ca.exp(reach * log_unbroken[parents])
    return type(entries)(finer, entries)  # Numbers or symbols, as given.


def two_mode_passing(sieves: Sieves, fines: Scalar, coarse: Scalar, fine: Scalar) -> Matrix:
    """The same for Whiten's two fracture modes: a few large pieces, and a share of fines."""
    columns = []
    for parent, size_mm in enumerate(sieves.mean_mm):
        ratio = ca.DM(np.array(sieves.apertures_mm[parent:]) / size_mm)
        below = (1 - fines) * ratio**coarse + fines * ratio**fine
        columns.append(ca.vertcat(ca.DM(parent, 1), below))
    return ca.horzcat(*columns)


def abrasion_passing_per_ta(sieves: Sieves) -> Matrix:
    """Fraction passing after abrasion, for a ta of 1 %."""
    ratio = sieves.mean_mm[None, :] / np.array(sieves.apertures_mm)[:, None]
    table = np.interp(np.log(ratio), np.log(_ABRASION_RATIO), _ABRASION_TA) / 100
    return ca.sparsify(ca.DM(np.where(ratio > 1, table, 0.0)))


def net_breakage_tph(
    sieves: Sieves, struck_tph: Vector, t10: Vector, ta: Scalar, exponent: Scalar
) -> Vector:
    """Gain less loss of each class, when these tonnages are struck and abraded."""
    weighted = struck_tph / (t10 + ta)
    through = ca.mtimes(impact_passing(sieves, t10, exponent), weighted * t10)
    through += ta**2 * ca.mtimes(abrasion_passing_per_ta(sieves), weighted)
    return net_gain(through)


def mixed_passing(sieves: Sieves, t10: Vector, ta: Scalar, exponent: Scalar) -> Matrix:
    """The matrix that `net_breakage_tph` applies without forming it."""
    impact = ca.mtimes(impact_passing(sieves, t10, exponent), ca.diag(t10))
    return ca.mtimes(impact + ta**2 * abrasion_passing_per_ta(sieves), ca.diag(1 / (t10 + ta)))


def net_gain(through: Vector) -> Vector:
    """Of each class, from what is broken through each sieve."""
    return ca.vertcat(0, through) - ca.vertcat(through, 0)


def appearance_matrix(passing: Matrix) -> Matrix:
    """Fraction of each parent (column) that lands in each class (row). Columns sum to one."""
    classes = passing.shape[1]
    whole = ca.DM(np.triu(np.ones((classes - 1, classes)), 1))
    below = passing + whole
    return ca.vertcat(ca.DM.ones(1, classes), below) - ca.vertcat(below, ca.DM.zeros(1, classes))
