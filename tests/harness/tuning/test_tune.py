import json
import shutil
import sys

import pandas as pd
import pytest

import sagmpc
from sagmpc.harness.studies.study import Plan
from sagmpc.harness.tuning.search import TuningSearch
from sagmpc.scenarios.study import study_document

# The level settles 3 + 2 x offset above its setpoint, so the best offset is near -1.5.
OFFSET = """set:
  duration: 2 h
  sample: 10 min
  controllers.own: {type: python, object: 'own:Steady'}
tune:
  search:
    controllers.own.options.offset: {min: -4, max: 1}
  draws: 1
  unseen_draws: 2
"""
KEY = "controllers.own.options.offset"


def tune(*arguments, **options):
    return sagmpc.tune(*arguments, workers=0, allow_code=True, **options)


def test_the_search_finds_a_known_optimum(study):
    result = tune(study(OFFSET + "  objective: {level.rms_error: 1}"), trials=32)
    assert result.overrides[KEY] == pytest.approx(-1.5, abs=0.1)
    assert "none was unseen" in result.verdict


def test_a_ceiling_outranks_the_objective(study):
    path = study(OFFSET + "  objective: {flow.min: -1}\n  at_most: {level.max: 54}")
    assert 0.3 < tune(path, trials=32).overrides[KEY] <= 0.5


def test_a_failed_trial_is_passed_over_and_the_old_settings_can_win(study):
    path = study(OFFSET.replace("offset: {min: -4, max: 1}", "trouble: {choices: [raise]}"))
    result = tune(path, trials=6)
    assert result.overrides == {}
    assert result.verdict.startswith("No trial beat")
    assert "the valve is stuck" in result.cautions[0]


def test_a_bare_scenario_is_tuned_without_dask_and_written_ready_to_run(
    files, command, monkeypatch
):
    monkeypatch.setitem(sys.modules, "distributed", None)
    status, output, _ = command("tune", files / "step.yaml")
    assert status == 0
    assert "Better on unseen draws" in output
    folder = files.parent / "results/step-tuned"
    assert "Before and after" in (folder / "report.html").read_text(encoding="utf-8")

    shutil.rmtree(files)
    after = pd.read_csv(folder / "runs.csv").query("design == 'after'").iloc[0]
    again = sagmpc.run(folder / "scenario.yaml", {"seed": int(after["seed"])})
    assert again.table["level.rms_error"]["pid"] == pytest.approx(after["level.rms_error"])
    gain = json.loads((folder / "summary.json").read_text())["after"][
        "controllers.pid.loops.0.gain"
    ]
    assert again.setup.scenario.controllers["pid"].loops[0].gain == gain


def test_several_scenarios_are_judged_on_draws_that_the_search_never_ran(study, files):
    (files / "own.py").write_text("""
class Steady:
    def __init__(self, offset=0, tag=0):
        with open("calls.txt", "a") as calls:
            print(offset, tag, file=calls)
        self.flow = 10 + offset

    def step(self, situation):
        return {"flow": self.flow}
""")
    shutil.copy(files / "step.yaml", files / "other.yaml")
    path = study(OFFSET + "random:\n  controllers.own.options.tag: {min: 0, max: 1}")
    overrides = {"scenario": ["step.yaml", "other.yaml"]}
    result = tune(path, overrides, trials=4, checkpoint="out")
    calls = pd.read_csv("calls.txt", sep=" ", names=["offset", "tag"])
    searched, judged = calls[:10], calls[10:]
    assert list(searched["tag"].value_counts()) == [5, 5]
    assert set(judged["tag"]) == set(result.runs["controllers.own.options.tag"])
    assert len(set(judged["tag"]) - set(searched["tag"])) == 4
    assert set(judged["offset"]) == {0, result.overrides[KEY]}

    again = tune(path, overrides, trials=4, checkpoint="out")
    assert again.resumed == len(calls) == len(pd.read_csv("calls.txt", header=None))
    assert again.trials.equals(result.trials)
    assert (again.save("out", report=False) / "scenario-other.yaml").exists()


@pytest.mark.parametrize(
    ("scenario", "controller", "wanted", "unwanted"),
    [
        ("feed-size", "mpc", {"move_suppression", "horizon", "estimator.agility"}, "back_off"),
        ("feed-size", "pid", {"loops.0.gain", "loops.0.integral_time"}, "estimator"),
        ("feed-size", "pid_rock", {"loops.0.gain", "estimator.agility"}, "horizon"),
        ("throughput", "mpc", {"back_off.power_kw"}, "loops"),
    ],
)
def test_the_usual_search_suits_the_controller(scenario, controller, wanted, unwanted):
    space = TuningSearch(Plan(study_document(scenario, {"tune.controller": controller}))).space
    keys = {key.removeprefix(f"controllers.{controller}.") for key in space.ranges}
    assert wanted <= keys
    assert not any(key.startswith(unwanted) for key in keys)
    assert None not in space.before.values()


def test_the_verdict_names_lost_tonnes_though_no_measure_asks_for_them():
    study = {
        "scenario": "feed-size",
        "set": {"duration": "1 h", "estimator": "none", "controllers": {"pid": {"type": "pid"}}},
        "measures": {"feed_tph.travel_per_h": "low"},
        "tune": {"objective": {"power_kw.mean": 1}, "draws": 1, "unseen_draws": 2},
    }
    study["set"]["controllers"]["pid"]["loops"] = [{"move": "feed_tph", "hold": "power_kw"}]
    study["tune"]["search"] = {"controllers.pid.loops.0.setpoint": {"choices": [2700, 2750]}}
    result = tune(study, trials=2)
    tonnes = result.runs.groupby("design")["feed_tph.mean"].mean()
    lost_pct = 100 * (1 - tonnes["after"] / tonnes["before"])
    assert lost_pct > 5
    assert f"lose {lost_pct:.1f} % of the tonnes" in result.verdict
