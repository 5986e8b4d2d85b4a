"""`nmpc` against do-mpc on the same Northparkes equations, horizon, cost and limits.

Needs the `bench` extra. Each controller runs in a process of its own, one after the other, so
that set-up and peak memory are its own. Both get the true state and feed size, and drive the
same simulator. The belts have no delay here, since do-mpc has no way to state one.

do-mpc is set up as its manual advises: SX, scaled states and inputs, Radau collocation, a warm
start and no printing. Its MA27 and compiled options need a licence and a compiler, so they are off.
"""

import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import casadi as ca
import numpy as np
from measuring import peak_memory_mb, single_threaded

from sagmpc.controller.goals import Goals, Objective
from sagmpc.controller.mpc.controller import Mpc
from sagmpc.controller.mpc.horizon import growing_blocks
from sagmpc.controller.settings import MpcSettings
from sagmpc.core.loop_interface import Bound, Estimate, Situation
from sagmpc.plant.algebra import Array
from sagmpc.plant.loading import load_plant
from sagmpc.plant.model import Plant
from sagmpc.plant.sag.file import with_values
from sagmpc.plant.simulator import Simulator
from sagmpc.plant.steady import OperatingPoint
from sagmpc.plant.units.circuit import build_circuit

SAMPLE_MIN, HORIZON, STEPS = 2.0, 30, 60
MOVES = {"feed_tph": 1.5, "balls_tph": 0.01}
"""Each move's change of concern in a minute."""
HELD = {"rock_charge_pct": 0.1, "ball_charge_pct": 0.2}
LIMITS = {"feed_tph": Bound(160, 260), "balls_tph": Bound(0, 3), "power_kw": Bound(high=2950)}
POWER_CONCERN_KW, LIMIT_WEIGHT = 15.0, 20.0

Policy = Callable[[Array, Array], Array]
"""From the state and the inputs in force to the moves."""


def northparkes() -> Plant:
    """Without belt delays, and with balls as an ordinary move, so that both solve one problem."""
    no_belts = {"transport.feed_belt": 0.0, "transport.pebble_belt": 0.0}
    plant = build_circuit(with_values(load_plant("northparkes").source, no_belts))
    balls = replace(plant.signals["balls_tph"], duty="working")
    return replace(plant, signals={**plant.signals, "balls_tph": balls})


