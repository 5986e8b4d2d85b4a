"""Tells from a move's meter whether the move is being followed.

A meter that stands apart from its command may show a failed actuator, or only its own bias. An
actuator that follows a change of its command is working, so a small test step settles which.
"""

import math
from collections import deque
from statistics import fmean

from ...core.loop_interface import Bound, Event
from ...core.signals import Instrument, Signal

# A meter this many sigmas from its command, this many samples running, is not following it.
_SIGMAS, _SAMPLES = 6, 3
_TEST_SAMPLES, _RETEST_SAMPLES = 10, 30


class Following:
    """One move's meter, watched sample by sample."""

    def __init__(self, signal: Signal, instrument: Instrument, events: list[Event]) -> None:
        self._signal, self._instrument, self._events = signal, instrument, events
        self.failed = self._tested = False
        self._bias = 0.0
        self._apart: deque[tuple[float, float]] = deque(maxlen=_SAMPLES)
        """The command and the meter's gap from it, in the latest samples with a wide gap."""
        self._changed: list[float] = []
        """The gaps since the command left where it failed."""
        self._age, self._allowed, self._before_test, self._cleared = 0, 0.0, math.nan, False

    def watch(self, time_min: float, expected: float, reading: float, command: float) -> None:
        """Take a reading. `expected` is what the `command` should have delivered by now."""
        instrument, gap = self._instrument, reading - expected
        # A filtered or slow meter trails every move, so it cannot bear witness.
        if instrument.filter or instrument.every or instrument.delay or math.isnan(gap):
            if self.failed:
                self._tell(time_min, reading, failed=False)
            return
        allowed = _SIGMAS * instrument.sigma(expected) + self._signal.scale
        # A bias may be mended at any time.
        miss = min(abs(gap), abs(gap - self._bias))
        if self.failed:
            self._age += 1
            self._cleared = self._cleared or self._follows_change(time_min, expected, gap)
            is_back = self._cleared and not self._is_testing(command)
            if is_back or (miss <= allowed / 3 and not self._cleared):
                self._tell(time_min, reading, failed=False)
        elif miss <= allowed:
            self._apart.clear()
        else:
            self._apart.append((expected, gap))
            if len(self._apart) == _SAMPLES:
                self._allowed, self._before_test = allowed, command
                self._tell(time_min, reading, failed=True)

    def command(self, last: float, limit: Bound, sample_min: float) -> float:
        """While it has failed: where it was left, which stops wind-up, but for the test steps."""
        wanted = self._before_test
        if self._age % _RETEST_SAMPLES < _TEST_SAMPLES and not (self._cleared or self._is_judged):
            # Away from the meter, since a step toward it would pass for a recovery.
            step = -math.copysign(self._allowed, self._apart[-1][1])
            wanted += step if limit.low <= wanted + step <= limit.high else -step
        self._tested = True
        low, high = limit.reach(last, sample_min)
        return min(max(wanted, low), high)

    def _follows_change(self, time_min: float, expected: float, gap: float) -> bool:
        before, gap_before = map(fmean, zip(*self._apart, strict=True))
        change = abs(expected - before)
        if self._age % _RETEST_SAMPLES == 0:
            self._changed.clear()
        if change < 0.9 * self._allowed or self._is_judged:
            return False
        self._changed.append(abs(gap - gap_before) / change)
        if not self._is_judged or sum(self._changed) > _SAMPLES / 2:
            return False
        self._bias = (gap + gap_before) / 2
        side = "above" if self._bias > 0 else "below"
        said = f"{abs(self._bias):.2g} {self._signal.unit}".strip()
        detail = f"{self._signal.name} reads {said} {side} its command, but follows changes"
        self._events.append(Event(time_min, "meter_biased", detail))
        return True

    @property
    def _is_judged(self) -> bool:
        return len(self._changed) == _SAMPLES

    def _is_testing(self, command: float) -> bool:
        """Whether a test step has yet to be taken back. A limit may keep it from ever being so."""
        away = self._tested and not math.isclose(command, self._before_test)
        return away and self._age % _RETEST_SAMPLES < 2 * _TEST_SAMPLES

    def _tell(self, time_min: float, reading: float, *, failed: bool) -> None:
        self.failed, self._age, self._cleared, self._tested = failed, 0, False, False
        self._changed.clear()
        if not failed:
            self._apart.clear()
        kind = "move_not_followed" if failed else "move_followed"
        self._events.append(Event(time_min, kind, f"{self._signal.name} reads {reading:.4g}"))
