"""Turns true values into readings: seeded noise, then the filter, then any fault."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...core.signals import filter_memory
from ...scenarios.changes import random_stream
from ...scenarios.faults import SENSOR_FAULTS
from ...scenarios.setup import Setup


class Instruments:
    """Each has its own stream of noise, the same for every controller of a scenario."""

    def __init__(self, setup: Setup) -> None:
        scenario, self._sample_min = setup.scenario, setup.sample_min
        self._instruments, self._times_min = setup.instruments, setup.times_min
        self._noise = {
            name: random_stream(scenario.seed, f"{name} noise").standard_normal(
                len(setup.times_min)
            )
            if scenario.noise
            else np.zeros(len(setup.times_min))
            for name in setup.instruments
        }
        self._faults = [fault for fault in scenario.faults if fault.kind in SENSOR_FAULTS]
        self._filtered: dict[str, float] = {}
        self._shown: dict[str, float] = {}

    def read(
        self, sample: int, names: Sequence[str], truth: Mapping[str, float]
    ) -> dict[str, float]:
        """Readings of the named signals. Read each once a sample."""
        readings = {}
        for name in names:
            instrument, value = self._instruments[name], truth[name]
            value += instrument.sigma(value) * float(self._noise[name][sample])
            memory = filter_memory(instrument.filter, self._sample_min)
            value += memory * (self._filtered.get(name, value) - value)
            self._filtered[name] = value
            self._shown[name] = readings[name] = self._faulted(name, value, self._times_min[sample])
        return readings

    def _faulted(self, name: str, value: float, time_min: float) -> float:
        for fault in self._faults:
            if fault.signal != name or not fault.holds_at(time_min, self._sample_min):
                continue
            if fault.kind == "freeze":
                value = self._shown.get(name, value)
            elif fault.kind == "dropout":
                value = math.nan
            else:
                hours = (time_min - fault.at) / 60
                value += float(fault.size or 0) * (hours if fault.kind == "drift" else 1)
        return value
