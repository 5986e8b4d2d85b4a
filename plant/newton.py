"""The steady solver: Newton's method with pseudo-transient continuation (Kelley and Keyes 1998).

It starts as a series of growing implicit Euler steps, so that it follows the plant as it fills and
ends on the stable solution. With an infinite first step it is Newton's method itself.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .algebra import Array

TOLERANCE = 1e-10
"""The largest residual, over its scale."""


@dataclass(frozen=True)
class Root:
    """Where a search ended."""

    values: Array
    residual: Array
    iterations: int
    converged: bool
    jacobian: Array | None = None
    """The last one taken."""


def pseudo_transient(
    residual: Callable[[Array], Array],
    jacobian: Callable[[Array, Array], Array],
    values: Array,
    scales: tuple[Array, Array],
    floors: Array,
    first_step: float,
    most: float = np.inf,
) -> Root:
    """`scales` are of the values and of the residuals; `jacobian` takes both of those.

    The first values are states, one for each of `floors`, and their residuals are their rates.
    The search ends if the values add up to more than `most`.
    """
    (sizes, rows), states, time_step = scales, len(floors), first_step
    inertia, slopes = np.diag(np.arange(len(values)) < states), None
    for iteration in range(12 if np.isinf(first_step) else 400):
        errors = residual(values)
        if not np.isfinite(errors).all() or values.sum() > most:
            break
        if np.abs(errors / rows).max(initial=0) < TOLERANCE:
            return Root(values, errors, iteration, True, slopes)
        if not np.isfinite(slopes := jacobian(values, errors)).all():
            break
        reach = 0.5 * np.maximum(np.abs(values), sizes)[:states]
        while True:
            matrix = (inertia / time_step - slopes) * sizes / rows[:, None]
            step = sizes * np.linalg.lstsq(matrix, errors / rows, rcond=1e-13)[0]
            if not 1e-12 < time_step < np.inf or (np.abs(step[:states]) <= reach).all():
                break
            time_step /= 4
        values, time_step = values + step, 2 * time_step
        values[:states] = np.maximum(values[:states], floors)
    return Root(values, errors, iteration, False, slopes)
