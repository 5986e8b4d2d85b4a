"""The file that describes a linear plant: its signals, and a matrix of responses."""

import re
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, PositiveFloat, field_validator, model_validator

from ...core.errors import FieldError, Keys, quote, suggest
from ...core.schema import FileSchema, Schema
from ...core.signals import Instrument, Travel
from ...core.units import Minutes, SignedMinutes, format_minutes, parse_minutes

MAX_SIGNALS = 50
"""Of each kind."""
MAX_TERMS = 600
MAX_LAGS = 6
"""In series, in one term."""
MAX_DEAD_SAMPLES = 2000
SHORTEST_LAG_SAMPLES = 0.01

_NAME = re.compile(r"[a-z][a-z0-9_]{0,59}")
_SUFFIX = re.compile(r"_(measured|estimate|sigma|setpoint|min|max)$")
_RESERVED = ("time", "time_min", "solver_status", "active", "given_up", "self")

_Named = Annotated[str, AfterValidator(lambda name: name.strip().lower())]


class Term(Schema):
    """(gain (lead s + 1) / (lag s + 1) + slope_per_min / s) exp(-dead_time s), s per minute."""

    gain: float = 0
    """Steady-state gain: the change of the output per unit change of the input."""
    lag: Minutes | tuple[Minutes, ...] = 0
    """Time constant with which the gain is reached, or a list of up to 6 in series."""
    lead: SignedMinutes = 0
    """Time constant of a zero. If negative, the output first moves the wrong way."""
    slope_per_min: float = 0
    """Lasting rate of change of the output per unit change of the input."""
    dead_time: Minutes = 0
    """Time before anything happens. It need not be a whole number of samples."""

    @field_validator("lag", mode="before")
    @classmethod
    def _each_is_a_duration(cls, given: Any) -> Any:
        """Or else a slip in a list would be told as that list's not being one duration."""
        if isinstance(given, list | tuple):
            if len(given) > MAX_LAGS:
                raise FieldError([], f"{len(given)} lags are too many. Give up to {MAX_LAGS}.")
            for lag in given:
                parse_minutes(lag)
        return given

    @model_validator(mode="after")
    def _lag_has_a_gain(self) -> Self:
        if self.lags and "gain" not in self.model_fields_set:
            cause = "a lag acts on a gain, and there is none."
            raise FieldError(["lag"], f"{cause} Give a gain, or remove the lag.")
        if self.lead and not self.lags:
            cause = "a lead with no lag would answer a step with an infinite spike."
            raise FieldError(["lead"], f"{cause} Give a lag, or remove the lead.")
        return self

    @property
    def lags(self) -> tuple[float, ...]:
        """Those that are not zero, the longest first."""
        stated = self.lag if isinstance(self.lag, tuple) else (self.lag,)
        return tuple(sorted(filter(None, stated), reverse=True))

    @property
    def chains(self) -> list[tuple[tuple[float, ...], float]]:
        """The gain, lags and lead as a sum of plain lags in series, each with its gain.

        With x the output of all the lags, and w that of all but the last, T, a lead adds
        lead dx/dt = lead (w - x) / T.
        """
        early = self.lead / self.lags[-1] if self.lead else 0.0
        both = ((self.lags, self.gain * (1 - early)), (self.lags[:-1], self.gain * early))
        return [(lags, gain) for lags, gain in both if gain]


class LinearSignal(Schema):
    """What every signal of a linear plant has."""

    nominal: float
    """Its value at the operating point. The responses give changes from there."""
    unit: str | None = None
    """By default, the unit that its name ends in."""
    label: str | None = None
    """Words for figures. By default its name."""
    concern: PositiveFloat | None = None
    """Equal-concern error, or for an MV its change in a minute. By default 1 % of nominal."""
    instrument: Instrument | None = None
    """Its sensor; `{}` is an exact one. Without one, an output or disturbance is inferred."""


class LinearMove(LinearSignal):
    """A manipulated signal."""

    travel: Travel | None = None
    """How far and how fast a controller may move it. By default freely."""
    duty: Literal["working", "slow", "resting", "fixed"] = "working"
    """An MPC moves a slow input only to its target, a resting one at need, a fixed one if freed."""


