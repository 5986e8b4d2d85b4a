"""Says when an instrument is further out of calibration than a sound one would be.

A filter lays only part of a scale's drift on the scale, and the rest on the ore. So its estimate is
judged against how far that estimate would stray if all were well: the variance that the readings
have taken from the prior. A lasting, very unusual ore can look the same.
"""

import math

from ...core.loop_interface import Event
from ...plant.algebra import Array
from .belief import Belief

_DRIFTED_SIGMAS, _MENDED_SIGMAS = 3.5, 2.0


class DriftWatch:
    """`drifted` has the instruments that are flagged now."""

    def __init__(self) -> None:
        self.drifted: set[str] = set()

    def events(
        self, time_min: float, running_h: float, belief: Belief, covariance: Array
    ) -> list[Event]:
        """For the flags that have just been raised or lowered."""
        events, first = [], belief.first_memory - len(belief.errors)
        for index, error in enumerate(belief.errors):
            prior, was, size = error.prior, error.signal in self.drifted, belief.error(index)
            # An error that calibration allows for is not worth a word, however sure.
            if error.kind == "noise" or not (was or abs(size) > prior.initial > 0):
                continue
            drifting_h = min(running_h, prior.forgotten_after_h / 2)
            learned = prior.drift_per_sqrt_h**2 * drifting_h + prior.initial**2
            learned -= covariance[first + index, first + index]
            usual = min(math.sqrt(max(learned, 0)), prior.initial)
            if (abs(size) > usual * (_MENDED_SIGMAS if was else _DRIFTED_SIGMAS)) == was:
                continue
            self.drifted ^= {error.signal}
            off = f"{100 * size:+.0f} %" if error.kind == "span" else f"{size:+.3g}"
            kind = "calibration_restored" if was else "calibration_drifted"
            events.append(
                Event(time_min, kind, f"{error.signal} reads {off} off" + " or more" * (not was))
            )
        return events
