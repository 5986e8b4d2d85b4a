r"""The balances of the circuit.

The mill is perfectly mixed. Each size class $i$, and the water, gains what is fed and loses what
passes the grate. Ore also moves from class to class by breakage, $G_i$:

$$
\frac{ds_i}{dt} = F f_i + p_i + \lambda u_i - d_0 c_i s_i + G_i
$$

$$
\frac{ds_w}{dt} = Q_f + \frac{F \mu}{100 - \mu} + p_w + \lambda u_w - d_0 s_w
$$

The fresh feed $F$, its sizes $f_i$, moisture $\mu$ and hardness, and new balls, all arrive after
the feed belt's delay. The discharge goes over a screen. Its oversize, the scats, goes through the
crusher or round it, and returns as $p$ after the pebble belt's delay. Its undersize $z$ is diluted
in a well-mixed sump, which feeds the cyclone. A share $\lambda$ of the underflow $u$ returns.

$$
\frac{dm_i}{dt} = z_i - \frac{m_i}{\tau}, \qquad \frac{dm_w}{dt} = z_w + Q_s - \frac{m_w}{\tau}
$$

| symbol | in the code | unit |
| --- | --- | --- |
| $s_i$, $s_w$; $m_i$, $m_w$ | `ore_t`, `water_t`; `sump_ore_t`, `sump_water_t` | t |
| $F$, $p$, $u$, $z$ | `feed_tph`, `pebbles`, `underflow`, `undersize` | t/h |
| $Q_f$, $Q_s$ | `feed_water_m3h`, `sump_water_m3h` | m³/h, or t/h |
| $\mu$, $100 \lambda$ | `moisture_pct`, `underflow_return_pct` | % |
| $\tau$ | `transport.sump` | h |
| $d_0$, $c_i$ | `discharge_per_h`, `grate_passage` | 1/h, fraction |
| $G_i$ | `net_breakage_tph` | t/h |

Range: from an empty mill to a full one. The belts and the sump are assumed.

Reference: Apelt (2007), eqs. 4.12 to 4.17. Stream codes are those of its Table 1.1.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import casadi as ca
import numpy as np

from ..algebra import TINY, Scalar, Vector
from ..builder import PlantBuilder, inventory_states
from ..equipment.balls import NOTIONAL_CHARGE_PCT, ball_balance_tph
from ..equipment.crusher import crusher_product
from ..equipment.cyclone import cyclone_products
from ..equipment.impact import impact_angle
from ..equipment.liner import liner_wear_tph, wearing_steel_t
from ..equipment.rates import Operation
from ..equipment.screen import screen_products
from ..model import Parameter, Plant, State
from ..sizes.sieves import passing_size
from ..stream import Stream
from .feeders import fresh_ore_tph
from .file import CircuitFile, value_at, with_values
from .hardness import TwoOres, held_ore
from .mill import (
    Contents,
    Tumbling,
    operation,
    rates_per_h,
    recycle_ratio,
    reference_mill,
    surveyed_contents,
    surveyed_f80_mm,
    tumble,
)
from .priors import INVENTORY_DRIFT, PARAMETER_DOUBTS
from .reference import settled
from .signals import bearing_kpa_per_t, circuit_practice, circuit_signals
from .sound import sound_pct

# Each mismatch factor, and the key of the plant file that it multiplies.
FACTORS = {
    "breakage_rates": "breakage.rates_per_h",
    "discharge_rate": "grate.discharge_factor",
    "pebble_ports": "grate.port_fraction",
    "power_factor": "mill.power_factor",
    "impact_a": "ore.impact_a",
    "abrasion_ta": "ore.abrasion_ta",
}


@dataclass(frozen=True)
class _Products:
    undersize: Stream
    scats: Stream
    pebbles: Stream


def build_circuit(nominal: CircuitFile, free: Sequence[str] = ()) -> Plant:
    """The plant that a file describes. Dotted keys in `free` become parameters, as for a fit."""
    if nominal.mill.rock_porosity is None:
        nominal = settled(nominal, _circuit)
    return _circuit(nominal, free)


def _circuit(nominal: CircuitFile, free: Sequence[str] = ()) -> Plant:
    surveyed = reference_mill(nominal)
    build = PlantBuilder(circuit_signals(nominal, surveyed))
    file = _with_parameters(build, nominal, free)

    contents = _declare_contents(build, nominal)
    pace = build.input("speed_pct_critical") / nominal.mill.speed_pct_critical
    mill = _worn_mill(build, nominal, file, contents, pace)
    fresh, fresh_hard_tph = _fresh_feed(build, file, nominal)
    ore = held_ore(build, nominal, mill, fresh.solids_tph)
    products = _screen_and_crush(file, mill.discharge, build.input("crusher_on"))
    sent = products.pebbles.column
    if isinstance(ore, TwoOres):
        hard_products = _screen_and_crush(file, ore.discharge, build.input("crusher_on"))
        sent = ca.vertcat(sent, hard_products.pebbles.ore_tph)
    belt, classes = build.recycle(sent, nominal.transport.pebble_belt), nominal.sieves.classes
    pebbles = Stream.from_column(belt[: classes + 1])
    sump, underflow, product, pumped = _sump_and_cyclone(build, file, products.undersize)
    feed_water, sump_water = build.input("feed_water_m3h"), build.input("sump_water_m3h")
    feed = fresh + pebbles + underflow + Stream(0, feed_water)

    f80_mm = build.input("f80_mm", nominal.transport.feed_belt)
    now = operation(file, mill, f80_mm, recycle_ratio(nominal, fresh.solids_tph, pebbles))
    operations = (surveyed_operation(nominal, surveyed), now)
    rates = rates_per_h(file, nominal.sieves.mean_mm, surveyed, mill, operations)
    build.rates(contents.ore_t, feed.ore_tph - mill.discharge.ore_tph + ore.ground_tph(file, rates))
    build.rates(contents.water_t, feed.water_tph - mill.discharge.water_tph)
    if isinstance(ore, TwoOres):
        hard_tph = fresh_hard_tph + belt[classes + 1 :]
        hard_tph += _hard_underflow_tph(build, file, hard_products.undersize, sump, underflow)
        ore.close(build, file, rates, hard_tph)
        scats_tph = products.scats.solids_tph + TINY
        build.outputs(hard_scats_pct=100 * hard_products.scats.solids_tph / scats_tph)
    _wear_balls(build, nominal, contents.balls_t, pace)

    is_ore, is_water = np.zeros((2, sent.numel()))
    is_ore[:classes] = is_water[classes] = 1
    build.balance(
        "ore",
        held=ca.sum1(contents.ore_t) + sump.solids_tph,
        inflow=fresh.solids_tph,
        outflow=product.solids_tph,
        recycled=is_ore,
    )
    build.balance(
        "water",
        held=contents.water_t + sump.water_tph,
        inflow=fresh.water_tph + feed_water + sump_water,
        outflow=product.water_tph,
        recycled=is_water,
    )
    build.outputs(
        scats_tph=products.scats.solids_tph,
        total_feed_tph=fresh.solids_tph + pebbles.solids_tph,
        t80_mm=passing_size(nominal.sieves, mill.discharge.ore_tph),
        feed_solids_pct=feed.solids_pct,
        total_water_m3h=feed_water + sump_water,
        product_tph=product.solids_tph,
    )
    build.streams(
        SMFF=fresh,
        OSCP=products.pebbles,
        SMTF=feed,
        SMRC=Stream(contents.ore_t, contents.water_t),
        SMDC=mill.discharge,
        OSCF=products.scats,
        **pumped,
    )
    practice = circuit_practice(nominal, surveyed)
    return build.build(nominal.title, practice, sieves=nominal.sieves, source=nominal)


def surveyed_operation(nominal: CircuitFile, surveyed: Tumbling) -> Operation:
    """The point at which the file's breakage rates hold as written."""
    pebbles = _screen_and_crush(nominal, surveyed.discharge, 1).pebbles
    recycle = recycle_ratio(nominal, nominal.feed.ore_tph, pebbles)
    return operation(nominal, surveyed, surveyed_f80_mm(nominal), recycle)


