"""Numbers as tables and axes show them, on the terminal and in reports."""

import math
import re
from collections.abc import Iterable
from numbers import Integral, Real

import numpy as np
from numpy.typing import NDArray

_ROUND_STEPS = np.array([1, 2, 2.5, 5, 10])


def cell_text(value: object) -> str:
    """A number to about four figures, and a missing value as a dash."""
    if value is None or (isinstance(value, Real) and math.isnan(value)):
        return "-"
    if isinstance(value, Integral) or not isinstance(value, Real):
        return str(value)
    size = abs(float(value))
    if 1e-7 < size < 1e-3 or size >= 1e9:
        return f"{float(value):.2e}"
    decimals = 0 if size >= 1000 else 1 if size >= 100 else 2 if size >= 10 else 3
    return f"{float(value):z.{decimals}f}"


def money_text(amount: float, largest: float) -> str:
    """In the millions or thousands that suit the largest amount of its table."""
    if math.isnan(amount):
        return "-"
    return f"{amount / 1e6:z,.2f} M" if largest >= 1e7 else f"{amount / 1e3:z,.1f} k"


def is_numeric(column: Iterable[object]) -> bool:
    """Whether a column holds numbers, or text made from them, and so is set to the right."""
    return all(
        re.fullmatch(r"[-+\d.e]+|-?inf|-?[\d,.]+ [kM]", cell_text(value)) for value in column
    )


def round_levels(values: NDArray[np.float64], count: int = 9) -> list[float]:
    """About `count` round numbers that span these values."""
    known = values[np.isfinite(values)]
    if not len(known) or np.ptp(known) <= 1e-9 * np.abs(known).max():
        return []
    low, high = known.min(), known.max()
    steps = _ROUND_STEPS * 10 ** np.floor(np.log10((high - low) / count))
    step = steps[np.abs(np.log(steps * count / (high - low))).argmin()]
    return [float(step * k) for k in np.arange(np.ceil(low / step), high / step)]
