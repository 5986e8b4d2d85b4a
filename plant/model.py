"""A plant's description of itself: all that the harness, filters and controllers know of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, TypeVar, cast

import casadi as ca
import numpy as np

from ..core.errors import FieldError, quote, suggest
from ..core.signals import Kind, Prior, Signal
from .algebra import Array, Scalar, Vector
from .kernel import make_function
from .ore.blend import Blend
from .pickling import packed, unpacked
from .site_loops import SiteLoop
from .sizes.sieves import Sieves
from .stream import Stream

Built = TypeVar("Built")


@dataclass(frozen=True)
class State:
    """One state variable."""

    name: str
    guess: float
    scale: float
    positive: bool = True
    frozen: bool = False
    """Never comes to rest, as a wearing liner does not. A steady state leaves it at its guess."""
    drift_per_sqrt_h: float = 0.0
    """Process noise for a filter."""
    set_by: str = ""
    """Of a frozen state: an output, in a straight line with it alone, that sets it in a steady
    state."""
    slow: str = ""
    """Of a state that changes over weeks: the group with which a run fast-forwards it."""


@dataclass(frozen=True)
class Parameter:
    """A constant that may differ between the true plant and the model, without a rebuild."""

    name: str
    nominal: float
    doubt: Prior | None = None
    """A filter's prior. Without one it is taken as known."""
    positive: bool = True
    kind: str = ""
    """What it is in any unit, such as `breakage_rates`. By default its name."""


@dataclass(frozen=True)
class Delay:
    """A pure delay of some entries of `Equations.sent`, as on a belt."""

    name: str
    minutes: float
    entries: slice


@dataclass(frozen=True)
class DelayedInput:
    """An input as it was a while ago."""

    signal: str
    delay_min: float


@dataclass(frozen=True)
class MassBalance:
    """A conserved material. Flows are per hour."""

    held: Scalar
    inflow: Scalar
    outflow: Scalar
    recycled: Array
    """How much of the material each delayed flow carries."""


@dataclass(frozen=True)
class Interlock:
    """Cuts an input to zero from when an output passes `trip` until it falls to `restore`."""

    watches: str
    trip: float
    restore: float
    cuts: str
    on_reading: bool = False


@dataclass(frozen=True)
class Alarm:
    """An abnormal state, from when a signal passes `start` until it has come back to `end`."""

    kind: str
    watches: str
    start: float
    end: float
    """Below `start` for a signal that is too high, and above it for one that is too low."""


@dataclass(frozen=True)
class ControlDefaults:
    """How the plant is usually run: the source of a scenario's defaults."""

    setpoints: tuple[str, ...] = ()
    pairings: Mapping[str, str] = field(default_factory=dict)
    """For each output that can be set in a steady state, the input that gives way."""
    anchors: tuple[str, ...] = ()
    """Outputs that a steady state holds at their usual value, unless their input is set."""
    loops: Mapping[str, str] = field(default_factory=dict)
    """The default PID loops, as move: signal held."""
    estimated: tuple[str, ...] = ()
    """Unmeasured signals whose estimates matter most."""
    interlock: Interlock | None = None
    horizon_min: float = 60.0
    sample_min: float = 1.0
    supported: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """By signal, the range in which the equations have support. Results outside it are flagged."""
    weights: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Outputs that show the charge's weight, each with its value empty and what the charge adds."""
    ratios: Mapping[str, str] = field(default_factory=dict)
    """Moves that conventional control keeps in ratio, each with the move that it follows."""
    capacity: str | None = None
    """The parameter that throughput is about proportional to, at a given load."""
    cautions: tuple[str, ...] = ()
    """What to warn of with every result."""
    site_loops: tuple[SiteLoop, ...] = ()
    """The loops that the site itself runs, where they are known."""
    blend: Blend | None = None
    """Ores whose shares move other inputs, wherever a steady state or a scenario sets them."""
    alarms: tuple[Alarm, ...] = ()
    """The abnormal states that a run records as events."""


