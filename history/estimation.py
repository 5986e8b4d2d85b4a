"""Fits a family's constants to a log by prediction error, and says what the log settles.

Under feedback the feed answers the ore, and a meter's noise looks like a move that did nothing.
Either would bias a plain fit and make it confident. So whatever past errors and small moves can
explain is projected out of the errors first, and the constants answer only to what is left: the
stops, steps and lasting changes that came from outside the loop.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.signal import lfilter

from ..core.errors import FieldError, SolverError
from ..core.tables.cells import Mask
from ..estimator.logs.outliers import robust_sigma, runs_of
from ..plant.algebra import Array
from .candidates import Candidate, Family
from .constants import BALLS, FEED_BELT, LIFE, SCALE, PlantConstant
from .disturbances import Gains, Sizes, first_sizes
from .predictor import LogPredictor
from .samples import CAMERAS, FEED, Samples, Span
from .windows import WARM_UP_MIN, WINDOW_MIN, liveliest

ROUNDS = 8
NUDGE = 0.01
"""In standard deviations of a prior."""

_NOISE_DAYS, _WEAR_DAYS = 7, 5
_FIRST_WINDOWS, _FIRST_ROUNDS = 8, 2
_STEPS, _LONG_LOG_SAMPLES = 8, 2000
_LAGS, _ERROR_MEMORIES, _MOVE_MEMORIES = 6, (2, 4, 8, 16, 32, 64, 128), (2, 5, 12, 30)
_START_MEMORIES, _FEWEST_MEMORIES = (12, 60), 100
_LONGEST_ROUND, _NEAR_STEP, _SMALL_STEP, _UNTOUCHED = 1.5, 1.2, 0.3, 0.98
_FEWEST_STOPS, _ALIKE_MIN = 3, 4
_WILD_SIGMAS, _EVENT_MIN, _EVENT_SQUARE = 2.5, 20, 1.5
_TAILS = 4.0
"""Degrees of freedom of the Student's distribution that a level's errors are taken to have."""


@dataclass(frozen=True, eq=False)
class Estimation:
    """Distances and covariances are in standard deviations of the priors."""

    sigmas: Array
    covariance: Array
    from_moves: Array
    """The covariance without what the log's level says, which rests on other priors."""
    candidate: Candidate
    sizes: Sizes
    objective: float
    """Mean square of the weighted errors."""
    converged: bool


def estimate(
    family: Family, spans: list[Span], advanced: Callable[[], None], *, by_moves: bool
) -> Estimation:
    """Unless `by_moves`, only the log's level counts. `advanced` is called `ROUNDS` + 1 times.

    Each round fits the noise to the plant so far, and then the plant's constants with that noise.
    """
    samples, keys = family.samples, [constant.key for constant in family.constants]
    scales = {name: family.plant.signals[name].scale for name in samples.readings}
    guess, windows = first_sizes(samples, scales), liveliest(samples, spans)
    sigmas, wear = np.zeros(len(keys)), np.zeros(len(keys))
    # At one load, power and weight cannot tell balls from their own zeros. They can as a stop
    # grinds the rock out. With no stops a surveyed charge is held, and only widens the intervals.
    stops = len(runs_of(samples.unfed & samples.mask(spans))) * by_moves
    held = (np.array(keys) == BALLS) & (stops < _FEWEST_STOPS and not family.guessed)
    life = np.array(keys) == LIFE
    gains = fitted_gains(family.first, samples, windows[:2], guess, guess)
    if by_moves:
        sigmas = _scanned(family, gains, windows[:_FIRST_WINDOWS], sigmas)
    advanced()
    free, converged = ~(held | life), False
    for done in range(ROUNDS):
        if not converged:
            family.refer_to(sigmas)
            gains = fitted_gains(family.candidate(sigmas), samples, spans, gains.sizes, guess)
            plain = done < _FIRST_ROUNDS
            if done == _FIRST_ROUNDS:
                sigmas[life], wear[life] = _liner_life(
                    family, gains, spans, sigmas, keys.index(LIFE)
                )
            chosen = windows[:_FIRST_WINDOWS] if plain else windows
            problem = _Problem(family, gains, chosen, sigmas, by_moves=by_moves, plain=plain)
            if done == _FIRST_ROUNDS:
                # What the log does not touch goes back to its prior, and costs no more time.
                free &= np.sqrt(np.linalg.inv(problem.information).diagonal()) < _UNTOUCHED
            before, sigmas = sigmas, problem.solved(free, np.where(free | life, sigmas, 0.0))
            length = problem.length(sigmas - before)
            # A short log is cheap to fit, so it goes on until its start no longer shows.
            least = _SMALL_STEP / 3 if problem.is_short else _SMALL_STEP
            converged = length < least and not plain
        advanced()

    problem.linearise(sigmas, ~life)
    _level_with_the_ore(family, gains, spans, sigmas)
    moves, would_move = problem.by_moves + np.diag(wear), problem.step(free | held)
    both, alone = (
        _covariance(_within_form(of, family.constants), held, would_move)
        for of in (moves + problem.by_level, moves)
    )
    parts = (family.candidate(sigmas), gains.sizes, problem.objective, length < _NEAR_STEP)
    return Estimation(sigmas, both, alone, *parts)


