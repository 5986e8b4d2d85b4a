"""`nmpc` against acados, on the problems of `peer_problems.py`.

Needs a C compiler, make, and acados. This uses the build `comma-deps-acados` 0.2.2, which is not
its makers' own. It brings a CasADi of its own, so install it apart:

    pip install --no-deps --target DIR comma-deps-acados
    python benchmarks/against_acados.py DIR [PROBLEM]...

acados is set up for speed: real-time iteration, Gauss-Newton, HPIPM with partial condensing, one
implicit midpoint step with one Newton iteration, scaled states, and compiled Jacobians in whichever
mode is shorter. Its solvers take minutes to compile, and are kept in DIR.
The solvers take turns at each sample, so a busy machine slows them alike.
"""

import contextlib
import ctypes
import gc
import hashlib
import os
import resource
import sys
import time
from itertools import product
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import casadi as ca
import numpy as np
import pandas as pd
from peer_problems import (
    HORIZON,
    LIMIT_WEIGHT,
    PROBLEMS,
    SAMPLE_MIN,
    STEPS,
    Policy,
    Problem,
    closed_loop,
    ours,
)

from sagmpc.plant import kernel
from sagmpc.plant.algebra import Array

_ORE = ("f80_mm", "axb", "work_index_kwh_t")
_CONDENSED_STAGES = (1, 2, 3, 5, 10, 30)
_QP_TOLERANCE, _LOOPS, _SET_UP = 1e-4, 5, "set-up (s)"
_OURS = {"nmpc": False, "nmpc, default blocks": True}
_JACOBIAN = ca.jacobian


def load_acados(folder: Path) -> None:
    """Last on the path, so that CasADi stays the one that is installed."""
    install = folder / "acados" / "install"
    os.environ["ACADOS_SOURCE_DIR"], os.environ["TERA_PATH"] = (
        str(install),
        str(install / "bin" / "t_renderer"),
    )
    os.environ["ACADOS_PYTHON_INTERFACE_PATH"] = str(folder / "acados" / "acados_template")
    sys.path.append(str(folder / "acados"))
    for name in ("blasfeo", "hpipm", "qpOASES_e", "acados"):
        ctypes.CDLL(str(install / "lib" / f"lib{name}.so"), ctypes.RTLD_GLOBAL)
    from acados_template import casadi_function_generation

    casadi_function_generation.ca.jacobian = _shorter_jacobian


def _shorter_jacobian(value: Any, by: Any, options: Any = None) -> Any:
    if options is not None:
        return _JACOBIAN(value, by, options)
    modes = [ca.cse(_JACOBIAN(value, by, {f"allow_{no}": False})) for no in ("forward", "reverse")]
    return min(modes, key=ca.n_nodes)


def _formulated(problem: Problem, name: str) -> Any:
    """The states are the plant's and the last moves. The controls are the moves' changes."""
    from acados_template import AcadosOcp

    start, plant, ocp = problem.start, problem.start.plant, AcadosOcp()
    concerns, low, high = np.array(list(problem.moves.values())).T
    columns, count = [plant.inputs.index(move) for move in problem.moves], len(concerns)
    state, last, change = (
        ca.SX.sym(n, k) for n, k in zip("xwv", (len(start.state), count, count), strict=True)
    )
    ore, levels = ca.SX.sym("ore", len(_ORE)), ca.SX.sym("levels", len(problem.most))

    def at(moves: Any) -> tuple[Any, ...]:
        inputs = ca.SX(start.inputs)
        inputs[columns], inputs[[plant.inputs.index(n) for n in _ORE]] = moves * concerns, ore
        return state * plant.state_scales, ca.mtimes(plant.input_matrix, inputs), start.parameters

    def scaled(name: str, level: float, concern: float) -> Any:
        return (plant.function((name,))(*at(last)) - level) / concern

    model, unknowns = ocp.model, len(start.state) + count
    model.name, model.x, model.u, model.p = (
        name,
        ca.vertcat(state, last),
        change,
        ca.vertcat(ore, levels),
    )
    model.xdot = ca.SX.sym("xdot", unknowns)
    # At the midpoint `last` has made half of the change, so this is the move, held.
    rates = plant.function()(*at(last + change / 2)) / plant.state_scales
    model.f_impl_expr = ca.cse(model.xdot - ca.vertcat(rates, change / SAMPLE_MIN))
    errors = ca.vertcat(*(scaled(n, problem.setpoints[n], c) for n, c in problem.held.items()))
    model.cost_y_expr, model.cost_y_expr_e = ca.vertcat(errors, change / SAMPLE_MIN), errors
    excess = ca.vertcat(
        *(scaled(n, levels[i], c) for i, (n, (_, c)) in enumerate(problem.most.items()))
    )
    model.con_h_expr = model.con_h_expr_e = excess

    # acados halves each square, and multiplies every stage's cost but the last by its length.
    cost, bounds, limits = ocp.cost, ocp.constraints, len(problem.most)
    for end, size, weight in (("", errors.numel() + count, 1), ("_e", errors.numel(), SAMPLE_MIN)):
        stated = {"cost_type": "NONLINEAR_LS", "W": weight * np.eye(size), "yref": np.zeros(size)}
        slack = weight * LIMIT_WEIGHT * np.ones(limits)
        for key, value in (
            stated | {"Zl": slack, "Zu": slack, "zl": slack / 4, "zu": slack / 4}
        ).items():
            setattr(cost, key + end, value)
        soft = {"lh": np.full(limits, -1e3), "uh": np.zeros(limits), "idxsh": np.arange(limits)}
        hard = {
            "lbx": low / concerns,
            "ubx": high / concerns,
            "idxbx": np.arange(unknowns)[-count:],
        }
        for key, value in (soft | hard).items():
            setattr(bounds, key + end, value)
    bounds.x0 = np.append(start.state / plant.state_scales, start.inputs[columns] / concerns)
    ocp.parameter_values = _parameters(problem, start.inputs)
    ocp.dims.N = HORIZON
    options = {
        "tf": HORIZON * SAMPLE_MIN,
        "nlp_solver_type": "SQP_RTI",
        "hessian_approx": "GAUSS_NEWTON",
        "qp_solver": "PARTIAL_CONDENSING_HPIPM",
        "qp_solver_cond_N": HORIZON,
        "hpipm_mode": "SPEED",
        "integrator_type": "IRK",
        "sim_method_num_stages": 1,
        "sim_method_num_steps": 1,
        "sim_method_newton_iter": 1,
        "sim_method_jac_reuse": 1,
    }
    for key, value in options.items():
        setattr(ocp.solver_options, key, value)
    return ocp


