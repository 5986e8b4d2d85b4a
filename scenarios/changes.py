"""How a disturbance, setpoint or limit changes in time."""

import zlib
from collections.abc import Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ..core.errors import FieldError, Keys
from ..core.schema import Schema
from ..core.signals import Signal
from ..core.units import Minutes
from ..plant.algebra import Array

Quantity = float | str
"""A number in the signal's unit, or text with a unit of the same kind, such as "2.9 MW"."""
Shape = Literal["step", "ramp", "staircase", "sine", "random", "profile"]

# The keys that each shape needs (one of each group), and those it may have besides.
_KEYS: dict[str, tuple[list[tuple[str, ...]], tuple[str, ...]]] = {
    "profile": ([("file", "points")], ("column",)),
    "random": ([("sigma",), ("correlation_time",)], ("follows", "correlation")),
    "sine": ([("amplitude",), ("period",)], ()),
    "staircase": ([("to", "by"), ("steps",), ("over",)], ()),
    "ramp": ([("to", "by"), ("over",)], ()),
    "step": ([("to", "by")], ()),
}
_TELLING_KEYS = {
    "profile": {"file", "points"},
    "random": {"sigma", "correlation_time"},
    "sine": {"amplitude", "period"},
    "staircase": {"steps"},
    "ramp": {"over"},
}
_COMMON = {"signal", "shape", "at", "until"}
_EPSILON_MIN = 1e-9


class Change(Schema):
    """One change. Steps, ramps, staircases and profiles set the level; the others add to it."""

    shape: Shape | None = None
    """By default, what the other keys imply."""
    at: Minutes = 0
    """When it begins."""
    until: Minutes | None = None
    """When it is undone. A level goes back the way it came."""
    to: Quantity | None = None
    """The new level."""
    by: Quantity | None = None
    """The change of level. For a signal that is not itself in %, "10 %" is of the level."""
    over: Minutes | None = None
    """How long a ramp or a staircase takes."""
    steps: int | None = Field(default=None, ge=1)
    """Equal steps of a staircase, the first at `at`."""
    amplitude: Quantity | None = None
    """Of a sine."""
    period: Annotated[Minutes, Field(gt=0)] | None = None
    """Of a sine."""
    sigma: Quantity | None = None
    """Standard deviation of a seeded random wander, which starts from zero."""
    correlation_time: Annotated[Minutes, Field(gt=0)] | None = None
    """Correlation time of the random wander."""
    follows: str | None = None
    """The signal of an earlier random disturbance with which this one is correlated."""
    correlation: float | None = Field(default=None, ge=-1, le=1)
    """Correlation with it."""
    file: str | None = None
    """A table with a time column, counted from `at`. Its path is from the scenario's folder."""
    column: str | None = None
    """The table's column. By default the signal's name."""
    points: tuple[tuple[float, float], ...] | None = Field(default=None, min_length=1)
    """A profile written out, as pairs of minutes and value."""

    @property
    def form(self) -> str:
        """The shape, stated or implied."""
        implied = (shape for shape, keys in _TELLING_KEYS.items() if keys & self._given)
        return self.shape or next(implied, "step")

    @property
    def _given(self) -> set[str]:
        return {key for key, value in self if value is not None}

    @model_validator(mode="after")
    def _fits_its_shape(self) -> Self:
        groups, optional = _KEYS[self.form]
        for group in groups:
            if len(self._given & set(group)) != 1:
                raise FieldError([], f"a {self.form} needs {' or '.join(group)}. Give just one.")
        allowed = _COMMON.union(optional, *groups)
        for key in sorted(self._given - allowed):
            raise FieldError([key], f"{key} means nothing in a {self.form}. Remove it.")
        if (self.follows is None) != (self.correlation is None):
            raise FieldError([], "follows and correlation go together. Give both.")
        if self.until is not None and self.until <= self.at:
            raise FieldError(["until"], "until is not after at. Make it later.")
        if self.points and (np.diff([time for time, _ in self.points]) < 0).any():
            raise FieldError(["points"], "the points' times go backwards. Sort them.")
        return self


class Disturbance(Change):
    """A change of a disturbance variable (DV), or of an MV that no controller is moving."""

    signal: str
    """The signal's name."""