def fitted_gains(
    candidate: Candidate, samples: Samples, spans: list[Span], sizes: Sizes, guess: Sizes
) -> Gains:
    """With the sources' sizes fitted once more, to some days of the longest spans."""
    gains, left = Gains(candidate, sizes), samples.count(1440 * _NOISE_DAYS)
    predictor, stretches = LogPredictor([candidate], samples, gains), list[Array]()
    for first, end in sorted(spans, key=lambda span: span[0] - span[1]):
        if left > samples.count(WINDOW_MIN) or not stretches:
            stretches.append(predictor.follow([(first, min(end, first + left))]).errors[:, 0, 0])
            left -= end - first
    return Gains(candidate, gains.refitted(stretches, guess))


class _Errors:
    """The whitened errors of candidates in some windows."""

    def __init__(self, family: Family, gains: Gains, windows: list[Span]) -> None:
        self._family, self._gains, self._windows = family, gains, windows
        first, end = np.array(windows).T
        rows = np.minimum(first + np.arange((end - first).max())[:, None], end - 1)
        since = family.samples.coasting[rows]
        self.coasting: Mask = since > 0
        """By sample and window."""
        alike = max(_ALIKE_MIN / family.samples.step_min, 1)
        self._sigmas = gains.sigmas_ahead[np.maximum(since - 1, 0)] * math.sqrt(alike)
        # The first errors after a coast are still those of the coast.
        recent = pd.DataFrame(self.coasting).rolling(_LAGS, min_periods=1).max().to_numpy() > 0
        self._skipped = recent & ~self.coasting
        self._skipped[: family.samples.count(WARM_UP_MIN)] = True

    def of(self, trials: list[Array]) -> tuple[list[Candidate | None], Array]:
        """By trial, sample, window and reading. Infinite for one that cannot follow the log."""
        candidates = [self._candidate(trial) for trial in trials]
        made = [each for each in candidates if each is not None]
        if not made:
            return candidates, np.full((len(trials), 1, 1, 1), np.inf)
        samples = self._family.samples
        followed = LogPredictor(made, samples, self._gains).follow(self._windows, coasts=True)
        found = self._gains.whitened(followed.errors).swapaxes(0, 1)
        coasted = followed.errors.swapaxes(0, 1) / self._sigmas
        found[:, self.coasting] = coasted[:, self.coasting]
        found[:, self._skipped] = np.nan
        errors = np.full((len(trials), *found.shape[1:]), np.inf)
        errors[[each is not None for each in candidates]] = found
        return candidates, errors

    def _candidate(self, sigmas: Array) -> Candidate | None:
        try:
            return self._family.candidate(sigmas)
        except FieldError:
            return None