def ours(start: OperatingPoint, setpoints: dict[str, float], *, blocked: bool) -> Policy:
    """With its default blocks and grid, or with do-mpc's: a move and a point at every sample."""
    plant = start.plant
    objectives = [Objective(name, "setpoint", 2, concern) for name, concern in HELD.items()]
    goals = Goals((*objectives, Objective("power_kw", "max", 1, POWER_CONCERN_KW)))
    settings = MpcSettings(manipulate=tuple(MOVES), concern=MOVES, limit_weight=LIMIT_WEIGHT)
    settings = settings.model_copy(
        update={
            "blocks": growing_blocks(HORIZON) if blocked else [1] * HORIZON,
            "grid": SAMPLE_MIN * (HORIZON // 6 if blocked else 1),
            "settling": 4 * HORIZON * SAMPLE_MIN,
        }
    )
    mpc = Mpc(start, goals, settings, SAMPLE_MIN)

    def policy(state: Array, inputs: Array) -> Array:
        named = dict(zip(plant.inputs, inputs.tolist(), strict=True))
        moves = {name: named.pop(name) for name in plant.names("manipulated")}
        decision = mpc.step(
            Situation(0, {}, Estimate(named, state=state), setpoints, LIMITS, moves)
        )
        if decision.status != "ok":
            raise RuntimeError(f"nmpc failed: {decision.status}")
        return np.array([decision.moves[name] for name in MOVES])

    return policy


def theirs(start: OperatingPoint, setpoints: dict[str, float]) -> Policy:
    """do-mpc, given the plant's own expressions."""
    import do_mpc

    plant, f80_index = start.plant, start.plant.inputs.index("f80_mm")
    model = do_mpc.model.Model("continuous", "SX")
    state, inputs = model.set_variable("_x", "state", len(start.state)), ca.SX(start.inputs)
    for name in MOVES:
        inputs[plant.inputs.index(name)] = model.set_variable("_u", name)
    inputs[f80_index] = model.set_variable("_tvp", "f80_mm")
    at = (state, ca.mtimes(plant.input_matrix, inputs), start.parameters)
    model.set_rhs("state", ca.cse(plant.function()(*at)))
    for name in (*HELD, "power_kw"):
        model.set_expression(name, plant.function((name,))(*at))
    model.setup()

    mpc = do_mpc.controller.MPC(model)
    mpc.settings.n_horizon, mpc.settings.t_step = HORIZON, SAMPLE_MIN
    mpc.settings.store_full_solution = False
    mpc.settings.supress_ipopt_output()
    mpc.settings.nlpsol_opts |= {"ipopt.warm_start_init_point": "yes", "ipopt.mu_init": 1e-3}
    errors = SAMPLE_MIN * sum(((model.aux[n] - setpoints[n]) / c) ** 2 for n, c in HELD.items())
    mpc.set_objective(lterm=errors, mterm=errors)
    # do-mpc weighs the change of the scaled input.
    mpc.set_rterm(**dict.fromkeys(MOVES, 100**2 / SAMPLE_MIN))
    mpc.scaling["_x", "state"] = plant.state_scales
    for name, concern in MOVES.items():
        mpc.scaling["_u", name] = 100 * concern
        mpc.bounds["lower", "_u", name] = LIMITS[name].low
        mpc.bounds["upper", "_u", name] = LIMITS[name].high
    excess = (model.aux["power_kw"] - LIMITS["power_kw"].high) / POWER_CONCERN_KW
    penalty = SAMPLE_MIN * LIMIT_WEIGHT / 2
    mpc.set_nl_cons("power", excess, ub=0, soft_constraint=True, penalty_term_cons=penalty)
    known = mpc.get_tvp_template()
    mpc.set_tvp_fun(lambda _: known)
    mpc.setup()
    mpc.x0, mpc.u0 = start.state, start.inputs[[plant.inputs.index(name) for name in MOVES]]
    mpc.set_initial_guess()

    def policy(state: Array, inputs: Array) -> Array:
        known["_tvp", :, "f80_mm"] = inputs[f80_index]
        moves = mpc.make_step(state.reshape(-1, 1)).ravel()
        if not mpc.solver_stats["success"]:
            raise RuntimeError(f"do-mpc failed: {mpc.solver_stats['return_status']}")
        return moves

    return policy


def measure(name: str, start_state: Array) -> dict[str, float]:
    """Feed size rises by 10 % at the fifth sample and falls back half way."""
    warnings.simplefilter("ignore")
    if name == "do-mpc":
        import do_mpc  # noqa: F401 (its import is not part of its set-up)
    plant = northparkes()
    inputs = np.array([plant.signals[signal].nominal for signal in plant.inputs])
    start = OperatingPoint(plant, start_state, inputs, plant.parameter_values({}))
    setpoints = {signal: start.signals()[signal] for signal in HELD}
    began = time.process_time()
    if name == "do-mpc":
        policy = theirs(start, setpoints)
    else:
        policy = ours(start, setpoints, blocked=name == "nmpc")
    set_up_s = time.process_time() - began

    simulator, inputs = Simulator(start, SAMPLE_MIN), inputs.copy()
    moved = [plant.inputs.index(move) for move in MOVES]
    held = [plant.outputs.index(signal) for signal in HELD]
    f80, seconds, cost = plant.inputs.index("f80_mm"), [], 0.0
    for step in range(STEPS):
        inputs[f80] = start.inputs[f80] * (1.1 if 5 <= step < STEPS / 2 + 5 else 1)
        began = time.process_time()
        moves = policy(simulator.state, inputs)
        seconds.append(time.process_time() - began)
        cost += np.sum(((moves - inputs[moved]) / list(MOVES.values())) ** 2) / SAMPLE_MIN
        inputs[moved] = moves
        simulator.advance(inputs)
        errors = simulator.outputs(inputs)[held] - list(setpoints.values())
        cost += np.sum((errors / list(HELD.values())) ** 2) * SAMPLE_MIN
    return {
        "set-up (s)": set_up_s,
        "median step (ms)": 1000 * float(np.median(seconds)),
        "worst step (ms)": 1000 * max(seconds),
        "peak memory (MB)": peak_memory_mb(),
        "closed-loop cost": cost,
    }


def main() -> None:
    import pandas as pd

    from sagmpc.plant.steady import usual_point

    single_threaded()
    state, rows = usual_point(northparkes()).state, {}
    for name in sys.argv[1:] or ("nmpc", "nmpc, unblocked", "do-mpc"):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            rows[name] = process.submit(measure, name, state).result()
    table = pd.DataFrame(rows)
    if "do-mpc" in table:
        for name in set(rows) - {"do-mpc"}:
            table[f"do-mpc / {name}"] = table["do-mpc"] / table[name]
    print(table.round(4).to_string())


if __name__ == "__main__":
    main()
