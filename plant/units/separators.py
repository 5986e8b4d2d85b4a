"""The units that carry, join and divide streams without breaking anything."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...core.errors import FieldError, Keys
from ...core.units import Minutes
from ..equipment.cyclone import Cyclone, cyclone_products
from ..equipment.partition import Partition, cut_size_mm, partition_products
from ..equipment.screen import Screen, screen_products
from ..equipment.washer import (
    CORRELATED_CUT_POINTS,
    Washer,
    washer_curve,
    washer_products,
    washer_yield,
)
from ..sag.file import with_values
from ..stream import Stream
from .unit import Name, Names, OneProduct, Unit, UnitBuilder

Shares = tuple[Annotated[float, Field(ge=0, le=100)], ...]


class MixerUnit(OneProduct):
    """A junction or sump. With `solids_pct` it is a density controller."""

    type: Literal["mixer"]
    """The kind of unit."""

    def run(self, build: UnitBuilder, feed: Stream) -> Sequence[Stream]:
        return [feed]


class BeltUnit(OneProduct):
    """A conveyor or pipe: a pure delay."""

    type: Literal["belt"]
    """The kind of unit."""
    delay: Minutes = Field(le=120)
    """Time from one end to the other."""

    def run(self, build: UnitBuilder, feed: Stream) -> Sequence[Stream]:
        return [build.delayed(feed, self.delay)]


class SplitterUnit(Unit):
    """Divides a stream, all sizes alike."""

    type: Literal["splitter"]
    """The kind of unit."""
    products: Names
    """The streams that leave."""
    shares_pct: Shares
    """Ore to each product but the last, which takes the rest."""
    water_shares_pct: Shares | None = None
    """The same for water, if it divides otherwise, as in a thickener or a bleed."""

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        wanted = len(self.products) - 1
        for key in ("shares_pct", "water_shares_pct"):
            shares = getattr(self, key)
            if shares is not None and len(shares) != wanted:
                raise FieldError([key], f"give {wanted}: the last product takes the rest.")
            if sum(shares or ()) > 100 + 1e-9:
                raise FieldError([key], "the shares add up to more than 100. Reduce them.")
        return self

    def outlets(self) -> dict[Keys, str]:
        return {("products", i): name for i, name in enumerate(self.products)}

    def run(self, build: UnitBuilder, feed: Stream) -> Sequence[Stream]:
        ore, water = self.shares_pct, self.water_shares_pct or self.shares_pct
        shares = zip((*ore, 100 - sum(ore)), (*water, 100 - sum(water)), strict=True)
        return [feed.split(o / 100, w / 100)[0] for o, w in shares]


class ScreenUnit(Screen, Unit):
    """A screen or trommel on Whiten's curve, as in a SAG circuit's plant file."""

    OUTLETS = ("undersize", "oversize")

    type: Literal["screen"]
    """The kind of unit."""
    undersize: Name
    """The stream that passes."""
    oversize: Name
    """The stream that is held."""

    def run(self, build: UnitBuilder, feed: Stream) -> Sequence[Stream]:
        screen = with_values(self, {"d50c_mm": self.d50c_mm * build.parameter("cut_size")})
        return screen_products(build.site.sieves, screen, feed)


class PartitionUnit(Partition, Unit):
    """A screen or classifier on any partition curve."""

    OUTLETS = ("fine", "coarse")

    type: Literal["partition"]
    """The kind of unit."""
    fine: Name
    """The fine product."""
    coarse: Name
    """The coarse product."""

    def run(self, build: UnitBuilder, feed: Stream) -> Sequence[Stream]:
        build.outputs(d50c_mm=cut_size_mm(build.site.sieves, self, feed))
        return partition_products(build.site.sieves, self, feed)


class CycloneUnit(Cyclone, Unit):
    """A cluster of Nageswararao cyclones."""

    OUTLETS = ("overflow", "underflow")

    type: Literal["cyclone"]
    """The kind of unit."""
    overflow: Name
    """The fine product."""
    underflow: Name
    """The coarse product."""

    def run(self, build: UnitBuilder, feed: Stream) -> Sequence[Stream]:
        cut = {"cut_constant": self.cut_constant * build.parameter("cut_size")}
        split = cyclone_products(
            build.site.sieves, with_values(self, cut), feed, build.site.ore_t_m3
        )
        build.outputs(pressure_kpa=split.pressure_kpa, d50c_mm=split.d50c_mm)
        return [split.overflow, split.underflow]


class FlashFlotationUnit(Unit):
    """A flash flotation cell as an efficiency curve on size (Apelt 2007, section 3.3.6)."""

    OUTLETS = ("concentrate", "tails")

    type: Literal["flash_flotation"]
    """The kind of unit."""
    concentrate: Name
    """The fine product."""
    tails: Name
    """The coarse product."""
    d50c_mm: float = Field(gt=0)
    """Corrected cut size."""
    sharpness: float = Field(default=2, gt=0, le=50)
    """Whiten's alpha."""
    water_to_tails_pct: float = Field(ge=0, le=100)
    """Water, and with it the finest ore, that stays in the tails."""

    def run(self, build: UnitBuilder, feed: Stream) -> Sequence[Stream]:
        curve = Screen.model_construct(
            d50c_mm=self.d50c_mm * build.parameter("cut_size"),
            sharpness=self.sharpness,
            water_to_fines_pct=100 - self.water_to_tails_pct,
        )
        return screen_products(build.site.sieves, curve, feed)


class WasherUnit(Washer, Unit):
    """A density separator. Streams carry no densities, so it states its own feed's."""

    OUTLETS = ("floats", "sinks")

    type: Literal["washer"]
    """The kind of unit."""
    floats: Name
    """The light product."""
    sinks: Name
    """The heavy product."""

    def run(self, build: UnitBuilder, feed: Stream) -> Sequence[Stream]:
        curve = washer_curve(self)
        recovered = washer_yield(curve, self.washability)
        results = {
            "cut_point": self.cut_point,
            "probable_error": curve.probable_error,
            "error_area": curve.error_area,
            "yield_pct": recovered.yield_pct,
            "floats_ash_pct": recovered.floats_ash_pct,
            "sinks_ash_pct": recovered.sinks_ash_pct,
        }
        build.outputs(**{name: value for name, value in results.items() if value is not None})
        return washer_products(self, feed)

    def remarks(self, results: Mapping[str, float]) -> list[str]:
        low, high = CORRELATED_CUT_POINTS
        if self.steepness is None and not low <= results["cut_point"] <= high:
            return [f"its curve is extrapolated from cut points of {low} to {high}."]
        return []
