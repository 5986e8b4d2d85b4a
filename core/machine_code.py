"""Turns a CasADi function into machine code, with the LLVM that the package llvmlite holds.

CasADi's interpreter spends most of its time on choosing the next instruction. This code does the
same operations in the same order, so the results are equal. `is_available` checks that.
"""

import ctypes
from collections.abc import Callable, Sequence
from functools import cache, partial
from importlib.util import find_spec
from typing import Any

import casadi as ca
import numpy as np
from numpy.typing import NDArray

_LARGE = 30_000
"""Code of more instructions, such as a Jacobian's, takes seconds to make and outgrows the cache."""
_ARITHMETIC = {
    ca.OP_ADD: "fadd double {0}, {1}",
    ca.OP_SUB: "fsub double {0}, {1}",
    ca.OP_MUL: "fmul double {0}, {1}",
    ca.OP_DIV: "fdiv double {0}, {1}",
    ca.OP_NEG: "fneg double {0}",
    ca.OP_SQ: "fmul double {0}, {0}",
    ca.OP_TWICE: "fmul double {0}, 2.0",
    ca.OP_INV: "fdiv double 1.0, {0}",
    ca.OP_SQRT: "call double @llvm.sqrt.f64(double {0})",
    ca.OP_FABS: "call double @llvm.fabs.f64(double {0})",
}
_UNARY = (
    *("exp", "expm1", "log", "log1p", "floor", "ceil"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "tanh"),
)
_BINARY = ("pow", "atan2")
_LIBRARY = {getattr(ca, f"OP_{name.upper()}"): name for name in (*_UNARY, *_BINARY)}
_LIBRARY[ca.OP_CONSTPOW] = "pow"
_CHOICES = {
    ca.OP_LT: ("olt double {0}, {1}", "1.0", "0.0"),
    ca.OP_LE: ("ole double {0}, {1}", "1.0", "0.0"),
    ca.OP_EQ: ("oeq double {0}, {1}", "1.0", "0.0"),
    ca.OP_NE: ("une double {0}, {1}", "1.0", "0.0"),
    ca.OP_NOT: ("oeq double {0}, 0.0", "1.0", "0.0"),
    ca.OP_IF_ELSE_ZERO: ("une double {0}, 0.0", "{1}", "0.0"),
}
_EXTREMES = {ca.OP_FMIN: "olt", ca.OP_FMAX: "ogt"}
_DECLARATIONS = "".join(
    [f"declare double @{name}(double)\n" for name in (*_UNARY, "llvm.sqrt.f64", "llvm.fabs.f64")]
    + [f"declare double @{name}(double, double)\n" for name in _BINARY]
)


class MachineCode:
    """One function's code. `NotImplementedError` if it is large, or has an unlisted operation."""

    def __init__(self, function: Any) -> None:
        import llvmlite.binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        try:
            scalar = function if function.is_a("SXFunction") else function.expand()
        except RuntimeError as error:
            raise NotImplementedError(function.name()) from error
        if scalar.n_instructions() > _LARGE:
            raise NotImplementedError(function.name())
        routines: dict[int, tuple[str, str]] = {}
        name = _routine(scalar, routines)
        text = _DECLARATIONS + "".join(text for _, text in routines.values())
        machine = llvm.Target.from_default_triple().create_target_machine(opt=1, jit=True)
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text), machine)
        self._engine.finalize_object()
        self._address = self._engine.get_function_address(name)

    def bound(self, buffers: Sequence[NDArray[np.float64]]) -> Callable[[], None]:
        """A call on these arguments and results. Keep them, and this object, while it is used."""
        routine = ctypes.PYFUNCTYPE(None, *[ctypes.c_void_p] * len(buffers))(self._address)
        return partial(routine, *(ctypes.c_void_p(each.ctypes.data) for each in buffers))


@cache
def is_available() -> bool:
    """Whether llvmlite is installed, and its code gives CasADi's own results here."""
    if find_spec("llvmlite") is None:
        return False
    values = np.append(np.random.default_rng(0).normal(size=28) * 2, [0.0, -0.0, 1.0, np.nan])
    x = ca.SX.sym("x", len(values))
    pairs = ca.repmat(x, 4), ca.vertcat(*(ca.repmat(x[k], len(values)) for k in (0, -4, -3, -1)))
    results = [getattr(ca, name)(x) for name in (*_UNARY, "sign", "sqrt", "fabs")]
    results += [getattr(ca, name)(*pairs) for name in ("power", "atan2", "fmin", "fmax")]
    probe = ca.Function("probe", [x], [ca.vertcat(*results)])
    expected, found = probe(values).full().ravel(), np.zeros(probe.nnz_out())
    try:
        code = MachineCode(probe)
    except (ImportError, OSError, RuntimeError):
        return False
    code.bound([values, found])()
    return np.array_equal(found, expected, equal_nan=True)


