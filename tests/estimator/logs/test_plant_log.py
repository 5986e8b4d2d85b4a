from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sagmpc
from sagmpc.core.logs.history import read_history
from sagmpc.estimator.logs.plant_log import read_log
from sagmpc.estimator.logs.proposal.choice import propose
from sagmpc.estimator.logs.tag_file import load_tags
from sagmpc.plant.loading import load_plant

SITE = {
    "Bearing Pressure (kPa)": (5259, "bearing_pressure_kpa"),
    "Power Draw (MW)": (13.56, "power_kw"),
    "Speed (RPM)": (8.52, "speed_pct_critical"),
    "Dilution Flow Rate (m3/h)": (1050, "feed_water_m3h"),
    "Conveyor Belt Feed Rate (t/h)": (2653, "feed_tph"),
    "Conveyor Belt PSD Fines (%)": (41.7, "fines_pct"),
}


def around(levels, rows=30):
    noise = 1 + 0.01 * np.random.default_rng(0).standard_normal((rows, len(levels)))
    times = pd.date_range("2024-03-13", periods=rows, freq="min", name="time")
    return pd.DataFrame(noise * list(levels.values()), times, list(levels))


def with_deadband(values, deadband):
    kept = [values[0]]
    for value in values[1:]:
        kept.append(value if abs(value - kept[-1]) > deadband else kept[-1])
    return kept


def test_an_archive_stored_on_change_is_neither_stuck_nor_missing(steady_log):
    filled = steady_log(1500)[["time_min", "feed_tph", "power_kw", "weight_t"]].set_index(
        "time_min"
    )
    # The mill is far quieter at night, and hardly anything is stored.
    filled[600:900] = filled.mean() + 0.1 * (filled[600:900] - filled.mean())
    for name in ("power_kw", "weight_t"):
        filled[name] = with_deadband(filled[name].to_numpy(), 2 * filled[name].std())
    sparse = filled.where(filled.diff() != 0)
    stacked = sparse.melt(ignore_index=False, var_name="tag").dropna()
    expected = sagmpc.infer(filled, "northparkes")
    assert set(expected.frame["status"]) == {"ok"}
    for log in (sparse, stacked):
        result = sagmpc.infer(log, "northparkes")
        pd.testing.assert_frame_equal(result.frame, expected.frame)
        assert any("only on change: power_kw, weight_t" in note for note in result.notes)
    told = sagmpc.infer(stacked, "northparkes", tags={"on_change": False})
    assert told.findings["weight_t_missing"].any()


def test_the_six_columns_of_a_site_are_proposed(northparkes):
    history = read_history(around({column: level for column, (level, _) in SITE.items()}))
    expected = {c: signal for c, (_, signal) in SITE.items() if signal in northparkes.signals}
    assert {g.column: g.signal for g in propose(history, northparkes).guesses} == expected


def test_a_proposal_is_never_used_until_it_is_given(command):
    levels = {"21JI001.PV": 2.86, "Peso molino": 176, "CV01_FreshFeed": 185, "Pump Power": 2800}
    log = around(levels)
    log.to_csv("log.csv")
    infer = ("infer", "log.csv", "--plant", "northparkes")
    status, _, err = command(*infer, "--out", "out.csv")
    assert status == 2
    assert '"21JI001.PV" may be power_kw' in err
    status, out, _ = command(*infer, "--propose-tags", "tags.yaml")
    assert (status, out) == (0, Path("tags.yaml").read_text(encoding="utf-8"))
    assert '#   "Pump Power"' in out
    assert command(*infer, "--propose-tags", "tags.yaml")[0] == 2
    readings = sagmpc.infer("log.csv", "northparkes", tags="tags.yaml").log.readings
    assert set(readings) == {"power_kw", "weight_t", "feed_tph"}
    assert readings["power_kw"] == pytest.approx(1000 * log["21JI001.PV"])


def test_estimates_are_not_written_into_the_folder_of_the_log(command):
    Path("log").mkdir()
    around({"power_kw": 2860}).to_csv("log/a.csv")
    around({"weight_t": 176}).to_csv("log/b.csv")
    options = ("--plant", "northparkes", "--no-report", "--out")
    assert "part of the log" in command("infer", "log", *options, "log/out.csv")[2]
    assert command("infer", "log/a.csv", "log/b.csv", *options, "out.csv")[0] == 0
    assert pd.read_csv("out.csv")["ball_charge_pct_estimate"].notna().sum() == 30


def test_the_plant_says_which_readings_there_are(tmp_path, northparkes):
    log = around({"power_kw": 2860, "product_tph": 185, "rock_charge_pct": 9, "speed_rpm": 12})
    plain = read_log(log, northparkes, *load_tags(None))
    assert set(plain.readings) == {"power_kw", "speed_pct_critical"}
    text = (files("sagmpc.plant") / "data" / "northparkes.yaml").read_text(encoding="utf-8")
    text = text.replace("\ninstruments:", "\ninstruments:\n  product_tph: {noise: 2}")
    (tmp_path / "p.yaml").write_text(text, "utf-8")
    fitted = read_log(log, load_plant(tmp_path / "p.yaml"), *load_tags(None))
    assert fitted.readings["product_tph"].tolist() == log["product_tph"].tolist()
    assert fitted.instruments["product_tph"].noise == 2


def test_a_column_that_the_tag_file_converts_counts_once(northparkes):
    tags = {"weight_t": {"column": "Bearing Pressure", "points": [[2800, 100], [4800, 200]]}}
    log = read_log(
        around({"Bearing Pressure (kPa)": 4300}), northparkes, *load_tags({"tags": tags})
    )
    assert set(log.readings) == {"weight_t"}


def test_the_filter_uses_cyclone_pressure():
    usual = sagmpc.steady("northparkes").signals
    steady = {name: usual[name] for name in ("feed_tph", "power_kw", "weight_t")}
    log = pd.DataFrame({"time_min": range(30), **steady})
    low, high = (
        sagmpc.infer(log.assign(cyclone_pressure_kpa=kpa), "northparkes", method="ekf")
        for kpa in usual["cyclone_pressure_kpa"] + np.array([-4, 4])
    )
    assert high.values["discharge_tph"][-1] > low.values["discharge_tph"][-1] + 1
    assert any("cyclone_pressure_kpa no instrument" in note for note in high.notes)
