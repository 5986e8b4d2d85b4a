"""What stands between a controller and the plant: hard limits, the interlock, and faults."""

import math
from collections.abc import Mapping

from ...core.errors import SagmpcError, quote, suggest
from ...core.loop_interface import Bound, Event
from ...scenarios.faults import SENSOR_FAULTS
from ...scenarios.setup import Setup
from .delivery import Delivery

# A meter this many sigmas from its command, this many samples running, is not following it.
_ADRIFT_SIGMAS, _ADRIFT_SAMPLES = 6, 3


class Actuators:
    """Keeps the commands, which controllers know, apart from what really flows."""

    def __init__(self, setup: Setup, events: list[Event]) -> None:
        plant, self._setup, self._events = setup.plant, setup, events
        self._interlock, self._tripped = setup.interlock, False
        self._faults = [f for f in setup.scenario.faults if f.kind not in SENSOR_FAULTS]
        start = dict(zip(plant.inputs, setup.truth.inputs.tolist(), strict=True))
        self.actual = {name: start[name] for name in plant.names("manipulated")}
        self._delivery, self._stopped = Delivery(setup, self.actual), False
        self.commands = self._delivery.as_metered(self.actual)
        self._adrift = dict.fromkeys(self.commands, 0)
        self._fixed: dict[str, float] = {}
        self._failed: dict[str, float] = {}

    @property
    def first_meters(self) -> dict[str, float]:
        """What the meters of the moves showed just before the start."""
        return dict(self._delivery.expected)

    def held(
        self, sample: int, truth: Mapping[str, float], readings: Mapping[str, float]
    ) -> dict[str, float]:
        """The moves that the control system knows to be out of the controller's hands now."""
        time_min, lock, meters = float(self._setup.times_min[sample]), self._interlock, readings
        self._fixed = {
            fault.signal: self.commands[fault.signal] if fault.to is None else float(fault.to)
            for fault in self._faults
            if fault.kind == "manual" and fault.holds_at(time_min, self._setup.sample_min)
        }
        if lock:
            seen = (
                readings if lock.on_reading and lock.watches in self._setup.instruments else truth
            )
            if self._is_tripped(time_min, seen[lock.watches]) | self._is_stopped(sample):
                self._fixed[lock.cuts] = 0.0
                self._delivery.stop(lock.cuts)
        failed = [name for name in self.commands if self._is_adrift(time_min, name, meters)]
        self._failed = {name: meters[name] for name in failed}
        held = self._failed | self._fixed
        # Leaving the command of a failed actuator alone stops wind-up, and shows its recovery.
        self._fixed = {name: self.commands[name] for name in failed} | self._fixed
        return held

    @property
    def known(self) -> dict[str, float]:
        """Where each move is understood to stand: its command, or its meter if it has failed."""
        return self.commands | self._failed

    def apply(
        self,
        time_min: float,
        moves: Mapping[str, float],
        scheduled: Mapping[str, float],
        limits: Mapping[str, Bound],
    ) -> None:
        """Take a controller's moves, within their hard limits; the rest follow the schedule."""
        sample_min, commands = self._setup.sample_min, self._delivery.as_metered(scheduled)
        for name, value in moves.items():
            if name not in commands:
                raise SagmpcError(f"a controller moved {quote(name)}.{suggest(name, commands)}")
            signal, last = self._setup.plant.signals[name], self.commands[name]
            low, high = limits.get(name, Bound(signal.low, signal.high)).reach(last, sample_min)
            commands[name] = min(max(value, low), high)
        self.commands = commands | self._fixed

        actual = self._delivery.deliver(time_min, self.commands)
        for fault in self._faults:
            name = fault.signal
            if fault.holds_at(time_min, sample_min) and fault.kind == "hang_up":
                actual[name] = min(actual[name], float(fault.to or 0))
            elif fault.holds_at(time_min, sample_min) and fault.kind == "stuck":
                actual[name] = self.actual[name] if fault.to is None else float(fault.to)
        if self._interlock and (self._tripped or self._stopped):
            actual[self._interlock.cuts] = 0.0
        self.actual = actual

    def _is_stopped(self, sample: int) -> bool:
        stopped, was = self._setup.site.stopped, self._stopped
        self._stopped = stopped is not None and bool(stopped[sample])
        if self._stopped != was:
            kind = "feed_stopped" if self._stopped else "feed_restarted"
            self._events.append(Event(float(self._setup.times_min[sample]), kind))
        return self._stopped

    def _is_tripped(self, time_min: float, value: float) -> bool:
        lock = self._interlock
        if lock and (value <= lock.restore if self._tripped else value >= lock.trip):
            self._tripped = not self._tripped
            kind, done = (
                ("overload", "cut") if self._tripped else ("overload_cleared", "given back")
            )
            detail = f"{lock.cuts} {done} at {lock.watches} {value:.3g}"
            self._events.append(Event(time_min, kind, detail))
        return self._tripped

    def _is_adrift(self, time_min: float, name: str, meters: Mapping[str, float]) -> bool:
        instrument, command = self._setup.instruments[name], self._delivery.expected[name]
        gap = abs(meters[name] - command)
        # A filtered or slow meter trails every move, so it cannot bear witness.
        if instrument.filter or instrument.every or instrument.delay or math.isnan(gap):
            return False
        allowed = _ADRIFT_SIGMAS * instrument.sigma(command) + self._setup.plant.signals[name].scale
        was = self._adrift[name] >= _ADRIFT_SAMPLES
        self._adrift[name] = self._adrift[name] + 1 if gap > allowed / (3 if was else 1) else 0
        now = self._adrift[name] >= _ADRIFT_SAMPLES
        if now != was:
            kind = "move_not_followed" if now else "move_followed"
            self._events.append(Event(time_min, kind, f"{name} reads {meters[name]:.4g}"))
        return now
