r"""Whiten's two size curves.

Of a size $\xi$ times the corrected cut size, a share $E$ reports to the fine product. $\beta^*$
is solved for so that $E(1) = 1/2$, and is 1 with no fish hook.

$$
E(\xi) = \frac{(1 + \beta \beta^* \xi)(e^\alpha - 1)}{e^{\alpha \beta^* \xi} + e^\alpha - 2}
$$

Selection rises from 0 at a size $K_1$ to 1 at $K_2$:

$$
S(x) = 1 - \left(\frac{K_2 - x}{K_2 - K_1}\right)^{K_3}
$$

| symbol | in the code | unit |
| --- | --- | --- |
| $E$, $\xi$ | `whiten_to_fines`, `size_ratio` | |
| $\alpha$, $\beta$, $\beta^*$ | `sharpness`, `fish_hook`, `stretch` | |
| $S$, $K_1$, $K_2$, $K_3$ | `whiten_selection`, `lower_mm`, `upper_mm`, `shape` | sizes in mm |

Range: all sizes.

Reference: Apelt (2007), eqs. 3.98 and 3.101.
"""

import casadi as ca

from ..algebra import Scalar, Vector, clamp


def whiten_to_fines(size_ratio: Vector, sharpness: Scalar, fish_hook: Scalar = 0.0) -> Vector:
    """Corrected share of each size that reports to the fine product; a half at a ratio of 1."""
    growth = ca.exp(sharpness) - 1
    stretch = 1.0
    if not (isinstance(fish_hook, int | float) and fish_hook == 0):
        # A contraction, unrolled so that the result can be differentiated in a fit.
        for _ in range(30):
            stretch = ca.log(1 + growth * (1 + 2 * fish_hook * stretch)) / sharpness
    scaled = stretch * size_ratio
    decay = ca.exp(-sharpness * scaled)
    return (1 + fish_hook * scaled) * growth * decay / (1 + (growth - 1) * decay)


def whiten_selection(size_mm: Vector, lower_mm: Scalar, upper_mm: Scalar, shape: Scalar) -> Vector:
    """Rises from 0 at the lower size to 1 at the upper."""
    return 1 - clamp((upper_mm - size_mm) / (upper_mm - lower_mm), 1e-300, 1) ** shape
