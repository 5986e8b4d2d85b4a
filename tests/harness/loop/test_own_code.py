import pandas as pd
import pytest

import sagmpc

SHORT = {
    "plant": "northparkes",
    "duration": "20 min",
    "controllers": {"manual": {"type": "manual"}},
}

CONTROLLER_PY = """
from pathlib import Path
Path("imported").touch()

class Fixed:
    def __init__(self, feed_tph):
        self.feed_tph = feed_tph

    def step(self, situation):
        return {"feed_tph": self.feed_tph}
"""
SCENARIO = """
plant: northparkes
duration: 10 min
controllers:
  mine: {type: python, object: "controller:Fixed", options: {feed_tph: 190}}
"""


class Returning:
    def __init__(self, moves):
        self.moves, self.seen = moves, []

    def step(self, situation):
        self.seen.append(situation)
        return self.moves


def test_an_object_sees_only_instruments_and_stays_within_hard_limits():
    mine = Returning({"feed_tph": 1000})
    frames = sagmpc.run(SHORT, controllers={"mine": mine}).frames
    assert list(frames) == ["manual", "mine"]
    assert frames["mine"]["feed_tph"][[0, 1, 20]].tolist() == [195, 205, 300]
    last, row = mine.seen[-1], frames["mine"].iloc[-1]
    assert not {"rock_charge_pct", "f80_mm", "axb"} & set(last.readings)
    assert last.readings["power_kw"] == row["power_kw_measured"] != row["power_kw"]
    assert last.estimated("rock_charge_pct") == row["rock_charge_pct_estimate"]


def test_a_move_that_is_not_a_number_is_a_counted_failure():
    result = sagmpc.run(SHORT, controllers={"mine": Returning({"feed_tph": float("nan")})})
    assert result.table["solver_failures"]["mine"] == 21
    assert (result.frames["mine"]["feed_tph"] == 185).all()


def test_an_unknown_move_is_named():
    with pytest.raises(sagmpc.SagmpcError, match='Did you mean "feed_tph"'):
        sagmpc.run(SHORT, controllers={"mine": Returning({"feed": 1})})


def test_each_run_gets_its_own_copy_of_an_estimator():
    class Counting:
        count = 0

        def step(self, time_min, readings):
            self.count += 1
            return sagmpc.Estimate({"rock_charge_pct": 8 + self.count / 100})

    result = sagmpc.run({"plant": "northparkes", "duration": "5 min"}, estimator=Counting())
    assert [frame["rock_charge_pct_estimate"][5] for frame in result.frames.values()] == [8.06] * 3


def test_a_file_that_names_code_needs_the_flag(command, tmp_path):
    (tmp_path / "controller.py").write_text(CONTROLLER_PY)
    (tmp_path / "own.yaml").write_text(SCENARIO)
    status, _, errors = command("run", "own.yaml")
    assert status == 2
    assert errors.startswith("own.yaml, line 5:")
    assert "--allow-code" in errors
    assert command("check", "own.yaml")[0] == 0
    assert not (tmp_path / "imported").exists()

    assert command("run", "own.yaml", "--allow-code", "--no-report", "--out", "out")[0] == 0
    assert (pd.read_csv("out/mine.csv")["feed_tph"] == 190).all()
