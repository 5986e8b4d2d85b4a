"""All that whatever builds a controller or an estimator is told. The true plant is not in it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ..controller.goals import Goals
from ..core.signals import Instrument, Kind, Signal, find_signal
from ..plant.algebra import Array
from ..plant.sag.wear import MARGIN, RENEWALS, SPEED
from ..plant.steady import OperatingPoint, with_wear
from .distributions import Range
from .events import EventsBySample


@dataclass(frozen=True)
class LimitTrajectory:
    """A limit at every sample. An open side is infinite."""

    low: Array
    high: Array
    rate_per_min: float


@dataclass(frozen=True)
class Demands:
    """What controllers are asked for."""

    goals: Goals
    setpoints: dict[str, Array]
    limits: dict[str, LimitTrajectory]
    found: dict[str, float]
    """The setpoints that are held as found, each with the start that it is counted from."""

    @property
    def trajectories(self) -> dict[str, Array]:
        """Each objective's value at every sample, by the objective's name."""
        found = {f"{name}.setpoint": trajectory for name, trajectory in self.setpoints.items()}
        for name, limit in self.limits.items():
            found |= {f"{name}.min": limit.low, f"{name}.max": limit.high}
        return found

    def without_true_starts(self) -> "Demands":
        """With each setpoint that is held as found counted from 0."""
        changes = {name: row - self.found.get(name, 0) for name, row in self.setpoints.items()}
        return Demands(self.goals, changes, self.limits, dict.fromkeys(self.found, 0.0))


@dataclass(frozen=True)
class Briefing:
    """What a site's engineer would know before the run."""

    model: OperatingPoint
    read_at_start: Mapping[str, float]
    """What the instruments first show, noise apart. At a `site` that is not known."""
    demands: Demands
    instruments: Mapping[str, Instrument]
    sample_min: float
    noisy: bool
    at_a_site: bool
    inspections: Mapping[int, Mapping[str, float]]
    events: EventsBySample
    folder: Path
    """Where the scenario's relative paths start."""
    stated_limits: tuple[str, ...]
    """The signals that the scenario itself limits."""
    estimator_ranges: Mapping[str, Range]
    """What `tune` searches of the scenario's estimator."""
    has_estimator: bool = True
    """Whether the scenario's is any other than `none`."""
    own_model: OperatingPoint | None = None
    """What this controller predicts with, if not `model`."""


def guarded_speed(briefing: Briefing) -> float:
    """The speed's upper limit, or less if balls would then land beyond the margin's limit.

    That is for the load at the start, and for new lifters if the run will have any.
    """
    from scipy.optimize import brentq

    point, limits = briefing.model, briefing.demands.limits
    low, high = float(limits[SPEED].low.min()), float(limits[SPEED].high.max())
    if MARGIN not in limits or MARGIN not in point.plant.outputs:
        return high
    due = (name for each in briefing.events.values() for name, _ in each)
    if any("liner" in RENEWALS.get(name, ()) for name in due):
        point = with_wear(point, {"liner_worn_pct": 0})

    def spare_deg(speed_pct: float) -> float:
        inputs = np.where(np.equal(point.plant.inputs, SPEED), speed_pct, point.inputs)
        return replace(point, inputs=inputs).signals()[MARGIN] - float(limits[MARGIN].low.max())

    if spare_deg(high) >= 0:
        return high
    return low if spare_deg(low) <= 0 else math.floor(10 * brentq(spare_deg, low, high)) / 10


def by_signal(
    given: Mapping[str, float], signals: Mapping[str, Signal], key: str, *kinds: Kind
) -> dict[str, float]:
    """The values under `key`, by the proper names of signals of these kinds."""
    return {find_signal(signals, n, [key, n], *kinds).name: value for n, value in given.items()}
