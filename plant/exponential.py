"""The integrator for prediction, which the MPC, the filters and the fit to a log share.

With A the Jacobian, the exponential Euler step is x += h φ₁(hA) f(x). It is exact for a linear
plant and at a steady state, and stable at any length. One more term in φ₂ makes it of second order
even when A is out of date (ETD2RK; Cox and Matthews 2002).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from .algebra import Array


@dataclass(frozen=True, eq=False)
class ExponentialStep:
    """One step of x' = A x + c. The matrices may be stacks, each for several states in rows."""

    jacobian: Array
    transition: Array
    """exp(hA), which takes x(0) to x(h)."""
    integral: Array
    """h φ₁(hA), which takes c to x(h)."""
    correction: Array
    """h φ₂(hA)."""

    @classmethod
    def over(cls, jacobian: Array, length_min: float, order: int = 1) -> "ExponentialStep":
        """The matrices above `order` are left empty: 0 gives the transition alone."""
        size, blocks = jacobian.shape[-1], order + 1
        block = np.zeros((*jacobian.shape[:-2], 1, 1)) + np.eye(blocks * size, k=size)
        block[..., :size, :size] = jacobian * length_min
        parts = np.split(expm(block)[..., :size, :], [size, 2 * size], axis=-1)
        return cls(jacobian, parts[0].copy(), length_min * parts[1], length_min * parts[2])

    def then(self, later: "ExponentialStep") -> "ExponentialStep":
        """Both steps as one, of first order."""
        integral = later.transition @ self.integral + later.integral
        return ExponentialStep(
            self.jacobian, later.transition @ self.transition, integral, np.empty(0)
        )

    def change(self, rates: Array) -> Array:
        """Of the state, from its rates at the start."""
        return rates @ self.integral.mT

    def corrected(
        self, state: Array, rates: Array, rates_at: Callable[[Array], Array], floors: Array
    ) -> Array:
        """The state after a step of second order."""
        change = self.change(rates)
        later = rates_at(np.maximum(state + change, floors))
        change += (later - rates - change @ self.jacobian.mT) @ self.correction.mT
        return np.maximum(state + change, floors)
