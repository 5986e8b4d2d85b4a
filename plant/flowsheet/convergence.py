"""Closes one block: finds the flows at which nothing builds up.

The residual is the gain of each flow in one pass through the units. Newton's method starts as a
series of growing implicit time steps, so that it follows the circuit as it fills and ends on the
stable solution. Wegstein's extrapolates each flow by its own secant, with q bounded. Slopes are
finite differences, which here cost far less than building a symbolic Jacobian.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..algebra import Array

Residual = Callable[[Array], Array]

TOLERANCE = 1e-10
"""The largest gain in a pass, over the flow that enters the block."""

_MOST_STEPS, _MOST_PASSES = 80, 5000
_MOST_RECYCLE = 1e4
_LONGEST_STRIDE = 1e8
_WEGSTEIN_BOUNDS = (-5.0, 0.0)
# Secants taken just after a jump mislead when flows are coupled, so plain passes come between.
_WEGSTEIN_EVERY = 3


@dataclass(frozen=True)
class Closure:
    """Where a method ended."""

    flows: Array
    gains: Array
    iterations: int
    closed: bool


def newton(residual: Residual, flows: Array, inflow: float, stride: float = 1.0) -> Closure:
    """From these flows, with a first time step of `stride` passes."""
    gains, slopes, steps = residual(flows), None, 0
    while steps < _MOST_STEPS and _in_hand(flows, gains, inflow):
        if np.abs(gains).max() < TOLERANCE * inflow:
            stable = slopes is None or np.linalg.eigvals(slopes).real.max() < 1e-5
            return Closure(flows, gains, steps, bool(stable))
        steps += 1
        slopes = _slopes(residual, flows, gains, inflow)
        if not np.isfinite(slopes).all():
            break
        while True:
            step = np.linalg.lstsq(np.eye(len(flows)) / stride - slopes, gains, rcond=1e-14)[0]
            if np.abs(step).sum() <= 0.5 * (flows.sum() + inflow):
                break
            stride /= 4
        flows, stride = np.maximum(flows + step, 0), min(3 * stride, _LONGEST_STRIDE)
        gains = residual(flows)
    return Closure(flows, gains, steps, False)


def wegstein(residual: Residual, flows: Array, inflow: float, tears: int) -> Closure:
    """The first `tears` flows are torn streams. The rest are contents, settled at every pass."""
    flows, last = flows.copy(), None
    for passes in range(_MOST_PASSES):
        if tears < len(flows):
            inner = newton(
                lambda held: residual(np.append(flows[:tears], held))[tears:],
                flows[tears:],
                inflow,
                stride=1e3 if passes else 1,
            )
            flows[tears:] = inner.flows
            if not inner.closed:
                break
        gains = residual(flows)
        if not _in_hand(flows, gains, inflow):
            break
        if np.abs(gains).max() < TOLERANCE * inflow:
            return Closure(flows, gains, passes, True)
        now, gain, q = flows[:tears].copy(), gains[:tears], np.zeros(tears)
        if last is not None and passes % _WEGSTEIN_EVERY == 0:
            # With s the secant of the loop, q = s / (s - 1).
            change = gain - last[1]
            np.divide(now - last[0] + change, change, out=q, where=np.abs(change) > 1e-16 * inflow)
        flows[:tears] = np.maximum(now + (1 - np.clip(q, *_WEGSTEIN_BOUNDS)) * gain, 0)
        last = now, gain
    return Closure(flows, residual(flows), passes + 1, False)


def _in_hand(flows: Array, gains: Array, inflow: float) -> bool:
    return bool(np.isfinite(gains).all() and flows.sum() < _MOST_RECYCLE * max(inflow, 1))


def _slopes(residual: Residual, flows: Array, gains: Array, inflow: float) -> Array:
    nudges = 1e-7 * np.maximum(flows, 0.01 * inflow)
    return np.array([residual(flows + nudge) - gains for nudge in np.diag(nudges)]).T / nudges
