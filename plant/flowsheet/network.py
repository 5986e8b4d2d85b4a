"""How the units are joined, and the order in which to work them out.

Strong components partition the flowsheet into blocks, between which ore only flows forward. Each
block's recycles are then opened at as few streams as possible.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import chain, combinations, islice

import numpy as np

from ...core.errors import FieldError, Keys, quote, suggest
from ...core.yaml_files.spelling import same_word
from ..units.unit import Unit

# The smallest set of tears is sought among this many. Past that, one with none to spare will do.
_MOST_TRIALS = 2000


@dataclass(frozen=True)
class Block:
    """Units that must be solved together, and the streams at which their recycles are opened."""

    units: tuple[str, ...]
    tears: tuple[str, ...]


class Network:
    """Every stream has one source, and feeds one unit or none."""

    def __init__(
        self,
        units: Mapping[str, Unit],
        entering: Sequence[tuple[str, Keys]],
        returns: Sequence[str],
    ) -> None:
        """`entering` holds the streams from outside, each with its place in the file."""
        self.source: dict[str, str | None] = {}
        for stream, keys in entering:
            self._add(stream, None, keys)
        for name, unit in units.items():
            for keys, stream in unit.outlets().items():
                self._add(stream, name, ("units", name, *keys))
        self.target: dict[str, str] = {}
        self.feeds = {
            name: self._connect(name, unit.feed, ("units", name, "feed"))
            for name, unit in units.items()
        }
        self._links = {
            stream: (source, self.target[stream])
            for stream, source in self.source.items()
            if source is not None and stream in self.target
        }
        self.returns = self._connect("the primary circuit", returns, ("returns",))

    @property
    def products(self) -> list[str]:
        """The streams that leave the flowsheet."""
        return [stream for stream in self.source if stream not in self.target]

    def find(self, name: str, keys: Keys) -> str:
        """A stream's name as its source spells it."""
        stream: str = same_word(name, self.source)
        if stream not in self.source:
            cause = f"no feed or unit gives a stream {quote(name)}."
            raise FieldError(keys, f"{cause}{suggest(name, self.source)}")
        return stream

    def blocks(self, wanted: Collection[str] = ()) -> list[Block]:
        """From upstream to downstream, torn at the `wanted` streams first."""
        names = list(self.feeds)
        joined = np.zeros((len(names), len(names)))
        for source, target in self._links.values():
            joined[names.index(source), names.index(target)] = 1
        from scipy.sparse.csgraph import connected_components

        labels = connected_components(joined, connection="strong")[1].tolist() if names else []
        label = dict(zip(names, labels, strict=True))
        sorter: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(labels, ()))
        for source, target in self._links.values():
            if label[source] != label[target]:
                sorter.add(label[target], label[source])
        groups = [[name for name in names if label[name] == k] for k in sorter.static_order()]
        return [self._torn(group, wanted) for group in groups]

    def _torn(self, units: list[str], wanted: Collection[str]) -> Block:
        inside = [s for s, ends in self._links.items() if set(ends) <= set(units)]
        fed = {self.target[s] for s in self.target if s not in inside} & set(units)
        if not fed:
            cure = "Add a stream from outside the loop to one of them."
            raise FieldError(["units", units[0]], f"nothing enters {', '.join(units)}. {cure}")
        # A stream that comes back to where the feed enters can well start from nothing.
        free = [s for s in inside if s not in wanted]
        free.sort(key=lambda stream: self.target[stream] not in fed)

        def opens(tears: Collection[str]) -> bool:
            try:
                self._sorted(units, [s for s in free if s not in tears])
            except CycleError:
                return False
            return True

        tears = list(free)
        for stream in reversed(free):
            if opens(fewer := [s for s in tears if s != stream]):
                tears = fewer
        smaller = chain.from_iterable(combinations(free, n) for n in range(1, len(tears)))
        best = next(filter(opens, islice(smaller, _MOST_TRIALS)), tears)
        order = self._sorted(units, [s for s in free if s not in best])
        return Block(tuple(order), tuple(s for s in inside if s in wanted or s in best))

    def _sorted(self, units: Collection[str], streams: Sequence[str]) -> list[str]:
        sorter: TopologicalSorter[str] = TopologicalSorter(dict.fromkeys(units, ()))
        for stream in streams:
            source, target = self._links[stream]
            sorter.add(target, source)
        return list(sorter.static_order())

    def _add(self, stream: str, source: str | None, keys: Keys) -> None:
        if same_word(stream, self.source) in self.source:
            cure = "Give each its own name, and list both in the feed that they join."
            raise FieldError(keys, f"two streams are called {quote(stream)}. {cure}")
        self.source[stream] = source

    def _connect(self, unit: str, feeds: Sequence[str], keys: Keys) -> list[str]:
        streams = [self.find(name, keys) for name in feeds]
        for stream in streams:
            if stream in self.target:
                cause = f"{quote(stream)} already feeds {self.target[stream]}."
                raise FieldError(keys, f"{cause} Divide it with a splitter.")
            self.target[stream] = unit
        return streams