def _parameter(build: PlantBuilder, name: str, values: Vector) -> Vector:
    doubt = PARAMETER_DOUBTS.get(name)
    nominals = np.atleast_1d(values).astype(float).tolist()
    return build.parameters(*(Parameter(name, v, doubt, positive=v > 0) for v in nominals))


def _with_parameters(build: PlantBuilder, nominal: CircuitFile, free: Sequence[str]) -> CircuitFile:
    """The file with symbols in place of what may change at run time."""

    def like(original: object, column: Vector) -> Vector:
        return tuple(ca.vertsplit(column)) if isinstance(original, tuple) else column

    values = {key: _parameter(build, key, value_at(nominal, key)) for key in free}
    for name, key in FACTORS.items():
        stated = value_at(nominal, key)
        values[key] = values.get(key, ca.DM(stated)) * _parameter(build, name, np.ones_like(stated))
    return with_values(nominal, {key: like(value_at(nominal, key), v) for key, v in values.items()})


def _wearing_balls_t(file: CircuitFile) -> Vector:
    """The balls that the wear constants refer to."""
    charge_pct = file.balls.charge_pct or NOTIONAL_CHARGE_PCT
    return surveyed_contents(with_values(file, {"balls.charge_pct": charge_pct})).balls_t


def _declare_contents(build: PlantBuilder, file: CircuitFile) -> Contents:
    surveyed = surveyed_contents(file)
    balls = inventory_states("balls_t", _wearing_balls_t(file), drift=0)
    if not file.balls.charge_pct:
        balls = [replace(state, guess=0.0) for state in balls]
    return Contents(
        build.states(*inventory_states("ore_t", surveyed.ore_t, INVENTORY_DRIFT)),
        build.states(*inventory_states("water_t", surveyed.water_t, INVENTORY_DRIFT)),
        build.states(*balls),
    )


