"""A flowsheet as a dynamic plant, from the same declarations as its steady state.

Each stream in `lags` passes through a well-mixed volume, whose ore and water are states. Lags and
belts decide only how soon a steady state is reached.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from ...core.errors import FieldError
from ...core.signals import Instrument
from ...core.tables.headers import fold
from ..model import ControlDefaults, Interlock, Parameter, Plant
from ..own_code import OwnEquations
from ..sag.file import CircuitFile, value_at
from ..sag.signals import equipped
from ..steady import first_guess
from ..units.circuit import build_circuit
from ..units.sag_mill import SagMillUnit
from ..units.wiring import Wiring
from .copying import flowsheet_copies
from .layout import Layout
from .signals import input_signals, output_signal
from .solver import Solver

_USUAL_LAG_MIN = 1.0
_MILL_METERS = {"power_kw": Instrument(noise_pct=1), "weight_t": Instrument(noise_pct=0.3)}


@dataclass(frozen=True)
class Flowsheet:
    """The flowsheet that a plant was built from."""

    layout: Layout


def with_circuit(plant: Plant, file: CircuitFile, free: Sequence[str] = ()) -> Plant:
    """The same plant with another file for its SAG circuit, whose `free` keys are parameters."""
    rest = plant.offer(Flowsheet)
    if rest is None:
        return build_circuit(file, free)
    return assemble(rest.layout.with_primary(build_circuit(file)), free)


def circuit_files(plant: Plant, text: str, name: str) -> dict[str, str]:
    """Texts by file name: the same plant as `name`, with this text for its SAG circuit."""
    rest = plant.offer(Flowsheet)
    return {name: text} if rest is None else flowsheet_copies(rest.layout.document, name, text)


def assemble(layout: Layout, free: Sequence[str] = (), varied: Sequence[str] = ()) -> Plant:
    """Dotted keys become parameters: the primary circuit's in `free`, its own in `varied`."""
    file, network, primary = layout.file, layout.network, layout.primary
    # The surveyed load is near enough to a steady state to give first guesses and scales.
    usual = Solver(layout).solve({}, first_guess(primary) if primary else None)
    lags_min, cautions = _lags_min(layout, has_states=bool(primary or usual.states))
    lags = {code: (minutes, usual.streams[code]) for code, minutes in lags_min.items()}
    wiring = Wiring(layout.site, lags=lags, usual=usual.states)
    build, inputs = wiring.build, input_signals(layout)
    numbers = {k: build.parameters(Parameter(k, value_at(file, k), positive=False)) for k in varied}
    numbers |= {key: build.input(name) for name, key in layout.input_keys.items()}
    layout.wire(wiring, network.blocks([*lags, *_held_back(layout)]), numbers, free)

    outputs = [name for name in usual.signals if name not in (*build.signals, *inputs)]
    own = [*inputs.values(), *(output_signal(layout, n, usual.signals[n]) for n in outputs)]
    meters = {mill + name: meter for mill in _mills(layout) for name, meter in _MILL_METERS.items()}
    signals = equipped([*build.signals.values(), *own], meters | file.instruments, {})
    build.signals = {signal.name: signal for signal in signals}
    build.outputs(**wiring.signals)
    build.streams(**{code: wiring.streams[code] for code in layout.codes})
    wiring.balance(
        "downstream_" if primary else "",
        [*file.units, *(f"lags.{code}" for code in lags)],
        [code for code, unit in network.source.items() if unit is None],
        [*network.products, *network.returns],
    )
    pairings = {name: out.set_by for name, out in file.outputs.items() if out.set_by}
    defaults = primary.defaults if primary else _control_defaults(layout, pairings)
    defaults = replace(
        defaults,
        pairings={**defaults.pairings, **pairings},
        cautions=(*defaults.cautions, *cautions),
    )
    parts = (primary and primary.source, Flowsheet(layout), OwnEquations(layout.own_equations))
    return build.build(file.title, defaults, sieves=layout.site.sieves, source=file, parts=parts)


def _mills(layout: Layout) -> dict[str, SagMillUnit]:
    """By what their signals' names start with."""
    units = layout.file.units.items()
    return {f"{fold(name)}_": unit for name, unit in units if isinstance(unit, SagMillUnit)}


def _held_back(layout: Layout) -> list[str]:
    units = layout.file.units.values()
    return [code for unit in units if unit.HOLDS_BACK for code in unit.outlets().values()]


def _lags_min(layout: Layout, *, has_states: bool) -> tuple[dict[str, float], list[str]]:
    """Those of the file, and one for each recycle that holds nothing, with a caution for it."""
    network, stated = layout.network, {}
    for name, minutes in layout.file.lags.items():
        code = network.find(name, ("lags", name))
        if network.source[code] is None:
            raise FieldError(["lags", name], f"no unit makes {code}. Pass it through a mixer.")
        stated[code] = minutes
    opened = [*stated, *_held_back(layout)]
    more = [code for block in network.blocks(opened) for code in block.tears if code not in opened]
    if not (has_states or stated or more):
        more = [code for code in network.products if network.source[code] is not None]
    cautions = [
        f"{code} is taken to lag by {_USUAL_LAG_MIN:g} min, as nothing on its way holds any ore. "
        "Give it a time under lags."
        for code in more
    ]
    return stated | dict.fromkeys(more, _USUAL_LAG_MIN), cautions


def _control_defaults(layout: Layout, pairings: Mapping[str, str]) -> ControlDefaults:
    """Each output with a `set_by` is held, and the first feed holds a SAG mill's charge."""
    moves = [name for name, given in layout.file.inputs.items() if given.kind == "manipulated"]
    loops = {move: name for name, move in reversed([*pairings.items()]) if move in moves}
    feeds, mills = [name for name in layout.feed_inputs if name in moves], _mills(layout)
    if not (feeds and mills) or feeds[0] in loops:
        return ControlDefaults(setpoints=tuple(loops.values()), loops=loops)
    (mill, unit), feed = next(iter(mills.items())), feeds[0]
    rock, total, trip = (
        f"{mill}rock_charge_pct",
        f"{mill}total_charge_pct",
        layout.site.plants[unit.plant].overload,
    )
    return ControlDefaults(
        setpoints=(rock, *loops.values()),
        pairings=dict.fromkeys([rock, total, *(mill + name for name in _MILL_METERS)], feed),
        loops={feed: f"{mill}power_kw", **loops},
        estimated=(rock,),
        interlock=Interlock(total, trip.trip_pct, trip.restore_pct, feed),
    )
