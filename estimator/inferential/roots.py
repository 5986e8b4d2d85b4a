"""Newton's method written out step by step, so that a root is an expression like any other."""

from collections.abc import Callable

import casadi as ca

from ...plant.algebra import Scalar, clamp


def newton(
    residual: Callable[[Scalar], Scalar], start: Scalar, span: tuple[float, float], steps: int
) -> tuple[Scalar, Scalar]:
    """A root within `span`, and 1 if the last step showed it to be one, else 0."""
    unknown = ca.SX.sym("unknown")
    error = ca.SX(residual(unknown))
    correction = ca.cse(error / ca.jacobian(error, unknown))
    root = ca.SX(start)
    for _ in range(steps):
        last = ca.substitute(correction, unknown, root)
        root = clamp(root - last, *span)
    # Convergence is quadratic, so what remains after so small a step is its square.
    inside = (root > span[0]) * (root < span[1])
    return root, inside * (ca.fabs(last) < 2e-3 * (span[1] - span[0]))
