"""Least squares of one output on a sum of lags and integrators with dead times.

Sizes enter linearly, and are projected out (Golub and Pereyra's variable projection, with
Kaufman's Jacobian). Dead time gives the problem many local minima, so each term starts from the
best of a grid of shapes. Residuals pass through a filter that whitens the noise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from ...plant.algebra import Array
from .responses import Shape, delayed

SHORTEST_LAG, LONGEST_DEAD = 0.2, 120
"""In samples."""
_NUDGE = 1e-5
_TRACE = 1e-100
"""Keeps a decaying filter out of the subnormal numbers, which are many times slower."""


class Path(NamedTuple):
    """A shape, and the column of the input that drives it."""

    column: int
    shape: Shape


@dataclass(frozen=True)
class Fit:
    """Paths with their best sizes."""

    paths: tuple[Path, ...]
    sizes: Array
    """One for each path, then those of the baseline."""
    columns: Array
    """In rows, what each size multiplies. These and the residuals are whitened."""
    residuals: Array

    @property
    def misfit(self) -> float:
        """The sum of squares."""
        return float(self.residuals @ self.residuals)


class Regression:
    """One output's data, ready to try paths on."""

    def __init__(
        self,
        changes: Array,
        output: Array,
        baseline: Array,
        noise: tuple[float, float] = (0, 0),
        longest_dead: float = LONGEST_DEAD,
    ) -> None:
        """Arrays have a row for each sample, and NaN marks an output that was not read.

        The columns of `baseline` are fitted along with any paths. `noise` is the pole and the
        zero of a first-order filter that would make the noise from white noise. Dead times are
        sought from 0 to `longest_dead` samples, which is at least 1.
        """
        self._changes, self._noise = np.asfortranarray(changes + _TRACE), noise
        self._rows = np.flatnonzero(np.isfinite(output))
        self._baseline, self._output = self._whitened(baseline.T), self._whitened(output)
        self._grids: dict[int, tuple[list[Shape], Array, Array]] = {}
        self.longest_lag = 10.0 * len(output)
        self.longest_dead = min(len(output) / 5, longest_dead)

    def fit(self, paths: Sequence[Path]) -> Fit:
        """The best sizes for these very shapes."""
        columns = np.vstack([*map(self._column, paths), self._baseline])
        mixing = _orthonormalising(columns)
        sizes = mixing.T @ (mixing @ (columns @ self._output))
        return Fit(tuple(paths), sizes, columns, self._output - sizes @ columns)

    def refined(self, paths: Sequence[Path]) -> Fit:
        """The nearest minimum over lags and dead times too. It is never worse than its start."""
        start = self.fit(paths)
        if not paths or not start.misfit:
            return start
        lagging = [i for i, path in enumerate(paths) if not path.shape.integrates]
        count, size = len(paths), math.sqrt(start.misfit)
        last: dict[bytes, Fit] = {}

        def at(point: Array) -> Fit:
            if point.tobytes() not in last:
                lags = dict(zip(lagging, np.exp(point[count:]).tolist(), strict=True))
                shapes = (Shape(lags.get(i, math.inf), float(point[i]) - 1) for i in range(count))
                moved = [Path(path.column, s) for path, s in zip(paths, shapes, strict=True)]
                last.clear()
                last[point.tobytes()] = self.fit(moved)
            return last[point.tobytes()]

        def jacobian(point: Array) -> Array:
            columns, slopes = self.tangents(at(point))
            basis = _orthonormalising(columns) @ columns
            return np.asarray((slopes @ basis.T @ basis - slopes).T / size)

        # The solver sizes its first step by the start, so no dead time is written as zero.
        low = [1.0] * count + [math.log(SHORTEST_LAG)] * len(lagging)
        high = [1 + self.longest_dead] * count + [math.log(self.longest_lag)] * len(lagging)
        first = [1 + path.shape.dead for path in paths]
        first += [math.log(paths[i].shape.lag) for i in lagging]
        found = least_squares(
            lambda point: at(point).residuals / size,
            np.clip(first, np.add(low, 0.01), np.subtract(high, 0.01)),
            jacobian,
            (low, high),
            ftol=0.05 / len(self._rows),
            max_nfev=60,
        )
        return min(start, at(found.x), key=lambda fit: fit.misfit)

    def tangents(self, fit: Fit) -> tuple[Array, Array]:
        """Rows of slopes of the model: by its sizes; and by each dead time, then each log lag."""
        by_dead, by_lag = [], []
        for (column, shape), size, now in zip(fit.paths, fit.sizes, fit.columns, strict=False):
            later = replace(shape, dead=shape.dead + _NUDGE)
            by_dead.append(size * (self._column(Path(column, later)) - now) / _NUDGE)
            if not shape.integrates:
                slower = replace(shape, lag=shape.lag * math.exp(_NUDGE))
                by_lag.append(size * (self._column(Path(column, slower)) - now) / _NUDGE)
        return fit.columns, np.vstack([*by_dead, *by_lag, self._none])

    def best_addition(
        self, fit: Fit, columns: Sequence[int], *, ramps_only: bool = False
    ) -> tuple[Path, float]:
        """The path from these inputs that best explains what the fit cannot, and how much."""
        tangents = np.vstack(self.tangents(fit))
        basis = (_orthonormalising(tangents) @ tangents).T
        left = fit.residuals - basis @ (basis.T @ fit.residuals)
        candidates = []
        for column in columns:
            shapes, responses, squares = self._grid(column)
            new = squares - ((responses @ basis) ** 2).sum(axis=1)
            explained = (responses @ left) ** 2 / np.maximum(new, 1e-9 * squares + 1e-300)
            if ramps_only:
                explained[[not shape.integrates for shape in shapes]] = -1
            best = int(explained.argmax())
            candidates.append((Path(column, shapes[best]), float(explained[best])))
        return max(candidates, key=lambda candidate: candidate[1])

    @property
    def _none(self) -> Array:
        return np.empty((0, len(self._rows)))

    def _column(self, path: Path) -> Array:
        return self._whitened(path.shape.response(self._changes[:, path.column]))

    def _whitened(self, values: Array) -> Array:
        pole, zero = self._noise
        read = values[..., self._rows]
        return read if pole == zero else np.asarray(lfilter([1, -pole], [1, -zero], read + _TRACE))

    def _grid(self, column: int) -> tuple[list[Shape], Array, Array]:
        if column not in self._grids:
            lags = [*np.geomspace(0.5, len(self._changes) / 2, 10).tolist(), math.inf]
            deads = sorted({0, *np.geomspace(1, self.longest_dead, 11).astype(int).tolist()})
            prompt = [Shape(lag, 0).response(self._changes[:, column]) for lag in lags]
            responses = self._whitened(np.array([delayed(r, d) for r in prompt for d in deads]))
            shapes = [Shape(lag, dead) for lag in lags for dead in deads]
            self._grids[column] = shapes, responses, np.einsum("ij,ij->i", responses, responses)
        return self._grids[column]


def standard_errors(slopes: Array) -> Array:
    """Of each parameter, whose slopes are a row, for residuals of unit variance."""
    norms = np.linalg.norm(slopes, axis=1) + _TRACE
    turned, strengths, _ = np.linalg.svd(slopes / norms[:, None], full_matrices=False)
    return np.asarray(np.linalg.norm(turned / np.maximum(strengths, 1e-12), axis=1) / norms)


def _orthonormalising(rows: Array) -> Array:
    """The matrix that takes a few long rows to an orthonormal basis of their span."""
    products = rows @ rows.T
    norms = np.sqrt(products.diagonal()) + _TRACE
    squares, turned = np.linalg.eigh(products / np.outer(norms, norms))
    kept = squares > 1e-12
    return np.asarray((turned[:, kept] / np.sqrt(squares[kept])).T / norms)
