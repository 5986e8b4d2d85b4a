import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import sagmpc

SHORT = ("--set", "duration=70 min", "--no-report")


def test_the_result_folder_repeats_itself_byte_for_byte(command):
    command("new", "northparkes", "mill.yaml")
    command("new", "hard-and-coarse", "mine.yaml")
    status, table, _ = command("run", "mine.yaml", "--out", "a", "--set", "plant=mill.yaml", *SHORT)
    assert status == 0
    assert table.splitlines()[1].split() == ["manual", "pid", "pid_rock", "mpc"]
    Path("mill.yaml").unlink()
    assert command("run", "a/scenario.yaml", "--out", "b", "--no-report")[0] == 0
    for name in ("manual.csv", "pid.csv", "pid_rock.csv", "mpc.csv", "scenario.yaml"):
        assert Path("a", name).read_bytes() == Path("b", name).read_bytes()

    summary = json.loads(Path("a/summary.json").read_text())
    assert summary["format"] == 1
    assert {"errors", "limits", "moves", "solver_failures", "events"} <= set(
        summary["controllers"]["mpc"]
    )
    columns = set(pd.read_csv("a/mpc.csv").columns)
    measured = "weight_t power_kw scats_tph cyclone_flow_m3h cyclone_solids_pct crusher_on feed_tph"
    assert {f"{name}_measured" for name in measured.split()} <= columns
    assert {
        "time_min",
        "solver_status",
        "f80_mm_estimate",
        "axb_sigma",
        "rock_charge_pct_setpoint",
    } <= columns


def test_users_text_stays_text(tmp_path):
    controllers = {name: {"type": "manual"} for name in ("../x", "=1+1", "$a_$")}
    scenario = {"plant": "northparkes", "duration": "5 min", "controllers": controllers}
    result = sagmpc.run({**scenario, "title": "<script>alert(1)</script> $x^$"})
    folder = result.save(tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert "<script>" not in (folder / "report.html").read_text(encoding="utf-8")
    for name, entry in json.loads((folder / "summary.json").read_text())["controllers"].items():
        written = sagmpc.load(folder).frames[name]
        assert (folder / entry["file"]).is_file()
        numbers = result.frames[name].select_dtypes("number")
        pd.testing.assert_frame_equal(written[numbers.columns], numbers, check_exact=True)


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("durration: 2 h", 'Did you mean "duration"'),
        ("duration: 8", "has no unit"),
        ("duration: 8 kg", "not a unit of time"),
        ("duration: 9000 d", "the most is 1,000,000"),
        ("format: 2", "format 2 is newer"),
        (
            "disturbances: [{signal: f80, to: 100}]",
            'unknown signal "f80" in disturbances. Did you mean "f80_mm"?',
        ),
        (
            "disturbances: [{signal: power_kw, to: 1}]",
            "not a signal that can stand in disturbances",
        ),
        ("disturbances: [{signal: f80_mm, to: 3 kW}]", "a unit of power"),
        ("disturbances: [{signal: feed_tph, to: -5}]", "cannot be -5"),
        ("disturbances: [{signal: crusher_on, to: 0.5}]", "1 for on"),
        ("disturbances: [{signal: axb, to: 30, by: 2}]", "needs to or by"),
        ("disturbances: [{signal: axb, file: gone.csv}]", "gone.csv"),
        ("limits: {power_kw: {min: 3000, max: 2000}}", "min (3000) above its max (2000)"),
        ("limits: {feed_tph: {min: 400}}", "above its max (300)"),
        ("limits: {power_kw: {max: 3000, rate: 5}}", "rate means nothing"),
        ("setpoints: {rock_charge_pct: 120}", "cannot be 120"),
        ("start: {feed_tph: 360}", "no steady state"),
        ("mismatch: {breakage_rates: 0.3}", "no steady state"),
        ("mismatch: {breakage_rates: [1, 1]}", "or 5"),
        ("mismatch: {breakage_rate: 1}", 'Did you mean "breakage_rates"'),
        ("controllers: {a: {type: mpc}}", "nmpc"),
        ("estimator: algebra", 'Did you mean "algebraic"'),
        ("controllers: {a: {type: nmpc, horizn: 1 h}}", 'Did you mean "horizon"'),
        ("controllers: {a: {type: linear_mpc, model: northparkes}}", "not linear"),
        ("controllers: {a: {type: nmpc, horizon: 1 min}}", "before a move takes effect"),
        ("controllers: {a: {type: nmpc, horizon: 400 d}}", "Shorten it"),
        (
            "controllers: {a: {type: pid, loops: [{move: sump_water_m3h, hold: power_kw}]}}",
            "no lasting effect",
        ),
        ("controllers: {a: {type: pid}, A: {type: pid}}", "only in case"),
        ("estimator: {type: ekf, doubts: {f80: {drift: 1}}}", 'Did you mean "f80_mm"'),
        ("faults: [{kind: freeze, signal: t80_mm}]", "has no instrument"),
    ],
)
@pytest.mark.parametrize("verb", ["run", "check"])
def test_bad_input_gets_one_line_with_its_place(command, verb, line, expected):
    Path("bad.yaml").write_text(f"plant: northparkes\n\n{line}\n")
    status, output, errors = command(verb, "bad.yaml")
    assert (status, output) == (2, "")
    assert errors.startswith("bad.yaml, line 3: ")
    assert expected in errors
    assert errors.count("\n") == 1
    assert not Path("results").exists()


