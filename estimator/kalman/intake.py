"""From what the instruments show at a sample to what an estimator can use."""

import math
from collections.abc import Mapping, Sequence

from ...core.loop_interface import Event
from ...core.signals import Instrument, filter_memory
from .screening import ReadingScreen


class Intake:
    """Drops lost, frozen and stale readings, and undoes the instruments' own filters."""

    def __init__(
        self,
        instruments: Mapping[str, Instrument],
        watched: Sequence[str],
        sample_min: float,
        *,
        noisy: bool,
    ) -> None:
        """Without `noisy`, a constant reading is not taken for a frozen one."""
        self._watched = watched
        self.timings = {name: instruments[name].timing(sample_min) for name in watched}
        """By instrument: samples between its results, and samples by which each is late."""
        self._screen = ReadingScreen({n for n, i in instruments.items() if noisy and i.sigma(1)})
        self._memories = {
            name: filter_memory(instruments[name].filter, sample_min)
            for name in watched
            if instruments[name].filter and self.timings[name][0] == 1
        }
        self._previous: dict[str, float] = {}
        self._dead: dict[str, str] = {}
        self.sample = -1

    def take(self, readings: Mapping[str, float]) -> tuple[dict[str, float], dict[str, str]]:
        """The new readings, and the rejected ones with their reasons."""
        self.sample += 1
        fresh = [
            name
            for name, (every, late) in self.timings.items()
            if self.sample >= late and (self.sample - late) % every == 0
        ]
        standing = {name: reason for name, reason in self._dead.items() if name not in fresh}
        self._dead = standing | self._screen.dead(readings, fresh)
        raw = {name: readings.get(name, math.nan) for name in fresh}
        # An instrument's filter would otherwise colour its noise.
        for name, memory in self._memories.items():
            last, value = self._previous.get(name, math.nan), raw.get(name, math.nan)
            self._previous[name] = value
            if math.isfinite(last):
                raw[name] = (value - memory * last) / (1 - memory)
        return {n: value for n, value in raw.items() if n not in self._dead}, dict(self._dead)

    def changes(self, time_min: float, rejected: Mapping[str, str]) -> tuple[Event, ...]:
        """Events for readings that have just been rejected or taken back."""
        return self._screen.changes(time_min, rejected)
