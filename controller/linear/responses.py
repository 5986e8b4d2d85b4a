"""One lag or integrator with dead time, sampled exactly under inputs that hold between samples.

With a dead time of n + f samples, n whole:

    x[k+1] = pole x[k] + newer u[k−n] + older u[k−n−1]
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from ...plant.algebra import Array
from ...plant.linear.file import Term


@dataclass(frozen=True)
class SampledResponse:
    """The equation above. If it is not `dynamic`, x[k] is just newer u[k−n]."""

    wait: int
    pole: float
    newer: float
    older: float
    dynamic: bool = True

    def response(self, changes: Array) -> Array:
        """The output at each sample, from rest."""
        weights = [0, self.newer, self.older] if self.dynamic else [self.newer]
        return delayed(lfilter(weights, [1, -self.pole], changes), self.wait)


@dataclass(frozen=True)
class Shape:
    """A lag or an integrator after a dead time. Times are in samples."""

    lag: float
    """Infinite for an integrator."""
    dead: float

    @property
    def integrates(self) -> bool:
        """Whether it ramps for ever."""
        return math.isinf(self.lag)

    def sampled(self, size: float = 1.0) -> SampledResponse:
        """With this gain, or this slope per sample."""
        wait = math.floor(self.dead + 1e-9)
        part = max(self.dead - wait, 0.0)
        if self.integrates:
            return SampledResponse(wait, 1.0, size * (1 - part), size * part)
        newer, both = -math.expm1(-(1 - part) / self.lag), -math.expm1(-1 / self.lag)
        return SampledResponse(wait, 1 - both, size * newer, size * (both - newer))

    def response(self, changes: Array) -> Array:
        """The output at each sample, from rest, for a gain or slope of 1."""
        return self.sampled().response(changes)

    def term(self, size: float, sample_min: float) -> Term:
        """As a plant file states it, to the figures that matter."""
        dead_time = f"{round(self.dead, 2) * sample_min:.6g} min"
        if self.integrates:
            stated = {"slope_per_min": figures(size / sample_min), "dead_time": dead_time}
        else:
            lag = f"{self.lag * sample_min:.4g} min"
            stated = {"gain": figures(size), "lag": lag, "dead_time": dead_time}
        return Term.model_validate(stated)


def delayed(values: Array, samples: int) -> Array:
    """The values so many samples later, with zeros before them."""
    later = np.zeros(len(values))
    later[samples:] = values[: max(len(values) - samples, 0)]
    return later


def figures(value: float, count: int = 4) -> float:
    """A value rounded to significant figures."""
    return float(f"{value:.{count}g}")


def sampled_parts(term: Term, sample_min: float) -> list[SampledResponse]:
    """A file's term as its gain and its slope, each sampled."""
    dead, parts = term.dead_time / sample_min, []
    if term.gain and term.lag:
        parts.append(Shape(term.lag / sample_min, dead).sampled(term.gain))
    elif term.gain:
        parts.append(SampledResponse(math.ceil(dead - 1e-9), 0.0, term.gain, 0.0, dynamic=False))
    if term.slope_per_min:
        parts.append(Shape(math.inf, dead).sampled(term.slope_per_min * sample_min))
    return parts


def unit_response(terms: Iterable[Term], samples: int, sample_min: float) -> Array:
    """The sum of some terms at each sample after a unit step."""
    parts = (part for term in terms for part in sampled_parts(term, sample_min))
    return sum((part.response(np.ones(samples)) for part in parts), np.zeros(samples))