def _routine(function: Any, routines: dict[int, tuple[str, str]]) -> str:
    """The name of a function's routine, which is added to `routines` after those that it calls."""
    if (key := hash(function)) in routines:
        return routines[key][0]
    lines: list[str] = []
    held: dict[int, str] = {}
    nodes = function.instructions_sx()
    for k in range(function.n_instructions()):
        op, value = function.instruction_id(k), f"%v{k}"
        read, written = function.instruction_input(k), function.instruction_output(k)
        if op == ca.OP_CONST:
            value = f"0x{np.float64(function.instruction_constant(k)).view(np.uint64):016X}"
        elif op == ca.OP_INPUT:
            lines += _load(value, f"%in{read[0]}", read[1])
        elif op == ca.OP_OUTPUT:
            lines += _store(value, f"%out{written[0]}", written[1], held[read[0]])
            continue
        elif op == ca.OP_CALL:
            called = nodes[k].which_function()
            lines += _call(value, called, _routine(called, routines), [held[i] for i in read])
            for i, place in enumerate(written):
                if place >= 0:
                    held[place] = f"{value}.got{i}"
                    lines += _load(held[place], value, len(read) + i)
            continue
        else:
            lines += _operation(value, op, [held[i] for i in read])
        held[written[0]] = value
    pointers = [f"ptr %in{i}" for i in range(function.n_in())]
    pointers += [f"ptr %out{i}" for i in range(function.n_out())]
    name, body = f"routine{len(routines)}", "\n".join(lines)
    routines[key] = name, f"define void @{name}({', '.join(pointers)}) {{\n{body}\nret void\n}}\n"
    return name


def _operation(value: str, op: int, operands: Sequence[str]) -> list[str]:
    x, y = operands[0], operands[-1]
    if op in _ARITHMETIC:
        return [f"{value} = {_ARITHMETIC[op].format(x, y)}"]
    if op in _CHOICES:
        return _choice(value, *(part.format(x, y) for part in _CHOICES[op]))
    if op in _EXTREMES:
        lines = _choice(f"{value}.both", f"{_EXTREMES[op]} double {y}, {x}", y, x)
        return lines + _choice(value, f"uno double {x}, {x}", y, f"{value}.both")
    if op == ca.OP_SIGN:
        lines = _choice(f"{value}.rest", f"ogt double {x}, 0.0", "1.0", x)
        return lines + _choice(value, f"olt double {x}, 0.0", "-1.0", f"{value}.rest")
    if op not in _LIBRARY:
        raise NotImplementedError(f"CasADi's operation {op}")
    # LLVM would rewrite some calls, such as a power of 0.5, which changes their rounding.
    given = ", ".join(f"double {each}" for each in operands)
    return [f"{value} = call double @{_LIBRARY[op]}({given}) nobuiltin"]


def _choice(value: str, test: str, yes: str, no: str) -> list[str]:
    return [
        f"{value}.if = fcmp {test}",
        f"{value} = select i1 {value}.if, double {yes}, double {no}",
    ]


def _call(space: str, called: Any, name: str, operands: Sequence[str]) -> list[str]:
    """`space` holds the arguments end to end, and then the results."""
    sizes = [called.nnz_in(i) for i in range(called.n_in())]
    sizes += [called.nnz_out(i) for i in range(called.n_out())]
    lines = [f"{space} = alloca [{sum(sizes)} x double]"]
    for i, operand in enumerate(operands):
        lines += _store(f"{space}.put{i}", space, i, operand)
    lines += [_entry(f"{space}.part{i}", space, sum(sizes[:i])) for i in range(len(sizes))]
    pointers = ", ".join(f"ptr {space}.part{i}" for i in range(len(sizes)))
    return [*lines, f"call void @{name}({pointers})"]


def _entry(name: str, array: str, index: int) -> str:
    return f"{name} = getelementptr double, ptr {array}, i64 {index}"


def _load(value: str, array: str, index: int) -> list[str]:
    return [_entry(f"{value}.at", array, index), f"{value} = load double, ptr {value}.at"]


def _store(name: str, array: str, index: int, value: str) -> list[str]:
    return [_entry(name, array, index), f"store double {value}, ptr {name}"]
