from types import SimpleNamespace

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


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("1 / 0", "ZeroDivisionError: division by zero (controller.py, line 10)"),
        ("return None", 'step returned "None"'),
        ("return {'feed_tph': 'high'}", 'gave "high" for feed_tph'),
        ("raise SystemExit(0)", "sys.exit(0) (controller.py, line 10)"),
    ],
)
def test_a_controller_that_fails_loses_nothing_that_ran(command, tmp_path, line, cause):
    failing = f"        if situation.time_min == 4: {line}\n        return"
    (tmp_path / "controller.py").write_text(CONTROLLER_PY.replace("        return", failing))
    (tmp_path / "own.yaml").write_text(SCENARIO + "  pid: pid\n")
    options = ["--allow-code", *["--no-report"] * (line != "1 / 0")]
    status, printed, errors = command("run", "own.yaml", *options)
    assert (status, "pid" in printed) == (1, True)
    assert "mine failed at 4 min" in errors
    assert cause in errors
    stored = sagmpc.load("results/own")
    assert (list(stored.runs), len(stored.frames["pid"])) == (["pid"], 11)
    assert stored.failures["mine"].frame["feed_tph"].tolist() == [190] * 4
    assert line != "1 / 0" or "by zero" in (tmp_path / "results/own/report.html").read_text("utf-8")
    assert command("run", "own.yaml", "--only", "mine", "--allow-code")[0] == 1
    assert len(pd.read_csv("results/own-mine/mine.partial.csv")) == 4


def test_in_python_the_error_is_raised_with_what_ran():
    with pytest.raises(KeyError) as caught:
        sagmpc.run(SHORT, controllers={"mine": SimpleNamespace(step=lambda s: s.readings["f80"])})
    assert list(caught.value.result.frames) == ["manual"]


def test_a_module_that_exits_on_import_is_an_error(command, tmp_path):
    (tmp_path / "controller.py").write_text("raise SystemExit(0)")
    (tmp_path / "own.yaml").write_text(SCENARIO)
    status, _, errors = command("run", "own.yaml", "--allow-code")
    assert (status, "SystemExit" in errors) == (2, True)
