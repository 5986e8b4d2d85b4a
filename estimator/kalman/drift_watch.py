"""Keeps the list of suspect instruments, and says when it changes.

`fault_search.py` finds steps and brisk drifts. A drift that is too slow for it shows as an
estimated error that is larger than a sound instrument's would be. A filter lays only part of such a
drift on the instrument, and the rest on the ore. So its estimate is judged against how far that
estimate would stray if all were well: the variance that the readings have taken from the prior. A
lasting, very unusual ore can look the same.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...core.loop_interface import Event
from ...plant.algebra import Array
from .belief import Belief
from .fault_search import Cause, usual_fault

_DRIFTED_SIGMAS, _MENDED_SIGMAS = 3.5, 2.0
_FIRST_PACE, _CALMING_H = 0.4, 6.0
"""An alarm makes it fear this share of the usual drift, and the fear fades in this time."""
_UNDONE_SHARE = 0.3
"""A step is undone by another that leaves less than this share of it."""


class DriftWatch:
    """`drifted` has the instruments that are flagged now."""

    def __init__(self, belief: Belief) -> None:
        self._errors, self._signals = belief.errors, belief.plant.signals
        self._levels = {belief.errors[zero].signal: zero for zero, _ in belief.drifts}
        self._of_charge = {*belief.plant.defaults.weights, "power_kw"}
        self._usual_drifts = {n: usual_fault(belief, i)[1] for n, i in self._levels.items()}
        self._far_out: set[str] = set()
        self.faulted: set[str] = set()
        """Those in which a fault has ever been found. Their priors no longer hold."""
        self._steps: dict[str, float] = {}
        """By suspect: the sum of the steps that were found in it."""
        self._foremost: set[str] = set()
        """Those that have been the likeliest cause of a fault."""
        self._news: list[tuple[str, str]] = []
        self._alarm = 0.0

    @property
    def drifted(self) -> frozenset[str]:
        """Suspects of a fault, and those that are far out of calibration."""
        return frozenset(self._far_out | self._steps.keys())

    def suspect(self, causes: Sequence[Cause]) -> None:
        """Take in what could explain a fault."""
        best = self._errors[causes[0].error]
        step = causes[0].size * (best.kind != "drift")
        earlier = self._steps.get(best.signal, 0.0)
        if abs(earlier + step) < _UNDONE_SHARE * abs(earlier):
            del self._steps[best.signal]
            self._news.append(("calibration_restored", f"{best.signal} stepped back"))
            return
        words: dict[str, str] = {}
        for cause in causes:
            error = self._errors[cause.error]
            amount = self._amount(error.signal, cause.size)
            how = f"drifts by {amount} an hour" if error.kind == "drift" else f"stepped by {amount}"
            words.setdefault(error.signal, f"{error.signal} {how}")
        if step or best.signal not in self.drifted:
            self._news.append(("calibration_drifted", ", or ".join(words.values())))
        self._steps = dict.fromkeys(words, 0.0) | self._steps | {best.signal: earlier + step}
        self.faulted |= words.keys()
        self._alarm = _FIRST_PACE
        self._foremost.add(best.signal)

    def distrust(self, belief: Belief, span_h: float) -> Array | None:
        """The variance that this time adds to the suspects' errors: more, the faster one drifts."""
        self._alarm *= math.exp(-span_h / _CALMING_H)
        if not self._steps:
            return None
        added, rates = np.zeros(belief.size), self._feared_rates(belief)
        for name in self._steps:
            at = belief.first_error + self._levels[name]
            added[at] = rates[name] ** 2
            added[at + 1] = 2 * belief.priors.forgetting_per_h[at + 1] * added[at]
        return np.diag(added * span_h)

    def calmed(self, belief: Belief, covariance: Array) -> Array:
        """With no rate of drift more in doubt than the drift that the readings still show.

        Instruments could drift together unseen. So otherwise one alarm would widen every band for
        days, and an MPC would starve the mill.
        """
        for name, rate in self._feared_rates(belief).items():
            at = belief.first_error + self._levels[name] + 1
            reach, doubt = covariance[at], covariance[at, at]
            if doubt > rate**2:
                covariance = covariance - np.outer(reach, reach) * (doubt - rate**2) / doubt**2
        return covariance

    def _feared_rates(self, belief: Belief) -> dict[str, float]:
        """By instrument, per hour. Any suspect may be the cause of what another shows."""
        usual = self._usual_drifts
        paces = {n: abs(belief.error(index + 1)) / usual[n] for n, index in self._levels.items()}
        paces |= dict.fromkeys(self._steps, max((paces[name] for name in self._steps), default=0))
        return {name: usual[name] * max(pace, self._alarm) for name, pace in paces.items()}

    def inspected(self, belief: Belief) -> None:
        """An inspection settles the readings of the charge, and clears the lesser suspects."""
        for name in sorted(self._steps.keys() - (self._foremost - self._of_charge)):
            del self._steps[name]
            off = self._amount(name, belief.error(self._levels[name]))
            self._news.append(("calibration_checked", f"{name} reads {off} off"))

    def review(self, belief: Belief, covariance: Array, running_h: float) -> None:
        """Flag the instruments that are far out of calibration, and clear those that are back."""
        for name, index in self._levels.items():
            prior, was = self._errors[index].prior, name in self._far_out
            size = belief.error(index)
            # An error that calibration allows for is not worth a word, however sure. Nor is one
            # that a fault elsewhere may have caused.
            new = abs(size) > prior.initial > 0 and not self._steps
            if name in self.faulted or not (was or new):
                continue
            drifting_h = min(running_h, prior.forgotten_after_h / 2)
            learned = prior.drift_per_sqrt_h**2 * drifting_h + prior.initial**2
            learned -= covariance[belief.first_error + index, belief.first_error + index]
            usual = min(math.sqrt(max(learned, 0)), prior.initial)
            if (abs(size) > usual * (_MENDED_SIGMAS if was else _DRIFTED_SIGMAS)) != was:
                self._far_out ^= {name}
                kind = "calibration_restored" if was else "calibration_drifted"
                off = f"{name} reads {self._amount(name, size)} off"
                self._news.append((kind, off + " or more" * (not was)))

    def events(self, time_min: float) -> list[Event]:
        """For the flags that have been raised or lowered since the last call."""
        news, self._news = self._news, []
        return [Event(time_min, kind, detail) for kind, detail in news]

    def _amount(self, name: str, size: float) -> str:
        if self._errors[self._levels[name]].kind == "span":
            return f"{float(f'{100 * size:.2g}'):+g} %"
        return f"{float(f'{size:.2g}'):+g} {self._signals[name].unit}".strip()
