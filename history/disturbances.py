"""What a log does not show, as random sources, and the Kalman gain that follows from their sizes.

Each source wanders about zero. The gain is that of the plant at its mean, with no delays, so one
table of gains serves every stretch of the log. The sizes are fitted to the spectrum of the
prediction errors by Whittle's likelihood, in which they enter linearly.
"""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import minimize

from ..core.tables.cells import Integers
from ..estimator.logs.outliers import fresh_noise
from ..plant.algebra import Array
from ..plant.exponential import ExponentialStep
from .candidates import Candidate
from .samples import CAMERAS, FEED, Samples

CORRELATION_MIN = 5.0

_DAY_MIN = 1440
_GAINS, _COASTS, _PIECE, _BINS = 720, 61, 2048, 48
_CLIPPED_SIGMAS, _LOG_SIZE_SIGMA = 5.0, 1.0
_FIRST_LOAD = 0.2


@dataclass(frozen=True)
class RandomSource:
    """`ore` and `meter` multiply an input by e to their value. The last three add to a reading."""

    kind: Literal["ore", "meter", "balls", "drift", "lingering", "fresh"]
    signal: str
    memory_min: float = 0.0


Sizes = dict[RandomSource, float]
"""Standard deviations. That of `balls` is of their change in a day, as a fraction."""

_BALLS = RandomSource("balls", "balls_t")


def first_sizes(samples: Samples, scales: Mapping[str, float]) -> Sizes:
    """A guess, from each reading's own noise and its error of concern."""
    sizes = {
        RandomSource("ore", "axb", 30): 0.02,
        RandomSource("ore", "axb", 240): 0.07,
        RandomSource("ore", "axb", 5 * _DAY_MIN): 0.04,
        RandomSource("ore", "f80_mm", 240): 0.05,
        RandomSource("ore", "f80_mm", 10): 0.02,
        RandomSource("meter", FEED, 3): 0.01,
        _BALLS: 0.01,
    }
    sizes |= {RandomSource("meter", name, 15): 0.03 for name in CAMERAS if name in samples.inputs}
    for name, values in samples.readings.items():
        noise = max(fresh_noise(values[: samples.split]), 0.1 * scales[name])
        sizes[RandomSource("drift", name, _DAY_MIN)] = max(noise, scales[name])
        sizes[RandomSource("lingering", name, CORRELATION_MIN)] = 0.5 * noise
        sizes[RandomSource("fresh", name)] = noise
    return sizes


