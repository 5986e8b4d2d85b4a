"""What a controller is asked for, apart from the values, which may change at every sample."""

from collections.abc import Mapping
from dataclasses import dataclass, field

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


@dataclass(frozen=True)
class Goals:
    """Objectives, and the value of one unit of each priced signal."""

    objectives: tuple[Objective, ...]
    prices: Mapping[str, float] = field(default_factory=dict)