@dataclass(frozen=True, eq=False)
class Equations:
    """Expressions in the states, the delayed inputs and flows, and the parameters."""

    states: Vector
    delayed_inputs: Vector
    returned: Vector
    parameters: Vector
    rates_per_min: Vector
    outputs: Mapping[str, Scalar]
    sent: Vector
    """What comes back as `returned` after the delays."""
    undelayed: Vector
    """What `returned` would be with no flow delayed."""
    balances: Mapping[str, MassBalance]
    streams: Mapping[str, Stream]
    events: Mapping[str, tuple[Scalar, Vector]]
    """By name: the symbol of its amount, and the states just after it."""


@dataclass(frozen=True, eq=False)
class Plant:
    """A dynamic plant. Make one with `PlantBuilder`.

    The functions here take (states, delayed inputs, parameters) and leave out the delays of
    flows, which is exact at rest. `Simulator` applies them.
    """

    title: str
    signals: Mapping[str, Signal]
    states: tuple[State, ...]
    parameters: tuple[Parameter, ...]
    delayed_inputs: tuple[DelayedInput, ...]
    delays: tuple[Delay, ...]
    equations: Equations
    defaults: ControlDefaults
    sieves: Sieves | None = None
    source: Any = None
    """The validated file that this plant was built from. Tools ask `offer`, and not this."""
    parts: tuple[object, ...] = ()
    """Descriptions of what it holds, such as a SAG circuit's file."""
    _built: dict[object, object] = field(default_factory=dict, init=False, repr=False)

    @property
    def practice(self) -> ControlDefaults:
        """`defaults`, under the name that it was released with."""
        return self.defaults

    def offer(self, kind: type[Built]) -> Built | None:
        """The description of this kind that it has, whatever else the plant holds."""
        return next((part for part in (self.source, *self.parts) if isinstance(part, kind)), None)

    def names(self, *kinds: Kind) -> tuple[str, ...]:
        """Names of the signals of these kinds."""
        return tuple(s.name for s in self.signals.values() if s.kind in kinds)

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """Manipulated and disturbance signals, in the order of every input vector."""
        return self.names("manipulated", "disturbance")

    @cached_property
    def outputs(self) -> tuple[str, ...]:
        """Signals that the equations give."""
        return self.names("output")

    @cached_property
    def settable(self) -> tuple[str, ...]:
        """The signals that can be set in a steady state."""
        worn = (state.set_by for state in self.states if state.set_by in self.signals)
        return (*self.inputs, *self.defaults.pairings, *worn)

    @cached_property
    def slow_groups(self) -> dict[str, Array]:
        """By group of slow states: 1 for each state in it, and 0 for the rest."""
        groups = [state.slow for state in self.states]
        return {name: np.array([g == name for g in groups], float) for name in groups if name}

    @cached_property
    def input_matrix(self) -> Array:
        """Takes steady inputs to delayed ones."""
        rows = [self.inputs.index(delayed.signal) for delayed in self.delayed_inputs]
        return np.eye(len(self.inputs))[rows]

    @cached_property
    def state_scales(self) -> Array:
        """Each state's order of magnitude."""
        return np.array([state.scale for state in self.states])

    @cached_property
    def input_sizes(self) -> Array:
        """A change of each input that is large enough to alter the plant's character."""
        signals = [self.signals[name] for name in self.inputs]
        return np.array([1.0 if s.switch else max(abs(s.nominal), 50 * s.scale) for s in signals])

    @cached_property
    def state_floors(self) -> Array:
        """Zero for an inventory, minus infinity otherwise."""
        return np.array([0.0 if state.positive else -np.inf for state in self.states])

    @cached_property
    def is_linear(self) -> bool:
        """Whether no Jacobian ever changes."""
        eq = self.equations
        symbols = ca.vertcat(eq.states, eq.delayed_inputs, eq.returned, eq.parameters)
        # A mill's first output settles it, in a tenth of the time that all would take.
        parts = *eq.outputs.values(), eq.rates_per_min, eq.sent
        return all(ca.is_linear(part, symbols) for part in parts if part.numel())

    def delay_min(self, name: str) -> float:
        """That of the belt of this name, or 0."""
        return next((delay.minutes for delay in self.delays if delay.name == name), 0.0)

    def flow_delays_min(self, changed: Mapping[str, float] | None = None) -> Array:
        """The delay of each entry of `Equations.sent`, with some belts' changed by name."""
        minutes = [(changed or {}).get(delay.name, delay.minutes) for delay in self.delays]
        counts = [delay.entries.stop - delay.entries.start for delay in self.delays]
        return np.repeat(np.array(minutes, float), np.array(counts, int))

    def parameter_values(self, changes: Mapping[str, float | Sequence[float]]) -> Array:
        """Nominal parameters with some changed. One number sets a whole group of one name."""
        values = np.array([parameter.nominal for parameter in self.parameters], dtype=float)
        names = [parameter.name for parameter in self.parameters]
        for name, given in changes.items():
            group = [i for i, known in enumerate(names) if known == name.strip().lower()]
            if not group:
                cure = suggest(name, names) or " This plant has none."
                raise FieldError([name], f"unknown parameter {quote(name)}.{cure}")
            if np.size(given) not in (1, len(group)):
                cure = "Give one number" + (f", or {len(group)}." if len(group) > 1 else ".")
                raise FieldError([name], f"{name} has {np.size(given)} values. {cure}")
            if self.parameters[group[0]].positive and np.min(given) <= 0:
                raise FieldError([name], f"{name} cannot be {np.min(given):g}. Use more than 0.")
            values[group] = given
        return values

    def built(self, key: object, build: Callable[[], Built]) -> Built:
        """Build something from this plant once, however many runs ask for it."""
        if key not in self._built:
            self._built[key] = build()
        return cast(Built, self._built[key])

    def has_states_of(self, other: "Plant") -> bool:
        """Whether a state of the other plant means the same here."""
        names = ([state.name for state in plant.states] for plant in (self, other))
        same = (self.source, self.parts[:1]) == (other.source, other.parts[:1])
        return same and next(names) == next(names)

    def __deepcopy__(self, memo: object) -> "Plant":
        return self  # It never changes.

    def __reduce__(self) -> tuple[Any, ...]:
        """What was built from it is left behind, and built again when needed."""
        stated = {f.name: getattr(self, f.name) for f in fields(self) if f.init}
        return _unpickled, packed(stated)

    def closed(self, expression: Vector) -> Vector:
        """The expression with every delayed flow arriving at once."""
        eq = self.equations
        return ca.substitute(ca.SX(expression), eq.returned, eq.undelayed)

    def expression(self, outputs: tuple[str, ...] | None = None) -> Vector:
        """The rates per minute, or the named outputs, with every delayed flow arriving at once."""
        eq = self.equations
        chosen = [eq.rates_per_min] if outputs is None else [eq.outputs[name] for name in outputs]
        return self.built(
            ("expression", outputs), lambda: self.closed(ca.vertcat(ca.SX(0, 1), *chosen))
        )

    def function(self, outputs: tuple[str, ...] | None = None, by: tuple[str, ...] = ()) -> Any:
        """Gives the rates per minute, or the named outputs.

        With `by`, any of "states", "delayed_inputs" and "parameters", it gives those Jacobians.
        """

        def build() -> Any:
            eq, value = self.equations, self.expression(outputs)
            results = [value]
            if by:
                symbols = [getattr(eq, group) for group in by]
                columns = ca.vertcat(*symbols)
                # Breakage is triangular, so a row's sweep in reverse stops early: 40 % less work.
                reverse = {"allow_forward": False} if value.numel() <= columns.numel() else {}
                whole = ca.jacobian(value, columns, reverse)
                results = ca.horzsplit(whole, np.cumsum([0, *(s.numel() for s in symbols)]))
            # Searching a Jacobian for shared terms takes longer than a run's calls of it save.
            return make_function(
                "plant", [eq.states, eq.delayed_inputs, eq.parameters], results, share=False
            )

        return self.built((outputs, by), build)

    def jacobian(
        self, by: str, at: tuple[Array, Array, Array], outputs: tuple[str, ...] | None = None
    ) -> Array:
        """One Jacobian at (states, inputs, parameters), by "states", "inputs" or "parameters"."""
        state, inputs, parameters = at
        groups = ("parameters",) if by == "parameters" else ("states", "delayed_inputs")
        results = self.function(outputs, groups).call(
            [state, self.input_matrix @ inputs, parameters]
        )
        if by == "inputs":
            return np.asarray(results[1].full() @ self.input_matrix)
        return np.asarray(results[0].full())


def _unpickled(*parcel: Any) -> Plant:
    return Plant(**unpacked(*parcel))


Practice = ControlDefaults  # The name that released plants import.