def test_a_plant_that_cannot_grind_its_feed_is_bad_input(command):
    command("new", "northparkes", "mill.yaml")
    path = Path("mill.yaml")
    path.write_text(
        path.read_text(encoding="utf-8").replace("ore_tph: 185", "ore_tph: 400"), encoding="utf-8"
    )
    status, _, errors = command("steady", "mill.yaml")
    assert status == 2
    assert errors.startswith("mill.yaml")
    assert "no steady state" in errors


def test_earlier_results_and_other_files_are_never_harmed(command, monkeypatch):
    quick = ("run", "feed-size", "--set", "duration=3 min", "--no-report", "--out")
    assert command(*quick, "out")[0] == 0
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    assert command(*quick, "out", "--set", "seed=x")[0] == 2

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("sagmpc.harness.loop.outcome.dump_yaml", interrupt)
        assert command(*quick, "out", "--set", "seed=2")[0] == 130
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before

    Path("out/thesis.tex").write_text("mine")
    assert command(*quick, "out")[0] == 2
    assert Path("out/thesis.tex").read_text() == "mine"


def test_a_bare_word_is_that_type_with_its_defaults():
    scenario = {"plant": "northparkes", "estimator": "Algebraic", "controllers": {"a": "nmpc"}}
    changes = {"duration": "2 min", "estimator.filter": "3 min", "controllers.a.horizon": "30 min"}
    for overrides, minutes in ((changes, (3, 30)), ({"duration": "2 min"}, (10, 60))):
        filled = sagmpc.run(scenario, overrides).setup.scenario
        assert (filled.estimator.filter, filled.controllers["a"].horizon) == minutes


def test_a_path_given_by_set_starts_from_the_working_folder(command):
    command("new", "northparkes", "mill.yaml")
    quick = ("--set", "duration=2 min", "--no-report")
    assert command("run", "feed-size", "--set", "plant=mill.yaml", *quick)[0] == 0
    assert Path("results/feed-size/plant.yaml").exists()


def test_new_does_not_overwrite(command):
    assert command("new", "hardness")[0] == 0
    assert command("new", "overload", "hardness.yaml")[0] == 2
    assert "Harder ore" in Path("hardness.yaml").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", sagmpc.list_shipped()["name"])
def test_whatever_ships_can_be_copied_elsewhere_and_is_valid(command, name):
    assert name in command("list")[1]
    status, copy, _ = command("new", name)
    assert status == 0
    assert command("check", copy.strip())[::2] == (0, "")


def test_help_loads_no_heavy_package():
    code = "import sys, sagmpc.cli.main as m; m.make_app(); print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert not {"numpy", "casadi", "pandas", "matplotlib"} & set(loaded.stdout.split())


def test_help_groups_every_command_by_task_with_run_first(command):
    output = command("--help")[1]
    assert output.partition("Simulate control:")[2].split()[0] == "run"
    assert "Other:" not in output


def test_check_knows_a_tag_file_without_tags(command, saved):
    path = saved({"day_first": True, "relines": ["2024-03-13 08:00"]}, "tags.yaml")
    assert "a tag file" in command("check", path)[1]


def test_a_shipped_table_can_be_copied_and_fitted(command):
    assert command("new", "batch-grinding")[:2] == (0, "batch-grinding.csv\n")
    assert command("new", "washer-partition", "mine.csv")[0] == 0
    assert sagmpc.fit_partition("mine.csv").product == "floats"


def test_a_plain_run_leaves_the_slow_imports_alone(tmp_path):
    script = (
        "import sys, sagmpc;"
        "sagmpc.run('hardness', {'duration': '3 min'}).save('out', report=False);"
        "print(*sys.modules)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    slow = {"scipy.optimize", "scipy.interpolate", "scipy.special", "matplotlib"}
    assert slow & set(done.stdout.split()) == set()
