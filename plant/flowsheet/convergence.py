"""Closes one block: finds the flows at which nothing builds up.

The residual is the gain of each flow in one pass through the units. Newton's method is the steady
solver of every plant, with finite differences, which here cost far less than building a symbolic
Jacobian. Wegstein's extrapolates each flow by its own secant, with q bounded.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..algebra import Array
from ..newton import TOLERANCE, Root, pseudo_transient

Residual = Callable[[Array], Array]

_MOST_PASSES = 5000
_MOST_RECYCLE = 1e4
_WEGSTEIN_BOUNDS = (-5.0, 0.0)
# Secants taken just after a jump mislead when flows are coupled, so plain passes come between.
_WEGSTEIN_EVERY = 3


def newton(residual: Residual, flows: Array, floors: Array, inflow: float, stride: float) -> Root:
    """From these flows, with a first time step of `stride` passes. Only a stable root counts."""

    def slopes(flows: Array, gains: Array) -> Array:
        nudges = 1e-7 * np.maximum(np.abs(flows), 0.01 * inflow)
        return np.array([residual(flows + nudge) - gains for nudge in np.diag(nudges)]).T / nudges

    scale, most = np.full(len(flows), inflow), _MOST_RECYCLE * max(inflow, 1)
    root = pseudo_transient(residual, slopes, flows, (scale, scale), floors, stride, most)
    if root.converged and root.jacobian is not None:
        return replace(root, converged=bool(np.linalg.eigvals(root.jacobian).real.max() < 1e-5))
    return root


def wegstein(residual: Residual, flows: Array, floors: Array, inflow: float, tears: int) -> Root:
    """The first `tears` flows are torn streams. The rest are contents, settled at every pass."""
    flows, last = flows.copy(), None
    for passes in range(_MOST_PASSES):
        if tears < len(flows):
            inner = newton(
                lambda held: residual(np.append(flows[:tears], held))[tears:],
                flows[tears:],
                floors[tears:],
                inflow,
                stride=1e3 if passes else 1,
            )
            flows[tears:] = inner.values
            if not inner.converged:
                break
        gains = residual(flows)
        if not np.isfinite(gains).all() or flows.sum() > _MOST_RECYCLE * max(inflow, 1):
            break
        if np.abs(gains).max() < TOLERANCE * inflow:
            return Root(flows, gains, passes, True)
        now, gain, q = flows[:tears].copy(), gains[:tears], np.zeros(tears)
        if last is not None and passes % _WEGSTEIN_EVERY == 0:
            # With s the secant of the loop, q = s / (s - 1).
            change = gain - last[1]
            np.divide(now - last[0] + change, change, out=q, where=np.abs(change) > 1e-16 * inflow)
        flows[:tears] = np.maximum(now + (1 - np.clip(q, *_WEGSTEIN_BOUNDS)) * gain, 0)
        last = now, gain
    return Root(flows, residual(flows), passes + 1, False)
