"""The values that a study draws for a key, and the range in which a search looks for one."""

import math
import re
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator

from ..core.errors import FieldError, InputError
from ..core.schema import Schema
from ..core.units import to_unit
from ..plant.algebra import Array
from .changes import Quantity

_UNIT = re.compile(r"\s*[-+−]?[\d.]+(?:[eE][-+]?\d+)?\s*(.*?)\s*", re.DOTALL)
_DRAWN_DIGITS = 5
_FARTHEST_SIGMAS = 6


class Range(Schema):
    """From `min` to `max`, or one of `choices`. Numbers may have a unit, as in `30 min`."""

    min: Quantity | None = None
    """Lowest value."""
    max: Quantity | None = None
    """Highest value."""
    log: bool = False
    """Spread evenly in the logarithm, as suits weights and gains."""
    whole: bool = False
    """Whole numbers only."""
    choices: tuple[Any, ...] | None = Field(default=None, min_length=1)
    """Values of any kind, equally likely."""

    @property
    def unit(self) -> str:
        """That of the first number to have one. The others are converted to it."""
        return next(filter(None, map(_unit, self._numbers.values())), "")

    @property
    def _numbers(self) -> dict[str, Quantity]:
        given = {key: getattr(self, key, None) for key in ("mean", "sigma", "min", "max")}
        return {key: value for key, value in given.items() if value is not None}

    @property
    def bounds(self) -> tuple[float, float]:
        """`min` and `max` in `unit`. An open side is infinite."""
        return self._number("min", -math.inf), self._number("max", math.inf)

    def at(self, share: float) -> float:
        """The number this share of the way from `min` to `max`."""
        low, high = self.bounds
        if self.whole:
            low, high = math.ceil(low) - 0.5, math.floor(high) + 0.5
        if self.log:
            return math.copysign(abs(low) ** (1 - share) * abs(high) ** share, low)
        return low + share * (high - low)

    def share(self, number: float) -> float:
        """The inverse of `at`. A number that is out of range gives NaN."""
        if not self.bounds[0] <= number <= self.bounds[1]:
            return math.nan
        low, high = self.at(0), self.at(1)
        if self.log:
            return math.log(number / low) / math.log(high / low)
        return (number - low) / (high - low)

    def written(self, number: float, digits: int) -> Quantity:
        """A number as a scenario would state it: rounded, within range, and with its unit."""
        low, high = self.bounds
        if self.whole:
            number = round(min(max(number, np.ceil(low)), np.floor(high)))
        else:
            number = min(max(float(f"{number:.{digits}g}"), low), high)
        return f"{number:.15g} {self.unit}" if self.unit else number

    def _number(self, key: str, default: float) -> float:
        given = self._numbers.get(key, default)
        try:
            return to_unit(given, self.unit) if key in self._numbers else default
        except InputError as error:
            raise FieldError([key], str(error)) from None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        numbers = self._numbers
        if self.choices is not None:
            if numbers or self.log or self.whole:
                raise FieldError([], "choices stand alone. Remove the other keys.")
            return self
        for key in numbers:
            self._number(key, 0)
        if self.unit and not all(_unit(value) for value in numbers.values() if value != 0):
            raise FieldError([], "some numbers have a unit and some do not. Give each its unit.")
        self._check_numbers()
        low, high = self.bounds
        if not low < high or (self.whole and np.ceil(low) > np.floor(high)):
            raise FieldError([], "there is nothing between min and max. Widen the range.")
        if self.log and (low * high <= 0):
            raise FieldError(["log"], "a log range cannot reach zero. Move that end, or drop log.")
        return self

    def _check_numbers(self) -> None:
        if self.min is None or self.max is None:
            raise FieldError([], "the range is not complete. Give min and max, or choices.")


class Distribution(Range):
    """Uniform from `min` to `max`; or normal, with `min` and `max` cutting off its tails."""

    mean: Quantity | None = None
    """Of a normal distribution, before any tail is cut."""
    sigma: Quantity | None = None
    """Its standard deviation."""
    count: int | None = Field(default=None, ge=1, le=1000)
    """Draw a list of this many independent values, such as one for each breakage knot."""

    def draw(self, generator: np.random.Generator, draws: int) -> list[Any]:
        """Values by the inverse distribution function, so more draws begin with the same ones."""
        shares = generator.random((draws, self.count or 1))
        if self.choices is not None:
            rows = [[self.choices[int(s * len(self.choices))] for s in row] for row in shares]
        else:
            numbers = self._quantiles(shares).tolist()
            rows = [[self.written(number, _DRAWN_DIGITS) for number in row] for row in numbers]
        return rows if self.count else [row[0] for row in rows]

    def _quantiles(self, shares: Array) -> Array:
        if self.mean is None:
            return np.asarray(np.vectorize(self.at)(shares))
        from scipy.stats import truncnorm

        mean, sigma = self._number("mean", 0), self._number("sigma", 1)
        low, high = ((bound - mean) / sigma for bound in self.bounds)
        return np.asarray(truncnorm.ppf(shares, low, high, mean, sigma))

    def _check_numbers(self) -> None:
        if self.mean is None and self.sigma is None and None not in (self.min, self.max):
            return
        if self.mean is None or self.sigma is None:
            cure = "Give min and max, or mean and sigma, or choices."
            raise FieldError([], f"the distribution is not complete. {cure}")
        if self.log:
            raise FieldError(["log"], "log goes with min and max alone. Remove it, or the mean.")
        mean, sigma = self._number("mean", 0), self._number("sigma", 1)
        if sigma <= 0:
            raise FieldError(["sigma"], "sigma is not above 0. For one value, use set.")
        low, high = self.bounds
        if max(low - mean, mean - high) > _FARTHEST_SIGMAS * sigma:
            raise FieldError(["mean"], "the mean is far outside min and max. Check their units.")


def _unit(value: Quantity) -> str:
    match = _UNIT.fullmatch(value) if isinstance(value, str) else None
    return match[1] if match else ""


def either_side(value: float, factor: float, unit: str = "") -> Range:
    """From a `factor` below a value to as much above, evenly in the logarithm."""
    low, high = sorted(float(f"{end:.3g}") for end in (value / factor, value * factor))
    if unit:
        return Range(min=f"{low:g} {unit}", max=f"{high:g} {unit}", log=True)
    return Range(min=low, max=high, log=True)
