"""What a user may choose about the Kalman filter, and the priors that follow from it."""

from typing import Literal

from pydantic import Field

from ...core.errors import FieldError, quote, suggest
from ...core.schema import Schema
from ...core.signals import Prior
from ...core.units import Minutes
from ...plant.model import Plant
from ...plant.sag.priors import CHOSEN_PRIOR

Symbol = Literal["A", "b", "ta", "fp", "d0"]
Discharge = Literal["instruments", "bulk", "sizes"]

_MEANT_BY: dict[Symbol, str] = {
    "A": "impact_a",
    "b": "axb",
    "ta": "abrasion_ta",
    "fp": "pebble_ports",
    "d0": "discharge_rate",
}
"""The parameters of Apelt (2007), eq. 7.41, and what moves each in a SAG circuit."""


class PriorSettings(Schema):
    """A prior, as standard deviations in the quantity's unit. Omitted keys keep their defaults."""

    initial: float | None = Field(default=None, ge=0)
    """At the start."""
    drift: float | None = Field(default=None, ge=0)
    """Process noise: the standard deviation of the change in one hour."""
    memory: Minutes | None = Field(default=None, gt=0)
    """Time constant with which the estimate decays to its initial value, without readings."""

    def over(self, usual: Prior) -> Prior:
        """The usual prior, with what is stated here in its place."""
        return Prior(
            usual.initial if self.initial is None else self.initial,
            usual.drift_per_sqrt_h if self.drift is None else self.drift,
            usual.forgotten_after_h if self.memory is None else self.memory / 60,
        )


class EkfSettings(Schema):
    """An extended Kalman filter on the plant's model."""

    type: Literal["ekf"] = "ekf"
    agility: float = Field(default=1, gt=0, le=100)
    """A factor on every disturbance's process noise. Higher tracks faster, with more noise."""
    doubts: dict[str, PriorSettings] = {}
    """Priors, by disturbance, mismatch parameter or anchored output. A parameter that is given a
    prior is estimated."""
    instruments: dict[str, PriorSettings] = {}
    """Priors on an instrument's calibration, by signal: of the span, as a fraction, for a flow or
    an F80, and of the zero for anything else."""
    trust_instruments: bool = False
    """Take every instrument, and the power model, to be right unless a prior is stated."""
    gate: float = Field(default=5, ge=2)
    """Innovation gate: a reading is rejected if it is this many standard deviations from what the
    other readings imply."""
    parameters: tuple[Symbol, ...] | None = None
    """Which of a SAG circuit's parameters to estimate: the ore's A, b and ta, the pebble ports'
    share fp, and the discharge rate d0. By default b and d0."""
    discharge: Discharge = "instruments"
    """How a SAG circuit's discharge is read: by each instrument, as one flow, or size by size."""
    start: dict[str, float | str] = {}
    """The initial estimate, set as in `sagmpc steady`. By default the model's start."""


def stated_priors(plant: Plant, settings: EkfSettings) -> dict[str, Prior]:
    """The plant's priors by name, as the settings change them."""
    signals = [plant.signals[n] for n in (*plant.names("disturbance"), *plant.defaults.anchors)]
    known = {s.name: s.doubt for s in signals} | {p.name: p.doubt for p in plant.parameters}
    if settings.trust_instruments and "power_factor" in known:
        known["power_factor"] = None
    if settings.parameters is not None:
        if not known.keys() >= set(_MEANT_BY.values()):
            message = "only a SAG circuit has these parameters. Name this plant's under doubts."
            raise FieldError(["parameters"], message)
        for symbol, name in _MEANT_BY.items():
            known[name] = (known[name] or CHOSEN_PRIOR) if symbol in settings.parameters else None
    for name, given in settings.doubts.items():
        if name not in known:
            message = (
                f"{quote(name)} is not something the filter can estimate.{suggest(name, known)}"
            )
            raise FieldError(["doubts", name], message)
        known[name] = given.over(known[name] or Prior(0.0))
    return {name: prior for name, prior in known.items() if prior is not None}
