"""Finds which inputs move an output, and how, from a test in open loop.

    y = level + drift t + Σ (a lag or an integrator, with dead time) u + noise

The plant is taken to be at rest when the log starts. The noise is white noise through a filter
with one pole and one zero, so that wandering disturbances widen the intervals as they should
(the Box-Jenkins structure). Inputs join the model one at a time,
for as long as each lowers the sum of squares by more than 3 ln N variances. A lag becomes an
integrator unless it is better by ln N variances. Intervals are those of the linearised problem.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.signal import lfilter

from ...plant.algebra import Array
from ..linear.regression import Fit, Path, Regression, standard_errors
from ..linear.responses import Shape

_SIGMAS_95 = 1.96
_NOISE_PASSES = 3
_WHITE = (0.0, 0.0)
_JOINS, _BEYOND_DOUBT = 3, 30
"""In ln N variances: what earns an input its place, and what needs no refit to confirm."""
_RESOLUTION = 1e-3
"""Share of an output's variation below which nothing is modelled, however clean the data."""


@dataclass(frozen=True)
class FoundPath:
    """One input's effect, with the half widths of its 95 % intervals. Times are in samples."""

    column: int
    shape: Shape
    size: float
    size_doubt: float
    dead_doubt: float
    log_lag_doubt: float
    """NaN for an integrator."""
    dead_on_bound: bool


@dataclass(frozen=True)
class OutputFit:
    """One output's model."""

    paths: tuple[FoundPath, ...]
    level: float
    """At the first sample."""
    noise: float
    """Standard deviation of what cannot be foreseen from one sample to the next."""
    colour: tuple[float, float]
    """The pole and zero of the noise's filter."""

    def response(self, changes: Array) -> Array:
        """What the inputs' changes add to the output at each sample."""
        parts = (path.size * path.shape.response(changes[:, path.column]) for path in self.paths)
        return sum(parts, np.zeros(len(changes)))


def fit_output(
    changes: Array, output: Array, *, ramps_only: bool = False, start: OutputFit | None = None
) -> OutputFit:
    """`changes` holds each input's change since the start. The output is NaN where not read."""
    baseline, read = _baseline(len(output)), np.isfinite(output)
    first = float(output[read][0])
    if not np.ptp(output[read]):
        return OutputFit((), first, 0.0, _WHITE)
    output, colour = output - first, start.colour if start else _WHITE
    paths = [Path(path.column, path.shape) for path in start.paths] if start else []
    for _ in range(_NOISE_PASSES):
        regression = Regression(changes, output, baseline, colour)
        fit = _Search(regression, changes.shape[1], ramps_only).run(paths)
        paths = list(fit.paths)
        columns = [shape.response(changes[:, column]) for column, shape in paths]
        residuals = output - fit.sizes @ np.vstack([*columns, baseline.T])
        if (better := _better_colour(residuals[read], colour)) is None:
            break
        colour = better
    sigma = math.sqrt(fit.misfit / max(len(fit.residuals) - 3 * len(paths) - 2, 1))
    level = first + float(fit.sizes[len(paths)])
    return OutputFit(_with_doubts(fit, sigma, regression), level, sigma, colour)


def detrended(values: Array) -> Array:
    """Less their own best level and drift. NaN stays NaN."""
    baseline, read = _baseline(len(values)), np.isfinite(values)
    return np.asarray(values - baseline @ np.linalg.lstsq(baseline[read], values[read])[0])


def _baseline(samples: int) -> Array:
    return np.column_stack([np.ones(samples), np.arange(samples) / samples])


