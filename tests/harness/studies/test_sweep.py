import shutil

import pandas as pd
import pytest

import sagmpc
from sagmpc.core.catalog import open_document, shipped
from sagmpc.core.results import write_files
from sagmpc.harness.tuning.study_check import check_study
from sagmpc.harness.workers.packing import Packer
from sagmpc.plant.loading import load_plant
from sagmpc.scenarios.schema import Scenario

LOADS = "random:\n  disturbances.0.to: {min: 1, max: 2}\ndraws: 4"
OWN = "compare: [own]\nset:\n  controllers.own: {type: python, object: 'own:Steady'}\n"
ENDLESS = """
class Endless:
    def step(self, situation):
        while True:
            try:
                sum(range(99))
            except Exception:
                pass
"""


def sweep(*arguments, **options):
    return sagmpc.sweep(*arguments, workers=0, **options)


def test_every_controller_meets_the_drawn_values(study):
    table = sweep(study(LOADS)).table
    manual, pid = (table[table["controller"] == name] for name in ("manual", "pid"))
    loads = manual["disturbances.0.to"].to_numpy()
    assert len(set(loads)) == len(set(manual["seed"])) == 4
    assert list(pid["seed"]) == list(manual["seed"])
    assert list(pid["load.max"]) == list(loads)
    assert list(manual["level.max_error"]) == pytest.approx(3 * loads)


