"""What every unit has in common, and the builder to which it declares itself."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Annotated, ClassVar, Self

import casadi as ca
import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ...core.errors import FieldError, Keys
from ...core.schema import Schema
from ...core.signals import Prior
from ..algebra import Scalar, Vector
from ..builder import PlantBuilder, inventory_states
from ..model import Parameter, State
from ..sag.file import CircuitFile, OreType
from ..sag.priors import INVENTORY_DRIFT
from ..sizes.sieves import Sieves
from ..stream import Stream

MAX_BRANCHES = 20


def _name(given: object) -> object:
    # Streams are often numbered.
    name = str(given).strip() if type(given) in (int, str) else given
    if isinstance(name, str) and not (0 < len(name) <= 60 and name.isprintable()):
        raise ValueError("a name has 1 to 60 characters on one line. Change it")
    if isinstance(name, str) and "." in name:
        raise ValueError("a name cannot hold a dot, which joins keys. Use an underscore")
    return name


Name = Annotated[str, BeforeValidator(_name)]
Names = Annotated[
    tuple[Name, ...],
    BeforeValidator(lambda given: [given] if type(given) in (int, str) else given),
    Field(min_length=1, max_length=MAX_BRANCHES),
]


@dataclass(frozen=True)
class Site:
    """What all the units share."""

    sieves: Sieves
    ore_t_m3: float
    plants: Mapping[str, CircuitFile]
    """The plant files that units refer to, by the name that they use."""
    ores: Mapping[str, OreType] = field(default_factory=dict)
    """By name, where there is more than one."""

    @property
    def components(self) -> tuple[str, ...]:
        """The ores that streams carry apart. The last is what remains."""
        return tuple(self.ores)[:-1]

    def by_ore(self, stream: Stream) -> dict[str, Vector]:
        """Each ore's part of a stream, by size class."""
        parts = {name: stream.components.get(name, 0 * stream.ore_tph) for name in self.components}
        rest = stream.ore_tph - sum(parts.values())
        return parts | dict.fromkeys(list(self.ores)[-1:], rest)


