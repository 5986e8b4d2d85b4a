"""The errors of a working concentrator. Every size is engineering judgement, not a measurement."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from ..controller.settings import Span
from ..core.errors import FieldError
from ..core.schema import Schema
from ..core.units import Minutes

Percent = Annotated[float, Field(ge=0, le=50)]


class SiteConditions(Schema):
    """Each error is a standard deviation, drawn once for a seed unless it has a time.

    `site: typical` takes them all as they stand here. Set one to 0 to leave it out.
    """

    error_factor: float = Field(default=1, ge=0, le=4)
    """Multiplies every error of the model and of calibration, but not the noise, the stops or the
    ore's changes. The filter is not told, and goes on assuming the usual sizes."""
    power_model_pct: Percent = 3
    """Of the power that the charge draws."""
    power_wander_pct: Percent = 1
    """Size of a random wander in that power error."""
    power_wander_time: Span = 720
    """Correlation time of that wander."""
    weight_zero_pct: Percent = 3
    """Zero of each weight reading, in % of the charge's weight."""
    weight_wave_pct: Percent = 1
    """Amplitude of its daily wave, likewise."""
    weight_span_pct: Percent = 3
    """Span of each weight reading."""
    weight_drift_pct: Percent = 0
    """Steady drift of that zero in a week, in % of the charge's weight."""
    ball_charge_pct: Percent = 1
    """Error in the assumed initial ball charge, in points."""
    rock_charge_pct: Percent = 1
    """Error in the assumed initial rock charge. The feed starts at the rate that holds it."""
    breakage_rates_pct: Percent = 20
    """Of the rate at each knot."""
    discharge_rate_pct: Percent = 20
    """Of the flow through the charge."""
    pebble_ports_pct: Percent = 0
    """Of the pebble ports' area. The filter takes that as known."""
    ore_tests_pct: Percent = 0
    """Of the ore's A and ta, which the filter takes as known too."""
    cut_size_pct: Percent = 5
    """Of the cut size of the ball mills' cyclones, and of a flowsheet's own units."""
    ball_milling_pct: Percent = 8
    """Of what ball mills grind for each kWh, against Bond's law."""
    hydraulics_pct: Percent = 4
    """Of a pump's head, and of its cyclones' capacity and water split."""
    feed_meter_pct: Percent = 2
    """Of the belt scale."""
    water_meter_pct: Percent = 2
    """Of each water meter."""
    scats_meter_pct: Percent = 5
    """Of the scats scale."""
    cyclone_meters_pct: Percent = 2
    """Of the flow meter, pressure gauge and size analyser of the ball mills' cyclones."""
    lingering_pct: float = Field(default=50, ge=0, le=100)
    """Share of each instrument's noise variance that is autocorrelated."""
    lingering_time: Span = 5
    """Correlation time of that noise."""
    feed_lag: Minutes = 0.5
    """Time constant with which the feed follows its setpoint."""
    stops_per_day: float = Field(default=2, ge=0, le=100)
    """Mean number of times that the feed stops."""
    shortest_stop: Span = 2
    """The shortest feed stop. Lengths are uniformly distributed."""
    longest_stop: Span = 10
    """The longest feed stop."""
    ball_batch_every: Minutes = 480
    """The balls asked for go in as one batch this often; 0 feeds them as they are asked for."""
    hardness_pct: Percent = 8
    """Wander of A × b."""
    size_pct: Percent = 6
    """Wander of F80. Hard ore is coarser, with a correlation of 0.5."""
    fines_pct: Percent = 8
    """Wander of the fines, in % of their own share, apart from F80."""
    work_index_pct: Percent = 5
    """Wander of the work index, with ball mills. It rises with hardness, by that correlation."""
    ore_time: Span = 180
    """Correlation time of the ore's wander."""
    feeder_changes_per_day: float = Field(default=3, ge=0, le=100)
    """Mean number of times that the stockpile's feeders change."""
    feeder_step: NonNegativeFloat = 0.6
    """The offset that each set of feeders gives the ore, over its wander."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.shortest_stop > self.longest_stop:
            raise FieldError(["shortest_stop"], "shortest_stop is above longest_stop. Lower it.")
        return self


def _named(given: Any) -> Any:
    return {} if isinstance(given, str) and given.strip().lower() == "typical" else given


SiteSettings = Annotated[
    SiteConditions, BeforeValidator(_named, SiteConditions | Literal["typical"])
]


class Trip(Schema):
    """An overload interlock that acts on a reading, as real ones do."""

    watches: str
    """The signal. If it has no instrument, its true value is used."""
    trip: float | str | None = None
    """Where the feed is cut. By default what the model gives at the plant's own trip."""
    restore: float | str | None = None
    """Where it is given back. By default likewise."""


class InspectionStop(Schema):
    """An inspection, which gives estimators the total and ball charge. It takes no time."""

    at: Minutes
    """The time of the inspection."""
    sigma: PositiveFloat = 0.5
    """Standard deviation of each figure, in points."""