def test_drawn_quantities_are_numbers_in_the_table(study):
    text = "compare: [manual]\nrandom:\n  disturbances.0.at: {min: 2 min, max: 600 s}\ndraws: 3"
    table = sweep(study(text)).table
    # Of 21 samples, those from the step on have a load of 1.
    assert list(21 * table["load.mean"]) == pytest.approx(
        list(20 - table["disturbances.0.at (min)"] // 1)
    )


def test_the_cost_weighs_errors_violations_and_moves_by_their_concerns(study):
    path = study("set:\n  limits.level: {max: 52}")
    table = sweep(path).table.set_index("controller")
    frames = sagmpc.run(path.parent / "step.yaml", {"limits.level.max": 52}).frames
    for name, frame in frames.items():
        error, over = frame["level"] - 50, (frame["level"] - 52).clip(lower=0)
        moves = frame["flow"].diff()
        cost = ((error / 0.5) ** 2 + 20 * (over / 0.5) ** 2).mean() + ((moves / 2) ** 2).mean()
        assert table["cost"][name] == pytest.approx(cost)


def test_a_tuning_grid_makes_designs_and_repeats_no_other_controller(study):
    text = """set:
  controllers.pid.loops: [{move: flow, hold: level}]
grid:
  controllers.pid.loops.0.gain: [0.1, 0.4]
  disturbances.0.to: [1, 2]"""
    result = sweep(study(text))
    counts = result.table["design"].value_counts().to_dict()
    assert counts == {"manual": 2, "pid, gain 0.1": 2, "pid, gain 0.4": 2}
    assert set(result.differences["condition"]) == {
        "all",
        "disturbances.0.to 1",
        "disturbances.0.to 2",
    }
    errors = result.front["level.rms_error"]
    assert errors["manual"] > errors["pid, gain 0.1"] > errors["pid, gain 0.4"]


def test_a_failed_run_is_a_row_with_its_reason(study, command):
    path = study(OWN + "grid:\n  controllers.own.options.trouble: ['', raise]")
    status, _, remarks = command("sweep", path, "--workers", 0, "--allow-code", "--no-report")
    table = pd.read_csv("results/study-sweep/runs.csv")
    assert (status, list(table["status"])) == (0, ["ok", "failed"])
    assert table["reason"][1] == "RuntimeError: the valve is stuck"
    assert "1 of 2 runs failed" in remarks


def test_a_draw_that_the_scenario_refuses_is_a_row(study):
    table = sweep(study("random:\n  seed: {min: -3, max: 3, whole: true}\ndraws: 8")).table
    assert list(table["status"] == "failed") == list(table["seed"] < 0)
    assert "seed must be at least 0" in table["reason"].max()


def test_code_needs_permission(study, files, command):
    (files / "helper.py").write_text("open('imported', 'w').close()")
    path = study(OWN)
    for name in ("sweep", "tune"):
        status, _, remarks = command(name, path, "--workers", 0)
        assert status == 2
        assert "--allow-code" in remarks
    assert "a study" in check_study(open_document(path))
    assert not (files.parent / "imported").exists()


def test_a_study_resumes_and_gives_the_same_table(study, tmp_path):
    def interrupt(done, total):
        if done == 3:
            raise KeyboardInterrupt

    path = study(LOADS)
    with pytest.raises(KeyboardInterrupt):
        sweep(path, checkpoint="out", progress=interrupt)
    with (tmp_path / "out/journal.jsonl").open("a") as journal:
        journal.write('{"format": 1, "key": "half a li')
    resumed = sweep(path, checkpoint="out")
    assert resumed.resumed == 3
    assert resumed.table.to_csv() == sweep(path).table.to_csv()
    assert sweep(path, checkpoint="out").resumed == 8
    resumed.save("out", report=False)
    assert sweep(path, {"draws": 5}, checkpoint="out").resumed == 8


def test_a_changed_plant_or_helper_is_run_again(study, files):
    def again():
        return sweep(study(OWN), checkpoint="out", allow_code=True).table

    assert again()["level.max_error"][0] == pytest.approx(3)
    tank = files / "tank.yaml"
    tank.write_text(tank.read_text().replace("gain: 3", "gain: 4"))
    assert again()["level.max_error"][0] == pytest.approx(4)
    (files / "helper.py").write_text("NOMINAL = 9")
    assert again()["flow.min"][0] == 9


def test_an_unfinished_study_leaves_earlier_results_and_other_files_alone(study, files, tmp_path):
    earlier = sweep(study("")).save("out", report=False) / "runs.csv"
    content = earlier.read_bytes()
    sweep(study("draws: 2"), checkpoint="out")
    assert earlier.read_bytes() == content
    with pytest.raises(sagmpc.InputError, match="not an earlier result"):
        sweep(study(""), checkpoint=files)
    assert not (files / "journal.jsonl").exists()


def test_the_report_keeps_text_as_text_and_its_worst_case_repeats(study, files):
    (files / "load.csv").write_text("time_min,load\n0,0\n10,2\n")
    text = """title: <script>$x$
set:
  disturbances.0: {signal: load, file: load.csv}
  controllers: {"=1+1": {type: pid}, ../x: {type: manual}}
draws: 2
measures: {level.std: low, flow.travel_per_h: low}"""
    result = sweep(study(text))
    folder = result.save("out")
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert "<script>" not in page
    assert all(part in page for part in ("Paired differences", "Trade-off", "Worst cases"))
    assert ",'=1+1," in (folder / "runs.csv").read_text()
    assert result.plot("level.max").get_xlabel() == "level, highest"

    shutil.rmtree(files)
    worst = result.worst_runs("level.std").iloc[0]
    frame = sagmpc.run(folder / f"worst/run-{worst['run']}.yaml").frames["=1+1"]
    assert frame["level"].to_numpy().std() == worst["level.std"]


def test_a_flowsheet_takes_its_own_circuit_along(files):
    sagmpc.new("northparkes", files / "sub/mill.yaml")
    text = shipped()["northparkes-circuit"].path.read_text(encoding="utf-8")
    text = text.replace("primary: northparkes", "primary: mill.yaml")
    (files / "sub/circuit.yaml").write_text(text, encoding="utf-8")
    job = Packer([files], allow_code=False).pack(Scenario(plant="sub/circuit.yaml"))
    sent = files.parent / "sent/scenario.yaml"
    write_files(sent.parent, job.saved_as(sent.name))
    mill = load_plant(files / "sub/mill.yaml").source
    shutil.rmtree(files)
    flowsheet = sent.parent / open_document(sent).data["plant"]
    assert load_plant(flowsheet.parent / open_document(flowsheet).data["primary"]).source == mill


def test_overrides_reach_the_study_and_its_scenario(files):
    overrides = {"draws": 2, "disturbances.0.to": 2, "grid.limits.level.max": [40, 60]}
    table = sweep(files / "step.yaml", overrides).table.query("controller == 'manual'")
    assert list(table["level.most_over"]) == pytest.approx([16, 16, 0, 0])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("grid:\n  durration: [1 h]", r'line 3: .*Did you mean "duration"'),
        ("grid:\n  duration: [1 h, 5]", "line 3: .*has no unit"),
        ("grid:\n  seed: [1, 1]", "line 3: .*listed twice"),
        ("grid:\n  seed: 1", "line 3: .*must be a list"),
        ("set:\n  disturbances.7.to: 1", "line 3: .*is a list of 1"),
        ("set:\n  plant: tnak.yaml", "line 3: .*neither a file nor"),
        ("random:\n  mismatch.gian: {min: 1, max: 2}", 'line 3: .*unknown parameter "gian"'),
        ("random:\n  seed: {min: 1}", "line 3: .*not complete"),
        ("random:\n  duration: {min: 30, max: 2 h}", "line 3: .*Give each its unit"),
        ("random:\n  duration: {min: 30 min, max: 2 kW}", "line 3: .*unit of power"),
        ("random:\n  seed: {min: 0, max: 2, log: true}", "line 3: .*cannot reach zero"),
        ("grid: {seed: [1]}\nrandom: {seed: {choices: [2]}}", "line 3: .*under grid too"),
        ("compare: [pdi]", 'line 2: .*no controller "pdi"'),
        ("measures: {level.sdt: low}", r'line 2: .*Did you mean "level\.std"'),
        ("measures: {level.time_over_pct: low}", "line 2: .*needs a limit"),
        ("draws: 30000", "line 2: .*60,000 runs"),
        ("grid:\n" + "".join(f"  k{i}: [1, 2, 3]\n" for i in range(99)), "countless runs"),
        ("format: 2", "line 2: .*newer"),
        ("tune: {search: {sample: {min: 1, max: 2}}}", "line 2: .*has no unit"),
        ("tune: {search: {controllers.x.gain: {choices: [1]}}}", 'no controller "x"'),
        ("tune: {controller: manual}", "line 2: .*no usual settings"),
    ],
)
def test_a_slip_is_placed_in_the_study_before_anything_runs(study, text, message):
    with pytest.raises(sagmpc.InputError, match=rf"study\.yaml.*{message}"):
        check_study(open_document(study(text)))