class Gains:
    """A filter's vector is the plant's states, and then the sources that have a memory."""

    def __init__(
        self, candidate: Candidate, sizes: Sizes, without: Collection[RandomSource] = ()
    ) -> None:
        """The sources in `without` are taken to be zero."""
        self.sizes = {s: size * (s not in without) for s, size in sizes.items()}
        self.wandering = [source for source in sizes if source.memory_min]
        dynamics, point = candidate.dynamics, candidate.point
        plant, states, read = dynamics.plant, len(point.state), dynamics.read
        size = states + len(self.wandering)
        rates, self.observe = np.zeros((size, size)), np.zeros((len(read), size))
        rates[:states, :states] = plant.jacobian("states", point.at)
        self.observe[:, :states] = plant.jacobian("states", point.at, read)
        self.observe *= candidate.meter_scales[:, None]
        by_inputs = plant.jacobian("inputs", point.at) * point.inputs
        for row, source in enumerate(self.wandering, states):
            rates[row, row] = -1 / source.memory_min
            if source.signal in read:
                self.observe[read.index(source.signal), row] = 1
            else:
                rates[:states, row] = by_inputs[:, plant.inputs.index(source.signal)]
        self.transition: Array = ExponentialStep.over(rates, dynamics.step_min, 0).transition

        ore, balls = (
            np.pad(dynamics.states(name) * point.state, (0, size - states))
            for name in ("ore_t", "balls_t")
        )
        ore[:states] += dynamics.states("hard_ore_t") * point.state
        # What one standard deviation of each source adds in a sample, to the vector and readings.
        self._kicks, self._jolts = np.zeros((size, len(sizes))), np.zeros((len(read), len(sizes)))
        for column, source in enumerate(sizes):
            if source.kind == "balls":
                self._kicks[:, column] = balls * math.sqrt(dynamics.step_min / _DAY_MIN)
            elif source.kind == "fresh":
                self._jolts[read.index(source.signal), column] = 1
            else:
                row = states + self.wandering.index(source)
                self._kicks[row, column] = math.sqrt(1 - self.transition[row, row] ** 2)

        first = np.diag(np.pad([(2 * self.sizes[s]) ** 2 for s in self.wandering], (states, 0)))
        first += _FIRST_LOAD**2 * np.outer(ore, ore)
        first += (2 * self.sizes[_BALLS]) ** 2 * np.outer(balls, balls)
        settling = np.linalg.matrix_power(self.transition, math.ceil(10 / dynamics.step_min))
        self._tabulate(settling @ first @ settling.T, states)

    def _tabulate(self, covariance: Array, states: int) -> None:
        sizes = np.array(list(self.sizes.values()))
        process, noise = ((each * sizes) @ (each * sizes).T for each in (self._kicks, self._jolts))
        gains, spreads, covariances = [], [], []
        for _ in range(_GAINS):
            seen = self.observe @ covariance
            spreads.append(seen @ self.observe.T + noise)
            gains.append(np.linalg.solve(spreads[-1], seen).T)
            covariances.append(covariance[states:])
            covariance = (
                self.transition @ (covariance - gains[-1] @ seen) @ self.transition.T + process
            )
            covariance = (covariance + covariance.T) / 2
        self.gains, self.spreads = np.array(gains), np.array(spreads)
        """By sample since the start. The last of each serves from then on."""
        self._covariances = covariances
        ahead = []
        for _ in range(_COASTS):
            ahead.append(np.diag(self.observe @ covariance @ self.observe.T + noise))
            covariance = self.transition @ covariance @ self.transition.T + process
        self.sigmas_ahead: Array = np.sqrt(ahead)
        """Of each reading, by the samples for which a settled filter has taken in none."""
        self.sigmas: Array = np.sqrt(np.einsum("kii->ki", self.spreads))

    def rows(self, length: int) -> Integers:
        """Which entry of the tables serves at each sample of a stretch."""
        return np.minimum(np.arange(length), _GAINS - 1)

    def whitened(self, errors: Array) -> Array:
        """Errors by sample, then anything, then reading, made independent and of unit variance."""
        roots = np.linalg.inv(np.linalg.cholesky(self.spreads))[self.rows(len(errors))]
        white = np.einsum("kij,k...j->k...i", roots, np.nan_to_num(errors))
        return np.where(np.isnan(errors), np.nan, white)

    def clipped(self, errors: Array) -> Array:
        """One stretch's errors as the filter takes them in: none wild, and none missing."""
        most = _CLIPPED_SIGMAS * self.sigmas[self.rows(len(errors))]
        return np.clip(np.nan_to_num(errors), -most, most)

    def most(self, sample: int) -> Array:
        """The largest errors that the filter takes in at a sample of a stretch."""
        return np.asarray(_CLIPPED_SIGMAS * self.sigmas[min(sample, _GAINS - 1)])

    def hindsight(self, errors: Array) -> Array:
        """What the errors at and after each sample add to the wandering sources predicted for it.

        This is the backward pass of the Bryson and Frazier smoother.
        """
        rows, added = self.rows(len(errors)), np.zeros((len(errors), len(self.wandering)))
        weighed = np.linalg.solve(self.spreads[rows], self.clipped(errors)[..., None])[..., 0]
        pull = np.zeros(len(self.transition))
        for sample in reversed(range(len(errors))):
            pull = pull @ self.transition
            pull += (weighed[sample] - pull @ self.gains[rows[sample]]) @ self.observe
            added[sample] = self._covariances[rows[sample]] @ pull
        return added

    def refitted(self, stretches: list[Array], guess: Sizes) -> Sizes:
        """The sizes that best explain the errors left by these gains, held loosely to a guess."""
        angles, counts, found = _periodogram([self.clipped(errors) for errors in stretches])
        read = np.mean(np.isfinite(np.concatenate(stretches)), axis=0)
        found /= np.sqrt(np.outer(read, read)) + 1e-9
        through = self.transition @ self.gains[-1]
        closed, eye = self.transition - through @ self.observe, np.eye(len(self.transition))
        driven = self._kicks - through @ self._jolts
        paths = np.linalg.solve(np.exp(1j * angles)[:, None, None] * eye - closed, driven + 0j)
        centre, units = np.array([guess[s] for s in self.sizes]), self.sigmas[-1]
        paths = (self.observe @ paths + self._jolts) * centre / units[:, None]
        found /= np.outer(units, units)

        def cost(logs: Array) -> tuple[float, Array]:
            scaled = paths * np.exp(logs)
            spectrum = scaled @ scaled.conj().transpose(0, 2, 1)
            inverse = np.linalg.inv(spectrum)
            misfit = np.linalg.slogdet(spectrum)[1] + np.einsum("bij,bji->b", inverse, found).real
            pull = inverse - inverse @ found @ inverse
            slopes = 2 * np.einsum("b,bis,bij,bjs->s", counts, scaled.conj(), pull, scaled).real
            held = logs / _LOG_SIZE_SIGMA**2
            return float(counts @ misfit + logs @ held / 2), slopes + held

        # The floor keeps a log with no noise from making the filter trust the model's every digit.
        bounds = [(-1.5 if s.kind == "fresh" else -4, 2 if s.kind == "ore" else 4) for s in guess]
        start = np.log(np.array(list(self.sizes.values())) / centre)
        best = minimize(cost, start, jac=True, method="L-BFGS-B", bounds=bounds).x
        return dict(zip(self.sizes, (centre * np.exp(best)).tolist(), strict=True))


def _periodogram(stretches: list[Array]) -> tuple[Array, Array, Array]:
    """Each bin's mean angle per sample, its count of frequencies, and its mean cross-spectrum."""
    angles, products = [], []
    for errors in stretches:
        # The first errors are those of a filter that has yet to find the mill.
        errors = errors[min(len(errors) // 4, 60) :]
        for piece in np.array_split(errors, math.ceil(len(errors) / _PIECE)):
            waves = np.fft.rfft(piece, axis=0)[1:] / math.sqrt(len(piece))
            angles.append(2 * np.pi * np.fft.rfftfreq(len(piece))[1:])
            products.append(waves[:, :, None] * waves[:, None, :].conj())
    angle, product = np.concatenate(angles), np.concatenate(products)
    bins = np.digitize(angle, np.geomspace(angle.min(), np.pi, _BINS + 1)[1:-1])
    groups = [bins == each for each in np.unique(bins)]
    return (
        np.array([angle[group].mean() for group in groups]),
        np.array([group.sum() for group in groups], float),
        np.array([product[group].mean(axis=0) for group in groups]),
    )
