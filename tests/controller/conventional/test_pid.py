import casadi as ca
import pytest

from sagmpc.controller.conventional.pid import PidController, tuned
from sagmpc.controller.settings import PidLoop, PidSettings
from sagmpc.core.loop_interface import Bound, Estimate, Situation
from sagmpc.core.signals import Signal
from sagmpc.plant.builder import PlantBuilder
from sagmpc.plant.model import ControlDefaults, State
from sagmpc.plant.steady import usual_point


def lag_with_dead_time(gain, lag_min, dead_min):
    build = PlantBuilder(
        [Signal("u", "manipulated", "", "u", 1, 0.0), Signal("y", "output", "", "y", 1)]
    )
    y = build.states(State("y", 0, 1, positive=False))
    build.rates(y, ca.SX(60 * (gain * build.input("u", dead_min) - y) / lag_min))
    build.outputs(y=y)
    return usual_point(build.build("lag", ControlDefaults()))


@pytest.mark.parametrize(("gain", "lag_min", "dead_min"), [(2, 30, 4), (-0.5, 100, 10)])
def test_tuning_is_skogestads_rule(gain, lag_min, dead_min):
    loop = PidLoop(move="u", hold="y", response_time="6 min")
    loop = tuned(loop, lag_with_dead_time(gain, lag_min, dead_min), 1.0, None)
    total_min = 6 + dead_min + 0.5
    assert loop.gain == pytest.approx(lag_min / (gain * total_min), rel=0.02)
    assert loop.integral_time == pytest.approx(min(lag_min, 4 * total_min), rel=0.02)


def stepper():
    loop = PidLoop(move="u", hold="y", setpoint=0, gain=2, integral_time="10 min", filter=0)
    pid, moves = PidController(PidSettings(loops=[loop]), 1.0), {"u": 5.0}

    def step(reading, held=None):
        limits = {"u": Bound(0, 10)}
        situation = Situation(0, {"y": reading}, Estimate({}), {}, limits, dict(moves), held or {})
        moves.update(pid.step(situation).moves)
        return moves["u"]

    return step


def test_the_integral_repeats_the_proportional_action_in_its_time():
    step = stepper()
    moves = [step(-0.5) for _ in range(11)]
    assert (moves[0], moves[10]) == pytest.approx((6, 7))


def test_it_leaves_a_bound_as_soon_as_the_error_turns():
    step = stepper()
    assert [step(-50) for _ in range(500)][-1] == 10
    assert step(0.5) == pytest.approx(9)


def test_a_move_comes_back_from_manual_without_a_bump():
    step = stepper()
    assert [step(-1, {"u": 2.0}) for _ in range(20)][-1] == 2
    assert step(-1) == pytest.approx(2.2)


def test_a_lost_signal_holds_the_move():
    assert stepper()(float("nan")) == 5