class LinearFile(FileSchema):
    """A plant given as a matrix of gains, lags, dead times and integrating slopes."""

    type: Literal["linear"] = "linear"
    title: str = "Linear plant"
    """A name for reports."""
    citation: str = ""
    """Where the figures come from."""
    sample: Annotated[Minutes, Field(gt=0)] = 1
    """The usual time between moves."""
    horizon: Annotated[Minutes, Field(gt=0)] | None = None
    """The usual horizon of an MPC. By default dead time plus lags; more for a negative lead."""
    manipulated: dict[str, LinearMove] = Field(min_length=1, max_length=MAX_SIGNALS)
    """The inputs that a controller moves, by name."""
    disturbances: dict[str, LinearSignal] = Field(default={}, max_length=MAX_SIGNALS)
    """The inputs that it does not. An MPC feeds them forward, measured or inferred."""
    outputs: dict[str, LinearSignal] = Field(min_length=1, max_length=MAX_SIGNALS)
    """What responds, by name."""
    responses: dict[str, dict[str, Term | tuple[Term, ...]]]
    """By output, then by input: a term, or a list of terms that add up."""
    setpoints: tuple[_Named, ...] = ()
    """Outputs that a scenario holds unless it says otherwise."""
    loops: dict[str, _Named] = {}
    """The usual PID loops, as move: output held."""

    @model_validator(mode="before")
    @classmethod
    def _names_in_any_case(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        depths = {"manipulated": 1, "disturbances": 1, "outputs": 1, "loops": 1, "responses": 2}
        return {key: _lowered(value, depths.get(key, 0), (key,)) for key, value in given.items()}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_names()
        for output, row in self.responses.items():
            _require(output, self.outputs, "output", ("responses", output))
            for name in row:
                _require(name, self.inputs, "input", ("responses", output, name))
        self._check_terms()
        for index, name in enumerate(self.setpoints):
            _require(name, self.outputs, "output", ("setpoints", index))
        for move, held in self.loops.items():
            _require(move, self.manipulated, "manipulated signal", ("loops", move))
            _require(held, self.outputs, "output", ("loops", move))
        for name, signal in self.manipulated.items():
            if signal.travel and not signal.travel.min <= signal.nominal <= signal.travel.max:
                message = f"{name} has its nominal value outside its travel. Widen the travel."
                raise FieldError(["manipulated", name, "travel"], message)
        return self

    @property
    def inputs(self) -> dict[str, LinearSignal]:
        """Manipulated signals, then disturbances."""
        return {**self.manipulated, **self.disturbances}

    @cached_property
    def pairs(self) -> dict[tuple[str, str], tuple[Term, ...]]:
        """The terms of each response, by output and input."""
        return {
            (output, name): terms if isinstance(terms, tuple) else (terms,)
            for output, row in self.responses.items()
            for name, terms in row.items()
        }

    def _check_names(self) -> None:
        seen: set[str] = set()
        every = {*self.inputs, *self.outputs}
        for section in ("manipulated", "disturbances", "outputs"):
            for name in getattr(self, section):
                keys, stem = (section, name), _SUFFIX.sub("", name)
                if not _NAME.fullmatch(name):
                    cure = "Use up to 60 letters, digits and underscores, a letter first."
                    raise FieldError(keys, f"{quote(name)} cannot name a signal. {cure}")
                if name in seen or name in _RESERVED or (stem != name and stem in every):
                    cause = f"{quote(name)} clashes with another column of the result files."
                    raise FieldError(keys, f"{cause} Rename it.")
                seen.add(name)

    def _check_terms(self) -> None:
        count = sum(bool(t.gain or t.slope_per_min) for ts in self.pairs.values() for t in ts)
        if not 0 < count <= MAX_TERMS:
            raise FieldError(
                ["responses"], f"{count} terms have a gain or a slope. Give 1 to {MAX_TERMS}."
            )
        for pair, terms in self.pairs.items():
            keys = ("responses", *pair)
            if any(term.dead_time > MAX_DEAD_SAMPLES * self.sample for term in terms):
                cause = f"the dead time is more than {MAX_DEAD_SAMPLES:,} samples."
                raise FieldError(keys, f"{cause} Shorten it, or lengthen the sample.")
            if any(lag < SHORTEST_LAG_SAMPLES * self.sample for t in terms for lag in t.lags):
                cause = (
                    f"the lag is too short to matter at a sample of {format_minutes(self.sample)}."
                )
                raise FieldError(keys, f"{cause} Leave it out, or shorten the sample.")


def _lowered(section: Any, depth: int, keys: Keys) -> Any:
    """A section with its signal names in lower case, which is how every file may name them."""
    if not depth or not isinstance(section, dict):
        return section
    lowered: dict[str, Any] = {}
    for key, value in section.items():
        name = str(key).strip().lower()
        if name in lowered:
            raise FieldError((*keys, key), f"{quote(name)} is given twice. Keep one.")
        lowered[name] = _lowered(value, depth - 1, (*keys, key))
    return lowered


def _require(name: str, known: dict[str, Any], kind: str, keys: Keys) -> None:
    if name not in known:
        raise FieldError(keys, f"unknown {kind} {quote(name)}.{suggest(name, known)}")