class _Search:
    """Stepwise choice of paths, with at most one from each input."""

    def __init__(self, regression: Regression, inputs: int, ramps_only: bool) -> None:
        self._regression, self._inputs, self._ramps_only = regression, inputs, ramps_only
        self._total = regression.fit([]).misfit

    def run(self, start: list[Path]) -> Fit:
        fit = self._regression.refined(start)
        while unused := sorted(set(range(self._inputs)) - {path.column for path in fit.paths}):
            path, promise = self._regression.best_addition(fit, unused, ramps_only=self._ramps_only)
            if promise < self._margin(fit, 1):
                break
            larger = self._regression.refined([*fit.paths, path])
            if fit.misfit - larger.misfit < self._margin(larger, _JOINS):
                break
            fit = larger
        # A shape chosen early may have stood in for inputs that joined later.
        for column in [path.column for path in fit.paths]:
            fit = self._reconsidered(fit, column)
        return fit

    def _reconsidered(self, fit: Fit, column: int) -> Fit:
        regression = self._regression
        others = [path for path in fit.paths if path.column != column]
        without = regression.fit(others)
        path, promise = regression.best_addition(without, [column], ramps_only=self._ramps_only)
        if promise < self._margin(fit, _BEYOND_DOUBT):
            without = regression.refined(others)
        if without.misfit - promise < fit.misfit + self._margin(fit, 1):
            fit = min(fit, regression.refined([*others, path]), key=lambda fit: fit.misfit)
        if without.misfit - fit.misfit < self._margin(fit, _JOINS):
            return without
        return fit if self._ramps_only else self._lag_or_ramp(fit, column)

    def _lag_or_ramp(self, fit: Fit, column: int) -> Fit:
        regression = self._regression
        others = [path for path in fit.paths if path.column != column]
        shape = next(path.shape for path in fit.paths if path.column == column)
        lag = regression.longest_lag / 10 if shape.integrates else math.inf
        swapped = [*others, Path(column, replace(shape, lag=lag))]
        loss = regression.fit(swapped).misfit - fit.misfit
        if shape.lag < regression.longest_lag / 500 and loss > self._margin(fit, _BEYOND_DOUBT):
            return fit
        other = regression.refined(swapped)
        ramp, lagging = (fit, other) if shape.integrates else (other, fit)
        return lagging if ramp.misfit - lagging.misfit > self._margin(lagging, 1) else ramp

    def _margin(self, fit: Fit, penalty: float) -> float:
        """The fall in the sum of squares that counts: `penalty` times ln N variances."""
        count = len(fit.residuals)
        return penalty * max(math.log(count) * fit.misfit / count, _RESOLUTION**2 * self._total)


def _better_colour(residuals: Array, colour: tuple[float, float]) -> tuple[float, float] | None:
    """The pole and zero that whiten the residuals best, if clearly better than those in use."""

    def cost(point: Array | tuple[float, float]) -> float:
        white = lfilter([1, -point[0]], [1, -point[1]], residuals)
        return len(white) * math.log(white @ white + 1e-300)

    bounds = [(0, 1), (-0.9, 0.995)]
    tries = [minimize(cost, start, bounds=bounds) for start in ((0.5, 0.0), (0.98, 0.9))]
    best = min(tries, key=lambda found: found.fun)
    enough = 2 * math.log(len(residuals)) if colour == _WHITE else 4
    return (float(best.x[0]), float(best.x[1])) if cost(colour) - best.fun > enough else None


def _with_doubts(fit: Fit, sigma: float, regression: Regression) -> tuple[FoundPath, ...]:
    # Below a sample a lag has no slope to speak of, so its errors are taken at one sample.
    visible = [Path(column, replace(s, lag=max(s.lag, 1))) for column, s in fit.paths]
    slopes = np.vstack(regression.tangents(regression.fit(visible)))
    doubts = _SIGMAS_95 * sigma * standard_errors(slopes)
    by_dead = doubts[len(fit.sizes) :]
    by_lag = iter(by_dead[len(fit.paths) :].tolist())
    found = [
        FoundPath(
            column,
            shape,
            float(fit.sizes[i]),
            float(doubts[i]),
            float(by_dead[i]),
            math.nan if shape.integrates else next(by_lag),
            dead_on_bound=shape.dead > 0.99 * regression.longest_dead,
        )
        for i, (column, shape) in enumerate(fit.paths)
    ]
    return tuple(sorted(found, key=lambda path: path.column))