@dataclass
class UnitBuilder:
    """Takes one unit's declarations, and puts the unit's name before each of theirs."""

    plant: PlantBuilder
    site: Site
    prefix: str = ""
    inlets: Sequence[Stream] = ()
    """The streams that make up its feed."""
    adjustable: bool = False
    """Whether its parameters may change at run time."""
    steady: bool = False
    """Whether only a steady state is wanted, in which delays do not matter."""
    usual: Mapping[str, float] = field(default_factory=dict)
    """States that are known from a steady state, in place of their guesses."""
    results: dict[str, Scalar] = field(default_factory=dict)
    declared: list[tuple[State, Scalar]] = field(default_factory=list)
    held: Stream = field(default_factory=lambda: Stream(0, 0))
    """What it holds, in t."""
    belts: list[tuple[int, Vector]] = field(default_factory=list)
    """Its delayed flows, each with its place among the plant's."""
    added_m3h: Scalar = 0

    @property
    def size_mm(self) -> Vector:
        """The mean size of each class, coarsest first."""
        return ca.DM(self.site.sieves.mean_mm)

    def states(self, *states: State) -> Vector:
        """New states, as a column."""
        named = [replace(state, name=self.prefix + state.name) for state in states]
        named = [replace(s, guess=self.usual.get(s.name, s.guess)) for s in named]
        column = self.plant.states(*named)
        self.declared += zip(named, ca.vertsplit(column), strict=True)
        return column

    def rates(self, states: Vector, per_h: Vector) -> None:
        """Say how fast states change, per hour."""
        self.plant.rates(states, per_h)

    def parameter(self, name: str, nominal: Vector = 1.0, prior: Prior | None = None) -> Vector:
        """A number, or a column of them, that a scenario's `mismatch` and `site` may change."""
        values = np.atleast_1d(nominal).astype(float).tolist()
        if not self.adjustable:
            return ca.DM(values)
        return self.plant.parameters(
            *(Parameter(self.prefix + name, v, prior, positive=v > 0, kind=name) for v in values)
        )

    def outputs(self, **results: Scalar) -> None:
        """Results, which become signals."""
        self.results.update(results)

    def contents(self, guess_t: Stream | None = None) -> Stream:
        """States for ore of each kind, and water, in t. Give their rates with `accumulate`."""
        guess_t = guess_t or Stream(np.full(self.site.sieves.classes, 0.01), 0.01)

        def masses(name: str, guess: Vector) -> Vector:
            states = inventory_states(name, guess, INVENTORY_DRIFT)
            if self.prefix + states[0].name in self.usual:
                solved = [self.usual[self.prefix + state.name] + 1e-6 for state in states]
                states = inventory_states(name, solved, INVENTORY_DRIFT)
            return self.states(*states)

        ore_t, water_t = masses("ore_t", guess_t.ore_tph), masses("water_t", guess_t.water_tph)
        evenly = guess_t.ore_tph / max(len(self.site.ores), 1)
        parts = {
            name: masses(f"{name}_ore_t", guess_t.components.get(name, evenly))
            for name in self.site.components
        }
        held = Stream(ore_t, water_t, parts)
        self.held += held
        return held

    def accumulate(self, contents: Stream, gain_tph: Stream) -> None:
        """Say how fast contents grow."""
        self.rates(*(s.column_with(self.site.components) for s in (contents, gain_tph)))

    def well_mixed(self, feed: Stream, minutes: float, guess_t: Stream | None = None) -> Stream:
        """What leaves a volume with this mean residence time."""
        held = self.contents(guess_t)
        leaving = held * (60 / minutes)
        self.accumulate(held, feed - leaving)
        return leaving

    def delayed(self, feed: Stream, minutes: float) -> Stream:
        """The stream after a pure delay."""
        if self.steady or not minutes:
            return feed
        names, first = self.site.components, self.plant.delayed_flows
        column = self.plant.recycle(ca.SX(feed.column_with(names)), minutes, self.prefix[:-1])
        self.belts.append((first, column))
        return Stream.from_column(column, names)


class Unit(Schema):
    """Any unit mixes its feeds, and may dilute them."""

    OUTLETS: ClassVar[tuple[str, ...]] = ()
    """The keys that name its products, in the order in which `run` gives them."""
    HOLDS_BACK: ClassVar[bool] = False
    """Whether its products follow from its contents alone, so that a recycle needs no lag."""

    feed: Names
    """The stream that enters, or a list of them."""
    water_m3h: float = Field(default=0, ge=0)
    """Water added to the feed."""
    solids_pct: float | None = Field(default=None, gt=0, le=100)
    """Density control: water is added until the feed has no more solids than this."""

    @model_validator(mode="after")
    def _one_way_to_add_water(self) -> Self:
        if self.water_m3h and self.solids_pct is not None:
            raise FieldError(["solids_pct"], "this decides the water too. Remove one of them.")
        return self

    def outlets(self) -> dict[Keys, str]:
        """The names of its products, by their place in the unit."""
        return {(key,): getattr(self, key) for key in self.OUTLETS}

    def added_m3h(self, feed: Stream) -> Scalar:
        """The water that is added to this feed."""
        if self.solids_pct is None:
            return self.water_m3h
        return ca.fmax(feed.solids_tph * (100 / self.solids_pct - 1) - feed.water_tph, 0)

    def run(self, build: UnitBuilder, feed: Stream) -> Sequence[Stream]:
        """Declare its states, parameters and results, and give its products."""
        raise NotImplementedError

    def remarks(self, results: Mapping[str, float]) -> list[str]:
        """Warnings about a solved state."""
        return []


class OneProduct(Unit):
    """A unit with a single product."""

    OUTLETS = ("product",)

    product: Name
    """The stream that leaves."""
