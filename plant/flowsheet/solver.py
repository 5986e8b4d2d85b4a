"""Solves a flowsheet block by block. It is built once, and then takes numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from ...core.errors import FieldError, Keys
from ..algebra import TINY, Array, Scalar, Vector
from ..kernel import Kernel
from ..newton import Root
from ..sag.file import value_at
from ..steady import OperatingPoint
from ..stream import Stream
from ..units.wiring import Wiring
from .convergence import newton, wegstein
from .layout import Layout
from .network import Block

MAX_LOOP_FLOWS = 1000
"""Size classes and water, over all the tears and contents of one block."""

# Contents over this time are flows like those of the tears, and settle at a like pace.
_PASS_H = 0.05
_WARM_STRIDE = 1e4


@dataclass(frozen=True)
class Solved:
    """A steady state of the flowsheet."""

    streams: dict[str, Stream]
    signals: dict[str, float]
    states: dict[str, float]
    """Of the flowsheet's own units."""
    asked: Array
    iterations: list[int]
    """For each of the solver's loops."""


@dataclass(frozen=True)
class _Loop:
    block: Block
    holders: list[str]
    span: slice
    kernel: Kernel
    first: Array
    floors: Array


class Solver:
    """Each solve starts from the last one that closed."""

    def __init__(
        self, layout: Layout, free: Sequence[str] = (), asked: Sequence[tuple[str, Keys]] = ()
    ) -> None:
        """`free` holds dotted keys to be given as numbers, and `asked` quantities to report."""
        self.layout, network, site = layout, layout.network, layout.site
        self._width = site.sieves.classes * (len(site.components) + 1) + 1
        self._keys = list(dict.fromkeys([*layout.input_keys.values(), *free]))
        wanted = [network.find(name, ("tears", i)) for i, name in enumerate(layout.file.tears)]
        blocks = network.blocks(wanted)
        torn = [code for block in blocks for code in block.tears]
        for i, code in enumerate(wanted):
            if code not in torn:
                raise FieldError(["tears", i], f"{code} is in no recycle. Remove it from tears.")
        self.wiring = wiring = Wiring(site, steady=True, torn=torn)
        numbers, build = {key: ca.SX.sym("number") for key in self._keys}, wiring.build
        layout.wire(wiring, blocks, numbers)

        # The primary circuit's states are given, and those that never rest stay at their guess.
        moving = {
            name: [(state, x) for state, x in wiring.units[name].declared if not state.frozen]
            for name in layout.file.units
        }
        own = {state.name: x for states in moving.values() for state, x in states}
        fixed = [
            pair for u in wiring.units.values() for pair in u.declared if pair[0].name not in own
        ]
        self._fixed, self._own = [state for state, _ in fixed], list(own)
        given = _column([*numbers.values(), *build.delayed_inputs.values(), *(x for _, x in fixed)])
        flows = {name: ca.SX.sym(name) for name in own}
        build.define(_column([*own.values()]), _PASS_H * _column([*flows.values()]))

        parts = [(b, [pair for name in b.units for pair in moving[name]]) for b in blocks]
        parts = [(block, held) for block, held in parts if block.tears or held]
        each = [
            _column([*map(wiring.opened.get, block.tears), *(flows[s.name] for s, _ in held)])
            for block, held in parts
        ]
        unknowns, ends = _column(each), np.cumsum([0, *(column.numel() for column in each)])

        def kernel(results: Sequence[Vector]) -> Kernel:
            # These are called too few times to repay a search for shared subexpressions.
            return Kernel(ca.Function("flowsheet", [unknowns, given], build.resolved(results)))

        self._loops: list[_Loop] = []
        for (block, held), start, end in zip(parts, ends, ends[1:], strict=False):
            if end - start > MAX_LOOP_FLOWS:
                cause = f"the recycles around this unit need over {MAX_LOOP_FLOWS:,} flows."
                raise FieldError(["units", block.units[0]], f"{cause} Use fewer sieves or loops.")
            gains = [wiring.sent[code] - wiring.opened[code] for code in block.tears]
            gains += [build.rate_per_h(x) for _, x in held]
            empty = np.zeros(self._width * len(block.tears))
            loop = _Loop(
                block,
                [name for name in block.units if moving[name]],
                slice(start, end),
                kernel([_column(gains), _inflow(layout, wiring, block)]),
                np.append(empty, [state.guess / _PASS_H for state, _ in held]),
                np.append(empty, [0 if state.positive else -np.inf for state, _ in held]),
            )
            self._loops.append(loop)

        columns = [wiring.streams[code].column_with(site.components) for code in layout.codes]
        answers = [layout.quantity(wiring, name, keys) for name, keys in asked]
        reported = (columns, [*wiring.signals.values()], [*own.values()], answers)
        self._report = kernel([_column(items) for items in reported])
        self._flows, self._warm = np.zeros(unknowns.numel()), False

    @property
    def loops(self) -> list[Block]:
        """The blocks that need iteration."""
        return [loop.block for loop in self._loops]

    def solve(self, numbers: Mapping[str, float], upstream: OperatingPoint | None) -> Solved:
        """With numbers by dotted key, and the primary circuit's point if there is one."""
        given = [numbers.get(key, value_at(self.layout.file, key)) for key in self._keys]
        states = {}
        if upstream is not None:
            plant, delayed_inputs = upstream.plant, self.wiring.build.delayed_inputs
            given += [
                upstream.inputs[plant.inputs.index(delayed.signal)] for delayed in delayed_inputs
            ]
            states = {s.name: value for s, value in zip(plant.states, upstream.state, strict=True)}
        given += [states.get(state.name, state.guess) for state in self._fixed]
        flows, iterations = self._flows.copy(), []
        for loop in self._loops:
            loop.kernel(flows, given)
            closure = self._close(loop, flows[loop.span], _WARM_STRIDE) if self._warm else None
            if closure is None or not closure.converged:
                closure = self._close(loop, loop.first, stride=1)
            if not closure.converged:
                raise self._will_not_close(loop, closure)
            flows[loop.span] = closure.values
            iterations.append(closure.iterations)

        columns, values, held, asked = self._report(flows, given)
        rows = dict(zip(self.layout.codes, columns.reshape(-1, self._width), strict=True))
        signals = dict(zip(self.wiring.signals, values.tolist(), strict=True))
        for name, value in (rows | signals).items():
            if not np.isfinite(value).all():
                raise FieldError([], f"{name} is not finite. Check the numbers that it rests on.")
        self._flows, self._warm = flows, True
        names = self.layout.site.components
        streams = {code: Stream.from_column(ca.DM(row), names) for code, row in rows.items()}
        own = dict(zip(self._own, held.tolist(), strict=True))
        return Solved(streams, signals, own, asked.copy(), iterations)

    def _close(self, loop: _Loop, start: Array, stride: float) -> Root:
        def residual(flows: Array) -> Array:
            loop.kernel.arguments[0][loop.span] = flows
            return loop.kernel()[0].copy()

        residual(start)
        inflow = float(loop.kernel.results[1][0])
        if inflow < TINY:
            return Root(0 * start, 0 * start, 0, converged=True)
        if self.layout.file.method == "wegstein" and loop.block.tears:
            return wegstein(
                residual, start, loop.floors, inflow, self._width * len(loop.block.tears)
            )
        return newton(residual, start, loop.floors, inflow, stride)

    def _will_not_close(self, loop: _Loop, closure: Root) -> FieldError:
        block, keys = loop.block, ("units", (loop.holders or loop.block.units)[0])
        what = f"the loop through {', '.join(block.units)} will not close"
        if not np.isfinite(closure.residual).all():
            return FieldError(keys, f"{what}: a flow is not finite. Check those units' numbers.")
        if loop.holders:
            cause = f"{' or '.join(loop.holders)} overloads"
            cure = "Lower the feed, or give the coarse ore a way to break or leave."
            return FieldError(
                keys, f"{what}: {cause}. {cure}" if block.tears else f"{cause}. {cure}"
            )
        width, ends = self.layout.site.sieves.classes + 1, (closure.residual, closure.values)
        gains, flows = (x.reshape(-1, self._width)[:, :width] for x in ends)
        ore, water = gains[:, :-1].sum(), gains[:, -1].sum()
        if abs(water) > abs(ore):
            worst = block.tears[flows[:, -1].argmax()]
            cause = f"water builds up in {worst}, by {water:.3g} t/h a pass"
            cure = "Let some of it leave with a product."
        else:
            tear, size = divmod(int(flows[:, :-1].argmax()), width - 1)
            size_mm = self.layout.site.sieves.mean_mm[size]
            cause = f"ore near {size_mm:.3g} mm builds up in {block.tears[tear]}"
            cause += f", by {ore:.3g} t/h a pass"
            cure = "Lower the feed, or give that size a way to break or leave."
        if self.layout.file.method == "wegstein":
            cure += " If the gain is small, try method: newton."
        return FieldError(keys, f"{what}: {cause}. {cure}")


def _inflow(layout: Layout, wiring: Wiring, block: Block) -> Scalar:
    """Ore and water that enter a block."""
    network = layout.network
    fed = [code for name in block.units for code in network.feeds[name]]
    entering = [wiring.streams[c].column for c in fed if network.source[c] not in block.units]
    return ca.sum1(_column([*entering, *(wiring.units[name].added_m3h for name in block.units)]))


def _column(items: Sequence[Vector]) -> Vector:
    return ca.densify(ca.vertcat(ca.SX(0, 1), *items))