class _Problem:
    """One round's least squares. Its errors are weighed as they were at its start."""

    def __init__(
        self,
        family: Family,
        gains: Gains,
        windows: list[Span],
        sigmas: Array,
        *,
        by_moves: bool,
        plain: bool,
    ) -> None:
        """A `plain` round keeps what past errors explain. Far from the least, that is misfit."""
        self._errors, self._family = _Errors(family, gains, windows), family
        self._low, self._high = np.array([constant.reach for constant in family.constants]).T
        # Slopes cost twenty times what errors do, so on a long log one set serves a whole round.
        self.is_short = sum(end - first for first, end in windows) <= _LONG_LOG_SAMPLES
        errors = self._errors.of([sigmas])[1][0]
        self._known = np.isfinite(errors)
        # Huber's weights, so that no spike or unlogged event decides the fit.
        self._weights = np.sqrt(_WILD_SIGMAS / np.maximum(np.abs(errors), _WILD_SIGMAS))
        filtered = ~self._errors.coasting[..., None]
        self._weights *= _calm_weights(np.where(filtered, errors, np.nan), family.samples)
        past = errors * self._weights**2 * filtered * (not plain)
        self._bases = _bases(family.samples, windows, past, self._weights * filtered)
        self._spreads: Array = np.ones(errors.shape[-1])
        self._spreads = np.array([max(np.std(part), 0.3) for part in self._parts(errors)])
        # Liner life hardly shows within a window, and is fitted over the whole log.
        self.linearise(sigmas, np.array([constant.key != LIFE for constant in family.constants]))
        self._trust = by_moves / self._overdispersion(family.samples.count(WINDOW_MIN))

    def linearise(self, sigmas: Array, nudged: Mask) -> None:
        """Take the residuals, and their slopes by differences."""
        nudges = np.where(sigmas + NUDGE > self._high, -NUDGE, NUDGE)
        candidates, errors = self._errors.of([sigmas, *(sigmas + np.diag(nudges)[nudged])])
        if any(each is None for each in candidates):
            raise SolverError("the fit came to a plant with no steady state. Check the plant file.")

        def with_slopes(values: list[Array]) -> tuple[Array, Array]:
            slopes = np.zeros((len(values[0]), len(sigmas)))
            slopes[:, nudged] = (np.array(values[1:]) - values[0]).T / nudges[nudged]
            return values[0], slopes

        self._sigmas = sigmas.copy()
        self._moves = with_slopes([np.concatenate(self._parts(each)) for each in errors])
        self._level = with_slopes([_tamed(np.array(c.prior_residuals)) for c in candidates if c])
        self.objective = float(np.nanmean((errors[0] * self._weights) ** 2))

    @property
    def by_moves(self) -> Array:
        """The information in the errors."""
        return np.asarray(self._trust * self._moves[1].T @ self._moves[1])

    @property
    def by_level(self) -> Array:
        """The information in the log's means."""
        return np.asarray(self._level[1].T @ self._level[1])

    @property
    def information(self) -> Array:
        """Both, and the priors'."""
        return np.asarray(self.by_moves + self.by_level + np.eye(len(self._sigmas)))

    def length(self, step: Array) -> float:
        """In standard deviations of the result, for each constant."""
        known = _within_form(self.by_moves + self.by_level, self._family.constants)
        return math.sqrt(step @ known @ step / len(step))

    def step(self, free: Mask) -> Array:
        """To the least of the linearised objective."""
        slopes, step = self._stacked(self._moves[1], self._level[1], np.eye(len(free))), 0.0 * free
        residuals = self._stacked(self._moves[0], self._level[0], self._sigmas)
        step[free] = np.linalg.lstsq(slopes[:, free], -residuals)[0]
        return np.asarray(step)

    def solved(self, free: Mask, start: Array) -> Array:
        """The best point found near the start, which is as far as this round's noise holds."""

        def point(values: Array) -> Array:
            sigmas = start.copy()
            sigmas[free] += values - 1
            return sigmas

        def residuals(values: Array) -> Array:
            (candidate,), (errors,) = self._errors.of([sigmas := point(values)])
            if candidate is None:
                return np.full(len(self._moves[0]) + len(self._level[0]) + len(sigmas), 1e3)
            level = _tamed(np.array(candidate.prior_residuals))
            return self._stacked(np.concatenate(self._parts(errors)), level, sigmas)

        def slopes(values: Array) -> Array:
            if self.is_short and not np.allclose(sigmas := point(values), self._sigmas, atol=1e-6):
                self.linearise(sigmas, free)
            return self._stacked(self._moves[1], self._level[1], np.eye(len(free)))[:, free]

        if not free.any():
            return start
        # The unknowns are 1 at the start, since SciPy's first step is as long as the start.
        low = np.maximum(self._low - start, -_LONGEST_ROUND)[free] + 1 - 1e-9
        high = np.minimum(self._high - start, _LONGEST_ROUND)[free] + 1 + 1e-9
        cost = float(np.sum(self._stacked(self._moves[0], self._level[0], self._sigmas) ** 2))
        options = {"max_nfev": _STEPS, "ftol": 0.2 / max(cost, 1.0), "xtol": 1e-3}
        found = least_squares(residuals, np.ones(free.sum()), slopes, (low, high), **options)
        return np.clip(point(found.x), self._low, self._high)

    def _stacked(self, moves: Array, level: Array, priors: Array) -> Array:
        return np.concatenate([math.sqrt(self._trust) * moves, level, priors])

    def _parts(self, errors: Array) -> list[Array]:
        """By reading, what its errors have that past errors and small moves do not explain."""
        parts = []
        for index, basis in enumerate(self._bases):
            values = (errors * self._weights)[..., index][self._known[..., index]]
            parts.append((values - basis @ (values @ basis)) / self._spreads[index])
        return parts

    def _overdispersion(self, block: int) -> float:
        """How much more blocks of samples disagree than independent errors would make them."""
        residuals, slopes = self._moves
        sample, window = np.nonzero(np.moveaxis(self._known, -1, 0))[1:]
        blocks = pd.factorize(window * len(self._known) + sample // block)[0]
        directions, strengths, _ = np.linalg.svd(slopes, full_matrices=False)
        directions, count = directions[:, strengths > 1], blocks.max() + 1
        if count < 3 or not directions.size:
            return 1.0
        scores = np.zeros((count, directions.shape[1]))
        left = residuals - directions @ (residuals @ directions)
        np.add.at(scores, blocks, directions * left[:, None])
        return max(float((scores**2).sum(axis=0).mean()) * count / (count - 1), 1.0)


def _within_form(information: Array, constants: list[PlantConstant]) -> Array:
    """With the priors', when a log shows each constant only to within its error of form."""
    eye, form = np.eye(len(constants)), np.diag([each.form_error**2 for each in constants])
    return np.asarray(np.linalg.solve(eye + information @ form, information) + eye)


def _covariance(information: Array, held: Mask, would_move: Array) -> Array:
    """Constants that were `held` at their priors pass their likely error on to the rest."""
    fitted, covariance = np.ix_(~held, ~held), np.zeros_like(information)
    covariance[fitted] = np.linalg.inv(information[fitted])
    errors = np.sqrt(np.linalg.inv(information).diagonal() + would_move**2)[held]
    passed_on = covariance @ information[:, held] * errors
    return np.asarray(covariance + passed_on @ passed_on.T + np.diag(held))


def _calm_weights(errors: Array, samples: Samples) -> Array:
    """Less than 1 around an event that was not logged, which leaves all errors large a while."""
    squares = pd.DataFrame(np.nan_to_num(errors**2).mean(axis=-1))
    lately = squares.rolling(samples.count(_EVENT_MIN), center=True, min_periods=1).mean()
    return np.asarray(1 / np.maximum(lately.to_numpy() / _EVENT_SQUARE, 1)[..., None])


def _tamed(sigmas: Array) -> Array:
    """Values whose squares add up as twice the negative log-likelihood of Student's errors."""
    return np.asarray(np.sign(sigmas) * np.sqrt((_TAILS + 1) * np.log1p(sigmas**2 / _TAILS)))


def _bases(samples: Samples, windows: list[Span], errors: Array, weights: Array) -> list[Array]:
    """For each reading, an orthonormal basis of what past errors and small moves could explain."""
    rows = np.minimum(np.array(windows)[:, 0] + np.arange(len(errors))[:, None], len(samples) - 1)
    causes: list[tuple[Array, tuple[int, ...]]]
    # A memory that spans much of the log would explain errors by chance, and bias the rest.
    short = tuple(m for m in _ERROR_MEMORIES if m * _FEWEST_MEMORIES <= rows.size)
    causes = [(each, short) for each in np.moveaxis(np.nan_to_num(errors), -1, 0)]
    causes += [(_small_moves(samples, name)[rows], _MOVE_MEMORIES) for name in samples.meter_noise]
    columns = [np.ones(rows.shape)]
    for values, memories in (cause for cause in causes if cause[0].any()):
        values = values / np.std(values)
        columns += [lfilter([0] * lag + [1], [1], values, axis=0) for lag in range(1, _LAGS + 1)]
        columns += [lfilter([0, 1], [1, -math.exp(-1 / m)], values, axis=0) for m in memories]
    # How a filter finds its way at the start of a window says little of the mill.
    for memory in _START_MEMORIES:
        fading = np.exp(-np.arange(len(rows)) / memory)
        columns += [np.outer(fading, window) for window in np.eye(len(windows))]
    table, bases = np.stack(columns, -1), []
    for weight in np.moveaxis(weights, -1, 0):
        read = np.isfinite(weight)
        basis, strengths, _ = np.linalg.svd(table[read] * weight[read, None], full_matrices=False)
        bases.append(basis[:, strengths > 1e-8 * strengths.max(initial=0)])
    return bases


def _small_moves(samples: Samples, name: str) -> Array:
    """An input's changes, but for those that stand out of its meter's noise."""
    values = samples.inputs[name]
    changes = np.diff(values, prepend=values[0])
    if name in CAMERAS:
        return changes
    before = pd.Series(values).rolling(8).mean()
    lasting = np.abs((before.shift(-7) - before.shift(1)).to_numpy())
    stand_out = np.abs(changes) > 4 * math.sqrt(2) * samples.meter_noise[name]
    return np.where(
        stand_out | (lasting > 5 * robust_sigma(lasting[: samples.split])), 0.0, changes
    )


def _scanned(family: Family, gains: Gains, windows: list[Span], sigmas: Array) -> Array:
    """A start for the two constants that may be too far off for slopes to find them."""
    keys, errors = [c.key for c in family.constants], _Errors(family, gains, windows)
    for index in (keys.index(key) for key in (SCALE, FEED_BELT, SCALE) if key in keys):
        tried = np.unique(np.clip(np.linspace(-2.5, 2.5, 9), *family.constants[index].reach))
        trials = [np.where(np.arange(len(keys)) == index, each, sigmas) for each in tried]
        costs = np.nansum(_tamed(errors.of(trials)[1]) ** 2, axis=(1, 2, 3)) + tried**2
        sigmas = trials[int(np.argmin(costs))]
    return sigmas


def _level_with_the_ore(family: Family, gains: Gains, spans: list[Span], sigmas: Array) -> None:
    """Make the plant's usual ore the log's mean ore.

    Each tonne more in a mill adds less to what it passes, so a varying load passes less than its
    mean would. The filter puts that down to the ore, and here it is given back to the rates.
    """
    candidate, samples = family.candidate(sigmas), family.samples
    predictor = LogPredictor([candidate], samples, gains)
    sources = np.concatenate([predictor.follow([span]).sources[:, 0, 0] for span in spans])
    means = sources[samples.settled(spans)[samples.mask(spans)]].mean(axis=0)
    by_logs = candidate.gains[0] * candidate.point.inputs
    by_input = dict(zip(family.plant.inputs, by_logs, strict=True))
    load = means @ [by_input.get(source.signal, 0.0) for source in gains.wandering]
    family.feed_tph *= math.exp(np.clip(-load / by_input[FEED], -0.1, 0.1))


def _liner_life(
    family: Family, gains: Gains, spans: list[Span], sigmas: Array, index: int
) -> tuple[float, float]:
    """Its distance from the prior, and the information on it, from the trends over days."""
    samples, day = family.samples, family.samples.count(1440)
    if sum(end - first for first, end in spans) < _WEAR_DAYS * day:
        return 0.0, 0.0
    # Wear is linear in the inverse of life, so one step from two passes is enough.
    prior_sigma, apart = family.constants[index].sigma, np.eye(len(sigmas))[index]
    pair = [family.candidate(sigmas + shift * apart) for shift in (0, 0.5)]
    predictor, scores, weights = LogPredictor(pair, samples, gains), [], []
    for span in spans:
        errors = np.nan_to_num(_tamed(gains.whitened(predictor.follow([span]).errors[:, :, 0])))
        slopes = (errors[:, 1] - errors[:, 0]) / math.expm1(-0.5 * prior_sigma)
        days = np.arange(0, len(errors), day)
        scores += np.add.reduceat((slopes * errors[:, 0]).sum(axis=1), days).tolist()
        weights += np.add.reduceat((slopes**2).sum(axis=1), days).tolist()
    score, weight = np.array(scores), np.array(weights)
    scatter = score - weight * score.sum() / weight.sum()
    trust = 1 / max(scatter @ scatter / weight.sum(), 1.0)
    wear = max(1 - trust * score.sum() / (trust * weight.sum() + prior_sigma**-2), 0.1)
    return -math.log(wear) / prior_sigma, trust * weight.sum() * (prior_sigma * wear) ** 2
