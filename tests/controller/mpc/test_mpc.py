"""The MPC on small plants whose answers are known."""

import casadi as ca
import control
import numpy as np
import pytest
from scipy.optimize import linprog

from sagmpc.controller.goals import Goals, Objective
from sagmpc.controller.mpc.controller import Mpc
from sagmpc.controller.mpc.targets import TargetLayer, TargetProblem
from sagmpc.controller.settings import MpcSettings
from sagmpc.core.loop_interface import Bound, Estimate, Situation
from sagmpc.core.signals import Signal
from sagmpc.plant.builder import PlantBuilder
from sagmpc.plant.model import ControlDefaults, State
from sagmpc.plant.simulator import Simulator
from sagmpc.plant.steady import usual_point

A = np.array([[-0.2, 0.1], [0.05, -0.1]])
B = np.array([[0.3, 0.1], [-0.1, 0.2]])
MOVES, HELD = {"u0": 0.5, "u1": 2.0}, {"y0": 1.0, "y1": 0.4}


def two_by_two(a=A, delay_min=0.0, *, frozen=False):
    moves = [Signal(name, "manipulated", "", name, scale, 0.0) for name, scale in MOVES.items()]
    build = PlantBuilder([*moves, *(Signal(n, "output", "", n, s) for n, s in HELD.items())])
    x = build.states(*(State(name, 0, 1, positive=False, frozen=frozen) for name in HELD))
    u = ca.vertcat(*(build.input(name, delay_min) for name in MOVES))
    build.rates(x, 60 * (ca.mtimes(a, x) + ca.mtimes(B, u)))
    build.outputs(y0=x[0], y1=x[1])
    return usual_point(build.build("two by two", ControlDefaults()))


def mpc_on(point, blocks, shares_states=True, **options):
    goals = Goals(tuple(Objective(name, "setpoint", 1, concern) for name, concern in HELD.items()))
    settings = MpcSettings(manipulate=tuple(MOVES), concern=MOVES, blocks=blocks).model_copy(
        update={"grid": 1.0, "settling": 4.0 * sum(blocks), **options}
    )
    return Mpc(point, goals, settings, 1.0, shares_states=shares_states)


def close_loop(mpc, point, samples, *, setpoints=(1, -1), upset=0.0, limits=None):
    """Rows of moves and outputs. The MPC sees readings only; `upset` adds to the moves unseen."""
    simulator, moves, rows, decisions = Simulator(point, 1.0), np.zeros(2), [], []
    for time_min in range(samples):
        outputs = simulator.outputs(moves)
        readings, wanted = (dict(zip(HELD, v, strict=True)) for v in (outputs, setpoints))
        last = dict(zip(MOVES, moves, strict=True))
        decisions.append(
            mpc.step(Situation(time_min, readings, Estimate({}), wanted, limits or {}, last))
        )
        assert decisions[-1].status == "ok"
        moves = np.array(list(decisions[-1].moves.values()))
        rows.append([*moves, *outputs])
        simulator.advance(moves + upset)
    return np.array(rows), decisions


def test_the_unconstrained_first_move_is_that_of_lqr():
    state, last = np.array([2.0, -1.0]), np.array([0.3, -0.2])
    plant = control.c2d(control.ss(A, B, np.eye(2), 0), 1.0)
    # In the change of move, with the last move as a state.
    a = np.block([[plant.A, plant.B], [np.zeros((2, 2)), np.eye(2)]])
    b = np.vstack([plant.B, np.eye(2)])
    q = np.diag([*(concern**-2 for concern in HELD.values()), 0, 0])
    gain = control.dlqr(a, b, q, np.diag([concern**-2 for concern in MOVES.values()]))[0]

    moves = dict(zip(MOVES, last, strict=True))
    situation = Situation(0, {}, Estimate({}, state=state), dict.fromkeys(HELD, 0), {}, moves)
    decision = mpc_on(two_by_two(), [1] * 60).step(situation)
    expected = last - gain @ np.append(state, last)
    assert list(decision.moves.values()) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("delay_min", [0.0, 3.0])
