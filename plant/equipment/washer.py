r"""Partition by density.

The share $D$ of material of relative density $s$ that floats, as clean product, obeys

$$
\arctan(k (s - c)) = t_2 - (t_2 - t_1) D
$$

and is 1 or 0 beyond the two ends of that range. The centre $c$ puts $D = 1/2$ at the cut point.
The `correlated` curve takes $k$, $t_1$ and $t_2$ from the cut point alone.

| symbol | in the code | unit |
| --- | --- | --- |
| $k$ | `steepness` | |
| $t_1$, $t_2$ | `light_angle`, `heavy_angle` | rad |
| $s$ at $D = 1/2$ | `cut_point` | relative density |

Range: the correlations come from 140 tests of a dense-medium cyclone on coal, at cut points from
1.36 to 1.68.

Reference: Erasmus (1975), eqs. 1 to 16.
"""

import math
from dataclasses import dataclass
from typing import Self

import casadi as ca
from pydantic import Field, model_validator

from ...core.errors import FieldError
from ...core.schema import Schema
from ..algebra import TINY, Scalar, Vector, clamp
from ..stream import Stream

CORRELATED_CUT_POINTS = (1.36, 1.68)
MAX_DENSITY_FRACTIONS = 500
# The correlation for k has its pole at 1.23, and t1 reaches zero at 3.7.
_USABLE_CUT_POINTS = (1.25, 3.5)


@dataclass(frozen=True)
class DensityCurve:
    """The four constants of the curve: k, c, t1 and t2."""

    steepness: Scalar
    centre: Scalar
    light_angle: Scalar
    heavy_angle: Scalar

    @classmethod
    def through(
        cls, cut_point: Scalar, steepness: Scalar, light_angle: Scalar, heavy_angle: Scalar
    ) -> Self:
        """The curve of this shape that passes a half at the cut point."""
        centre = cut_point - ca.tan((light_angle + heavy_angle) / 2) / steepness
        return cls(steepness, centre, light_angle, heavy_angle)

    @classmethod
    def correlated(cls, cut_point: Scalar) -> Self:
        """The curve to expect of a dense-medium cyclone at this cut point."""
        return cls.through(cut_point, 27 / ca.sqrt(cut_point - 1.23), 0.59 * cut_point - 2.2, 1.4)

    def to_floats(self, relative_density: Vector) -> Vector:
        """Share of each density that reports to the floats."""
        angle = ca.atan(self.steepness * (relative_density - self.centre))
        return clamp((self.heavy_angle - angle) / (self.heavy_angle - self.light_angle), 0, 1)

    def density_at(self, share: Scalar) -> Scalar:
        """The relative density of which this share floats."""
        angle = self.heavy_angle - (self.heavy_angle - self.light_angle) * share
        return self.centre + ca.tan(angle) / self.steepness

    def spread(self, share: float) -> Scalar:
        """Density between the points where this share floats and where this share sinks."""
        return self.density_at(1 - share) - self.density_at(share)

    def asymmetry(self, share: float) -> Scalar:
        """The light side of `spread` over its heavy side; 1 for a symmetrical curve."""
        light = self.cut_point - self.density_at(share)
        return light / (self.spread(share) - light)

    @property
    def cut_point(self) -> Scalar:
        """The relative density that divides equally."""
        return self.density_at(0.5)

    @property
    def probable_error(self) -> Scalar:
        """Écart probable: half the density between 75 and 25 %."""
        return self.spread(0.75) / 2

    @property
    def error_area(self) -> Scalar:
        """Area between the curve and a perfect cut, in % times relative density."""
        light, heavy = self.light_angle, self.heavy_angle
        ratio = (1 + ca.cos(light + heavy)) / (2 * ca.cos(light) * ca.cos(heavy))
        return 100 * ca.log(ratio) / (self.steepness * (heavy - light))


class DensityFraction(Schema):
    """One fraction of a float-and-sink analysis."""

    relative_density: float = Field(gt=0, lt=25)
    """Mean relative density of the fraction."""
    mass_pct: float = Field(ge=0, le=100)
    """Its share of the feed. The shares are scaled to add up to 100."""
    ash_pct: float | None = Field(default=None, ge=0, le=100)
    """Its ash, or any other assay."""


class Washer(Schema):
    """A density separator, with the washability of its feed. All sizes divide alike."""

    cut_point: float = Field(gt=0, lt=25)
    """Relative density that divides equally."""
    washability: tuple[DensityFraction, ...] = Field(min_length=1, max_length=MAX_DENSITY_FRACTIONS)
    """The feed's float-and-sink analysis."""
    steepness: float | None = Field(default=None, gt=0)
    """Erasmus's k. Give it with both angles, or leave all three to the correlations."""
    light_angle: float | None = Field(default=None, gt=-math.pi / 2, lt=0)
    """Erasmus's t1, in radians."""
    heavy_angle: float | None = Field(default=None, gt=0, lt=math.pi / 2)
    """Erasmus's t2, in radians."""
    water_to_floats_pct: float = Field(default=50, ge=0, le=100)
    """Water that leaves with the floats."""

    @model_validator(mode="after")
    def _check_curve_and_analysis(self) -> Self:
        shape = ("steepness", "light_angle", "heavy_angle")
        given = [key for key in shape if getattr(self, key) is not None]
        if 0 < len(given) < len(shape):
            raise FieldError(given[:1], "give steepness, light_angle and heavy_angle, or none.")
        low, high = _USABLE_CUT_POINTS
        if not given and not low <= self.cut_point <= high:
            raise FieldError(
                ("cut_point",),
                f"the correlations give no curve outside {low} to {high}. "
                "Give steepness, light_angle and heavy_angle too.",
            )
        if not any(fraction.mass_pct for fraction in self.washability):
            raise FieldError(("washability",), "every mass_pct is 0. Give each fraction's share.")
        if len({fraction.ash_pct is None for fraction in self.washability}) > 1:
            raise FieldError(("washability",), "give ash_pct for every fraction, or for none.")
        return self


@dataclass(frozen=True)
class WasherYield:
    """What a separation recovers. The assays are None where the feed has none."""

    yield_pct: Scalar
    floats_ash_pct: Scalar | None
    sinks_ash_pct: Scalar | None


def washer_curve(washer: Washer) -> DensityCurve:
    """The washer's own curve, or else the correlated one."""
    if washer.steepness is None:
        return DensityCurve.correlated(washer.cut_point)
    return DensityCurve.through(
        washer.cut_point, washer.steepness, washer.light_angle, washer.heavy_angle
    )


def washer_yield(curve: DensityCurve, washability: tuple[DensityFraction, ...]) -> WasherYield:
    """Mass to the floats, and the ash of both products."""
    masses = ca.vertcat(*(fraction.mass_pct for fraction in washability))
    densities = ca.vertcat(*(fraction.relative_density for fraction in washability))
    floats = masses * curve.to_floats(densities)
    yield_pct = 100 * ca.sum1(floats) / ca.sum1(masses)
    if washability[0].ash_pct is None:
        return WasherYield(yield_pct, None, None)
    ash_pct = ca.vertcat(*(fraction.ash_pct for fraction in washability))
    assays = (ca.dot(part, ash_pct) / (ca.sum1(part) + TINY) for part in (floats, masses - floats))
    return WasherYield(yield_pct, *assays)


def washer_products(washer: Washer, feed: Stream) -> tuple[Stream, Stream]:
    """Floats and sinks."""
    recovered = washer_yield(washer_curve(washer), washer.washability)
    return feed.split(recovered.yield_pct / 100, washer.water_to_floats_pct / 100)
