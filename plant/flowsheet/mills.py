"""The units that break ore."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Literal, Self

import casadi as ca
from pydantic import Field, model_validator

from ...core.errors import FieldError
from ..equipment.ball_mill import BallMill, ball_mill_kw, ball_mill_product
from ..equipment.crusher import Crusher, CrusherPower, TwoModes, crush, crusher_kw
from ..equipment.kinetics import KineticMill, kinetic_mill_product
from ..sag.circuit import surveyed_operation
from ..sag.file import with_values
from ..sag.mill import (
    Contents,
    grinding_tph,
    operation,
    rates_per_h,
    recycle_ratio,
    reference_mill,
    surveyed_contents,
    tumble,
)
from ..sizes.sieves import passing_size
from ..stream import Stream
from .unit import Inlet, Made, Name, OneProduct, Site

# Beyond this, Morrell's charge shape has no measurements behind it.
_MEASURED_CHARGE_PCT = 50


class CrusherUnit(Crusher, OneProduct):
    """Whiten's crusher."""

    type: Literal["crusher"]
    """The kind of unit."""
    two_modes: TwoModes | None = None
    """Whiten's own breakage function, in place of the t10 form."""
    setting_mm: float | None = Field(default=None, gt=0)
    """Closed side setting. Both k1 and k2 go in proportion to it."""
    fitted_setting_mm: float | None = Field(default=None, gt=0)
    """The setting at which `k1_mm` and `k2_mm` hold."""
    power: CrusherPower | None = None
    """Without this, no power is reported."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.setting_mm is None) != (self.fitted_setting_mm is None):
            raise FieldError([], "give both setting_mm and fitted_setting_mm, or neither.")
        for key in ("t10_pct", "appearance_exponent"):
            if self.two_modes and key in self.model_fields_set:
                raise FieldError([key], "two_modes takes the place of this. Remove one of them.")
        return self

    def run(self, site: Site, inlet: Inlet) -> Made:
        wider = 1 if self.fitted_setting_mm is None else self.setting_mm / self.fitted_setting_mm  # type: ignore[operator]
        crusher = with_values(self, {"k1_mm": wider * self.k1_mm, "k2_mm": wider * self.k2_mm})
        product, broken_tph = crush(site.sieves, crusher, inlet.mixed, self.two_modes)
        if self.power is None:
            return Made([product])
        return Made([product], {"power_kw": crusher_kw(site.sieves, self.power, broken_tph)})


class BallMillUnit(BallMill, OneProduct):
    """The perfectly mixed ball mill."""

    type: Literal["ball_mill"]
    """The kind of unit."""

    def run(self, site: Site, inlet: Inlet) -> Made:
        product = ball_mill_product(site.sieves, self, inlet.mixed, site.ore_t_m3)
        return Made([product], {"power_kw": ball_mill_kw(self, inlet.mixed, site.ore_t_m3)})


class KineticMillUnit(KineticMill, OneProduct):
    """A ball mill from breakage and selection functions, as mixers in series."""

    type: Literal["kinetic_mill"]
    """The kind of unit."""

    def run(self, site: Site, inlet: Inlet) -> Made:
        return Made([kinetic_mill_product(site.sieves, self, inlet.mixed)])


class SagMillUnit(OneProduct):
    """The SAG mill of a plant file, with new liners. Its first feed counts as the fresh ore."""

    type: Literal["sag_mill"]
    """The kind of unit."""
    plant: str
    """The plant file, or shipped name, that gives the mill, its ore and its breakage rates."""
    contents: Name | None = None
    """A name under which the stream table shows what the mill holds, in t."""
    ball_charge_pct: float | None = Field(default=None, ge=0, le=40)
    """By default the plant's."""
    speed_pct_critical: float | None = Field(default=None, ge=50, le=95)
    """By default the plant's."""
    axb: float | None = Field(default=None, gt=0)
    """The ore's A × b. By default the plant's."""

    def first_contents(self, site: Site) -> Stream:
        surveyed = surveyed_contents(site.plants[self.plant])
        return Stream(surveyed.ore_t, surveyed.water_t)

    def run(self, site: Site, inlet: Inlet) -> Made:
        file = nominal = site.plants[self.plant]
        shell, usual_speed = nominal.mill.shell(), nominal.mill.speed_pct_critical
        surveyed = reference_mill(nominal)
        if self.axb is not None:
            file = with_values(file, {"ore.impact_b": self.axb / file.ore.impact_a})
        contents = Contents(inlet.held.ore_tph, inlet.held.water_tph, surveyed.contents.balls_t)
        if self.ball_charge_pct is not None:
            charged = with_values(file, {"balls.charge_pct": self.ball_charge_pct})
            contents = replace(contents, balls_t=surveyed_contents(charged).balls_t)
        speed = usual_speed if self.speed_pct_critical is None else self.speed_pct_critical
        mill = tumble(file, shell, contents, speed / 100)

        fresh, *others = inlet.streams
        returned = sum(others, Stream(ca.DM.zeros(site.sieves.classes), 0))
        recycle = recycle_ratio(file, fresh.solids_tph, returned)
        now = operation(file, mill, passing_size(site.sieves, fresh.ore_tph), recycle)
        operations = (surveyed_operation(nominal, surveyed), now)
        rates = rates_per_h(file, site.sieves.mean_mm, surveyed, mill, operations)
        ground = grinding_tph(file, mill, rates, contents.ore_t, file.ore.impact_b)
        results = {
            "power_kw": mill.power_kw,
            "weight_t": mill.charge_weight_t + file.mill.tare_t,
            "rock_charge_pct": 100 * mill.rock_filling,
            "total_charge_pct": 100 * (mill.rock_filling + mill.ball_filling),
        }
        gain_tph = inlet.mixed.column - mill.discharge.column + Stream(ground, 0).column
        return Made([mill.discharge], results, gain_tph)

    def remarks(self, results: Mapping[str, float]) -> list[str]:
        if results["total_charge_pct"] > _MEASURED_CHARGE_PCT:
            return ["it is more than half full, which is beyond the model's range."]
        return []
