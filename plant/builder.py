"""Collects a plant's signals, states and equations as they are declared."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from ..core.signals import Signal
from .algebra import Array, Scalar, Vector, to_array
from .model import (
    ControlDefaults,
    Delay,
    DelayedInput,
    Equations,
    MassBalance,
    Parameter,
    Plant,
    State,
)
from .sizes.sieves import Sieves
from .stream import Stream


class PlantBuilder:
    """Each declaration returns the CasADi symbol to write equations with."""

    def __init__(self, signals: Sequence[Signal] = ()) -> None:
        self.signals = {signal.name: signal for signal in signals}
        self.delayed_inputs: dict[DelayedInput, Scalar] = {}
        self._states: list[tuple[State, Scalar]] = []
        self._parameters: list[tuple[Parameter, Scalar]] = []
        self._rates: dict[int, Scalar] = {}
        self._outputs: dict[str, Scalar] = {}
        self._balances: dict[str, MassBalance] = {}
        self._streams: dict[str, Stream] = {}
        self._events: dict[str, tuple[Scalar, Vector, Vector]] = {}
        self._delays: list[tuple[Delay, Vector, Vector]] = []
        self._defined: list[tuple[Vector, Vector]] = []

    def input(self, name: str, delay_min: float = 0.0) -> Scalar:
        """An input signal, after a pure delay."""
        return self.delayed_inputs.setdefault(DelayedInput(name, delay_min), ca.SX.sym(name))

    def states(self, *states: State) -> Vector:
        """New states, as a column."""
        return _declare(self._states, states)

    def parameters(self, *parameters: Parameter) -> Vector:
        """New parameters, as a column."""
        return _declare(self._parameters, parameters)

    def recycle(self, sent: Vector, delay_min: float, name: str = "") -> Vector:
        """A vector of flows after a pure delay, as on a belt."""
        if delay_min == 0:
            return sent
        returned, first = ca.SX.sym("returned", sent.numel()), self.delayed_flows
        delay = Delay(name, delay_min, slice(first, first + sent.numel()))
        self._delays.append((delay, returned, sent))
        return returned

    @property
    def delayed_flows(self) -> int:
        """How many flows have been delayed so far."""
        return self._delays[-1][0].entries.stop if self._delays else 0

    def define(self, symbols: Vector, values: Vector) -> None:
        """Give their equations to symbols that were used before those were known."""
        self._defined.append((symbols, values))

    def resolved(self, expressions: Sequence[Vector]) -> list[Vector]:
        """With the defined symbols replaced by their equations."""
        symbols, values = (_column([pair[i] for pair in self._defined]) for i in (0, 1))
        found = [ca.SX(expression) for expression in expressions]
        return list(ca.substitute(found, [symbols], [_eliminated(symbols, values)]))

    def event(self, name: str, states: Vector, after: Vector, amount: Scalar = None) -> None:
        """Declare an event that resets states. `after` may use `amount`, a symbol of its own."""
        self._events[name] = (ca.SX(0, 1) if amount is None else amount, states, ca.SX(after))

    def has_rate(self, state: Scalar) -> bool:
        """Whether `rates` was told of it."""
        return state.element_hash() in self._rates

    def rate_per_h(self, state: Scalar) -> Scalar:
        """What `rates` was told."""
        return 60 * self._rates[state.element_hash()]

    def rates(self, states: Vector, per_h: Vector) -> None:
        """Say how fast states change, per hour."""
        for state, rate in zip(ca.vertsplit(states), ca.vertsplit(ca.SX(per_h)), strict=True):
            self._rates[state.element_hash()] = rate / 60

    def outputs(self, **values: Scalar) -> None:
        """Give output signals their equations."""
        self._outputs.update({name: ca.SX(value) for name, value in values.items()})

    def streams(self, **streams: Stream) -> None:
        """Name streams for the steady-state table."""
        self._streams.update(streams)

    def balance(
        self,
        name: str,
        *,
        held: Scalar,
        inflow: Scalar,
        outflow: Scalar,
        recycled: Array | None = None,
    ) -> None:
        """Declare a conserved material. `recycled` is how much each delayed flow carries."""
        carried = np.zeros(0) if recycled is None else recycled[: self.delayed_flows]
        self._balances[name] = MassBalance(held, inflow, outflow, carried)

    def build(
        self,
        title: str,
        practice: ControlDefaults,
        *,
        sieves: Sieves | None = None,
        source: Any = None,
        parts: tuple[object, ...] = (),
    ) -> Plant:
        """The finished plant."""
        states = _column([symbol for _, symbol in self._states])
        outputs = [s.name for s in self.signals.values() if s.kind == "output"]
        stated = [
            _column([self._rates[x.element_hash()] for _, x in self._states]),
            _column([self._outputs[name] for name in outputs]),
            _column([sent for _, _, sent in self._delays]),
            *(ca.vertcat(b.held, b.inflow, b.outflow) for b in self._balances.values()),
            *(stream.column for stream in self._streams.values()),
        ]
        # Equal terms are merged once, here, and not again in each function that is made of them.
        rates, shown, sent, *rest = ca.cse(self.resolved(stated))
        balances = {
            name: MassBalance(
                column[0],
                column[1],
                column[2],
                np.pad(each.recycled, (0, sent.numel() - len(each.recycled))),
            )
            for (name, each), column in zip(self._balances.items(), rest, strict=False)
        }
        streams = zip(self._streams, map(Stream.from_column, rest[len(balances) :]), strict=True)
        returned = _column([symbols for _, symbols, _ in self._delays])
        undelayed = self._undelayed(states, returned, sent)
        equations = Equations(
            states=states,
            delayed_inputs=_column(list(self.delayed_inputs.values())),
            returned=returned,
            parameters=_column([symbol for _, symbol in self._parameters]),
            rates_per_min=rates,
            outputs={name: shown[i] for i, name in enumerate(outputs)},
            sent=sent,
            undelayed=undelayed,
            balances=balances,
            streams=dict(streams),
            events={
                name: (amount, ca.substitute(states, reset, after))
                for name, (amount, reset, after) in self._events.items()
            },
        )
        return Plant(
            title,
            self.signals,
            tuple(state for state, _ in self._states),
            tuple(parameter for parameter, _ in self._parameters),
            tuple(self.delayed_inputs),
            tuple(delay for delay, _, _ in self._delays),
            equations,
            practice,
            sieves,
            source,
            parts,
        )

    def _undelayed(self, states: Vector, returned: Vector, sent: Vector) -> Vector:
        """A belt whose load follows from inputs alone keeps its dead time, as delayed inputs."""
        parts = [sent[delay.entries] for delay, _, _ in self._delays]
        for i, (delay, symbols, _) in enumerate(self._delays):
            if not ca.depends_on(parts[i], ca.vertcat(states, returned)):
                used = {t: s for t, s in self.delayed_inputs.items() if ca.depends_on(parts[i], s)}
                later = [
                    self.input(delayed.signal, delayed.delay_min + delay.minutes)
                    for delayed in used
                ]
                parts[i] = ca.substitute(parts[i], _column([*used.values()]), _column(later))
                parts = list(ca.substitute(parts, [symbols], [parts[i]]))
        return _eliminated(returned, _column(parts))


def inventory_states(name: str, guess_t: Vector, drift: float) -> list[State]:
    """One state for each mass. `drift` is a filter's process noise, over the usual size."""
    masses = to_array(guess_t)
    scales = np.maximum(masses, 0.01 * masses.sum())
    return [
        State(f"{name}[{i}]" if len(masses) > 1 else name, mass, scale, True, False, drift * scale)
        for i, (mass, scale) in enumerate(zip(masses, scales, strict=True))
    ]


def _eliminated(symbols: Vector, values: Vector) -> Vector:
    """The values of symbols that depend on each other, though not in a circle."""
    for _ in range(symbols.numel().bit_length() + 1):
        if not ca.depends_on(values, symbols):
            return values
        values = ca.substitute(values, symbols, values)
    raise ValueError("a recycle holds nothing. Pass it through a state.")


def _declare(known: list[tuple[Any, Scalar]], new: Sequence[State | Parameter]) -> Vector:
    symbols = [ca.SX.sym(item.name) for item in new]
    known.extend(zip(new, symbols, strict=True))
    return _column(symbols)


def _column(items: Sequence[Scalar]) -> Vector:
    return ca.vertcat(ca.SX(0, 1), *items)
