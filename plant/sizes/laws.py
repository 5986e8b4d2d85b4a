r"""Size distributions from a law, or from a blast.

With $\xi$ the size over the law's own, the fraction passing is:

| law | passing |
| --- | --- |
| `rosin_rammler` | $1 - e^{-\xi^n}$ |
| `schuhmann` | $\xi^n$ |
| `gaudin_meloy` | $1 - (1 - \xi)^n$ |
| `harris` | $1 - (1 - \xi^n)^r$ |
| `broadbent_callcott` | $(1 - e^{-\xi^n}) / (1 - e^{-1})$ |

`kuz_ram` is Cunningham's Rosin-Rammler curve through Kuznetsov's mean fragment size.

| symbol | in the code | unit |
| --- | --- | --- |
| The law's own size | `size_mm`, or what `p80_mm` implies | mm |
| $n$, $r$ | `exponent`, `coarse_exponent` | |

Range: all but the first reach 1 at $\xi = 1$. Kuz-Ram is known to predict too few fines.

Reference: Duursma (2006), section 3.5.
"""

import math
from typing import Literal, Self, TypeAlias

import casadi as ca
from pydantic import Field, model_validator

from ...core.errors import FieldError
from ...core.schema import Schema
from ..algebra import Scalar, Vector
from .sieves import Sieves

Law: TypeAlias = Literal[
    "rosin_rammler", "schuhmann", "gaudin_meloy", "harris", "broadbent_callcott"
]


def law_passing(law: Law, ratio: Vector, exponent: Scalar, coarse_exponent: Scalar = 1) -> Vector:
    """Fraction passing, at each size over the law's own."""
    if law == "rosin_rammler":
        return 1 - ca.exp(-(ratio**exponent))
    ratio = ca.fmin(ratio, 1)
    if law == "broadbent_callcott":
        return (1 - ca.exp(-(ratio**exponent))) / (1 - math.exp(-1))
    # Harris's law holds the other two.
    fine, coarse = (1, exponent) if law == "gaudin_meloy" else (exponent, coarse_exponent)
    return 1 - (1 - ratio**fine) ** coarse


def _ratio_at(law: Law, fraction: float, exponent: Scalar, coarse_exponent: Scalar = 1) -> Scalar:
    """The inverse of `law_passing`."""
    if law in ("rosin_rammler", "broadbent_callcott"):
        reach = 1 if law == "rosin_rammler" else 1 - math.exp(-1)
        return ca.power(-math.log(1 - reach * fraction), 1 / exponent)
    fine, coarse = (1, exponent) if law == "gaudin_meloy" else (exponent, coarse_exponent)
    return (1 - ca.power(1 - fraction, 1 / coarse)) ** (1 / fine)


class SizeLaw(Schema):
    """Sizes that follow one of the five laws."""

    type: Law
    """The law."""
    size_mm: float | None = Field(default=None, gt=0)
    """The top size; for rosin_rammler, the size that 63.2 % passes. Give this or `p80_mm`."""
    p80_mm: float | None = Field(default=None, gt=0)
    """The size that 80 % passes."""
    exponent: float = Field(default=1, ge=0.05, le=50)
    """The law's n."""
    coarse_exponent: float | None = Field(default=None, ge=0.05, le=50)
    """Harris's r."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if (self.size_mm is None) == (self.p80_mm is None):
            raise FieldError([], "give either size_mm or p80_mm.")
        if (self.coarse_exponent is None) == (self.type == "harris"):
            raise FieldError([], "give coarse_exponent with the harris law, and with no other.")
        return self

    def passing(self, sieves: Sieves) -> Vector:
        """Fraction passing each sieve."""
        shape = (self.exponent, 1 if self.coarse_exponent is None else self.coarse_exponent)
        size_mm = self.size_mm
        if size_mm is None:
            size_mm = self.p80_mm / _ratio_at(self.type, 0.8, *shape)
        return law_passing(self.type, ca.DM(sieves.apertures_mm) / size_mm, *shape)


class Blast(Schema):
    """Run-of-mine ore from a bench blast, by Kuz-Ram."""

    type: Literal["kuz_ram"]
    """The model."""
    burden_m: float = Field(gt=0)
    """From a hole to the free face."""
    spacing_m: float = Field(gt=0)
    """Between holes in a row."""
    bench_m: float = Field(gt=0)
    """Height of the bench."""
    hole_mm: float = Field(gt=0)
    """Diameter of a hole."""
    charge_kg: float = Field(gt=0)
    """Explosive in each hole."""
    charge_length_m: float = Field(gt=0)
    """Length of the charge above grade."""
    drilling_error_m: float = Field(default=0, ge=0)
    """Standard deviation of the holes' positions."""
    rock_factor: float = Field(default=13, gt=0, le=25)
    """Kuznetsov's: 7 for medium rock, 10 for hard and fissured, 13 for very hard."""
    strength_pct: float = Field(default=100, gt=0)
    """Weight strength of the explosive, with ANFO at 100."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.charge_length_m > self.bench_m:
            raise FieldError(["charge_length_m"], "it is above bench_m. Leave out the subdrill.")
        if self.drilling_error_m >= self.burden_m:
            raise FieldError(["drilling_error_m"], "it is as large as the burden. Give it in m.")
        if self.uniformity < 0.1:
            cure = "Check that hole_mm is in mm, and burden_m and charge_length_m in m."
            raise FieldError([], f"the uniformity index is {self.uniformity:.2g}. {cure}")
        return self

    @property
    def mean_mm(self) -> Scalar:
        """Kuznetsov's mean fragment, which half of the rock passes."""
        rock_m3_per_kg = self.burden_m * self.spacing_m * self.bench_m / self.charge_kg
        hardest_with_anfo = 142.695 * rock_m3_per_kg**0.8 * self.charge_kg ** (1 / 6)
        return hardest_with_anfo * self.rock_factor / 13 * (100 / self.strength_pct) ** (19 / 30)

    @property
    def uniformity(self) -> Scalar:
        """Cunningham's exponent."""
        burden = self.burden_m
        pattern = (1 - self.drilling_error_m / burden) * (1 + self.spacing_m / burden) / 2
        return (2.2 - 14 * burden / self.hole_mm) * pattern * self.charge_length_m / self.bench_m

    def passing(self, sieves: Sieves) -> Vector:
        """Fraction passing each sieve."""
        size_mm = self.mean_mm / _ratio_at("rosin_rammler", 0.5, self.uniformity)
        return law_passing("rosin_rammler", ca.DM(sieves.apertures_mm) / size_mm, self.uniformity)
