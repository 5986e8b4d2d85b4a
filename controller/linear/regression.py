"""Least squares of one output on a sum of lags, leads and integrators with dead times.

Sizes enter linearly, and are projected out (Golub and Pereyra's variable projection, with
Kaufman's Jacobian). Dead time gives the problem many local minima, so each term starts from the
best of a grid of shapes. Residuals pass through a filter that whitens the noise.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.signal import lfilter

from ...plant.algebra import Array
from .responses import Shape, delayed

SHORTEST_LAG, LONGEST_DEAD = 0.2, 120
"""In samples."""
_NUDGE = 1e-5
_LONGEST_LEAD = 1e6
_TRACE = 1e-100
"""Keeps a decaying filter out of the subnormal numbers, which are many times slower."""


@dataclass(frozen=True)
class Path:
    """A shape, and the column of the input that drives it."""

    column: int
    shape: Shape
    at_rest: bool = True
    """If not, its free responses are fitted too."""


@dataclass(frozen=True)
class Fit:
    """Paths with their best sizes."""

    paths: tuple[Path, ...]
    sizes: Array
    """One for each path, then those of the baseline, then those of any free responses."""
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
        self._lags = np.geomspace(0.5, len(output) / 2, 10)
        self.longest_lag = 10.0 * len(output)
        self.longest_dead = min(len(output) / 5, longest_dead)

    def fit(self, paths: Sequence[Path]) -> Fit:
        """The best sizes for these very shapes."""
        rows = [self._columns(path) for path in paths]
        free = [column for own in rows for column in own[1:]]
        columns = np.vstack([*(own[0] for own in rows), self._baseline, *free])
        mixing = _orthonormalising(columns)
        sizes = mixing.T @ (mixing @ (columns @ self._output))
        return Fit(tuple(paths), sizes, columns, self._output - sizes @ columns)

    def refined(self, paths: Sequence[Path]) -> Fit:
        """The nearest minimum over lags and dead times too. It is never worse than its start."""
        start = self.fit(paths)
        if not paths or not start.misfit:
            return start
        firsts, size = [_numbers(path.shape) for path in paths], math.sqrt(start.misfit)
        last: dict[bytes, Fit] = {}

        def at(point: Array) -> Fit:
            if point.tobytes() not in last:
                each = np.split(point, np.cumsum([len(first) for first in firsts])[:-1])
                moved = [replace(p, shape=_shape(n)) for p, n in zip(paths, each, strict=True)]
                last.clear()
                last[point.tobytes()] = self.fit(moved)
            return last[point.tobytes()]

        def jacobian(point: Array) -> Array:
            columns, slopes = self.derivatives(at(point))
            basis = _orthonormalising(columns) @ columns
            return np.asarray((slopes @ basis.T @ basis - slopes).T / size)

        low, high = (
            [bound for first in firsts for bound in _numbers(extreme)[: len(first)]]
            for extreme in (
                Shape(SHORTEST_LAG, 0, SHORTEST_LAG, -_LONGEST_LEAD),
                Shape(self.longest_lag, self.longest_dead, self.longest_lag, _LONGEST_LEAD),
            )
        )
        found = least_squares(
            lambda point: at(point).residuals / size,
            np.clip(np.concatenate(firsts), np.add(low, 0.01), np.subtract(high, 0.01)),
            jacobian,
            (low, high),
            ftol=0.05 / len(self._rows),
            max_nfev=60,
        )
        return min(start, at(found.x), key=lambda fit: fit.misfit)

    def derivatives(self, fit: Fit) -> tuple[Array, Array]:
        """Rows of slopes of the model: by its sizes; and by each path's dead time, the log of each
        of its lags, and the inverse sinh of its lead."""
        slopes, free = [self._none], len(fit.paths) + len(self._baseline)
        for index, path in enumerate(fit.paths):
            count = 0 if path.at_rest else len(path.shape.lags) + 1
            own, free = [index, *range(free, free + count)], free + count
            numbers = np.array(_numbers(path.shape))
            for nudge in _NUDGE * np.eye(len(numbers)):
                moved = self._columns(replace(path, shape=_shape(numbers + nudge)))
                slopes.append(fit.sizes[own] @ (moved - fit.columns[own]) / _NUDGE)
        return fit.columns, np.vstack(slopes)

    def best_addition(
        self, fit: Fit, columns: Sequence[int], *, ramps_only: bool = False
    ) -> tuple[Path, float]:
        """The path from these inputs that best explains what the fit cannot, and how much."""
        promises, candidates = self._explained(fit), []
        for column in columns:
            shapes, responses, squares = self._grid(column)
            explained = promises(responses, squares)
            if ramps_only:
                explained[[not shape.integrates for shape in shapes]] = -1
            best = int(explained.argmax())
            candidates.append((Path(column, shapes[best]), float(explained[best])))
        return max(candidates, key=lambda candidate: candidate[1])

    def promise_of_transient(self, fit: Fit) -> float:
        """How much of what the fit cannot explain is like a decay from the start."""
        times = np.arange(len(self._changes))
        decays = self._whitened(np.exp(-np.minimum(np.outer(1 / self._lags, times), 200)))
        return float(self._explained(fit)(decays, (decays**2).sum(axis=1)).max())

    def _explained(self, fit: Fit) -> Callable[[Array, Array], Array]:
        """For rows and their squares: the fall in misfit that each would bring, to first order."""
        derivatives = np.vstack(self.derivatives(fit))
        basis = (_orthonormalising(derivatives) @ derivatives).T
        left = fit.residuals - basis @ (basis.T @ fit.residuals)

        def explained(rows: Array, squares: Array) -> Array:
            new = squares - ((rows @ basis) ** 2).sum(axis=1)
            return np.asarray((rows @ left) ** 2 / np.maximum(new, 1e-9 * squares + 1e-300))

        return explained

    @property
    def _none(self) -> Array:
        return np.empty((0, len(self._rows)))

    def _columns(self, path: Path) -> list[Array]:
        """Its response, and then any free responses."""
        free = [] if path.at_rest else path.shape.free_responses(len(self._changes))
        return list(
            map(self._whitened, [path.shape.response(self._changes[:, path.column]), *free])
        )

    def _whitened(self, values: Array) -> Array:
        pole, zero = self._noise
        read = values[..., self._rows]
        return read if pole == zero else np.asarray(lfilter([1, -pole], [1, -zero], read + _TRACE))

    def _grid(self, column: int) -> tuple[list[Shape], Array, Array]:
        if column not in self._grids:
            lags = [*self._lags.tolist(), math.inf]
            deads = sorted({0, *np.geomspace(1, self.longest_dead, 11).astype(int).tolist()})
            prompt = [Shape(lag, 0).response(self._changes[:, column]) for lag in lags]
            responses = self._whitened(np.array([delayed(r, d) for r in prompt for d in deads]))
            shapes = [Shape(lag, dead) for lag in lags for dead in deads]
            self._grids[column] = shapes, responses, np.einsum("ij,ij->i", responses, responses)
        return self._grids[column]


def _numbers(shape: Shape) -> list[float]:
    """What the solver moves. It sizes its first step by the start, so no dead time is zero."""
    lags = [] if shape.integrates else [math.log(lag) for lag in shape.lags]
    return [1 + shape.dead, *lags, *([] if shape.lead is None else [math.asinh(shape.lead)])]


def _shape(numbers: Sequence[float] | Array) -> Shape:
    lag, second = [*map(math.exp, numbers[1:3]), None, None][:2]
    lead = math.sinh(numbers[3]) if len(numbers) > 3 else None
    return Shape(lag or math.inf, float(numbers[0]) - 1, second, lead)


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
