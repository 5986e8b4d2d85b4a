"""Every kind of result pickles, shows in a notebook, and reopens; every table may be a frame."""

import pickle
import shutil
from importlib.resources import files
from pathlib import Path

import pandas as pd
import pytest

import sagmpc

DATA = Path(str(files("sagmpc.survey"))) / "data"
STORED = Path(__file__).parent / "compatibility" / "format-1" / "result"
LOG = DATA / "northparkes-october-1997.csv"
SHORT = {"plant": "thesis-linear", "duration": "5 min", "controllers": {"<pid>": "pid"}}
STEP_TEST = SHORT | {
    "duration": "2 h",
    "controllers": {"manual": "manual"},
    "disturbances": [{"signal": "feed_tph", "at": "10 min", "by": 9, "until": "1 h"}],
}
SURVEY = pd.DataFrame(
    {"feed": ["", "split", 100], "left": ["split", "", 61], "right": ["split", "", 42]},
    pd.Index(["from", "to", "solids_tph"], name="item"),
)
MAKERS = {
    "run": lambda: sagmpc.run(SHORT),
    "load": lambda: sagmpc.load(STORED),
    "steady": lambda: sagmpc.steady("northparkes"),
    "linearise": lambda: sagmpc.linearise("le-roux-2013"),
    "design_test": lambda: sagmpc.design_test("thesis-linear", ["feed_tph"]),
    "identify": lambda: sagmpc.identify(
        sagmpc.run(STEP_TEST).frames["manual"], inputs=["feed_tph"], outputs=["power_kw"]
    ),
    "infer": lambda: sagmpc.infer(pd.read_csv(LOG, comment="#"), plant="northparkes"),
    "simulate_historian": lambda: sagmpc.simulate_historian(duration="12 h"),
    "uncertainty": lambda: sagmpc.uncertainty("northparkes", draws=10),
    "observability": lambda: sagmpc.observability("northparkes", duration="5 min"),
    "curves": lambda: sagmpc.curves(
        "northparkes", vary={"axb": [32]}, data=pd.read_csv(LOG, comment="#")
    ),
    "sweep": lambda: sagmpc.sweep({"scenario": SHORT, "draws": 2}, workers=0),
    "tune": lambda: sagmpc.tune(SHORT, trials=2, workers=0),
    "balance": lambda: sagmpc.balance(SURVEY),
    "fit_breakage": lambda: sagmpc.fit_breakage("batch-grinding"),
    "fit_partition": lambda: sagmpc.fit_partition("washer-partition"),
    "fit_plant": lambda: sagmpc.fit_plant("nameplate"),
}
ONE_FILE = {"design_test": "test.yaml", "infer": "estimates.csv"}


@pytest.mark.parametrize("name", MAKERS)
def test_a_result_pickles_shows_and_reopens(name, tmp_path):
    result = MAKERS[name]()
    shown = result._repr_html_()
    assert "<table" in shown
    assert "<pid>" not in shown
    again = pickle.loads(pickle.dumps(result))
    assert (again._repr_html_(), repr(again)) == (shown, repr(result))
    if name == "curves":  # Its report is slow, and has no switch.
        assert len(again.plot().axes[0].lines) == len(result.plot().axes[0].lines) > 1
        return
    options = {} if name in ("design_test", "simulate_historian") else {"report": False}
    path = again.save(tmp_path / ONE_FILE.get(name, "saved"), **options)
    assert path.exists()
    if name not in ONE_FILE:
        assert "<table" in sagmpc.load(tmp_path / "saved")._repr_html_()


def test_a_frame_gives_what_its_file_gives(tmp_path):
    SURVEY.to_csv(tmp_path / "survey.csv")
    assert sagmpc.balance(SURVEY).to_dict() == sagmpc.balance(tmp_path / "survey.csv").to_dict()
    sizes = {"diameter_m": 7.1, "length_m": 3.5, "speed_pct_critical": 75, "ore_sg": 2.7}
    mills = pd.DataFrame([sizes | {"ball_charge_pct": 12, "total_charge_pct": 25}])
    mills.to_csv(tmp_path / "mills.csv", index=False)
    assert sagmpc.power(mills).equals(sagmpc.power(tmp_path / "mills.csv"))


def test_a_released_folder_reopens_as_it_was_stored_and_gets_a_new_report(tmp_path):
    result = sagmpc.load(STORED)
    assert isinstance(result, sagmpc.Result)
    assert list(result.table.index) == list(result.summary["controllers"])
    saved = result.save(tmp_path / "again")
    assert (saved / "report.html").is_file()
    for file in [*STORED.glob("*.csv"), STORED / "summary.json"]:
        assert (saved / file.name).read_bytes() == file.read_bytes()


@pytest.mark.parametrize(
    ("file", "content", "said"),
    [
        ("summary.json", "{", "summary.json: it cannot be read"),
        ("summary.json", '{"format": 99}', "format 99 is newer"),
        ("summary.json", '{"controllers": [1]}', "not as sagmpc wrote it"),
        ("pid.csv", "time_min\n0\n", "pid.csv: it is missing, or lacks"),
    ],
)
def test_a_damaged_folder_names_the_file(tmp_path, file, content, said):
    folder = shutil.copytree(STORED, tmp_path / "result")
    (folder / file).write_text(content)
    with pytest.raises(sagmpc.InputError, match=said):
        sagmpc.load(folder)
    with pytest.raises(sagmpc.InputError, match="holds no result"):
        sagmpc.load(tmp_path)
