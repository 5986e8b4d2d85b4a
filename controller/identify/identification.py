"""Finds which inputs move an output, and how, from a test in open loop.

    y = level + drift t + Σ (one or two lags and a lead, or an integrator, with dead time) u + noise

The noise is white noise through a filter with one pole and one zero, so that wandering
disturbances widen the intervals as they should (the Box-Jenkins structure). Inputs join the model
one at a time, for as long as each lowers the sum of squares by more than 3 ln N variances. A second
lag, a lead, and an initial state that is not at rest must each do the same. A lag becomes an
integrator unless it is better by ln N variances. Intervals are those of the linearised problem.
"""

import math
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from scipy.optimize import minimize
from scipy.signal import lfilter

from ...plant.algebra import Array
from ..linear.regression import Fit, Path, Regression, standard_errors
from ..linear.responses import Shape

_SIGMAS_95 = 1.96
_NOISE_PASSES, _ROUNDS = 3, 2
_WHITE = (0.0, 0.0)
_JOINS, _DECISIVE = 3, 30
"""In ln N variances: what earns an input its place, and what needs no refit to confirm."""
_CLEAR_TRANSIENT = 2
"""In a log that judges a model, a transient counts if it halves the sum of squares."""
_RESOLUTION = 1e-3
"""Share of an output's variation below which nothing is modelled, however clean the data."""


@dataclass(frozen=True)
class FoundPath:
    """One input's effect, with the half widths of its 95 % intervals. Times are in samples."""

    column: int
    shape: Shape
    size: float
    size_margin: float
    dead_margin: float
    log_lag_margins: tuple[float, ...]
    """One for each lag."""
    lead_margin: float
    dead_on_bound: bool
    initial: tuple[float, ...]
    """The size of each of its free responses. There are none if it started at rest."""


@dataclass(frozen=True)
class OutputFit:
    """One output's model."""

    paths: tuple[FoundPath, ...]
    level: float
    """At the first sample, had the inputs long stood where they were then."""
    noise: float
    """Standard deviation of what cannot be foreseen from one sample to the next."""
    colour: tuple[float, float]
    """The pole and zero of the noise's filter."""

    def response(self, changes: Array) -> Array:
        """What the inputs' changes add to the output at each sample."""
        parts = (path.size * path.shape.response(changes[:, path.column]) for path in self.paths)
        return sum(parts, np.zeros(len(changes)))

    def transient(self, samples: int) -> Array:
        """What its initial state adds to the output, in the log that it was fitted to."""
        parts = (
            np.array(path.initial) @ path.shape.free_responses(samples)
            for path in self.paths
            if path.initial
        )
        return sum(parts, np.zeros(samples))

    def transient_in(self, errors: Array) -> Array:
        """The same in another log, from the errors of its `response`. Zero unless it is clear."""
        lagging = [path.shape for path in self.paths if not path.shape.integrates]
        baseline, read = _baseline(len(errors)), np.isfinite(errors)
        free = [column for shape in lagging for column in shape.free_responses(len(errors))]
        columns = np.column_stack([baseline, *free])
        sizes = np.linalg.lstsq(columns[read], errors[read])[0]
        after = np.nansum((errors - columns @ sizes) ** 2)
        is_clear = np.nansum(detrended(errors) ** 2) > _CLEAR_TRANSIENT * after
        return columns[:, 2:] @ sizes[2:] if is_clear else np.zeros(len(errors))


