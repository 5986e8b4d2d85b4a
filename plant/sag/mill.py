"""The SAG mill as one unit: from what it holds to its power, weight, breakage and discharge.

A perfectly mixed mill (Apelt 2007, eqs. 4.12 to 4.17), with charges on the whole mill volume.
"""

from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from ..algebra import TINY, Array, Scalar, Vector, smooth_min
from ..equipment.appearance import mixed_passing, net_breakage_tph, net_gain, t10_pct
from ..equipment.charge import ChargeShape, charge_shape, charge_weight_t, floored_filling
from ..equipment.crusher import crusher_product
from ..equipment.energy import MEDIA_MM, SLURRY_MM, drop_height_m, impact_energy_kwh_t
from ..equipment.grate import discharge_rate_per_h, grate_passage, pebble_washing
from ..equipment.power import POWER_FACTOR, charge_kw, gross_kw, no_load_kw
from ..equipment.rates import Operation, breakage_rates_per_h
from ..equipment.screen import screen_products
from ..equipment.shell import Shell
from ..sizes.sieves import passing_size
from ..stream import Stream
from .feeders import usual_feed
from .file import CircuitFile
from .fines import crowding, fine_factor, fine_weights, fines_tph, wanted_fines
from .laws import MillState
from .media import Media, media_log_factors, media_of
from .packing import implied_rock_porosity, lifted_share, rock_room_m3
from .slurry import coating, fluidity

_TRACE = 0.01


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
class HeldOre:
    """The tests of the ore that a mill holds, taken as one ore."""

    impact_b: Scalar
    abrasion_ta: Scalar
    work_index_ratio: Scalar = 1.0
    """Over the survey's."""


@dataclass(frozen=True)
class Tumbling:
    """A mill turning with given contents. Fillings are fractions of mill volume."""

    shell: Shell
    contents: Contents
    shape: ChargeShape
    media: Media
    rock_filling: Scalar
    ball_filling: Scalar
    hold_up: Scalar
    slurry_solids: Scalar
    """By volume, in what flows through the grate."""
    density_t_m3: Scalar
    power_kw: Scalar
    charge_kw_per_t: Scalar
    charge_weight_t: Scalar
    discharge_per_h: Scalar
    passage: Vector
    """Each class's rate of discharge, over that of the water."""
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
    return float(passing_size(file.sieves, ca.DM(usual_feed(file))))


# A build asks five times. A file may hold symbols, which cannot be compared, so no `lru_cache`.
_last_reference: list[tuple[CircuitFile, Tumbling]] = []


def reference_mill(file: CircuitFile) -> Tumbling:
    """The mill at the point where the file's breakage rates and discharge hold as written."""
    for known, mill in _last_reference:
        if known is file:
            return mill
    speed = file.mill.speed_pct_critical / 100
    mill = tumble(file, file.mill.shell(), surveyed_contents(file), speed)
    _last_reference[:] = [(file, mill)]
    return mill


def surveyed_rock_room_m3(file: CircuitFile, ore_t: Vector) -> Scalar:
    """The room of the ore as surveys state it: that of rock over 50 mm, packed as balls are."""
    coarse_t = ca.dot(ca.DM(file.sieves.share_above(MEDIA_MM)), ore_t)
    return coarse_t / file.ore.density_t_m3 / (1 - file.mill.porosity)


def surveyed_rock_porosity(file: CircuitFile) -> float:
    """That with which the file's load has the charge that a survey would state for it."""
    held = surveyed_contents(file)
    rock_m3, steel_m3, _ = _volumes_m3(file, held)
    return float(implied_rock_porosity(rock_m3, steel_m3, surveyed_rock_room_m3(file, held.ore_t)))


def rooms_m3(file: CircuitFile, contents: Contents) -> tuple[Scalar, Scalar]:
    """Bulk volume of the rock, and of the balls."""
    rock_m3, steel_m3, _ = _volumes_m3(file, contents)
    balls_m3 = steel_m3 / (1 - file.mill.porosity)
    if file.mill.rock_porosity is None:
        return surveyed_rock_room_m3(file, contents.ore_t), balls_m3
    return rock_room_m3(rock_m3, steel_m3, file.mill.rock_porosity), balls_m3


def _pool_t(file: CircuitFile, contents: Contents, media: Media) -> Scalar:
    """Slurry that the voids cannot hold. It has weight, but is not lifted."""
    if file.mill.rock_porosity is None:
        return 0.0
    surveyed = surveyed_contents(file)
    usual_slurry = _volumes_m3(file, surveyed)[2] / sum(rooms_m3(file, surveyed))
    charge_m3, slurry_m3 = sum(rooms_m3(file, contents)), _volumes_m3(file, contents)[2]
    lifted = lifted_share(charge_m3, media.solid_m3, slurry_m3, usual_slurry)
    return (1 - lifted) * (contents.mass_t - media.mass_t)


