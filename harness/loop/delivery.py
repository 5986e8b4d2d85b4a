"""How a site's equipment delivers what it is told: by its meters, late, or in batches."""

import math
from collections.abc import Mapping

from ...core.signals import filter_memory
from ...scenarios.setup import Setup

_CHARGING_MIN = 10.0


class Delivery:
    """Each flow has a loop of its own that holds its meter's reading to the command."""

    def __init__(self, setup: Setup, flows: Mapping[str, float]) -> None:
        """`flows` are the true ones at the start."""
        self._site, self._sample_min = setup.site, setup.sample_min
        self.expected = self.as_metered(flows)
        """What the meters should read, if nothing has failed."""
        self._reached = {name: self.expected[name] for name in self._site.lags_min}
        self._next_min = {name: first for name, (first, _) in self._site.batches_min.items()}
        self._owed = {
            name: self.expected[name] * (every - first)
            for name, (first, every) in self._site.batches_min.items()
        }
        self._charging = dict.fromkeys(self._owed, (0.0, 0))
        self.expected |= dict.fromkeys(self._owed, 0.0)

    def as_metered(self, flows: Mapping[str, float]) -> dict[str, float]:
        """The commands that give these true flows."""
        return {name: flow * self._site.gains.get(name, 1.0) for name, flow in flows.items()}

    def deliver(self, time_min: float, commands: Mapping[str, float]) -> dict[str, float]:
        """The true flows, as means over the coming sample."""
        self.expected = dict(commands)
        for name, lag_min in self._site.lags_min.items():
            gap, memory = (
                self._reached[name] - commands[name],
                filter_memory(lag_min, self._sample_min),
            )
            self.expected[name] += gap * (1 - memory) * lag_min / self._sample_min
            self._reached[name] = commands[name] + gap * memory
        for name in self._owed:
            self.expected[name] = self._batched(name, time_min, commands[name])
        return {
            name: flow / self._site.gains.get(name, 1.0) for name, flow in self.expected.items()
        }

    def stop(self, name: str) -> None:
        """A belt that trips stops at once."""
        if name in self._reached:
            self._reached[name] = 0.0

    def _batched(self, name: str, time_min: float, command: float) -> float:
        self._owed[name] += command * self._sample_min
        rate, left = self._charging[name]
        if not left and time_min >= self._next_min[name]:
            every_min = self._site.batches_min[name][1]
            left = math.ceil(min(_CHARGING_MIN, every_min) / self._sample_min)
            rate, self._owed[name] = self._owed[name] / (left * self._sample_min), 0.0
            self._next_min[name] += every_min
        self._charging[name] = (rate, max(left - 1, 0))
        return rate if left else 0.0