def fit_output(
    changes: Array, output: Array, *, ramps_only: bool = False, start: OutputFit | None = None
) -> OutputFit:
    """`changes` holds each input's change since the start. The output is NaN where not read."""
    baseline, read = _baseline(len(output)), np.isfinite(output)
    first = float(output[read][0])
    if not np.ptp(output[read]):
        return OutputFit((), first, 0.0, _WHITE)
    output, colour = output - first, start.colour if start else _WHITE
    paths = [Path(p.column, p.shape, not p.initial) for p in start.paths] if start else []
    unfiltered = Regression(changes, output, baseline)
    # The noise's colour is settled first, or a wandering disturbance would pass for a second lag.
    for elaborate in (False, True):
        for _ in range(_NOISE_PASSES):
            regression = Regression(changes, output, baseline, colour)
            search = _Search(regression, changes.shape[1], ramps_only)
            fit = search.elaborated(paths) if elaborate else search.run(paths)
            paths = list(fit.paths)
            residuals = output[read] - fit.sizes @ unfiltered.fit(paths).columns
            if (better := _better_colour(residuals, colour)) is None:
                break
            colour = better
    unknowns = sum(map(len, regression.derivatives(fit)))
    sigma = math.sqrt(fit.misfit / max(len(fit.residuals) - unknowns, 1))
    level = first + float(fit.sizes[len(paths)])
    return OutputFit(_with_margins(fit, sigma, regression), level, sigma, colour)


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
        return self._joined(self._regression.refined(start))

    def elaborated(self, start: list[Path]) -> Fit:
        fit = self._regression.refined(start)
        for _ in range(_ROUNDS):
            before = fit
            for column in [path.column for path in fit.paths] * (not self._ramps_only):
                fit = self._order_chosen(self._start_chosen(fit, column), column)
            if fit is before:
                break
            # What was left unexplained may have hidden a weak input, or passed for one.
            fit = self._joined(fit)
        return fit

    def _joined(self, fit: Fit) -> Fit:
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
        others = _split(fit, column)[1]
        without = regression.fit(others)
        path, promise = regression.best_addition(without, [column], ramps_only=self._ramps_only)
        if promise < self._margin(fit, _DECISIVE):
            without = regression.refined(others)
        if without.misfit - promise < fit.misfit + self._margin(fit, 1):
            fit = min(fit, regression.refined([*others, path]), key=_misfit)
        if without.misfit - fit.misfit < self._margin(fit, _JOINS):
            return without
        return fit if self._ramps_only else self._lag_or_ramp(fit, column)

    def _lag_or_ramp(self, fit: Fit, column: int) -> Fit:
        regression = self._regression
        path, others = _split(fit, column)
        shape = path.shape
        lag = regression.longest_lag / 10 if shape.integrates else math.inf
        swapped = [*others, Path(column, Shape(lag, shape.dead))]
        loss = regression.fit(swapped).misfit - fit.misfit
        if shape.lag < regression.longest_lag / 500 and loss > self._margin(fit, _DECISIVE):
            return fit
        other = regression.refined(swapped)
        ramp, lagging = (fit, other) if shape.integrates else (other, fit)
        return lagging if ramp.misfit - lagging.misfit > self._margin(lagging, 1) else ramp

    def _start_chosen(self, fit: Fit, column: int) -> Fit:
        """At rest or not. A transient that was missed may have been taken for a long lag."""
        regression, (path, others) = self._regression, _split(fit, column)
        if not path.at_rest:
            return self._simpler(regression.refined([*others, replace(path, at_rest=True)]), fit)
        if regression.promise_of_transient(fit) < self._margin(fit, 1):
            return fit
        lags = np.geomspace(1, regression.longest_lag / 20, 8).tolist()
        shapes = [path.shape] * (not path.shape.integrates)
        shapes += [Shape(lag, dead) for lag in lags for dead in {0, path.shape.dead}]
        starts = (regression.fit([*others, Path(column, s, at_rest=False)]) for s in shapes)
        return self._simpler(fit, regression.refined(min(starts, key=_misfit).paths))

    def _order_chosen(self, fit: Fit, column: int) -> Fit:
        """One lag, two, or two and a lead."""
        regression, (path, others) = self._regression, _split(fit, column)
        shape = path.shape

        def refined(shape: Shape) -> Fit:
            return regression.refined([*others, replace(path, shape=shape)])

        if shape.second is None and regression.best_addition(fit, [column])[1] < self._margin(
            fit, 1
        ):
            return fit
        full = fit if shape.lead is not None else refined(self._lead_start(path, others))
        if shape.second is None and self._simpler(fit, full) is fit:
            return fit
        found = _split(full, column)[0].shape
        two = fit if shape.second and shape.lead is None else refined(replace(found, lead=None))
        first_order = Shape(max(found.lags), found.dead + min(found.lags))
        one = refined(first_order) if shape.second else fit
        return self._simpler(self._simpler(one, two), full)

    def _lead_start(self, path: Path, others: list[Path]) -> Shape:
        """Two lags side by side are two in series with a lead, and their sizes enter linearly."""
        regression, shape = self._regression, path.shape
        longest = min(shape.lag, regression.longest_lag / 30)
        pairs = [
            [replace(path, shape=Shape(lag, dead)), Path(path.column, Shape(lag / ratio, dead))]
            for lag in (longest / 4, longest / 2, longest, 3 * longest)
            for ratio in (1.5, 4, 12)
            for dead in {0, shape.dead / 2, shape.dead}
        ]
        best = min((regression.fit([*pair, *others]) for pair in pairs), key=_misfit)
        (slow, fast), (a, b) = (p.shape for p in best.paths[:2]), best.sizes[:2]
        lead = (a * fast.lag + b * slow.lag) / ((a + b) or 1.0)
        return Shape(slow.lag, slow.dead, fast.lag, float(lead))

    def _simpler(self, simple: Fit, rich: Fit) -> Fit:
        """The simple one, unless the other earns its place."""
        return rich if simple.misfit - rich.misfit > self._margin(rich, _JOINS) else simple

    def _margin(self, fit: Fit, penalty: float) -> float:
        """The fall in the sum of squares that counts: `penalty` times ln N variances."""
        count = len(fit.residuals)
        return penalty * max(math.log(count) * fit.misfit / count, _RESOLUTION**2 * self._total)


def _misfit(fit: Fit) -> float:
    return fit.misfit


def _split(fit: Fit, column: int) -> tuple[Path, list[Path]]:
    """The path from one input, and the others."""
    (own,) = (path for path in fit.paths if path.column == column)
    return own, [path for path in fit.paths if path is not own]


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


def _with_margins(fit: Fit, sigma: float, regression: Regression) -> tuple[FoundPath, ...]:
    # Below a sample a lag has no slope to speak of, so its errors are taken at one sample.
    visible = [replace(p, shape=replace(p.shape, lag=max(p.shape.lag, 1))) for p in fit.paths]
    slopes = np.vstack(regression.derivatives(regression.fit(visible)))
    margins = (_SIGMAS_95 * sigma * standard_errors(slopes)).tolist()
    by_shape, initial = iter(margins[len(fit.sizes) :]), iter(fit.sizes[len(fit.paths) + 2 :])
    found = []
    for i, path in enumerate(fit.paths):
        shape, dead_margin = path.shape, next(by_shape)
        lag_margins = () if shape.integrates else tuple(islice(by_shape, len(shape.lags)))
        lead_margin = math.nan if shape.lead is None else next(by_shape) * math.hypot(1, shape.lead)
        found.append(
            FoundPath(
                path.column,
                shape,
                float(fit.sizes[i]),
                margins[i],
                dead_margin,
                lag_margins,
                lead_margin,
                dead_on_bound=shape.dead > 0.99 * regression.longest_dead,
                initial=() if path.at_rest else tuple(islice(initial, len(lag_margins) + 1)),
            )
        )
    return tuple(sorted(found, key=lambda path: path.column))