def _volumes_m3(file: CircuitFile, contents: Contents) -> tuple[Scalar, Scalar, Scalar]:
    """Of solid rock, of steel, and of slurry."""
    is_rock, ore_m3 = file.sieves.share_above(SLURRY_MM), contents.ore_t / file.ore.density_t_m3
    return (
        ca.dot(ca.DM(is_rock), ore_m3),
        ca.sum1(contents.balls_t) / file.balls.density_t_m3,
        contents.water_t + ca.dot(ca.DM(1 - is_rock), ore_m3),
    )


def _flowing_m3(file: CircuitFile, contents: Contents) -> Scalar:
    """The fine ore held, with each class weighted by its chance of leaving."""
    passage = grate_passage(ca.DM(file.sieves.mean_mm), file.grate)
    leaving = passage * ca.DM(1 - file.sieves.share_above(SLURRY_MM))
    return ca.dot(leaving, contents.ore_t) / file.ore.density_t_m3


def _flowing_solids(file: CircuitFile, contents: Contents) -> Scalar:
    """Volume fraction of solids in the slurry that leaves."""
    solids_m3 = _flowing_m3(file, contents)
    # A trace of usual slurry gives an empty mill a density, and keeps a dry one from being stiff.
    trace_m3 = _TRACE * file.load.water_t
    return (solids_m3 + trace_m3) / (solids_m3 + contents.water_t + 2 * trace_m3)


def usual_pulp_m3h(file: CircuitFile) -> Scalar:
    """Fresh ore and feed water at the usual flows, from which pebble washing is counted."""
    return file.feed.ore_tph / file.ore.density_t_m3 + file.feed.water_m3h


def tumble(
    file: CircuitFile,
    shell: Shell,
    contents: Contents,
    speed_fraction: Scalar,
    shoulder_drop: Scalar = 0.0,
) -> Tumbling:
    """Charge, power, weight and discharge."""
    sieves, volume_m3 = file.sieves, shell.volume_m3
    rock, balls = (room_m3 / volume_m3 for room_m3 in rooms_m3(file, contents))
    hold_up, filling = _volumes_m3(file, contents)[2] / volume_m3, rock + balls
    media = media_of(
        sieves,
        contents.ore_t,
        ca.sum1(contents.balls_t),
        file.ore.density_t_m3,
        file.balls.density_t_m3,
    )

    shape = charge_shape(shell, filling, speed_fraction, shoulder_drop)
    charge_m3 = floored_filling(filling) * volume_m3
    density = (contents.mass_t - _pool_t(file, contents, media)) / charge_m3

    solids, usual_solids = (_flowing_solids(file, c) for c in (contents, surveyed_contents(file)))
    voids = file.mill.porosity * filling
    rate = discharge_rate_per_h(shell, file.grate, hold_up, voids, speed_fraction)
    rate *= fluidity(file.slurry, solids) / fluidity(file.slurry, usual_solids)
    flow_ratio = rate * (contents.water_t + _flowing_m3(file, contents)) / usual_pulp_m3h(file)
    speed_ratio = speed_fraction / (file.mill.speed_pct_critical / 100)
    washing = pebble_washing(file.grate, flow_ratio, speed_ratio)
    passage = grate_passage(ca.DM(sieves.mean_mm), file.grate, washing)
    usual_rock_m3 = rooms_m3(file, surveyed_contents(file))[0]
    passage *= crowding(file.media, sieves.mean_mm, rock * volume_m3 / (usual_rock_m3 + TINY))
    weighing = contents.mass_t / charge_m3, file.mill.flight_share, file.mill.weight_span
    mill = Tumbling(
        shell=shell,
        contents=contents,
        shape=shape,
        media=media,
        rock_filling=rock,
        ball_filling=balls,
        hold_up=hold_up,
        slurry_solids=solids,
        density_t_m3=density,
        power_kw=gross_kw(shell, shape, density, file.mill.power_factor),
        charge_kw_per_t=charge_kw(shell, shape, density) / (contents.mass_t + TINY),
        charge_weight_t=charge_weight_t(shell, shape, filling, *weighing),
        discharge_per_h=rate,
        passage=passage,
        discharge=Stream(rate * passage * contents.ore_t, rate * contents.water_t),
    )
    if "power" in file.laws.functions:
        idle_kw, stock_kw = no_load_kw(shell, speed_fraction), gross_kw(shell, shape, density)
        net_kw = (by_law("power", file, mill, stock_kw) - idle_kw) / POWER_FACTOR
        mill = replace(
            mill,
            power_kw=idle_kw + file.mill.power_factor * net_kw,
            charge_kw_per_t=ca.fmax(net_kw, 0) / (contents.mass_t + TINY),
        )
    if "discharge" in file.laws.functions:
        rates = by_law("discharge", file, mill, rate * passage)
        flow = Stream(rates * contents.ore_t, rates[-1] * contents.water_t)
        passage = rates / (rates[-1] + TINY)
        mill = replace(mill, discharge_per_h=rates[-1] + TINY, passage=passage, discharge=flow)
    return mill


