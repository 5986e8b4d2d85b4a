import copy
import pickle

import casadi as ca
import numpy as np
import pytest

import sagmpc
from sagmpc.core import machine_code
from sagmpc.core.machine_code import MachineCode, is_available
from sagmpc.plant import kernel
from sagmpc.plant.kernel import Kernel, make_function

AWKWARD = np.array([0.0, -0.0, 1.0, -1.0, 0.3, -2.5, 1e-300, 1e300, np.inf, np.nan])


def by_code(function, *arguments):
    code, results = MachineCode(function), [np.zeros(function.nnz_out(0))]
    code.bound([*arguments, *results])()
    return results[0]


def test_it_is_available_here():
    assert is_available()


def test_every_operation_gives_casadis_result_on_awkward_numbers():
    x, y = ca.SX.sym("x", len(AWKWARD) ** 2), ca.SX.sym("y", len(AWKWARD) ** 2)
    plain = [x + y, x - y, x * y, x / y, -x, x**2, 2 * x, 1 / x, x**0.5, x**1.7, x**y]
    choices = [x < y, x <= y, ca.eq(x, y), ca.ne(x, y), ca.if_else(x, y, 3), ca.sign(x)]
    called = [ca.fmin(x, y), ca.fmax(x, y), ca.atan2(x, y), ca.exp(x), ca.log(x), ca.fabs(x)]
    function = ca.Function("f", [x, y], [ca.vertcat(*plain, *choices, *called)])
    given = np.repeat(AWKWARD, len(AWKWARD)), np.tile(AWKWARD, len(AWKWARD))
    np.testing.assert_array_equal(by_code(function, *given), function(*given).full().ravel())


def test_a_function_that_calls_another():
    x, y = ca.SX.sym("x", 2), ca.MX.sym("y", 2)
    inner = make_function("inner", [x], [x * x, ca.sin(x[0])], inline=False)
    outer = ca.Function("outer", [y], [inner(inner(y)[0] + 1)[1]])
    assert by_code(outer, np.array([2.0, 3.0])) == pytest.approx([np.sin(5)], rel=1e-15)


def test_an_unknown_operation_stays_with_the_interpreter(monkeypatch):
    monkeypatch.setattr(kernel, "HOT_CALLS", 0)
    x = ca.SX.sym("x")
    function = make_function("f", [x], [ca.erf(x)])
    with pytest.raises(NotImplementedError):
        MachineCode(function)
    assert Kernel(function)(1.0)[0] == pytest.approx(0.8427007929)


def test_a_large_function_stays_with_the_interpreter(monkeypatch):
    monkeypatch.setattr(machine_code, "_LARGE", 3)
    x = ca.SX.sym("x")
    with pytest.raises(NotImplementedError):
        MachineCode(make_function("f", [x], [ca.sin(x) + x**3]))


def test_a_hot_kernel_can_be_copied_and_its_function_pickled(monkeypatch):
    monkeypatch.setattr(kernel, "HOT_CALLS", 0)
    x = ca.SX.sym("x")
    function = make_function("f", [x], [x**2])
    first = Kernel(function)
    first(3.0)
    assert copy.deepcopy(first)(4.0)[0] == 16
    assert first.results[0] == 9
    assert Kernel(pickle.loads(pickle.dumps(function)))(5.0)[0] == 25


def test_without_llvmlite_nothing_is_compiled(monkeypatch):
    monkeypatch.setattr(machine_code, "find_spec", lambda name: None)
    assert not is_available.__wrapped__()


def test_a_run_is_the_same_when_it_turns_to_machine_code(monkeypatch, tmp_path):
    # A plant of its own, so that no earlier test has made its functions hot.
    plant = sagmpc.new("northparkes", tmp_path / "own.yaml")
    plant.write_text(plant.read_text("utf-8").replace("title: ", "title: Own ", 1), "utf-8")
    scenario = {
        "plant": str(plant),
        "duration": "30 min",
        "disturbances": [{"signal": "axb", "at": "5 min", "by": "-15 %"}],
        "controllers": {"mpc": "nmpc"},
    }
    interpreted, made = sagmpc.run(scenario).frames["mpc"], []
    monkeypatch.setattr(kernel, "HOT_CALLS", 20)
    monkeypatch.setattr(kernel, "MachineCode", lambda f: made.append(f.name()) or MachineCode(f))
    assert sagmpc.run(scenario).frames["mpc"].equals(interpreted)
    assert {"step", "both"} <= set(made)