def test_a_prediction_comes_true_through_a_dead_time(delay_min):
    point = two_by_two(delay_min=delay_min)
    decision = close_loop(mpc_on(point, [1] * 12), point, 1)[1][0]
    planned, simulator = decision.prediction.values, Simulator(point, 1.0, 0.1)
    for k in range(12):
        moves = np.array([planned[name][k] for name in MOVES])
        simulator.advance(moves)
        expected = [planned[name][k + 1] for name in HELD]
        assert simulator.outputs(moves) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("integrating", [False, True])
def test_an_unseen_upset_leaves_no_offset(integrating):
    point = two_by_two(0 * A if integrating else A, 2.0, frozen=integrating)
    rows = close_loop(mpc_on(point, [1, 2, 4, 13], False), point, 400, upset=0.5)[0]
    assert rows[-1, 2:] == pytest.approx([1, -1], abs=1e-3)


def test_hard_bounds_and_rates_hold_and_the_lost_setpoint_is_named():
    point, limits = two_by_two(), {"u0": Bound(-0.1, 0.25, 0.02), "u1": Bound(-0.05, 0.05)}
    rows, decisions = close_loop(mpc_on(point, [1, 2, 4, 13]), point, 40, limits=limits)
    assert rows[:, 0].max() == pytest.approx(0.25)
    assert np.abs(np.diff(rows[:, 0], prepend=0)).max() == pytest.approx(0.02)
    assert np.abs(rows[:, 1]).max() <= 0.05 + 1e-12
    assert "y1.setpoint" in decisions[-1].given_up


def test_a_reference_trajectory_slows_the_approach():
    point = two_by_two()
    quick, gentle = (
        close_loop(mpc_on(point, [1] * 30, reference_time=lag_min), point, 150)[0][:, 2]
        for lag_min in (0.0, 20.0)
    )
    assert gentle[10] < 0.6 * quick[10]
    assert gentle[-1] == pytest.approx(1, abs=0.02)


def test_targets_match_a_chain_of_linear_programs():
    """With one limit to a rank, least squares and least violation are the same."""
    random = np.random.default_rng(1)
    for _ in range(60):
        gains, high = 10 * random.normal(size=(6, 3)), 10 * random.normal(size=6)
        worth, reachable = random.normal(size=3), []
        for row, limit in zip(gains, high, strict=True):
            above = (gains[: len(reachable)], reachable) if reachable else ()
            reachable.append(max(linprog(row, *above, bounds=(-1, 1)).fun, limit) + 1e-4)
        travel = (-np.ones(3), np.ones(3))
        moves = TargetLayer(3, range(6)).solve(
            TargetProblem(gains, high - np.inf, high, travel, worth)
        )
        assert np.maximum(gains @ moves, high) == pytest.approx(reachable, abs=0.05)
        best = -linprog(-worth, gains, reachable, bounds=(-1, 1)).fun
        assert worth @ moves == pytest.approx(best, abs=0.03)


def test_targets_are_found_however_badly_the_gains_are_scaled():
    random = np.random.default_rng(0)
    for _ in range(400):
        rows, count = int(random.integers(1, 12)), int(random.integers(1, 6))
        shape = (rows, count)
        gains = random.normal(size=shape) * 10 ** random.uniform(-3, 2.5, shape)
        gains *= random.random(shape) < 0.6
        side, wanted = random.integers(-1, 2, rows), random.normal(size=rows) * 30
        low, high = np.where(side > 0, -np.inf, wanted), np.where(side < 0, np.inf, wanted)
        travel = (-3 * random.random(count), 3 * random.random(count))
        layer = TargetLayer(count, random.integers(1, 5, rows).tolist())
        moves = layer.solve(TargetProblem(gains, low, high, travel, random.normal(size=count)))
        assert np.clip(moves, *travel) == pytest.approx(moves, abs=1e-5)