class Timeline:
    """Turns changes into values at the sample times. Random ones depend on seed and name alone."""

    def __init__(self, times_min: Array, seed: int) -> None:
        self.times_min, self._seed = times_min, seed
        self._kicks: dict[str, Array] = {}

    def trajectory(
        self, signal: Signal, start: float, changes: Sequence[tuple[Keys, Change]], name: str = ""
    ) -> Array:
        """A signal's values from its starting one. Each change comes with its keys in the file."""
        level, ripple = np.full(len(self.times_min), start), np.zeros(len(self.times_min))
        for order, (keys, change) in enumerate(sorted(changes, key=lambda pair: pair[1].at)):
            since = self.times_min - change.at + _EPSILON_MIN
            ended = (
                self.times_min - (np.inf if change.until is None else change.until) + _EPSILON_MIN
            )
            during = (since >= 0) & (ended < 0)
            before = float(level[min(int(np.searchsorted(since, 0)), len(level) - 1)])
            if signal.switch and change.form not in ("step", "profile"):
                raise FieldError(keys, f"{signal.name} is on or off. Use a step or a profile.")
            if change.form in ("sine", "random"):
                key = "amplitude" if change.form == "sine" else "sigma"
                size = _amount(signal, getattr(change, key), before, (*keys, key))
                wave = self._wave(change, since, name or signal.name, order, keys)
                ripple += during * size * wave
            elif change.points:
                level = np.where(during, _profile(signal, change.points, since, keys), level)
            else:
                after = _new_level(signal, change, before, keys)
                reached = before + (after - before) * _progress(change, since)
                undone = _progress(change, ended)
                level = np.where(since >= 0, reached + (level - reached) * undone, level)
        return np.asarray(np.clip(level + ripple, signal.low, signal.high))

    def _wave(self, change: Change, since: Array, name: str, order: int, keys: Keys) -> Array:
        if change.period:
            return np.sin(2 * np.pi * (since - _EPSILON_MIN) / change.period, dtype=np.float64)
        kicks = random_stream(self._seed, f"{name} change {order}").standard_normal(len(since))
        if change.follows is not None and change.correlation is not None:
            leader = change.follows.strip().lower()
            if leader not in self._kicks:
                cure = "Name the signal of a random disturbance listed above."
                raise FieldError((*keys, "follows"), f"{change.follows} has no wander. {cure}")
            own_share = np.sqrt(1 - change.correlation**2)
            kicks = change.correlation * self._kicks[leader] + own_share * kicks
        self._kicks[name] = kicks
        memory = np.exp(
            -(self.times_min[1] - self.times_min[0]) / (change.correlation_time or np.inf)
        )
        return wander(kicks * (since > 2 * _EPSILON_MIN), memory)


def wander(kicks: Array, memory: float, *, under_way: bool = False) -> Array:
    """An Ornstein-Uhlenbeck process of unit variance, sampled exactly.

    It starts from rest, or if it is `under_way` from anywhere that it might be.
    """
    from scipy.signal import lfilter

    scaled = np.sqrt(1 - memory**2) * kicks
    scaled[0] = kicks[0] if under_way else scaled[0]
    return np.asarray(lfilter([1.0], [1, -memory], scaled))


def random_stream(seed: int, purpose: str) -> np.random.Generator:
    """A generator of its own for each purpose, so that adding one leaves the others alone."""
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])


def _amount(signal: Signal, given: Quantity | None, level: float, keys: Keys) -> float:
    if isinstance(given, str) and given.strip().endswith("%") and signal.unit != "%":
        percent = Signal(signal.name, signal.kind, "%", signal.label, 1)
        return percent.amount(given, keys) / 100 * level
    return signal.amount(given or 0.0, keys)


def _new_level(signal: Signal, change: Change, level: float, keys: Keys) -> float:
    if change.to is not None:
        return signal.value(change.to, (*keys, "to"))
    keys = (*keys, "by")
    return signal.value(level + _amount(signal, change.by, level, keys), keys)


def _progress(change: Change, since: Array) -> Array:
    """From 0 before a change of level to 1 once it is complete."""
    if not change.over:
        return (since >= 0).astype(float)
    if change.steps:
        taken: Array = np.floor(since / change.over * change.steps) + 1
        return np.clip(taken / change.steps, 0, 1)
    return np.clip((since - _EPSILON_MIN) / change.over, 0, 1)


def _profile(
    signal: Signal, points: Sequence[tuple[float, float]], since: Array, keys: Keys
) -> Array:
    times, values = np.array(points).T
    for value in np.unique(values) if signal.switch else (values.min(), values.max()):
        signal.value(float(value), keys)
    if signal.switch:
        return np.asarray(values[np.maximum(np.searchsorted(times, since, "right") - 1, 0)])
    return np.interp(np.round(since - _EPSILON_MIN, 9), times, values)
