"""What a controller is asked for, apart from the values, which may change at every sample."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import NormalDist

from ..core.loop_interface import Estimate

_NORMAL = NormalDist()
AFTER_EVERY_LIMIT = 1e9
"""The priority of a setpoint that has none of its own."""


@dataclass(frozen=True)
class Objective:
    """A setpoint on an output, or one side of a limit on it."""

    signal: str
    side: str
    """One of setpoint, min and max."""
    priority: float
    """Lower is kept first."""
    concern: float
    """The error that weighs as much as every other objective's."""
    risk_pct: float | None = None
    """Share of the time for which a limit may be passed."""
    as_found: bool = False
    """Whether a setpoint is counted from what the estimator found at the start."""

    @property
    def name(self) -> str:
        """As reports show it."""
        return f"{self.signal}.{self.side}"

    @property
    def sign(self) -> int:
        """1 for a max, -1 for a min and 0 for a setpoint."""
        return {"min": -1, "setpoint": 0, "max": 1}[self.side]

    def margin(self, estimate: Estimate) -> float:
        """How far inside a limit the estimate must stay, for its risk."""
        if not self.risk_pct:
            return 0.0
        spread = estimate.spreads.get(self.signal, estimate.sigmas.get(self.signal, 0.0))
        return -_NORMAL.inv_cdf(self.risk_pct / 100) * spread if math.isfinite(spread) else 0.0


@dataclass(frozen=True)
class Goals:
    """Objectives, and the value of one unit of each priced signal."""

    objectives: tuple[Objective, ...]
    prices: Mapping[str, float] = field(default_factory=dict)
