"""What a broken particle becomes.

Impact follows the closed form of King (2001, Modeling and Simulation of Mineral Processing
Systems) in place of a proprietary t10 table. Abrasion and the mixing of the two are Apelt
(2007), Table 3.2 and eqs. 3.31 to 3.33. Matrices hold the fraction of each parent class (column)
that passes each sieve (row), so mass is conserved whatever their values.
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
    """King's t_n = 1 - (1 - t10)^((9/(n - 1))^exponent), with t10 in % for each class."""
    log_unbroken = ca.log(1 - t10 / 100)
    columns = []
    for parent, size_mm in enumerate(sieves.mean_mm):
        reach = ca.DM(9 / (size_mm / np.array(sieves.apertures_mm[parent:]) - 1)) ** exponent
        columns.append(ca.vertcat(ca.DM(parent, 1), 1 - ca.exp(reach * log_unbroken[parent])))
    return ca.horzcat(*columns)


def two_mode_passing(sieves: Sieves, fines: Scalar, coarse: Scalar, fine: Scalar) -> Matrix:
    """Whiten's (1 - K) (x/y)^n + K (x/y)^m: a few large pieces, and a share K of fines."""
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
    return ca.vertcat(0, through) - ca.vertcat(through, 0)


def appearance_matrix(passing: Matrix) -> Matrix:
    """Fraction of each parent (column) that lands in each class (row). Columns sum to one."""
    classes = passing.shape[1]
    whole = ca.DM(np.triu(np.ones((classes - 1, classes)), 1))
    below = passing + whole
    return ca.vertcat(ca.DM.ones(1, classes), below) - ca.vertcat(below, ca.DM.zeros(1, classes))
