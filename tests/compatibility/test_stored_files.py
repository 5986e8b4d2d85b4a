"""What users stored with a release opens in every later one. The samples are never edited."""

import json
from pathlib import Path

import pandas as pd
import pytest

import sagmpc
from sagmpc.plant.loading import load_plant

HERE = Path(__file__).parent
SAMPLES = sorted([*HERE.glob("format-*/*.yaml"), *HERE.glob("release-*/*.yaml")])
RESULTS = sorted(HERE.glob("format-*/result"))
FOLDERS = sorted(path.parent for path in HERE.glob("release-*/*/.sagmpc-results.json"))
WRITTEN = sorted(HERE.glob("release-*/*/**/*.yaml"))
RELEASES = sorted(HERE.glob("release-*"))


def short(path):
    return path.relative_to(HERE).as_posix()


@pytest.mark.parametrize("sample", SAMPLES, ids=short)
def test_a_stored_file_is_valid(sample):
    assert sample.stem.split("-")[0] in sagmpc.check(sample)


@pytest.mark.parametrize("sample", SAMPLES, ids=short)
def test_a_newer_format_is_refused_by_name(sample, tmp_path):
    newer = tmp_path / sample.name
    newer.write_bytes(sample.read_bytes().replace(b"format: 1", b"format: 99"))
    with pytest.raises(sagmpc.InputError, match="format 99 is newer"):
        sagmpc.check(newer)


@pytest.mark.parametrize("folder", RESULTS, ids=lambda path: path.parent.name)
def test_a_stored_result_reruns_with_every_column_and_the_same_open_loop(folder):
    again = sagmpc.run(folder / "scenario.yaml")
    for name, stored in json.loads((folder / "summary.json").read_text())["controllers"].items():
        assert set(stored) <= set(again.summary["controllers"][name])
        assert set(pd.read_csv(folder / stored["file"])) <= set(again.frames[name])
    stored, now = pd.read_csv(folder / "manual.csv"), again.frames["manual"]
    for table in (stored, now):
        table["reading_error_t"] = table["weight_t_measured"] - table["weight_t"]
    # The same ore and noise. The mill's response to them has been corrected since.
    same = ["time_min", "f80_mm", "axb", "feed_tph", "reading_error_t"]
    pd.testing.assert_frame_equal(now[same], stored[same], rtol=1e-6, atol=1e-4)


@pytest.mark.parametrize("file", WRITTEN, ids=short)
def test_a_file_that_a_command_wrote_is_valid(file):
    kinds = {"model": "plant", "tags": "tag", "run": "scenario"}
    kind = file.stem.split("-")[0]
    assert kinds.get(kind, kind) in sagmpc.check(file)


@pytest.mark.parametrize("folder", FOLDERS, ids=short)
def test_a_stored_folder_opens_with_every_table(folder):
    opened = sagmpc.load(folder)
    tables = opened.frames if isinstance(opened, sagmpc.Result) else opened.tables
    assert set(tables) == {path.stem for path in folder.glob("*.csv")}
    assert tables or opened.summary


@pytest.mark.parametrize("release", RELEASES, ids=short)
def test_a_stored_replay_runs_with_its_controllers(release):
    result = sagmpc.run(release / "replay/scenario.yaml", {"duration": "20 min"})
    assert list(result.frames) == ["logged", "override", "mpc"]
    assert not any(each["solver_failures"] for each in result.summary["controllers"].values())


@pytest.mark.parametrize("release", RELEASES, ids=short)
def test_a_stored_fit_rests_where_it_did(release):
    signals = sagmpc.steady(release / "fit-plant/plant.yaml").signals
    stored = json.loads((release / "names.json").read_text())["fitted_plant"]
    assert {name: signals[name] for name in stored} == pytest.approx(stored, rel=0.01)


@pytest.mark.parametrize("release", RELEASES, ids=short)
def test_shipped_names_and_their_signals_are_still_there(release):
    names = json.loads((release / "names.json").read_text())
    assert set(names["shipped"]) <= set(sagmpc.list_shipped().reset_index()["name"])
    for plant, signals in names["signals"].items():
        assert set(signals) <= set(load_plant(plant).signals), plant