def by_law(kind: str, file: CircuitFile, mill: Tumbling, stock: Vector, **more: Vector) -> Vector:
    """What the file's law of this kind gives, or else the stock equation's answer."""
    if kind not in file.laws.functions:
        return stock
    shell = mill.shell
    state = MillState(
        shell.diameter_m,
        shell.belly_length_m,
        shell.trunnion_diameter_m,
        shell.cone_angle_deg,
        shell.volume_m3,
        mill.shape.speed_fraction,
        mill.rock_filling + mill.ball_filling,
        mill.ball_filling,
        mill.hold_up,
        mill.density_t_m3,
        file.ore.density_t_m3,
        file.balls.density_t_m3,
        mill.contents.ore_t,
        mill.contents.water_t,
        ca.DM(file.sieves.mean_mm),
        ca.DM(file.sieves_mm),
    )
    return file.laws.apply(kind, replace(state, **more), ca.vertcat(stock))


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


def surveyed_operation(file: CircuitFile, surveyed: Tumbling) -> Operation:
    """The point at which the file's breakage rates hold as written."""
    pebbles = screen_products(file.sieves, file.screen, surveyed.discharge)[1]
    if file.crusher is not None:
        pebbles = crusher_product(file.sieves, file.crusher, pebbles)
    recycle = recycle_ratio(file, file.feed.ore_tph, pebbles)
    return operation(file, surveyed, surveyed_f80_mm(file), recycle)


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


def rates_per_h(
    file: CircuitFile,
    size_mm: Array,
    surveyed: Tumbling,
    mill: Tumbling,
    operations: tuple[Operation, Operation] | None = None,
    ore: HeldOre | None = None,
    *,
    own: bool = True,
) -> Vector:
    """Breakage rate at each size, as power, media and slurry move it from the survey's.

    `operations` are the regression's variables then and now. Without them, or `ore`, the feed is
    as surveyed. Without `own`, a law in the file is left out.
    """
    then, now = operations or (
        operation(file, each, surveyed_f80_mm(file), 0) for each in (surveyed, mill)
    )
    power_ratio = mill.charge_kw_per_t / surveyed.charge_kw_per_t
    coated = coating(file.slurry, mill.slurry_solids) / coating(file.slurry, surveyed.slurry_solids)
    pace = mill.shape.speed_fraction / surveyed.shape.speed_fraction
    fuller = mill.rock_filling + mill.ball_filling - surveyed.rock_filling - surveyed.ball_filling
    lifted = file.media.speed_filling * (pace - 1) * fuller

    def by_impact(sizes_mm: Array) -> Vector:
        rates = breakage_rates_per_h(sizes_mm, file.breakage, then, now, power_ratio)
        by_media = media_log_factors(sizes_mm, file.media, surveyed.media, mill.media)
        return rates * coated * ca.exp(by_media + lifted)

    usual_ore, mean_mm = HeldOre(file.ore.impact_b, file.ore.abrasion_ta), file.sieves.mean_mm
    ore, usual_rates = ore or usual_ore, breakage_rates_per_h(mean_mm, file.breakage, then, then, 1)
    made = _fines_tph(file, mill, by_impact(mean_mm), ore)
    made /= ca.sum1(_fines_tph(file, surveyed, usual_rates, usual_ore)) + TINY
    energy = power_ratio * coated * mill.contents.mass_t / surveyed.contents.mass_t
    wanted = wanted_fines(
        file.media, energy / ore.work_index_ratio, mill.rock_filling, surveyed.rock_filling, pace
    )
    factor = fine_factor(file.media, wanted, made)
    stock = by_impact(size_mm) * (1 + fine_weights(size_mm) * (factor - 1))
    return by_law("breakage_rates", file, mill, stock, size_mm=ca.DM(size_mm)) if own else stock


def _t10_pct(file: CircuitFile, mill: Tumbling, impact_b: Scalar) -> Vector:
    return t10_pct(ca.fmin(file.ore.impact_a, 99.9), impact_b, impact_energies_kwh_t(file, mill))


def _fines_tph(file: CircuitFile, mill: Tumbling, rates: Vector, ore: HeldOre) -> Vector:
    t10, exponent = _t10_pct(file, mill, ore.impact_b), file.breakage.appearance_exponent
    return fines_tph(file.sieves, rates * mill.contents.ore_t, t10, ore.abrasion_ta, exponent)


def grinding_tph(
    file: CircuitFile, mill: Tumbling, rates: Vector, ore_t: Vector, ore: HeldOre | None = None
) -> Vector:
    """Net gain of each class, as ore of one hardness is broken at these rates per hour."""
    ore = ore or HeldOre(file.ore.impact_b, file.ore.abrasion_ta)
    t10, exponent = _t10_pct(file, mill, ore.impact_b), file.breakage.appearance_exponent
    if "appearance" in file.laws.functions:
        stock = mixed_passing(file.sieves, t10, ore.abrasion_ta, exponent)
        passing = by_law("appearance", file, mill, stock, t10_pct=t10)
        # A parent lies below every coarser sieve already, so nothing is broken through those.
        finer = ca.sparsify(ca.DM(np.tri(*passing.shape)))
        return net_gain(ca.mtimes(finer * passing, rates * ore_t))
    return net_breakage_tph(file.sieves, rates * ore_t, t10, ore.abrasion_ta, exponent)
