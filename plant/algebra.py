"""The CasADi values that equations are written over, and smooth floors and ceilings for them."""

from typing import Any, TypeAlias

import casadi as ca
import numpy as np
from numpy.typing import NDArray

# A float, a DM or an SX. CasADi mixes them freely, which no static type can say.
Scalar: TypeAlias = Any
Vector: TypeAlias = Any
Matrix: TypeAlias = Any
Array: TypeAlias = NDArray[np.float64]

GRAVITY_M_S2 = 9.81
TINY = 1e-9
"""Added to a flow or mass in a denominator, so that nothing over nothing is zero."""


def smooth_max(value: Scalar, floor: Scalar, width: float) -> Scalar:
    """The larger value, rounded off within `width` of the corner and exact outside it."""
    overlap = ca.fmax(width - ca.fabs(value - floor), 0)
    return ca.fmax(value, floor) + overlap**2 / (4 * width)


def smooth_min(value: Scalar, ceiling: Scalar, width: float) -> Scalar:
    """The smaller value, rounded off as in `smooth_max`."""
    return -smooth_max(-value, -ceiling, width)


def clamp(value: Scalar, low: Scalar, high: Scalar) -> Scalar:
    """The value held between two bounds."""
    return ca.fmin(ca.fmax(value, low), high)


def fade_in(value: Scalar, full: float) -> Scalar:
    """Rises smoothly from 0 at zero to exactly 1 at `full` and above."""
    share = clamp(value / full, 0, 1)
    return share**2 * (3 - 2 * share)


def to_array(value: Vector) -> Array:
    """A numeric CasADi vector as a flat NumPy array."""
    return np.array(ca.DM(value).full(), dtype=np.float64).ravel()


def clipped(values: Array, low: Array | float, high: Array | float) -> Array:
    """As `np.clip`, which takes several times as long on a small array."""
    return np.minimum(np.maximum(values, low), high)
