r"""The kinetic ball mill.

Breakage is of first order, in a batch, or in plug flow and mixers in series. Class $j$, counted
from 1 at the coarsest, breaks at the rate $S_j$. A fraction $B_{ij}$ of what leaves it is finer
than class $i$:

$$
B_{ij} = f \left(\frac{x_i}{x_j}\right)^{b_2 + b_5 j}
+ (1 - f) \left(\frac{x_i}{x_j}\right)^{b_3 + b_6 j}, \qquad f = \min(b_1 x_j^{-b_4},\ 1)
$$

The rate is a `polynomial` or a `hump`:

$$
\ln S = \ln s_1 + s_2 \ln x + s_3 (\ln x)^2 + s_4 (\ln x)^3, \qquad
S = \frac{s_1 x^{s_2}}{1 + (x / s_3)^{s_4}}
$$

Constants that are left out are zero. The pan takes the remainder, and does not break.

| symbol | in the code | unit |
| --- | --- | --- |
| $x$ | `mean_mm` | mm |
| $b_1$ to $b_6$ | `breakage` | |
| $s_1$ to $s_4$ | `selection` | S in 1/min |

Range: the sieve ratio of the fit, usually $\sqrt 2$. A polynomial holds only for the sizes tested.

Reference: Gupta, Hodouin and Spring (1985), eqs. 12, 19 to 23 and A.11.
"""

from collections.abc import Sequence
from typing import Annotated, Literal, Self, TypeAlias

import casadi as ca
import numpy as np
from pydantic import Field, model_validator

from ...core.errors import FieldError
from ...core.schema import Schema
from ..algebra import TINY, Array, Matrix, Scalar, Vector, clamp
from ..sizes.sieves import Sieves
from ..stream import Stream
from .appearance import appearance_matrix

SelectionForm: TypeAlias = Literal["polynomial", "hump"]

BREAKAGE_COUNTS = (3, 4, 6)
MAX_MIXERS = 20

# Rate times time is held below this. A class that breaks so fast is gone to four figures, and
# the ceiling keeps the series of `batch_matrix` stable and its terms positive.
_MOST_BREAKS = 1e4
_SQUARINGS = 14
_SERIES_TERMS = 4
_LEAST_EXPONENT = 1e-3


class BreakageFunction(Schema):
    """The breakage distribution function."""

    constants: tuple[float, ...]
    """b1 to b3, b1 to b4, or b1 to b6."""
    top_size_mm: float | None = Field(default=None, gt=0)
    """With six constants, the size of the class that counted as 1. By default the coarsest."""
    sieve_ratio: float = Field(default=2**0.5, gt=1)
    """The ratio by which classes are counted down from `top_size_mm`."""

    @model_validator(mode="after")
    def _check_constants(self) -> Self:
        if len(self.constants) not in BREAKAGE_COUNTS:
            raise FieldError(("constants",), f"{len(self.constants)} are given. Give 3, 4 or 6.")
        if not (0 <= self.constants[0] <= 1 and min(self.constants[1:3]) > 0):
            raise FieldError(("constants",), "b1 must be from 0 to 1, and b2 and b3 above 0.")
        return self


class Selection(Schema):
    """The selection function: the rate of breakage against size."""

    form: SelectionForm = "polynomial"
    """A polynomial in log size, or a power law that falls away above the size s3."""
    constants: tuple[float, ...] = Field(min_length=2, max_length=4)
    """s1 to s2, s3 or s4; the hump takes all four. s1 is per minute."""

    @model_validator(mode="after")
    def _check_constants(self) -> Self:
        if self.constants[0] <= 0:
            raise FieldError(("constants", 0), "s1 is a rate. Give a value above 0.")
        if self.form == "hump" and (len(self.constants) < 4 or self.constants[2] <= 0):
            raise FieldError(("constants",), "the hump takes four, and s3 is a size above 0.")
        return self


class KineticMill(Schema):
    """A continuous ball mill."""

    breakage: BreakageFunction
    """What a broken particle becomes."""
    selection: Selection
    """How fast each size breaks."""
    residence_min: float | None = Field(default=None, gt=0)
    """Mean residence time. Give this or `holdup_t`."""
    holdup_t: float | None = Field(default=None, gt=0)
    """Ore in the mill, so that the residence time falls as the feed rises."""
    mixers: tuple[Annotated[float, Field(ge=0, le=1)], ...] = Field(
        default=(1.0,), max_length=MAX_MIXERS
    )
    """Each perfect mixer's share of the residence time. The rest is plug flow."""

    @model_validator(mode="after")
    def _check_residence(self) -> Self:
        if (self.residence_min is None) == (self.holdup_t is None):
            raise FieldError((), "give either residence_min or holdup_t.")
        if sum(self.mixers) > 1 + 1e-6:
            raise FieldError(("mixers",), "the shares add up to more than 1. Reduce them.")
        return self


