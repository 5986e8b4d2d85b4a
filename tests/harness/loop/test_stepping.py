import copy
import pickle

import pandas as pd
import pytest

import sagmpc
from sagmpc.harness.loop.outcome import run_all
from sagmpc.harness.loop.stepping import Stepper
from sagmpc.scenarios.setup import prepare

SCENARIO = {
    "plant": "northparkes",
    "duration": "12 min",
    "disturbances": [{"signal": "f80_mm", "at": "2 min", "by": 8}],
}


def pickled(thing):
    return pickle.loads(pickle.dumps(thing))


def carry_on(stepper, samples):
    for _ in range(samples):
        stepper.apply({"feed_tph": stepper.observe().moves["feed_tph"] - 1})


@pytest.mark.parametrize("estimator", ["ekf", "algebraic", "perfect"])
def test_a_copy_goes_on_alike_and_apart(estimator):
    first = Stepper(prepare(SCENARIO | {"estimator": estimator}), "manual")
    carry_on(first, 5)
    second = copy.deepcopy(first)
    carry_on(first, 8)
    carry_on(second, 8)
    pd.testing.assert_frame_equal(first.finished().frame, second.finished().frame, check_exact=True)


def test_a_pickled_result_holds_a_setup_that_runs_again():
    result = sagmpc.run(SCENARIO | {"controllers": {"mpc": "linear_mpc"}})
    again = pickled(result)
    pd.testing.assert_frame_equal(again.table, result.table)
    repeated = run_all(again.setup).runs["mpc"].frame
    pd.testing.assert_frame_equal(repeated, result.frames["mpc"], rtol=1e-7)
