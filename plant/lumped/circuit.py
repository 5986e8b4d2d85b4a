"""A lumped grinding circuit.

Volumes are in m³, and time in hours. The mill holds water w, solids s (fines included), fines f,
rocks r and balls b.

    rheology v = √(1 − (1/ε − 1) s/w)         filling J = (w + s + r + b)/V
    power P = P₀ (1 − δ_J (J/J₀ − 1)² − δ_v (v/v₀ − 1)²)
    discharge rate d = d₀ v w/(w + s)
    rock consumed = P v r/(ρ φ_r (r + s))     fines made = P/(ρ φ_f (1 + α (J − J₀)))
    steel worn = P v b/(φ_b (ρ (r + s) + ρ_b b))

The sump is well mixed, and its volume integrates. The cyclone is static. The constants describe
one point, and far from it only its trends mean anything. Some departures keep it physical there,
and leave that point alone: divisors, power and the cyclone's split have smooth floors, as has the
energy for fines, at a fifth of that at the peak; fines are made only while there is coarser ore;
the pump loses its prime as the sump empties; and the underflow cannot take more than the cyclone
is fed.

Le Roux, Craig, Hulbert and Hinde (2013), Minerals Engineering 43-44.
"""

from typing import NamedTuple

import casadi as ca

from ..algebra import TINY, Scalar, Vector, clamp, fade_in, smooth_max
from ..builder import PlantBuilder
from ..model import Parameter, Plant, State
from .file import LumpedCyclone, LumpedFile
from .signals import LUMPED_DEFAULTS, lumped_signals

_LOW = 0.2
"""Share of its usual volume below which what drains a store fades away."""
_DRIFT = 0.02
"""Unexplained change of each volume in an hour, over its usual size."""


class _Grinding(NamedTuple):
    filling: Scalar
    power_kw: Scalar
    discharge_per_h: Scalar
    rock_m3h: Scalar
    fines_m3h: Scalar
    steel_m3h: Scalar


def build_lumped(file: LumpedFile) -> Plant:
    """The plant that a file describes. Slurry is a column of water, solids and fines."""
    build = PlantBuilder(lumped_signals(file))
    volumes = build.states(
        *(State(name, m3, m3, drift_per_sqrt_h=_DRIFT * m3) for name, m3 in file.load)
    )
    slurry, rocks, balls, sump = volumes[:3], volumes[3], volumes[4], volumes[5:]
    ore_t_m3, steel_t_m3 = file.ore.density_t_m3, file.mill.steel_density_t_m3

    mill = _grinding(build, file, slurry, rocks, balls)
    discharge = mill.discharge_per_h * slurry
    sump_m3 = sump[0] + sump[1]
    primed = fade_in(sump_m3, _LOW * (file.load.sump_water_m3 + file.load.sump_solids_m3))
    pumped = build.input("cyclone_flow_m3h") * primed * sump / (sump_m3 + TINY)
    underflow = _underflow(file.cyclone, pumped)
    product = pumped - underflow

    ore_m3h, steel_m3h = build.input("feed_tph") / ore_t_m3, build.input("balls_tph") / steel_t_m3
    rock_m3h = ore_m3h * build.input("feed_rocks_pct") / 100
    feed_water, sump_water = build.input("feed_water_m3h"), build.input("sump_water_m3h")
    fed = ca.vertcat(feed_water, ore_m3h - rock_m3h, ore_m3h * file.ore.fines_pct / 100)
    made = ca.vertcat(0, mill.rock_m3h, mill.fines_m3h)
    build.rates(slurry, fed + underflow - discharge + made)
    build.rates(rocks, rock_m3h - mill.rock_m3h)
    build.rates(balls, steel_m3h - mill.steel_m3h)
    build.rates(sump, discharge - pumped + ca.vertcat(sump_water, 0, 0))

    water_m3h, usual_m3h = feed_water + sump_water, file.flows.feed_tph / ore_t_m3
    build.balance("ore", held=slurry[1] + rocks + sump[1], inflow=ore_m3h, outflow=product[1])
    build.balance("water", held=slurry[0] + sump[0], inflow=water_m3h, outflow=product[0])
    build.balance("steel", held=balls, inflow=steel_m3h, outflow=mill.steel_m3h)
    build.outputs(
        power_kw=mill.power_kw,
        total_charge_pct=100 * mill.filling,
        rock_charge_pct=100 * rocks / file.mill.volume_m3,
        ball_charge_pct=100 * balls / file.mill.volume_m3,
        sump_volume_m3=sump_m3,
        cyclone_solids_pct=100 * ore_t_m3 * sump[1] / (ore_t_m3 * sump[1] + sump[0] + TINY),
        fineness_pct=100 * clamp(product[2] / _at_least(product[1], usual_m3h / 10), 0, 1),
        product_tph=ore_t_m3 * product[1],
    )
    return build.build(file.title, LUMPED_DEFAULTS, source=file)


