"""A flowsheet as a dynamic plant: its primary circuit, with the other units downstream.

The units keep their steady equations. Each stream in `lags` passes through a well-mixed volume,
whose ore by size and water are states. The steady states are exactly the flowsheet's; the lags
decide only how soon they are reached.
"""

from dataclasses import replace
from graphlib import CycleError

import casadi as ca
import numpy as np

from ...core.errors import FieldError
from ...core.yaml_files.documents import Document
from ..algebra import Scalar, Vector
from ..builder import PlantBuilder, inventory_states
from ..model import MassBalance, Plant
from ..sag.priors import INVENTORY_DRIFT
from ..sag.signals import equipped
from ..steady import OperatingPoint
from ..steady_table import tabulate
from ..stream import Stream
from .layout import Layout, Wiring
from .signals import input_signals, output_signal
from .solver import Solver


def flowsheet_plant(document: Document) -> Plant:
    """Validate and build. The same content gives the same object, built once in a process."""
    with document.located():
        layout = Layout(document)
        if (primary := layout.primary) is None:
            cure = "Use sagmpc steady, or name a SAG circuit as its primary and add lags."
            raise FieldError(["type"], f"this flowsheet has only a steady state. {cure}")
        if layout.file.design is not None:
            cure = "Write the values that sagmpc steady finds into the file, and remove design."
            raise FieldError(["design"], f"a design is only solved at rest. {cure}")
        plants = [plant.model_dump_json() for plant in layout.site.plants.values()]
        key = (layout.file.model_dump_json(), *plants)
        return primary.built(key, lambda: _downstream(layout, primary))


def _downstream(layout: Layout, primary: Plant) -> Plant:
    lags_h = _lags_h(layout)
    # The surveyed load is near enough to rest to give first guesses and scales.
    surveyed = OperatingPoint(
        primary,
        np.array([state.guess for state in primary.states]),
        np.array([primary.signals[name].nominal for name in primary.inputs]),
        primary.parameter_values({}),
    )
    solver = Solver(layout)
    usual = solver.solve({}, tabulate(surveyed))
    inputs = input_signals(layout)
    outputs = [name for name in usual.signals if name not in (*primary.signals, *inputs)]
    own = [*inputs.values(), *(output_signal(layout, n, usual.signals[n]) for n in outputs)]
    build = PlantBuilder(own)

    def contents(name: str, guess_t: Vector) -> Stream:
        ore = inventory_states(f"{name}_ore_t", guess_t[:-1] + 1e-6, INVENTORY_DRIFT)
        water = inventory_states(f"{name}_water_t", guess_t[-1] + 1e-6, INVENTORY_DRIFT)
        return Stream.from_column(build.states(*ore, *water))

    volumes = {c: contents(c, lag * usual.streams[c].column) for c, lag in lags_h.items()}
    held = {name: contents(name, first.column) for name, first in layout.first_contents.items()}
    eq = primary.equations
    taps = dict(zip((tap.signal for tap in primary.taps), ca.vertsplit(eq.taps), strict=True))
    wiring = layout.wire(
        {key: build.input(name) for name, key in layout.input_keys.items()},
        (eq.streams, {**taps, **eq.outputs}),
        {code: Stream.from_column(volumes[code].column / lag) for code, lag in lags_h.items()},
        held,
    )
    for code, volume in volumes.items():
        build.rates(volume.column, wiring.sent[code].column - wiring.streams[code].column)
    for name, gain_tph in wiring.gains_tph.items():
        build.rates(held[name].column, gain_tph)
    build.outputs(**{name: wiring.signals[name] for name in outputs})
    added = build.build(layout.file.title, primary.practice)

    signals = equipped([*primary.signals.values(), *own], layout.file.instruments, {})
    pairings = {name: out.set_by for name, out in layout.file.outputs.items() if out.set_by}
    equations = replace(
        eq,
        states=ca.vertcat(eq.states, added.equations.states),
        taps=ca.vertcat(eq.taps, added.equations.taps),
        rates_per_min=ca.vertcat(eq.rates_per_min, added.equations.rates_per_min),
        outputs={**eq.outputs, **added.equations.outputs},
        balances={
            **eq.balances,
            **_balances(layout, wiring, [*volumes.values(), *held.values()], eq.sent.numel()),
        },
        streams=wiring.streams,
    )
    return replace(
        primary,
        title=layout.file.title,
        signals={signal.name: signal for signal in signals},
        states=primary.states + added.states,
        taps=primary.taps + added.taps,
        equations=equations,
        practice=replace(primary.practice, pairings={**primary.practice.pairings, **pairings}),
    )


def _lags_h(layout: Layout) -> dict[str, float]:
    network, lags_h = layout.network, {}
    for name, minutes in layout.file.lags.items():
        code = network.find(name, ("lags", name))
        if network.source[code] is None:
            raise FieldError(["lags", name], f"no unit makes {code}. Pass it through a mixer.")
        lags_h[code] = minutes / 60
    try:
        network.order(lags_h)
    except CycleError as error:
        cause = f"the loop through {', '.join(error.args[1][1:])} holds nothing."
        raise FieldError(["lags"], f"{cause} Give one of its streams a time under lags.") from None
    return lags_h


def _balances(
    layout: Layout, wiring: Wiring, contents: list[Stream], belt: int
) -> dict[str, MassBalance]:
    """Ore and water, from the primary circuit's outlets to the flowsheet's products."""
    network = layout.network
    entering = [wiring.streams[code] for code, unit in network.source.items() if unit is None]
    entering.append(Stream(0, sum(wiring.added_m3h.values())))
    groups = (contents, entering, [wiring.streams[code] for code in network.products])

    def balance(flow: str) -> MassBalance:
        totals: list[Scalar] = [sum((getattr(s, flow) for s in g), ca.SX(0)) for g in groups]
        return MassBalance(totals[0], totals[1], totals[2], np.zeros(belt))

    return {"downstream_ore": balance("solids_tph"), "downstream_water": balance("water_tph")}