def _worn_mill(
    build: PlantBuilder, nominal: CircuitFile, file: CircuitFile, contents: Contents, pace: Scalar
) -> Tumbling:
    """The mill inside its wearing liner, and the outputs that need nothing else."""
    new_shell, open_fraction = nominal.mill.shell(), nominal.grate.open_fraction
    new_t = wearing_steel_t(nominal.liner, new_shell, open_fraction)
    t_per_m = 1000 * (new_t - wearing_steel_t(nominal.liner, new_shell, open_fraction, worn_mm=1))
    liner_t = build.states(State("liner_t", new_t, new_t, frozen=True))
    wear = _parameter(build, "liner_wear", 1.0)
    build.rates(liner_t, -wear * liner_wear_tph(nominal.liner, new_t, liner_t, pace))

    shell = file.mill.shell(worn_m=(new_t - liner_t) / t_per_m)
    # The drive holds its rpm, so a widened mill runs a little nearer to its critical speed.
    rev_s = pace * nominal.mill.speed_pct_critical / 100 * new_shell.critical_rev_s
    mill = tumble(file, shell, contents, rev_s / shell.critical_rev_s)

    tare_error_t = _parameter(build, "tare_error_t", 0.0)
    toe_deg = mill.shape.toe_angle * 180 / math.pi
    impact_deg = impact_angle(shell, mill.shape) * 180 / math.pi
    borne_t = mill.charge_weight_t + tare_error_t - (new_t - liner_t)
    kpa_per_t = file.mill.bearing_kpa_per_t
    if kpa_per_t is None:
        kpa_per_t = bearing_kpa_per_t(nominal, reference_mill(nominal))
    cushion_t = ca.sum1(contents.ore_t) + contents.water_t
    build.outputs(
        weight_t=file.mill.tare_t + borne_t,
        bearing_pressure_kpa=file.mill.bearing_empty_kpa + kpa_per_t * borne_t,
        speed_rpm=60 * rev_s,
        sound_pct=sound_pct(
            file.sound, pace, cushion_t / (nominal.load.ore_t + nominal.load.water_t)
        ),
        power_kw=mill.power_kw,
        rock_charge_pct=100 * mill.rock_filling,
        ball_charge_pct=100 * mill.ball_filling,
        total_charge_pct=100 * (mill.rock_filling + mill.ball_filling),
        liner_t=liner_t,
        ore_load_t=ca.sum1(contents.ore_t),
        toe_angle_deg=toe_deg,
        impact_angle_deg=impact_deg,
        impact_margin_deg=impact_deg - toe_deg,
    )
    return mill


