"""Joins units by named streams. A stream may be used before the unit that makes it has run."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

import casadi as ca
import numpy as np

from ..algebra import Scalar, Vector, to_array
from ..builder import PlantBuilder
from ..stream import Stream
from .unit import Site, Unit, UnitBuilder


@dataclass
class Wiring:
    """One plant's units, streams and signals, as they are declared."""

    site: Site
    steady: bool = False
    """Whether only a steady state is wanted, with no delays and no parameters."""
    torn: Collection[str] = ()
    """Streams that are left open, for a solver to close."""
    lags: Mapping[str, tuple[float, Stream]] = field(default_factory=dict)
    """By stream: its mean time in a well-mixed volume, and its usual flow."""
    usual: Mapping[str, float] = field(default_factory=dict)
    """States by name, where a steady state is known."""
    build: PlantBuilder = field(default_factory=PlantBuilder)
    units: dict[str, UnitBuilder] = field(default_factory=dict)
    streams: dict[str, Stream] = field(default_factory=dict)
    """As the units downstream see them."""
    signals: dict[str, Scalar] = field(default_factory=dict)
    opened: dict[str, Vector] = field(default_factory=dict)
    """The symbols that stand for each stream that was used before it was made."""
    sent: dict[str, Vector] = field(default_factory=dict)
    """What arrives at each torn stream."""

    def stream(self, code: str) -> Stream:
        """The stream of this name, or symbols for it."""
        if code not in self.streams:
            names = self.site.components
            self.opened[code] = ca.SX.sym(code, self.site.sieves.classes * (len(names) + 1) + 1)
            self.streams[code] = Stream.from_column(self.opened[code], names)
        return self.streams[code]

    def add(
        self, name: str, unit: Unit, feeds: Sequence[str], prefix: str, *, exact: bool = False
    ) -> Stream:
        """Run a unit, and give its mixed feed. An `exact` one has no parameters."""
        inlets = [self.stream(code) for code in feeds]
        build = self._builder(name, prefix, inlets, exact=exact)
        together = sum(inlets[1:], inlets[0])
        build.added_m3h = unit.added_m3h(together)
        feed = together + Stream(0, build.added_m3h)
        for code, product in zip(unit.outlets().values(), unit.run(build, feed), strict=True):
            self.give(code, product)
        return feed

    def balance(
        self, prefix: str, units: Collection[str], entering: Sequence[str], leaving: Sequence[str]
    ) -> None:
        """Declare that these units conserve ore, water and each kind of ore."""
        site, inside = self.site, [self.units[name] for name in units]
        amounts: dict[str, Callable[[Stream], Scalar]] = {
            "ore": lambda stream: stream.solids_tph,
            "water": lambda stream: stream.water_tph,
        }
        for ore in site.ores:
            amounts[f"{ore}_ore"] = lambda stream, ore=ore: ca.sum1(site.by_ore(stream)[ore])  # type: ignore[misc]
        added = Stream(0, sum(unit.added_m3h for unit in inside))
        for name, amount in amounts.items():
            carried = np.zeros(self.build.delayed_flows)
            for first, column in (belt for unit in inside for belt in unit.belts):
                slopes = ca.gradient(amount(Stream.from_column(column, site.components)), column)
                carried[first : first + column.numel()] = to_array(ca.evalf(slopes))
            self.build.balance(
                prefix + name,
                held=sum(amount(unit.held) for unit in inside),
                inflow=sum(amount(self.streams[code]) for code in entering) + amount(added),
                outflow=sum(amount(self.streams[code]) for code in leaving),
                recycled=carried,
            )

    def _builder(
        self, name: str, prefix: str, inlets: Sequence[Stream] = (), *, exact: bool = True
    ) -> UnitBuilder:
        adjustable = not (exact or self.steady)
        self.units[name] = UnitBuilder(
            self.build, self.site, prefix, inlets, adjustable, self.steady, self.usual
        )
        return self.units[name]

    def give(self, code: str, stream: Stream) -> None:
        """Say what a stream is, before any lag."""
        names = self.site.components
        if code in self.lags:
            minutes, usual = self.lags[code]
            guess_t = Stream.from_column(usual.column_with(names) * minutes / 60 + 1e-6, names)
            stream = self._builder(f"lags.{code}", f"{code}_").well_mixed(stream, minutes, guess_t)
        if code in self.torn:
            self.sent[code] = stream.column_with(names)
            self.stream(code)
            return
        if code in self.opened:
            self.build.define(self.opened[code], stream.column_with(names))
        self.streams[code] = stream
