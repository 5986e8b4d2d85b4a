"""Collects a run's rows in arrays, and lays them out as the result table."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...core.loop_interface import Decision
from ...plant.algebra import Array
from ...scenarios.setup import Setup

_SUFFIXES = ("", "_measured", "_estimate", "_sigma", "_setpoint", "_min", "_max")


class Recorder:
    """Memory grows with the table and with nothing else."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._rows = setup, len(setup.times_min)
        self._blocks: dict[tuple[str, tuple[str, ...]], Array] = {}
        self._notes = {name: [""] * self._rows for name in ("solver_status", "active", "given_up")}

    def values(self, sample: int, suffix: str, values: Mapping[str, float]) -> None:
        """Record values by signal, in columns with this suffix."""
        key = (suffix, tuple(values))
        if key not in self._blocks:
            self._blocks[key] = np.full((self._rows, len(values)), np.nan)
        self._blocks[key][sample] = tuple(values.values())

    def decision(self, sample: int, decision: Decision) -> None:
        """Record what a controller said of its moves."""
        self.values(sample, "_setpoint", decision.setpoints)
        self._notes["solver_status"][sample] = decision.status
        self._notes["active"][sample] = " ".join(sorted(decision.active))
        self._notes["given_up"][sample] = " ".join(sorted(decision.given_up))

    def frame(self) -> pd.DataFrame:
        """Time, then true values, readings, estimates, sigmas, setpoints, limits and status."""
        setup, found = self._setup, dict[str, Array]()
        for (suffix, names), block in self._blocks.items():
            for name, column in zip(names, block.T, strict=True):
                earlier = found.get(name + suffix, column)
                found[name + suffix] = np.where(np.isnan(column), earlier, column)
        found |= {
            f"{name}_setpoint": trajectory for name, trajectory in setup.demands.setpoints.items()
        }
        for name, limit in setup.demands.limits.items():
            sides = {f"{name}_min": limit.low, f"{name}_max": limit.high}
            found |= {
                key: trajectory
                for key, trajectory in sides.items()
                if np.isfinite(trajectory).all()
            }
        order = [name + suffix for suffix in _SUFFIXES for name in setup.plant.signals]
        columns = {key: found[key] for key in order if key in found} | found
        return pd.DataFrame({"time_min": setup.times_min, **columns, **self._notes})
