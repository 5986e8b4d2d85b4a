"""The file that describes a lumped circuit: a run-of-mine ball mill, a sump and a cyclone."""

from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from ...core.errors import FieldError
from ...core.schema import FileSchema, Schema
from ...core.signals import Instrument, Travel

_Fraction = Annotated[float, Field(gt=0, lt=1)]


class LumpedMill(Schema):
    """The mill."""

    volume_m3: PositiveFloat
    """Volume inside the liners."""
    peak_power_kw: PositiveFloat
    """Greatest power at the critical speed."""
    speed_pct_critical: float = Field(gt=0, le=100)
    """Speed, to which power is in proportion."""
    peak_filling: _Fraction
    """Share of the mill filled at which power is greatest."""
    peak_rheology: _Fraction
    """Rheology factor at which power is greatest."""
    filling_loss: NonNegativeFloat
    """Share of power lost per squared relative departure from the peak filling."""
    rheology_loss: NonNegativeFloat
    """The same for the rheology factor."""
    thickest_slurry: _Fraction
    """Solids by volume at which slurry stops flowing."""
    discharge_per_h: PositiveFloat
    """Discharge rate of water alone."""
    ball_energy_kwh_t: PositiveFloat
    """Energy that wears away a tonne of steel."""
    steel_density_t_m3: PositiveFloat
    """Density of the balls."""


class LumpedOre(Schema):
    """The usual ore. Both energies and the rock share are disturbances."""

    density_t_m3: PositiveFloat
    """Density of the solid."""
    rocks_pct: float = Field(gt=0, lt=100)
    """Share of the feed that is too coarse to leave the mill."""
    fines_pct: float = Field(ge=0, lt=100)
    """Share of the feed that is already of product size."""
    rock_energy_kwh_t: PositiveFloat
    """Energy that consumes a tonne of rock."""
    fines_energy_kwh_t: PositiveFloat
    """Energy that makes a tonne of fines."""
    fines_energy_per_filling: NonNegativeFloat
    """Relative rise of that energy per unit of filling above the peak. Published: 0.01 to 20."""

    @model_validator(mode="after")
    def _shares_fit(self) -> Self:
        if self.rocks_pct + self.fines_pct >= 100:
            raise FieldError(["fines_pct"], "rocks and fines make 100 % or more. Lower one.")
        return self


class LumpedCyclone(Schema):
    """The cyclone."""

    split_flow_m3h: PositiveFloat
    """Feed flow over which its split sharpens."""
    low_flow_bypass: float = Field(ge=0, lt=1)
    """Share of the coarse solids that overflows when there is hardly any flow."""
    choking_solids: _Fraction
    """Feed solids by volume at which it stops classifying."""
    underflow_solids: _Fraction
    """Greatest solids by volume in the underflow."""
    underflow_factor: PositiveFloat
    """Coarse flow, over the split flow, that thickens the underflow by 63 % of what it can."""


class LumpedFlows(Schema):
    """The usual moves."""

    feed_tph: PositiveFloat
    """Ore."""
    feed_water_m3h: PositiveFloat
    """Water to the mill."""
    sump_water_m3h: PositiveFloat
    """Water to the sump."""
    cyclone_flow_m3h: PositiveFloat
    """Slurry pumped to the cyclone."""
    balls_tph: PositiveFloat
    """New balls."""


class LumpedLoad(Schema):
    """The volumes held at those moves. They need be only nearly steady."""

    water_m3: PositiveFloat
    """Water in the mill."""
    solids_m3: PositiveFloat
    """Ore in the mill that can pass the grate, fines included."""
    fines_m3: PositiveFloat
    """Ore of product size in the mill."""
    rocks_m3: PositiveFloat
    """Ore in the mill that cannot pass the grate."""
    balls_m3: PositiveFloat
    """Steel in the mill."""
    sump_water_m3: PositiveFloat
    """Water in the sump."""
    sump_solids_m3: PositiveFloat
    """Ore in the sump, fines included."""
    sump_fines_m3: PositiveFloat
    """Ore of product size in the sump."""


class LumpedFile(FileSchema):
    """A single-stage grinding circuit with eight volumes for its state."""

    type: Literal["lumped_circuit"] = "lumped_circuit"
    title: str = "Lumped circuit"
    """A name for reports."""
    citation: str = ""
    """Where the figures come from."""
    mill: LumpedMill
    ore: LumpedOre
    cyclone: LumpedCyclone
    flows: LumpedFlows
    load: LumpedLoad
    instruments: dict[str, Instrument] = {}
    """Sensors by signal name, in place of the usual ones or beside them."""
    moves: dict[str, Travel] = {}
    """Travel of the manipulated signals. By default it is in proportion to the usual flows."""
