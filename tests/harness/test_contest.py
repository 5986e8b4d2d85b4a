"""A short form of `benchmarks/contest.py`, on seeds that neither it nor the tuning uses."""

import runpy
from pathlib import Path

import pandas as pd
import pytest

BENCHMARKS = Path(__file__).parents[2] / "benchmarks"
SEEDS, HOURS = (2001, 2002, 2003), 8


@pytest.fixture(scope="module")
def contest():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(BENCHMARKS)
        scripts = ("contest_runs.py", "contest.py")
        return {k: v for name in scripts for k, v in runpy.run_path(str(BENCHMARKS / name)).items()}


def test_the_mpc_mills_more_than_each_rival_at_matched_risk_and_grind(contest):
    def run(controller):
        scenarios = (contest["contest"](controller, seed, HOURS) for seed in SEEDS)
        return pd.DataFrame(map(contest["scored"], scenarios))

    rivals = contest["shipped"]()["controllers"]
    mpc = run(rivals.pop("mpc"))
    assert mpc["failed solves"].sum() == mpc["overloads"].sum() == 0
    assert mpc[[*contest["LIMITS"], contest["GRIND"]]].mean().max() < 4
    assert set(rivals) == {"override", "expert", "informed"}
    for name, rival in rivals.items():
        its = run(contest["adjusted"](rival, run(rival), mpc))
        assert its["P80 settled"].mean() == pytest.approx(mpc["P80 settled"].mean(), abs=2), name
        assert its["t/h"].mean() < mpc["t/h"].mean(), name
