"""The SAG mill as one unit: from what it holds to its power, weight, breakage and discharge.

A perfectly mixed mill (Apelt 2007, eqs. 4.12 to 4.17), with charges on the whole mill volume.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from ..algebra import TINY, Scalar, Vector, smooth_min
from ..equipment.appearance import net_breakage_tph, t10_pct
from ..equipment.charge import ChargeShape, charge_shape, charge_weight_t, floored_filling
from ..equipment.energy import MEDIA_MM, SLURRY_MM, drop_height_m, impact_energy_kwh_t
from ..equipment.grate import discharge_rate_per_h, grate_passage
from ..equipment.power import charge_kw, gross_kw
from ..equipment.rates import Operation, breakage_rates_per_h
from ..equipment.shell import Shell
from ..sizes.sieves import passing_size
from ..stream import Stream
from .file import CircuitFile


@dataclass(frozen=True)
class Contents:
    """Ore and balls by size class, and water, all in t."""

    ore_t: Vector
    water_t: Scalar
    balls_t: Vector

    @property
    def mass_t(self) -> Scalar:
        """Everything in the mill."""
        return ca.sum1(self.ore_t) + self.water_t + ca.sum1(self.balls_t)


@dataclass(frozen=True)
class Tumbling:
    """A mill turning with given contents. Fillings are fractions of mill volume."""

    shell: Shell
    contents: Contents
    shape: ChargeShape
    rock_filling: Scalar
    ball_filling: Scalar
    hold_up: Scalar
    density_t_m3: Scalar
    power_kw: Scalar
    charge_kw_per_t: Scalar
    charge_weight_t: Scalar
    discharge_per_h: Scalar
    discharge: Stream


def surveyed_contents(file: CircuitFile) -> Contents:
    """What the mill held at the survey."""
    packed_m3 = (1 - file.mill.porosity) * file.mill.shell().volume_m3
    steel_t = file.balls.charge_pct / 100 * packed_m3 * file.balls.density_t_m3
    ore = np.array(file.load.retained_pct) / sum(file.load.retained_pct)
    balls = np.array(file.balls.shares_pct) / sum(file.balls.shares_pct)
    return Contents(file.load.ore_t * ca.DM(ore), file.load.water_t, steel_t * ca.DM(balls))


def surveyed_f80_mm(file: CircuitFile) -> float:
    """F80 of the surveyed feed."""
    return float(passing_size(file.sieves, ca.DM(file.feed.retained_pct)))


def tumble(file: CircuitFile, shell: Shell, contents: Contents, speed_fraction: Scalar) -> Tumbling:
    """Charge, power, weight and discharge."""
    sieves, porosity, volume_m3 = file.sieves, file.mill.porosity, shell.volume_m3
    ore_m3 = contents.ore_t / file.ore.density_t_m3
    packed_m3 = (1 - porosity) * volume_m3
    rock = ca.dot(ca.DM(sieves.share_above(MEDIA_MM)), ore_m3) / packed_m3
    balls = ca.sum1(contents.balls_t) / file.balls.density_t_m3 / packed_m3
    slurry_m3 = contents.water_t + ca.dot(ca.DM(1 - sieves.share_above(SLURRY_MM)), ore_m3)
    hold_up, filling = slurry_m3 / volume_m3, rock + balls

    shape = charge_shape(shell, filling, speed_fraction)
    density = contents.mass_t / (floored_filling(filling) * volume_m3)
    rate = discharge_rate_per_h(shell, file.grate, hold_up, porosity * filling, speed_fraction)
    passage = grate_passage(ca.DM(sieves.mean_mm), file.grate)
    return Tumbling(
        shell=shell,
        contents=contents,
        shape=shape,
        rock_filling=rock,
        ball_filling=balls,
        hold_up=hold_up,
        density_t_m3=density,
        power_kw=gross_kw(shell, shape, density, file.mill.power_factor),
        charge_kw_per_t=charge_kw(shell, shape, density) / (contents.mass_t + TINY),
        charge_weight_t=charge_weight_t(shell, shape, filling, density),
        discharge_per_h=rate,
        discharge=Stream(rate * passage * contents.ore_t, rate * contents.water_t),
    )


def recycle_ratio(file: CircuitFile, fresh_tph: Scalar, pebbles: Stream) -> Scalar:
    """Returned ore of 4 to 20 mm, over that and the fresh feed (eq. 3.30)."""
    band = file.sieves.share_above(4.0) - file.sieves.share_above(20.0)
    returned_tph = ca.dot(ca.DM(band), pebbles.ore_tph)
    return returned_tph / (fresh_tph + returned_tph + TINY)


def operation(file: CircuitFile, mill: Tumbling, f80_mm: Scalar, recycle: Scalar) -> Operation:
    """The variables of the breakage rate regression."""
    return Operation(
        # The regression is exponential in ball charge, and has no data this high.
        ball_charge_pct=smooth_min(100 * mill.ball_filling, 30, 5),
        f80_mm=f80_mm,
        speed_fraction=mill.shape.speed_fraction,
        recycle_ratio=recycle,
        critical_rpm=60 * mill.shell.critical_rev_s,
        ball_mm=file.balls.new_mm,
    )


def impact_energies_kwh_t(file: CircuitFile, mill: Tumbling) -> Vector:
    """Specific energy of an impact on each class."""
    return impact_energy_kwh_t(
        file.sieves,
        mill.contents.ore_t,
        mill.contents.balls_t,
        ball_mm=ca.DM(file.balls.sizes_mm),
        ore_t_m3=file.ore.density_t_m3,
        steel_t_m3=file.balls.density_t_m3,
        drop_m=drop_height_m(mill.shell, mill.shape),
    )


def grinding_tph(
    file: CircuitFile, mill: Tumbling, surveyed: Operation, now: Operation, power_ratio: Scalar
) -> Vector:
    """Net gain of each class by breakage."""
    ore, breakage = file.ore, file.breakage
    rates = breakage_rates_per_h(file.sieves.mean_mm, breakage, surveyed, now, power_ratio)
    t10 = t10_pct(ca.fmin(ore.impact_a, 99.9), ore.impact_b, impact_energies_kwh_t(file, mill))
    struck_tph = rates * mill.contents.ore_t
    return net_breakage_tph(
        file.sieves, struck_tph, t10, ore.abrasion_ta, breakage.appearance_exponent
    )