def _grinding(
    build: PlantBuilder, file: LumpedFile, slurry: Vector, rocks: Scalar, balls: Scalar
) -> _Grinding:
    mill, ore, water, solids = file.mill, file.ore, slurry[0], slurry[1]
    power_factor = build.parameters(Parameter("power_factor", 1.0))
    discharge_factor = build.parameters(Parameter("discharge_rate", 1.0))
    wear_factor = build.parameters(Parameter("ball_wear", 1.0))

    fluidity = 1 - (1 / mill.thickest_slurry - 1) * solids / _at_least(water, file.load.water_m3)
    rheology = ca.sqrt(smooth_max(fluidity, 1e-4, 0.02))
    filling = (water + solids + rocks + balls) / mill.volume_m3
    lost = mill.filling_loss * (filling / mill.peak_filling - 1) ** 2
    lost += mill.rheology_loss * (rheology / mill.peak_rheology - 1) ** 2
    peak_kw = power_factor * mill.peak_power_kw * mill.speed_pct_critical / 100
    power_kw = peak_kw * smooth_max(1 - lost, 0, 0.05)

    ore_t = ore.density_t_m3 * _at_least(rocks + solids, file.load.solids_m3)
    charge_t = ore_t + mill.steel_density_t_m3 * balls
    # At 20 per unit of filling, the line would reach zero only 5 points below the peak.
    by_filling = 1 + ore.fines_energy_per_filling * (filling - mill.peak_filling)
    fines_kwh_t = build.input("fines_energy_kwh_t") * smooth_max(by_filling, 0.2, 0.1)
    coarse_left = fade_in(solids - slurry[2], _LOW * (file.load.solids_m3 - file.load.fines_m3))
    water_share = water / _at_least(water + solids, file.load.water_m3)
    return _Grinding(
        filling,
        power_kw,
        discharge_per_h=discharge_factor * mill.discharge_per_h * rheology * water_share,
        rock_m3h=power_kw * rheology * rocks / (build.input("rock_energy_kwh_t") * ore_t),
        fines_m3h=coarse_left * power_kw / (ore.density_t_m3 * fines_kwh_t),
        steel_m3h=wear_factor * power_kw * rheology * balls / (mill.ball_energy_kwh_t * charge_t),
    )


def _at_least(amount: Scalar, usual: float) -> Scalar:
    """A divisor that stays away from zero, where its slopes would have no bound."""
    return smooth_max(amount, _LOW * usual / 2, _LOW * usual / 2)


def _underflow(cyclone: LumpedCyclone, feed: Vector) -> Vector:
    """Coarse solids are classified. Water and fines follow, to give the underflow its density."""
    water, solids, fines = ca.vertsplit(feed)
    flow_m3h = water + solids + TINY
    thickness, fineness = solids / flow_m3h, clamp(fines / (solids + TINY), 0, 1)
    coarse = solids * (1 - fineness) * (1 - fineness**4)
    coarse *= 1 - cyclone.low_flow_bypass * ca.exp(-flow_m3h / cyclone.split_flow_m3h)
    coarse *= smooth_max(1 - (thickness / cyclone.choking_solids) ** 4, 0, 0.05)

    thinning = ca.exp(-coarse / (cyclone.underflow_factor * cyclone.split_flow_m3h))
    thickened = cyclone.underflow_solids - (cyclone.underflow_solids - thickness) * thinning
    room = ca.fmax(thickened * (water + fines) - fines, TINY)
    carried = clamp(coarse * (1 - thickened) / room, 0, 1)
    return ca.vertcat(carried * water, coarse + carried * fines, carried * fines)
