"""The closed-loop cost on the problems of `benchmarks/peer_problems.py`."""

import runpy
from collections import deque
from pathlib import Path

import pytest

import sagmpc

PEERS = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "peer_problems.py"))


def cost(name, **settings):
    problem = PEERS["PROBLEMS"][name]
    policy = PEERS["ours"](problem, blocked=False, **settings)
    (last,) = deque(PEERS["closed_loop"](problem, policy), 1)
    return last["closed-loop cost"]


@pytest.mark.parametrize(
    ("name", "of_acados"),
    [
        ("northparkes", 1.894),
        ("northparkes, at a limit", 18.85),
        ("sabc", 133.98),
        ("sabc, at a limit", 1328.5),
    ],
)
def test_with_weighted_priorities_the_cost_is_that_of_acados(name, of_acados):
    """Its lowest costs in `benchmarks/against_acados.py`, with HPIPM's tolerances or ours."""
    assert cost(name) == pytest.approx(of_acados, rel=0.01)


@pytest.mark.parametrize("name", PEERS["PROBLEMS"])
def test_the_reduced_model_costs_within_one_per_cent_of_the_full_one(name):
    reduced = [cost(name, tolerance=tolerance) for tolerance in (0.1, 0.2)]
    assert reduced == pytest.approx([cost(name, tolerance=0)] * 2, rel=0.01)


def test_weighted_priorities_refuse_prices():
    scenario = {"plant": "northparkes", "maximise": "feed_tph"}
    scenario["controllers"] = {"mpc": {"type": "nmpc", "priorities": "weighted"}}
    with pytest.raises(sagmpc.InputError, match=r"priorities: .* Use strict"):
        sagmpc.run(scenario)