def _fresh_feed(
    build: PlantBuilder, file: CircuitFile, nominal: CircuitFile
) -> tuple[Stream, Vector]:
    """Ore as it falls off the belt into the mill, and the hard part of it."""
    arriving = partial(build.input, delay_min=nominal.transport.feed_belt)
    ore_tph, hard_tph = fresh_ore_tph(file, nominal, arriving)
    moisture_pct = arriving("moisture_pct")
    return Stream(ore_tph, arriving("feed_tph") * moisture_pct / (100 - moisture_pct)), hard_tph


def _screen_and_crush(file: CircuitFile, discharge: Stream, crusher_on: Scalar) -> _Products:
    undersize, scats = screen_products(file.sieves, file.screen, discharge)
    if file.crusher is None:
        return _Products(undersize, scats, scats)
    to_crusher, bypass = scats.split(crusher_on, crusher_on)
    crushed = crusher_product(file.sieves, file.crusher, to_crusher)
    return _Products(undersize, scats, crushed + bypass)


def _sump_and_cyclone(
    build: PlantBuilder, file: CircuitFile, undersize: Stream
) -> tuple[Stream, Stream, Stream, dict[str, Stream]]:
    """What the sump holds (in t), what returns to the mill, what leaves, and streams by code."""
    lag_h, returned = file.transport.sump / 60, file.feed.underflow_return_pct / 100
    # Sizes in the sump matter to the mill only if some come back, so only then are they states.
    classes = file.sieves.classes if returned else 1
    guess_t = lag_h * file.feed.ore_tph * np.ones(classes) / classes
    water_tph = file.feed.water_m3h + file.feed.sump_water_m3h + 0.01 * file.feed.ore_tph
    ore_t = build.states(*inventory_states("sump_ore_t", guess_t, INVENTORY_DRIFT))
    water_t = build.states(*inventory_states("sump_water_t", lag_h * water_tph, INVENTORY_DRIFT))
    arriving_tph = undersize.ore_tph if returned else undersize.solids_tph
    build.rates(ore_t, arriving_tph - ore_t / lag_h)
    build.rates(water_t, undersize.water_tph + build.input("sump_water_m3h") - water_t / lag_h)

    sump = Stream(ore_t, water_t)
    sizes = 1 if returned else undersize.ore_tph / (undersize.solids_tph + TINY)
    pumped = Stream(sizes * ore_t / lag_h, water_t / lag_h)
    leaving = Stream(ore_t / lag_h, water_t / lag_h)
    build.outputs(
        cyclone_flow_m3h=leaving.volume_m3h(file.ore.density_t_m3),
        cyclone_solids_pct=leaving.solids_pct,
    )
    streams = {"PCFD": pumped}
    if file.cyclone is not None:
        cyclone = cyclone_products(file.sieves, file.cyclone, pumped, file.ore.density_t_m3)
        build.outputs(cyclone_pressure_kpa=cyclone.pressure_kpa)
        streams |= {"PCUF": cyclone.underflow, "PCOF": cyclone.overflow}
        if returned:
            back, onward = cyclone.underflow.split(returned, returned)
            return sump, back, onward + cyclone.overflow, streams
    return sump, Stream(0, 0), leaving, streams


def _hard_underflow_tph(
    build: PlantBuilder, file: CircuitFile, hard_undersize: Stream, sump: Stream, back: Stream
) -> Vector:
    """The hard part of what the cyclone returns to the mill."""
    if not file.feed.underflow_return_pct:
        return 0.0
    lag_h, classes = file.transport.sump / 60, file.sieves.classes
    guess_t = lag_h * file.feed.ore_tph * np.ones(classes) / classes / 3
    hard_t = build.states(*inventory_states("sump_hard_ore_t", guess_t, INVENTORY_DRIFT))
    build.rates(hard_t, hard_undersize.ore_tph - hard_t / lag_h)
    return back.ore_tph * hard_t / (sump.ore_tph + TINY)


def _wear_balls(build: PlantBuilder, file: CircuitFile, balls_t: Vector, pace: Scalar) -> None:
    added_tph = build.input("balls_tph", file.transport.feed_belt)
    wear = _parameter(build, "ball_wear", 1.0)
    gain_tph, lost_tph = ball_balance_tph(
        file.balls, file.grate, _wearing_balls_t(file), balls_t, added_tph, pace * wear
    )
    build.rates(balls_t, gain_tph)
    build.balance("steel", held=ca.sum1(balls_t), inflow=added_tph, outflow=lost_tph)