def breakage_matrix(size_mm: Array, breakage: BreakageFunction) -> Matrix:
    """Fraction of what leaves each class (column) that lands in each class (row).

    `size_mm` holds the mean sizes without the pan; the matrix includes the pan.
    """
    b1, b2, b3, b4, b5, b6 = (*breakage.constants, 0, 0, 0)[:6]
    count = len(size_mm)
    numbers: Array = np.arange(1.0, count + 1)
    if breakage.top_size_mm is not None:
        numbers = 1 + np.log(breakage.top_size_mm / size_mm) / np.log(breakage.sieve_ratio)
    columns = []
    for parent, (parent_mm, j) in enumerate(zip(size_mm.tolist(), numbers.tolist(), strict=True)):
        ratio = ca.DM(size_mm[parent:] / parent_mm)
        # Past these bounds, some class would receive a negative mass.
        fines = ca.fmin(b1 * ca.power(parent_mm, -b4), 1)
        shallow, steep = (ca.fmax(e, _LEAST_EXPONENT) for e in (b2 + b5 * j, b3 + b6 * j))
        finer = fines * ratio**shallow + (1 - fines) * ratio**steep
        columns.append(ca.vertcat(ca.DM(parent, 1), finer))
    landing = appearance_matrix(ca.horzcat(*columns, ca.DM(count, 1)))
    return ca.project(landing, ca.Sparsity.lower(count + 1))


def selection_rates(size_mm: Array, selection: Selection) -> Vector:
    """Rate of breakage of each class. `size_mm` leaves out the pan, whose rate of 0 is added."""
    s1, s2, s3, s4 = (*selection.constants, 0, 0)[:4]
    log_size = ca.DM(np.log(size_mm))
    if selection.form == "hump":
        log_shape = s2 * log_size - ca.log1p(ca.exp(ca.fmin(s4 * (log_size - ca.log(s3)), 100)))
    else:
        log_shape = log_size * (s2 + log_size * (s3 + log_size * s4))
    return ca.vertcat(s1 * ca.exp(ca.fmin(log_shape, 100)), 0)


def _change(breakage: Matrix, rates: Vector, time: Scalar) -> Matrix:
    """(b - I) S t: gain less loss of each class, per unit mass of each class."""
    breaks = ca.diag(clamp(rates * time, 0, _MOST_BREAKS))
    return ca.mtimes(breakage, breaks) - breaks


def batch_matrix(breakage: Matrix, rates: Vector, time: Scalar) -> Matrix:
    """exp((b - I) S t), which takes a batch's feed to its product. Rates may be equal.

    By scaling and squaring, since CasADi's own exponential takes no SX. The identity is left
    out until the end, so that small changes are not lost to rounding.
    """
    step = _change(breakage, rates, time) / 2**_SQUARINGS
    growth = step / _SERIES_TERMS
    for term in range(_SERIES_TERMS - 1, 0, -1):
        growth = (step + ca.mtimes(step, growth)) / term
    for _ in range(_SQUARINGS):
        growth = 2 * growth + ca.mtimes(growth, growth)
    return growth + ca.DM.eye(step.shape[0])


def ground(
    breakage: Matrix, rates: Vector, feed: Vector, time: Scalar, mixers: Sequence[Scalar] = ()
) -> Vector:
    """The product after a mean time, of which each mixer has a share and plug flow the rest.

    With no mixers this is a batch. `feed` may hold several feeds, one in each column.
    """
    plug = 1 - sum(mixers)
    if not (isinstance(plug, float) and plug < TINY):
        feed = ca.mtimes(batch_matrix(breakage, rates, plug * time), feed)
    for share in mixers:
        feed = ca.solve(ca.DM.eye(feed.shape[0]) - _change(breakage, rates, share * time), feed)
    return feed


def kinetic_mill_product(
    sieves: Sieves, mill: KineticMill, feed: Stream, factor: Scalar = 1.0
) -> Stream:
    """The discharge of a continuous mill, with its rates times `factor`."""
    size_mm = sieves.mean_mm[:-1]
    minutes = mill.residence_min
    if mill.holdup_t is not None:
        minutes = 60 * mill.holdup_t / (feed.solids_tph + TINY)
    breakage = breakage_matrix(size_mm, mill.breakage)
    rates = factor * selection_rates(size_mm, mill.selection)
    return feed.mapped(lambda ore: ground(breakage, rates, ore, minutes, mill.mixers))