@pytest.mark.parametrize(
    ("arguments", "start"),
    [
        (["sweep", "--set", "durration=1 h"], "--set durration: unknown key"),
        (["sweep", "--set", "estimator={type: ekf, doubts: {lod: {}}}"], "--set estimator: "),
        (["tune", "--controller", "pdi"], "--controller: step has no"),
    ],
)
def test_a_slip_in_an_option_names_the_option(files, command, arguments, start):
    status, _, remarks = command(*arguments, "--workers", 0, files / "step.yaml")
    assert status == 2
    assert remarks.startswith(start)


@pytest.mark.parametrize("name", shipped("study"))
def test_shipped_studies_are_valid(name):
    assert check_study(open_document(name, "study")).startswith("a study of")


def test_a_run_that_passes_the_time_limit_is_recorded_as_failed(study, files):
    (files / "endless.py").write_text(ENDLESS)
    own = "set:\n  controllers.own: {type: python, object: 'endless:Endless'}"
    path = study(f"compare: [own]\ntime_limit: 0.5 s\n{own}")
    with pytest.raises(sagmpc.SagmpcError, match=r"passed the time limit of 0\.5 s"):
        sweep(path, allow_code=True)


def test_the_time_limit_ends_a_run_that_waits(study, files, monkeypatch):
    # Were the limit to fail, the wait would end by itself, and leave its mark.
    waits = "import time\nfrom sys import woke\nclass Asleep:\n def step(self, s):\n"
    waits += "  try: time.sleep(60)\n  finally: woke.append(1)\n"
    monkeypatch.setattr("sys.woke", woke := [], raising=False)
    (files / "asleep.py").write_text(waits)
    own = "set:\n  controllers.own: {type: python, object: 'asleep:Asleep'}"
    table = sweep(study(f"compare: [own, pid]\ntime_limit: 5 s\n{own}"), allow_code=True).table
    assert list(table["status"]) == ["failed", "ok"]
    assert not woke
