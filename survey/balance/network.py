"""A survey: sampled streams, and the units that they join."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ...core.errors import FieldError, quote
from ...plant.sizes.sieves import Sieves
from .samples import FLOWS, Reading, Sample, readings_of

MAX_STREAMS = 100
MAX_SIEVES = 80
MAX_FLOWS = 3000
"""Streams times size classes. The errors come from dense matrices of this order."""

UNIT_TYPES = ("separator", "mixer", "splitter", "mill", "crusher")
_BREAKING = re.compile(r"(mill|crusher|\bsag|\bag|\bbm|hpgr)[\W\d]*$")


@dataclass(frozen=True)
class Pipe:
    """A stream's ends, which are empty outside the circuit, and its sample."""

    source: str
    destination: str
    sample: Sample


@dataclass(frozen=True)
class Node:
    """A node of the circuit, with the names of its streams."""

    type: str
    feeds: tuple[str, ...]
    products: tuple[str, ...]

    @property
    def breaks(self) -> bool:
        """Whether it conserves only the total of the solids, and not each size."""
        return self.type in ("mill", "crusher")


@dataclass(frozen=True, eq=False)
class Survey:
    """Streams by name. With no sieves, the solids are one class."""

    sieves: Sieves | None
    pipes: Mapping[str, Pipe]
    unit_types: Mapping[str, str] = field(default_factory=dict)
    """Those that are stated. The others follow from a unit's name and its number of products."""
    ore_density_t_m3: float | None = None
    shares: Mapping[str, float] = field(default_factory=dict)
    """For the first product of a splitter, its share of the feed where that is known."""

    @property
    def classes(self) -> int:
        """Number of size classes."""
        return self.sieves.classes if self.sieves else 1

    @cached_property
    def sieve_labels(self) -> list[str]:
        """The name of each size class."""
        return [*(f"{size:g}" for size in self.sieves.apertures_mm), "pan"] if self.sieves else []

    @cached_property
    def units(self) -> dict[str, Node]:
        """Every unit, in the order in which the streams name them."""
        ends = (end for pipe in self.pipes.values() for end in (pipe.source, pipe.destination))
        units = {}
        for name in dict.fromkeys(filter(None, ends)):
            feeds = tuple(s for s, pipe in self.pipes.items() if pipe.destination == name)
            products = tuple(s for s, pipe in self.pipes.items() if pipe.source == name)
            usual = "separator" if len(products) > 1 else "mixer"
            if named := _BREAKING.search(name.lower().replace("_", " ")):
                usual = "crusher" if named[1] in ("crusher", "hpgr") else "mill"
            units[name] = Node(self.unit_types.get(name, usual), feeds, products)
        return units

    @cached_property
    def feeds(self) -> tuple[str, ...]:
        """The streams that bring ore in."""
        return tuple(s for s, p in self.pipes.items() if not (p.source or p.sample.is_water))

    @cached_property
    def carrying_ore(self) -> set[str]:
        """The streams that ore can reach."""
        water = {name for name, pipe in self.pipes.items() if pipe.sample.is_water}
        return self._reached(set(self.feeds), "products", blocked=water)

    @cached_property
    def largest_flow(self) -> float:
        """The largest flow that was measured, or 0."""
        samples = [pipe.sample for pipe in self.pipes.values()]
        return max(getattr(sample, item) or 0.0 for sample in samples for item in FLOWS)

    @cached_property
    def readings(self) -> list[Reading]:
        """Every measured number."""
        largest = self.largest_flow or 100
        return [r for s, pipe in self.pipes.items() for r in readings_of(s, pipe.sample, largest)]

    def check(self) -> None:
        """Refuse a circuit that cannot be at steady state. Keys are a stream and its item."""
        for name, pipe in self.pipes.items():
            if pipe.source == pipe.destination:
                cause = "starts and ends at one unit" if pipe.source else "joins no unit"
                cure = 'Name the units at its ends under "from" and "to".'
                raise FieldError([name, "to"], f"the stream {cause}. {cure}")
            by_volume = [i for i in ("pulp_m3h", "pulp_density_t_m3") if getattr(pipe.sample, i)]
            if by_volume and not (self.ore_density_t_m3 or pipe.sample.is_water):
                cure = 'Add a row "ore_density_t_m3".'
                raise FieldError([name, by_volume[0]], f"this needs the ore's density. {cure}")
        for name, unit in self.units.items():
            if not (unit.feeds and unit.products):
                stream = (unit.feeds + unit.products)[0]
                end, cause = ("to", "leaves") if unit.feeds else ("from", "enters")
                cure = "Check its spelling, or leave the cell empty for outside the circuit."
                raise FieldError([stream, end], f"nothing {cause} {quote(name)}. {cure}")
        self._check_paths()

    def _check_paths(self) -> None:
        first = next(iter(self.pipes))
        if not self.feeds:
            cure = 'Leave "from" empty for the feed.'
            raise FieldError([first, "from"], f"no ore enters the circuit. {cure}")
        if not self.readings:
            cure = "Add rows of sizes, solids_pct or solids_tph."
            raise FieldError([first, "from"], f"nothing was measured. {cure}")
        joined = self._reached({first}, "feeds", "products")
        leaving = {name for name in self.carrying_ore if not self.pipes[name].destination}
        drained = self._reached(leaving, "feeds", blocked=set(self.pipes) - self.carrying_ore)
        for name, pipe in self.pipes.items():
            if name not in joined:
                cure = "Join the two, or balance them in separate files."
                raise FieldError([name, "from"], f"nothing connects this to {quote(first)}. {cure}")
            if name in self.carrying_ore - drained:
                cure = 'Leave "to" empty for each product.'
                raise FieldError([name, "to"], f"ore in this stream can never leave. {cure}")
            has_ore = pipe.sample.solids_tph or pipe.sample.solids_pct or pipe.sample.retained_pct
            if has_ore and name not in self.carrying_ore:
                cure = "Check the connections above it."
                raise FieldError([name, "from"], f"no ore can reach this stream. {cure}")

    def _reached(self, start: set[str], *sides: str, blocked: set[str] | None = None) -> set[str]:
        """Streams found by going on to each unit's `products`, back to its `feeds`, or both."""
        found, waiting = set(start), list(start)
        while waiting:
            pipe = self.pipes[waiting.pop()]
            ends = {"products": pipe.destination, "feeds": pipe.source}
            units = [self.units[ends[side]] for side in sides if ends[side]]
            near = {name for unit in units for side in sides for name in getattr(unit, side)}
            waiting += near - found - (blocked or set())
            found.update(waiting)
        return found
