"""Lags or an integrator with dead time, sampled exactly under inputs that hold between samples.

With a dead time of n + f samples, n whole, and x the output of each lag in turn:

    x[k+1] = advance x[k] + newer u[k−n] + older u[k−n−1]
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import expm
from scipy.signal import lfilter

from ...plant.algebra import Array
from ...plant.linear.file import Term


@dataclass(frozen=True, eq=False)
class SampledResponse:
    """The equation above, and an output of `observe` x[k] + `direct` u[k−n]."""

    wait: int
    advance: Array
    newer: Array
    older: Array
    observe: Array
    direct: float = 0.0

    def response(self, changes: Array) -> Array:
        """The output at each sample, from rest."""
        states: list[Array] = []
        total = self.direct * changes if self.direct else 0.0
        for i, row in enumerate(self.advance):
            poles = [1, -row[i]]
            state = lfilter([0, self.newer[i], self.older[i]], poles, changes)
            if states:
                state += lfilter([0, 1], poles, row[:i] @ states)
            states.append(state)
            total = total + self.observe[i] * state
        return delayed(np.asarray(total), self.wait)

    def at_frequencies(self, back: Array) -> Array:
        """The response where a sample's delay is `back`. Even a bare gain waits one sample."""
        total, states = self.direct * back ** max(self.wait, 1), list[Array]()
        for i, row in enumerate(self.advance):
            drive = self.newer[i] + self.older[i] * back + (row[:i] @ states if states else 0)
            states.append(back * drive / (1 - row[i] * back))
            total = total + self.observe[i] * states[i] * back**self.wait
        return total


def sampled(lags: Sequence[float], dead: float, size: float, lead: float = 0) -> SampledResponse:
    """Times are in samples, and an infinite lag is an integrator. A lead needs two lags."""
    wait = math.floor(dead + 1e-9)
    part, count = max(dead - wait, 0.0), len(lags)
    observe = np.zeros(count)
    if not lags:
        none = np.zeros(0)
        return SampledResponse(math.ceil(dead - 1e-9), np.zeros((0, 0)), none, none, none, size)
    observe[-1] = size
    if math.isinf(lags[0]):
        return SampledResponse(wait, np.eye(1), np.array([1 - part]), np.array([part]), observe)
    if count == 1:
        whole, late = (np.array([[math.exp(-span / lags[0])]]) for span in (1, 1 - part))
    else:
        rates = 1 / np.array(lags)
        slopes = np.diag(-rates) + np.diag(rates[1:], -1)
        whole, late = expm(slopes), expm((1 - part) * slopes)
        observe[-2:] += np.array([1, -1]) * size * lead / lags[-1]
    # Under a steady input of 1, every lag tends to 1.
    newer, both = 1 - late.sum(axis=1), 1 - whole.sum(axis=1)
    return SampledResponse(wait, whole, newer, both - newer, observe)


@dataclass(frozen=True)
class Shape:
    """One or two lags, or an integrator, after a dead time. Times are in samples."""

    lag: float
    """Infinite for an integrator."""
    dead: float
    second: float | None = None
    """Another lag, in series."""
    lead: float | None = None
    """Only with a second lag."""

    @property
    def integrates(self) -> bool:
        """Whether it ramps for ever."""
        return math.isinf(self.lag)

    @property
    def lags(self) -> list[float]:
        """One or both."""
        return [self.lag] if self.second is None else [self.lag, self.second]

    def response(self, changes: Array) -> Array:
        """The output at each sample, from rest, for a gain or slope of 1."""
        return sampled(self.lags, self.dead, 1.0, self.lead or 0).response(changes)

    def free_responses(self, samples: int) -> list[Array]:
        """What dies away after a start that is not at rest: in each lag, and in the dead time."""
        step = np.ones(samples)
        shapes = [
            Shape(self.lag, 0),
            *[replace(self, dead=0, lead=None)] * len(self.lags[1:]),
            self,
        ]
        return [1 - shape.response(step) for shape in shapes]

    def term(self, size: float, sample_min: float) -> Term:
        """As a plant file states it, to the figures that matter."""
        stated: dict[str, object] = {"dead_time": f"{round(self.dead, 2) * sample_min:.6g} min"}
        if self.integrates:
            stated["slope_per_min"] = figures(size / sample_min)
        else:
            lags = [f"{lag * sample_min:.4g} min" for lag in self.lags]
            stated |= {"gain": figures(size), "lag": lags if len(lags) > 1 else lags[0]}
        if self.lead:
            stated["lead"] = f"{self.lead * sample_min:.4g} min"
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
    """A file's term as a sum of parts, each sampled."""
    dead = term.dead_time / sample_min
    parts = [sampled([lag / sample_min for lag in lags], dead, gain) for lags, gain in term.chains]
    if term.slope_per_min:
        parts.append(sampled([math.inf], dead, term.slope_per_min * sample_min))
    return parts


def unit_response(terms: Iterable[Term], samples: int, sample_min: float) -> Array:
    """The sum of some terms at each sample after a unit step."""
    parts = (part for term in terms for part in sampled_parts(term, sample_min))
    return sum((part.response(np.ones(samples)) for part in parts), np.zeros(samples))
