r"""Slurry density.

Thick slurry flows slowly, and cushions the blows. Thin slurry leaves the media bare. With $c$ the
volume fraction of solids in the slurry that leaves, discharge goes with $v$ and breakage with $w$:

$$
v(c) = \sqrt{1 - \left(\frac{1}{c_s} - 1\right) \frac{c}{1 - c}}, \qquad
w(c) = \frac{1}{1 + \left((c - c_b) / c_t\right)^2}
$$

Each is used only as a ratio to its value at the survey, $c_0$, so a fit keeps its operating point.

| symbol | in the code | unit |
| --- | --- | --- |
| $v$, $w$ | `fluidity`, with a floor of 0.2; `coating` | |
| $100 c_s$, $100 c_b$, $100 c_t$ | `stiff_solids_pct`, `best_solids_pct`, `tolerance_pct` | % |

Range: 55 to 88 % solids by mass in the mill's feed.

Reference: $v$ is the rheology factor of Le Roux, Craig, Hulbert and Hinde (2013). The form of $w$,
and all three constants, are assumed.
"""

from typing import Self

import casadi as ca
from pydantic import Field, model_validator

from ...core.errors import FieldError
from ...core.schema import Schema
from ..algebra import Scalar, smooth_max


class Slurry(Schema):
    """The slurry that flows through the charge. Solids are ore under 16 mm, in % by volume."""

    best_solids_pct: float = Field(default=46, gt=0, lt=100)
    """Where breakage is fastest. Assumed: about 74 % solids by mass in the mill's feed."""
    tolerance_pct: float = Field(default=50, gt=0)
    """Points away from the best at which breakage is halved. Assumed."""
    stiff_solids_pct: float = Field(default=80, gt=0, le=100)
    """Where the slurry all but stops flowing. Assumed."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.best_solids_pct >= self.stiff_solids_pct:
            message = "best_solids_pct is not below stiff_solids_pct. Lower it."
            raise FieldError(["best_solids_pct"], message)
        return self


def fluidity(slurry: Slurry, solids: Scalar) -> Scalar:
    """How freely slurry passes through the charge: 1 for water, and near 0 when it is stiff."""
    per_water = solids / smooth_max(1 - solids, 0.02, 0.02)
    return ca.sqrt(smooth_max(1 - (100 / slurry.stiff_solids_pct - 1) * per_water, 0.04, 0.2))


def coating(slurry: Slurry, solids: Scalar) -> Scalar:
    """Breakage over its best, for a volume fraction of solids."""
    return 1 / (1 + ((100 * solids - slurry.best_solids_pct) / slurry.tolerance_pct) ** 2)
