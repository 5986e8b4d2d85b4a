"""Turns true values into readings: calibration, seeded noise, filter, sampling, and any fault."""

import math
from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np

from ...core.signals import Instrument, filter_memory
from ...plant.algebra import Array
from ...scenarios.changes import random_stream, wander
from ...scenarios.faults import SENSOR_FAULTS
from ...scenarios.setup import Setup


class Instruments:
    """Each has its own stream of noise, the same for every controller of a scenario."""

    def __init__(self, setup: Setup) -> None:
        self._setup, sample_min = setup, setup.sample_min
        self._noise = {name: _noise(setup, name, each) for name, each in setup.instruments.items()}
        self._memories = {
            n: filter_memory(i.filter, sample_min) for n, i in setup.instruments.items()
        }
        timings = {name: each.timing(sample_min) for name, each in setup.instruments.items()}
        self._timings = {name: timing for name, timing in timings.items() if timing != (1, 0)}
        self._taken: dict[str, deque[float]] = {
            name: deque(maxlen=late + 1) for name, (_, late) in self._timings.items()
        }
        self._faults = [fault for fault in setup.scenario.faults if fault.kind in SENSOR_FAULTS]
        self._filtered: dict[str, float] = {}
        self._shown: dict[str, float] = {}

    def read(
        self, sample: int, names: Sequence[str], truth: Mapping[str, float]
    ) -> dict[str, float]:
        """Readings of the named signals. Read each once a sample."""
        readings, setup = {}, self._setup
        gains, offsets = setup.site.gains, setup.site.offsets
        for name in names:
            value = truth[name] * gains.get(name, 1.0)
            if name in offsets:
                value += float(offsets[name][sample])
            value += setup.instruments[name].sigma(value) * float(self._noise[name][sample])
            value += self._memories[name] * (self._filtered.get(name, value) - value)
            self._filtered[name] = value
            if name in self._timings:
                value = self._reported(name, value, sample)
            self._shown[name] = readings[name] = self._faulted(name, value, setup.times_min[sample])
        return readings

    def inspected(self, sample: int, truth: Mapping[str, float]) -> dict[str, float]:
        """What an inspection shows, if there is one at this sample."""
        setup, found = self._setup, {}
        for name, sigma in setup.inspections.get(sample, {}).items():
            error = random_stream(setup.scenario.seed, f"{name} {sample}").standard_normal()
            found[name] = truth[name] + setup.scenario.noise * sigma * float(error)
        return found

    def _reported(self, name: str, value: float, sample: int) -> float:
        """The last sample taken whose result is in. Before the first, there is none."""
        (every, late), taken = self._timings[name], self._taken[name]
        taken.append(taken[-1] if sample % every else value)
        return taken[0] if len(taken) > late else math.nan

    def _faulted(self, name: str, value: float, time_min: float) -> float:
        for fault in self._faults:
            if fault.signal != name or not fault.holds_at(time_min, self._setup.sample_min):
                continue
            if fault.kind == "freeze":
                value = self._shown.get(name, value)
            elif fault.kind == "dropout":
                value = math.nan
            else:
                hours = (time_min - fault.at) / 60
                value += float(fault.size or 0) * (hours if fault.kind == "drift" else 1)
        return value


def _noise(setup: Setup, name: str, instrument: Instrument) -> Array:
    """Of unit variance, at every sample."""
    count, seed, share = len(setup.times_min), setup.scenario.seed, instrument.correlated
    if not setup.scenario.noise:
        return np.zeros(count)
    fresh = random_stream(seed, f"{name} noise").standard_normal(count)
    if not share:
        return fresh
    kicks = random_stream(seed, f"{name} lingering noise").standard_normal(count)
    memory = filter_memory(instrument.correlation_time, setup.sample_min)
    return math.sqrt(1 - share) * fresh + math.sqrt(share) * wander(kicks, memory, under_way=True)
