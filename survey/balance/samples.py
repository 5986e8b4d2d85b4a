"""What a survey measured in each stream, and how far each reading can be trusted.

A reading with no stated deviation is weighted by its magnitude (Woollacott, Moys and Hinde 1992):
5 % of itself, with a floor so that a zero does not weigh without limit. For a slurry the 5 %
applies to the ratio of water to solids, which is what a density sample measures.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from pydantic import Field, NonNegativeFloat, model_validator

from ...core.errors import FieldError
from ...core.schema import Schema
from ...plant.sizes.sieve_tables import closes

USUAL_SIGMA_PCT = 5.0
FLOWS = ("solids_tph", "water_tph", "pulp_m3h")
ITEMS = (*FLOWS, "solids_pct", "pulp_density_t_m3")
SIZES = "retained_pct"

_MOST_FLOW = 1e7
# The value below which a reading gets no more certain: of the largest flow, in points, in t/m³.
_FLOOR_OF_FLOW, _FLOOR_POINTS, _FLOOR_T_M3 = 0.005, 2.0, 0.02


class Sample(Schema):
    """The readings of one stream. Leave out whatever was not measured."""

    solids_tph: float | None = Field(default=None, ge=0, le=_MOST_FLOW)
    """Dry solids; 0 for a stream of water."""
    water_tph: float | None = Field(default=None, ge=0, le=_MOST_FLOW)
    """Water."""
    pulp_m3h: float | None = Field(default=None, ge=0, le=_MOST_FLOW)
    """Volume flow of the slurry."""
    solids_pct: float | None = Field(default=None, ge=0, le=100)
    """Solids by mass."""
    pulp_density_t_m3: float | None = Field(default=None, ge=1, le=8)
    """Density of the slurry."""
    retained_pct: tuple[NonNegativeFloat | None, ...] | None = None
    """One value for each sieve, then the pan; null for a sieve that this sample did not meet."""
    sigma_pct: float | None = Field(default=None, ge=0.01, le=1000)
    """Standard deviation of every reading here that has none of its own, in % of the reading."""
    solids_tph_sigma: float | None = Field(default=None, ge=1e-6)
    """Standard deviation of the solids flow."""
    water_tph_sigma: float | None = Field(default=None, ge=1e-6)
    """Standard deviation of the water flow."""
    pulp_m3h_sigma: float | None = Field(default=None, ge=1e-6)
    """Standard deviation of the volume flow."""
    solids_pct_sigma: float | None = Field(default=None, ge=1e-3)
    """Standard deviation of the solids content, in points."""
    pulp_density_t_m3_sigma: float | None = Field(default=None, ge=1e-5)
    """Standard deviation of the density."""
    retained_pct_sigma: float | None = Field(default=None, ge=1e-3)
    """Standard deviation of each size class, in points."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.retained_pct is None:
            return self
        if self.is_water:
            raise FieldError([SIZES], "a stream with no solids has sizes. Remove one or the other.")
        check_sizes(self.retained_pct)
        return self

    @property
    def is_water(self) -> bool:
        """Whether the stream carries no ore."""
        return self.solids_tph == 0 or self.solids_pct == 0

    @property
    def states_deviations(self) -> bool:
        """Whether any standard deviation is given."""
        return any("sigma" in name and value is not None for name, value in self)


def check_sizes(retained_pct: Sequence[float | None]) -> None:
    """Refuse a sizing that is not % retained."""
    total_pct = sum(value or 0 for value in retained_pct)
    if not closes(total_pct):
        cure = "Give the % retained in each class, the pan included."
        raise FieldError([SIZES], f"the sizes sum to {total_pct:.4g}, not 100. {cure}")
    if retained_pct[-1] is None:
        raise FieldError([SIZES], "the pan has no value. Give it, even if it is 0.")


@dataclass(frozen=True)
class Reading:
    """One measured number. A size reading covers `classes`, which is more than one if lumped."""

    stream: str
    item: str
    value: float
    sigma: float
    classes: range = range(0)


def readings_of(stream: str, sample: Sample, largest_flow: float) -> Iterator[Reading]:
    """A sample's readings with their deviations. Sizes are scaled to sum to 100."""
    share = (sample.sigma_pct or USUAL_SIGMA_PCT) / 100
    for item in ITEMS:
        value = getattr(sample, item)
        # The absence of ore is a fact about the pipe, and no measurement.
        if value is None or (sample.is_water and item not in ("water_tph", "pulp_m3h")):
            continue
        if item in FLOWS:
            magnitude = math.hypot(value, _FLOOR_OF_FLOW * largest_flow)
        elif item == "solids_pct":
            magnitude = math.hypot(value * (1 - value / 100), _FLOOR_POINTS)
        else:
            magnitude = math.hypot(value - 1, _FLOOR_T_M3)
        yield Reading(stream, item, value, getattr(sample, f"{item}_sigma") or share * magnitude)

    sizes = sample.retained_pct or ()
    total, first = sum(value or 0 for value in sizes), 0
    for index, stated in enumerate(sizes):
        # Nothing is above the first sieve used; lower down, a missing sieve passes its share on.
        if stated is not None or not any(sizes[:index]):
            value = 100 * (stated or 0) / total
            sigma = sample.retained_pct_sigma or share * math.hypot(value, _FLOOR_POINTS)
            yield Reading(stream, SIZES, value, sigma, range(first, index + 1))
            first = index + 1