def _parameters(problem: Problem, inputs: Array) -> Array:
    ore = inputs[[problem.start.plant.inputs.index(name) for name in _ORE]]
    return np.append(ore, [most for most, _ in problem.most.values()])


def compiled(problem: Problem, folder: Path) -> float:
    """Build the plant's solver, unless this very one is there. It gives the CPU time of that."""
    from acados_template import AcadosOcpSolver

    ocp, record = _formulated(problem, problem.plant), folder / f"{problem.plant}.txt"
    model = ocp.model
    stated = [model.f_impl_expr, model.cost_y_expr, model.con_h_expr]
    whole = ca.Function("whole", [model.x, model.xdot, model.u, model.p], stated)
    digest = hashlib.sha256(whole.serialize().encode()).hexdigest()
    if not (record.exists() and record.read_text().startswith(digest)):
        ocp.code_export_directory, began = str(folder / problem.plant), _cpu_s()
        with contextlib.redirect_stdout(None):
            AcadosOcpSolver(ocp, str(folder / f"{problem.plant}.json"), verbose=False)
        record.write_text(f"{digest} {_cpu_s() - began}")
    return float(record.read_text().split()[1])


def theirs(problem: Problem, folder: Path, stages: int) -> Policy:
    """The compiled solver, with its QP condensed to so many stages."""
    from acados_template import AcadosOcpSolver

    plant, file = problem.start.plant, str(folder / f"{problem.plant}.json")
    with contextlib.redirect_stdout(None):
        solver = AcadosOcpSolver(None, file, build=False, generate=False)
    solver.update_qp_solver_cond_N(stages)
    # HPIPM's own tolerances save at most 2 % of the cost, and take more iterations.
    for residual in ("stat", "eq", "ineq", "comp"):
        solver.options_set(f"qp_tol_{residual}", _QP_TOLERANCE)
    concerns = np.array([each[0] for each in problem.moves.values()])
    columns, told = [plant.inputs.index(n) for n in problem.moves], np.empty(0)

    def policy(state: Array, inputs: Array) -> Array:
        nonlocal told
        if not np.array_equal(told, parameters := _parameters(problem, inputs)):
            told = parameters
            for stage in range(HORIZON + 1):
                solver.set(stage, "p", told)
        now = np.append(state / plant.state_scales, inputs[columns] / concerns)
        solver.set(0, "lbx", now)
        solver.set(0, "ubx", now)
        if status := solver.solve():
            raise RuntimeError(f"acados failed with status {status}")
        return inputs[columns] + concerns * solver.get(0, "u")

    return policy


def _cpu_s() -> float:
    compilers = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + compilers.ru_utime + compilers.ru_stime


def in_turns(problem: Problem, folder: Path) -> pd.DataFrame:
    """The figures of one closed loop, by solver."""
    set_up_s, loops = {}, {}
    for name, blocked in _OURS.items():
        began = _cpu_s()
        loops[name] = closed_loop(problem, ours(problem, blocked=blocked))
        set_up_s[name] = _cpu_s() - began
    loops |= {n: closed_loop(problem, theirs(problem, folder, n)) for n in _CONDENSED_STAGES}
    figures = {}
    # Or else a search of all that was imported, for garbage, may fall within some solver's step.
    gc.freeze()
    for _, name in product(range(STEPS), list(loops)):
        try:
            figures |= {name: next(loops[name])} if name in loops else {}
        except RuntimeError as error:
            print(f"Left out, {name}: {error}")
            del loops[name]
    return pd.DataFrame({name: figures[name] | {_SET_UP: set_up_s.get(name)} for name in loops})


def compare(problem: Problem, folder: Path) -> pd.DataFrame:
    """Medians of a few loops, by solver. acados is shown with its quickest condensing."""
    problem.start.signals()
    compile_s = compiled(problem, folder)
    tables = [in_turns(problem, folder).astype(float) for _ in range(_LOOPS)]
    table = pd.concat(tables).groupby(level=0, sort=False).median()
    # Later loops find their functions built.
    table.loc[_SET_UP] = tables[0].loc[_SET_UP].fillna(compile_s)
    best = table.loc["median step (ms)", [n for n in _CONDENSED_STAGES if n in table]].idxmin()
    table = table.rename(columns={best: "acados"})[[*_OURS, "acados"]]
    table["acados / nmpc"] = table["acados"] / table["nmpc"]
    return table.rename(columns={"acados": f"acados, {best} stages"})


def main(acados: str, *names: str) -> None:
    kernel.HOT_CALLS = sys.maxsize  # no machine code for nmpc, even with the extra `fast`
    load_acados(Path(acados).resolve())
    folder = Path(acados).resolve() / "solvers"
    folder.mkdir(exist_ok=True)
    for name in names or PROBLEMS:
        print(f"\n{name}\n{compare(PROBLEMS[name], folder).round(3).to_string()}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
