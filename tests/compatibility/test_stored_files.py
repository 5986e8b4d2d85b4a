"""What users stored with a release opens in every later one. The samples are never edited."""

import json
from pathlib import Path

import pandas as pd
import pytest

import sagmpc

HERE = Path(__file__).parent
SAMPLES = sorted(HERE.glob("format-*/*.yaml"))
RESULTS = sorted(HERE.glob("format-*/result"))


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_stored_file_is_valid(sample):
    assert sample.stem.split("-")[0] in sagmpc.check(sample)


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda path: path.name)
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
