r"""Size classes and passing sizes.

Class $i$ lies on sieve $i$, counted from the coarsest, and the last class is the pan. Its size is
the geometric mean of its sieves:

$$
x_i = \sqrt{a_{i-1} a_i}
$$

The top class ends at $\sqrt 2$ times its sieve, and the pan at half of the finest. A class that
straddles a size, such as 16 mm, is split evenly in log size. Passing sizes come from a monotone
spline on log size, which gives Northparkes's feed an F80 of 92.4 mm where its survey reports 91.9.

| symbol | in the code | unit |
| --- | --- | --- |
| $a_i$, $x_i$ | `apertures_mm`, `mean_mm` | mm |

Range: any series. Below its finest sieve, passing goes with the square root of size.

Reference: the spline is that of Fritsch and Butland (1984).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from ..algebra import TINY, Array, Matrix, Scalar, Vector, clamp


@dataclass(frozen=True)
class Sieves:
    """A sieve series, coarsest first. It has one class more than it has sieves."""

    apertures_mm: tuple[float, ...]

    @property
    def classes(self) -> int:
        """Number of size classes, the pan included."""
        return len(self.apertures_mm) + 1

    @cached_property
    def edges_mm(self) -> Array:
        """Class boundaries. The open top class and the pan are given a nominal width."""
        top, finest = self.apertures_mm[0], self.apertures_mm[-1]
        return np.array([top * math.sqrt(2), *self.apertures_mm, finest / 2])

    @cached_property
    def mean_mm(self) -> Array:
        """Each class's size: the geometric mean of its sieves."""
        return np.sqrt(self.edges_mm[:-1] * self.edges_mm[1:])

    def share_above(self, size_mm: float) -> Array:
        """The part of each class that is coarser than a size, spread evenly in log size."""
        upper, lower = self.edges_mm[:-1], self.edges_mm[1:]
        return np.clip(np.log(upper / size_mm) / np.log(upper / lower), 0, 1)


def passing(masses: Vector) -> Vector:
    """Fraction passing each sieve, from the mass in each class."""
    finer = ca.cumsum(masses[::-1])[::-1]
    return finer[1:] / (finer[0] + TINY)


def retained(passing_fraction: Vector) -> Vector:
    """Fraction in each class, from the fraction passing each sieve."""
    return ca.vertcat(1, passing_fraction) - ca.vertcat(passing_fraction, 0)


def _segments(log_size: Array, level: Vector) -> Matrix:
    """Each interval's cubic in t from 0 to 1, as the coefficients of t, t² and t³."""
    width = ca.DM(np.diff(log_size))
    rise = level[1:] - level[:-1]
    secant = rise / width
    left, right = secant[:-1], secant[1:]
    near, far = 2 * width[1:] + width[:-1], width[1:] + 2 * width[:-1]
    inner = (near + far) * left * right / (near * right + far * left + TINY**2)
    slope = ca.vertcat(secant[0], inner, secant[-1])
    start, end = slope[:-1] * width, slope[1:] * width
    return ca.horzcat(start, 3 * rise - 2 * start - end, start + end - 2 * rise)


def _cubic(coefficients: Vector, t: Scalar) -> Scalar:
    return t * (coefficients[0] + t * (coefficients[1] + t * coefficients[2]))


def _curve(sieves: Sieves, masses: Vector) -> tuple[Array, Vector, Matrix]:
    """Log size and passing at each class boundary, finest first, and the cubics between them."""
    log_size = np.log(sieves.edges_mm[::-1])
    level = ca.vertcat(0, passing(masses)[::-1], 1)
    return log_size, level, _segments(log_size, level)


def passing_at(sieves: Sieves, masses: Vector, sizes_mm: Sequence[float]) -> Vector:
    """Fraction passing any sizes. Below the finest sieve it goes with the square root of size."""
    log_size, level, segments = _curve(sieves, masses)
    found = []
    for size_mm in sizes_mm:
        where = float(np.interp(math.log(size_mm), log_size, np.arange(len(log_size))))
        k = min(int(where), len(log_size) - 2)
        tail = level[1] * math.sqrt(size_mm / sieves.apertures_mm[-1])
        found.append(level[k] + _cubic(segments[k, :], where - k) if k else tail)
    return ca.vertcat(*found)


def passing_size(sieves: Sieves, masses: Vector, fraction: float = 0.8) -> Scalar:
    """The size in mm that this fraction of the mass passes; 0 for an empty stream."""
    log_size, level, segments = _curve(sieves, masses)
    reached = level >= fraction
    chosen = reached[1:] - reached[:-1]
    cubic = ca.mtimes(chosen.T, segments)
    wanted = fraction - ca.dot(chosen, level[:-1])
    t = wanted / (ca.sum2(cubic) + TINY)
    for _ in range(5):
        slope = cubic[0] + t * (2 * cubic[1] + 3 * t * cubic[2])
        t = clamp(t - (_cubic(cubic, t) - wanted) / (slope + TINY), 0, 1)
    size = ca.exp(ca.dot(chosen, ca.DM(log_size[:-1]) + t * ca.DM(np.diff(log_size))))
    return size * (ca.sum1(masses) > TINY)


def shifted_sizes(
    sieves: Sieves, masses: Vector, ratio: Scalar, ratio_range: tuple[float, float]
) -> Vector:
    """Class fractions after every particle is made `ratio` times as large.

    The curve slides along the log-size axis, so every passing size changes by that ratio.
    The range only limits how many pieces of the spline enter the expression.
    """
    known = passing(masses if isinstance(masses, ca.SX) else ca.DM(masses))[::-1]
    # Below the finest sieve, passing is taken to go with the square root of size.
    tail = np.array([1 / 16, 1 / 4])
    log_size = np.log([*(sieves.apertures_mm[-1] * tail), *sieves.edges_mm[-2::-1]])
    level = ca.vertcat(ca.DM(np.sqrt(tail)) * known[0], known, 1)
    segments = _segments(log_size, level)
    shift = ca.log(clamp(ratio, *ratio_range))
    log_sieves, widths = np.log(sieves.apertures_mm), np.diff(log_size)
    first = np.maximum(np.searchsorted(log_size, log_sieves - math.log(ratio_range[1])) - 1, 0)
    last = np.minimum(np.searchsorted(log_size, log_sieves - math.log(ratio_range[0])), len(widths))
    shifted = level[first.tolist()]
    # Each sieve's first piece, then each one's second: CasADi is slow to call, element by element.
    for ahead in range((last - first).max()):
        rows = np.flatnonzero(first + ahead < last)
        k = first[rows] + ahead
        t = clamp((ca.DM(log_sieves[rows] - log_size[k]) - shift) / ca.DM(widths[k]), 0, 1)
        rise = _cubic(ca.horzsplit(segments[k.tolist(), :]), t)
        shifted = shifted + ca.mtimes(ca.DM.eye(len(first))[:, rows.tolist()], rise)
    return retained(shifted)


def with_fines(fractions: Vector, usual_fines: Scalar, fines: Scalar) -> Vector:
    """Class fractions with more or fewer fines, and the same F80 and coarse end."""

    def bend(passing_fraction: Vector) -> Vector:
        below = ca.log(clamp(passing_fraction / 0.8, TINY, 1))
        return below**2 / (below - 0.3)

    # At −1 the curve would stop rising.
    strength = ca.fmax(ca.log(fines / usual_fines) / bend(usual_fines), -0.98)
    level = passing(fractions)
    return retained(level * ca.exp(strength * bend(level)))
