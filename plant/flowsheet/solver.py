"""Solves a flowsheet block by block. It is built once, and then takes numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import casadi as ca
import numpy as np

from ...core.errors import FieldError, Keys
from ..algebra import TINY, Array, Scalar, Vector, to_array
from ..kernel import Kernel
from ..sag.file import value_at
from ..steady_table import SteadyState
from ..stream import Stream
from .convergence import Closure, newton, wegstein
from .layout import Layout, Wiring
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


class Solver:
    """Each solve starts from the last one that closed."""

    def __init__(
        self, layout: Layout, free: Sequence[str] = (), asked: Sequence[tuple[str, Keys]] = ()
    ) -> None:
        """`free` holds dotted keys to be given as numbers, and `asked` quantities to report."""
        self.layout, network, primary = layout, layout.network, layout.primary
        self._width = layout.site.sieves.classes + 1
        self._keys = list(dict.fromkeys([*layout.input_keys.values(), *free]))
        self._codes = list(primary.equations.streams) if primary else []
        self._names = [*primary.inputs, *primary.outputs] if primary else []
        numbers = {key: ca.SX.sym("number") for key in self._keys}
        streams = {code: self._symbols() for code in self._codes}
        signals = {name: ca.SX.sym("signal") for name in self._names}
        given = _column([*numbers.values(), *signals.values(), *streams.values()])

        wanted = [network.find(name, ("tears", i)) for i, name in enumerate(layout.file.tears)]
        blocks = network.blocks(wanted)
        opened = {code: self._symbols() for block in blocks for code in block.tears}
        for i, code in enumerate(wanted):
            if code not in opened:
                raise FieldError(["tears", i], f"{code} is in no recycle. Remove it from tears.")
        held = {name: self._symbols() for name in layout.first_contents}
        self.wiring = wiring = layout.wire(
            numbers,
            ({code: Stream.from_column(column) for code, column in streams.items()}, signals),
            {code: Stream.from_column(column) for code, column in opened.items()},
            {name: Stream.from_column(_PASS_H * column) for name, column in held.items()},
        )
        parts = [(b, [name for name in b.units if name in held]) for b in blocks]
        parts = [(block, holders) for block, holders in parts if block.tears or holders]
        own = [_column([*map(opened.get, b.tears), *map(held.get, h)]) for b, h in parts]
        unknowns, ends = _column(own), np.cumsum([0, *(column.numel() for column in own)])
        self._loops: list[_Loop] = []
        for (block, holders), start, end in zip(parts, ends, ends[1:], strict=False):
            if end - start > MAX_LOOP_FLOWS:
                cause = f"the recycles around this unit need over {MAX_LOOP_FLOWS:,} flows."
                raise FieldError(["units", block.units[0]], f"{cause} Use fewer sieves or loops.")
            gains = [wiring.sent[code].column - opened[code] for code in block.tears]
            results = [_column(gains + [wiring.gains_tph[name] for name in holders])]
            results.append(_inflow(layout, wiring, block))
            first = [ca.DM.zeros(self._width * len(block.tears))]
            first += [layout.first_contents[name].column / _PASS_H for name in holders]
            kernel = _kernel([unknowns, given], results)
            span = slice(start, end)
            self._loops.append(_Loop(block, holders, span, kernel, to_array(ca.vertcat(*first))))

        columns = [stream.column for stream in wiring.streams.values()]
        answers = [layout.quantity(wiring, name, keys) for name, keys in asked]
        results = [_column(items) for items in (columns, list(wiring.signals.values()), answers)]
        self._report = _kernel([unknowns, given], results)
        self._flows, self._warm = np.zeros(unknowns.numel()), False

    @property
    def loops(self) -> list[Block]:
        """The blocks that need iteration."""
        return [loop.block for loop in self._loops]

    def solve(self, numbers: Mapping[str, float], upstream: SteadyState | None) -> Solved:
        """With numbers by dotted key, and the primary circuit's state if there is one."""
        given = [numbers.get(key, value_at(self.layout.file, key)) for key in self._keys]
        if upstream is not None:
            given += [upstream.signals[name] for name in self._names]
            given += [x for code in self._codes for x in to_array(upstream.flows[code].column)]
        flows, iterations = self._flows.copy(), []
        for loop in self._loops:
            loop.kernel(flows, given)
            closure = self._close(loop, flows[loop.span], _WARM_STRIDE) if self._warm else None
            if closure is None or not closure.closed:
                closure = self._close(loop, loop.first, stride=1)
            if not closure.closed:
                raise self._will_not_close(loop, closure)
            flows[loop.span] = closure.flows
            iterations.append(closure.iterations)

        columns, values, asked = self._report(flows, given)
        rows = dict(zip(self.wiring.streams, columns.reshape(-1, self._width), strict=True))
        signals = dict(zip(self.wiring.signals, values.tolist(), strict=True))
        for name, value in (rows | signals).items():
            if not np.isfinite(value).all():
                raise FieldError([], f"{name} is not finite. Check the numbers that it rests on.")
        self._flows, self._warm = flows, True
        streams = {code: Stream.from_column(ca.DM(row)) for code, row in rows.items()}
        return Solved(streams, signals, asked.copy(), iterations)

    def _symbols(self) -> Vector:
        return ca.SX.sym("flow", self._width)

    def _close(self, loop: _Loop, start: Array, stride: float) -> Closure:
        def residual(flows: Array) -> Array:
            loop.kernel.arguments[0][loop.span] = flows
            return loop.kernel()[0].copy()

        residual(start)
        inflow = float(loop.kernel.results[1][0])
        if inflow < TINY:
            return Closure(0 * start, 0 * start, 0, closed=True)
        if self.layout.file.method == "wegstein" and loop.block.tears:
            return wegstein(residual, start, inflow, self._width * len(loop.block.tears))
        return newton(residual, start, inflow, stride)

    def _will_not_close(self, loop: _Loop, closure: Closure) -> FieldError:
        block, keys = loop.block, ("units", (loop.holders or loop.block.units)[0])
        what = f"the loop through {', '.join(block.units)} will not close"
        gains, flows = (x.reshape(-1, self._width) for x in (closure.gains, closure.flows))
        if not np.isfinite(gains).all():
            return FieldError(keys, f"{what}: a flow is not finite. Check those units' numbers.")
        if loop.holders:
            cause = f"{' or '.join(loop.holders)} overloads"
            cure = "Lower the feed, or give the coarse ore a way to break or leave."
            return FieldError(
                keys, f"{what}: {cause}. {cure}" if block.tears else f"{cause}. {cure}"
            )
        ore, water = gains[:, :-1].sum(), gains[:, -1].sum()
        if abs(water) > abs(ore):
            worst = block.tears[flows[:, -1].argmax()]
            cause = f"water builds up in {worst}, by {water:.3g} t/h a pass"
            cure = "Let some of it leave with a product."
        else:
            tear, size = divmod(int(flows[:, :-1].argmax()), self._width - 1)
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
    return ca.sum1(_column([*entering, *(wiring.added_m3h[name] for name in block.units)]))


def _column(items: Sequence[Vector]) -> Vector:
    return ca.densify(ca.vertcat(ca.SX(0, 1), *items))


def _kernel(arguments: list[Vector], results: list[Vector]) -> Kernel:
    # These are called too few times to repay a search for shared subexpressions.
    return Kernel(ca.Function("flowsheet", arguments, results))
