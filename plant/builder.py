"""Collects a plant's signals, states and equations as they are declared."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from ..core.signals import Signal
from .algebra import Array, Scalar, Vector, to_array
from .model import ControlDefaults, Equations, MassBalance, Parameter, Plant, State, Tap
from .sizes.sieves import Sieves
from .stream import Stream


class PlantBuilder:
    """Each declaration returns the CasADi symbol to write equations with."""

    def __init__(self, signals: Sequence[Signal]) -> None:
        self._signals = {signal.name: signal for signal in signals}
        self._taps: dict[Tap, Scalar] = {}
        self._states: list[tuple[State, Scalar]] = []
        self._parameters: list[tuple[Parameter, Scalar]] = []
        self._rates: dict[int, Scalar] = {}
        self._outputs: dict[str, Scalar] = {}
        self._balances: dict[str, MassBalance] = {}
        self._streams: dict[str, Stream] = {}
        self._recycle: tuple[Vector, Vector, float] = (ca.SX(0, 1), ca.SX(0, 1), 0.0)

    def input(self, name: str, delay_min: float = 0.0) -> Scalar:
        """An input signal, after a pure delay."""
        return self._taps.setdefault(Tap(name, delay_min), ca.SX.sym(name))

    def states(self, *states: State) -> Vector:
        """New states, as a column."""
        return _declare(self._states, states)

    def parameters(self, *parameters: Parameter) -> Vector:
        """New parameters, as a column."""
        return _declare(self._parameters, parameters)

    def recycle(self, sent: Vector, delay_min: float) -> Vector:
        """A vector of flows after a pure delay, as on a belt. A plant may have one."""
        if delay_min == 0:
            return sent
        self._recycle = (ca.SX.sym("returned", sent.numel()), sent, delay_min)
        return self._recycle[0]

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
        """Declare a conserved material, after any recycle. Every run accounts for it."""
        entries = self._recycle[1].numel()
        carried = recycled if entries and recycled is not None else np.zeros(entries)
        self._balances[name] = MassBalance(held, inflow, outflow, carried)

    def build(
        self,
        title: str,
        practice: ControlDefaults,
        *,
        sieves: Sieves | None = None,
        source: Any = None,
    ) -> Plant:
        """The finished plant."""
        returned, sent, delay_min = self._recycle
        outputs = [s.name for s in self._signals.values() if s.kind == "output"]
        equations = Equations(
            states=_column([symbol for _, symbol in self._states]),
            taps=_column(list(self._taps.values())),
            returned=returned,
            parameters=_column([symbol for _, symbol in self._parameters]),
            rates_per_min=_column([self._rates[x.element_hash()] for _, x in self._states]),
            outputs={name: self._outputs[name] for name in outputs},
            sent=sent,
            balances=self._balances,
            streams=self._streams,
        )
        return Plant(
            title,
            self._signals,
            tuple(state for state, _ in self._states),
            tuple(parameter for parameter, _ in self._parameters),
            tuple(self._taps),
            delay_min,
            equations,
            practice,
            sieves,
            source,
        )


def inventory_states(name: str, guess_t: Vector, drift: float) -> list[State]:
    """One state for each mass. `drift` is a filter's process noise, over the usual size."""
    masses = to_array(guess_t)
    scales = np.maximum(masses, 0.01 * masses.sum())
    return [
        State(f"{name}[{i}]" if len(masses) > 1 else name, mass, scale, True, False, drift * scale)
        for i, (mass, scale) in enumerate(zip(masses, scales, strict=True))
    ]


def _declare(known: list[tuple[Any, Scalar]], new: Sequence[State | Parameter]) -> Vector:
    symbols = [ca.SX.sym(item.name) for item in new]
    known.extend(zip(new, symbols, strict=True))
    return _column(symbols)


def _column(items: Sequence[Scalar]) -> Vector:
    return ca.vertcat(ca.SX(0, 1), *items)
