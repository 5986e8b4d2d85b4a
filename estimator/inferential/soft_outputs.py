"""A SAG circuit with further outputs, for a filter to report or to read."""

from collections.abc import Mapping
from dataclasses import replace

import casadi as ca

from ...core.signals import Signal
from ...plant.algebra import TINY, Scalar
from ...plant.model import DelayedInput, Plant
from ...plant.sag.feeders import fresh_ore_tph
from ...plant.sizes.sieves import passing_size
from .chain import circuit_file
from .steps import passing_sizes

HARDNESS = "impact_axb"
"""A times b. The plant's own `axb` moves b alone, so the two differ once A is estimated."""


def with_outputs(plant: Plant, outputs: Mapping[str, Scalar], scale: float = 1.0) -> Plant:
    """The same states, inputs and parameters, with these outputs too."""
    new = {name: ca.SX(value) for name, value in outputs.items() if name not in plant.signals}
    signals = {name: Signal(name, "output", "", name, scale) for name in new}
    every = {**plant.equations.outputs, **new}
    merged = dict(zip(every, ca.cse(list(every.values())), strict=True))
    equations = replace(plant.equations, outputs=merged)
    return replace(plant, signals={**plant.signals, **signals}, equations=equations)


def with_soft_sensors(plant: Plant) -> Plant:
    """With what the algebraic chain also gives, and the parameters of Apelt (2007), eq. 7.41."""
    return plant.built("soft sensors", lambda: with_outputs(plant, _soft_sensors(plant)))


def _soft_sensors(plant: Plant) -> dict[str, Scalar]:
    file, eq = circuit_file(plant), plant.equations
    discharge, contents = eq.streams["SMDC"], eq.streams["SMRC"]
    factors = {p.name: eq.parameters[i] for i, p in enumerate(plant.parameters)}

    def arriving(name: str) -> Scalar:
        return eq.delayed_inputs[
            plant.delayed_inputs.index(DelayedInput(name, file.transport.feed_belt))
        ]

    def on_the_belt(name: str) -> Scalar:
        # A stopped belt still has sizes on it.
        return arriving(name) + (name == "feed_tph") * 1e-6 * file.feed.ore_tph

    sizes = fresh_ore_tph(file, file, on_the_belt)[0]
    product_tph = eq.streams["SSUS"].solids_tph if file.secondary else eq.outputs["product_tph"]
    return {
        "discharge_tph": discharge.solids_tph,
        "discharge_solids_pct": discharge.solids_pct,
        **passing_sizes("t", file.sieves, discharge.ore_tph),
        **passing_sizes("f", file.sieves, sizes),
        "total_feed_p80_mm": passing_size(file.sieves, eq.streams["SMTF"].ore_tph),
        "water_load_t": contents.water_tph,
        "recirculating_load_pct": 100 * (discharge.solids_tph / (product_tph + TINY) - 1),
        HARDNESS: arriving("axb") * factors["impact_a"],
        "impact_a": file.ore.impact_a * factors["impact_a"],
        "impact_b": arriving("axb") / file.ore.impact_a,
        "abrasion_ta": file.ore.abrasion_ta * factors["abrasion_ta"],
        "port_fraction": file.grate.port_fraction * factors["pebble_ports"],
        "discharge_per_h": discharge.water_tph / (contents.water_tph + TINY),
    }
