"""Nameplate mills of each kind fit their stated charge and can be controlled. All are invented."""

import runpy
from pathlib import Path

import pandas as pd
import pytest

import sagmpc
from sagmpc.core.yaml_files.documents import dump_yaml

BENCHMARK = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "nameplate_mills.py"))


def nameplate(diameter_m, length_m, speed_pct, balls_pct, feed_tph, f80_mm, total_pct, **more):
    mill = {"diameter_m": diameter_m, "belly_length_m": length_m, "speed_pct_critical": speed_pct}
    readings = {"feed_tph": feed_tph, "f80_mm": f80_mm, "total_charge_pct": total_pct}
    return {
        "type": "survey",
        "mill": mill,
        "balls": {"charge_pct": balls_pct},
        "ore": {"impact_a": 60, "impact_b": 0.8},
        "readings": readings | more.pop("readings", {}),
        **more,
    }


MILLS = {
    "autogenous": nameplate(9.0, 4.2, 75, 0, 520, 170, 30, crusher={"setting_mm": 13}),
    "long run-of-mine": nameplate(4.9, 9.1, 86, 7, 120, 110, 38),
    "pre-crushed": nameplate(9.2, 4.6, 76, 16, 1000, 32, 22, crusher={"setting_mm": 13}),
    "single-stage": nameplate(6.1, 4.0, 76, 8, 130, 110, 27, underflow_return_pct=100),
    "pilot": nameplate(1.7, 0.55, 75, 6, 1.1, 90, 26),
}


@pytest.mark.parametrize("kind", MILLS)
def test_a_mill_fits_its_charge_and_runs_under_the_mpc(kind, tmp_path):
    found = BENCHMARK["try_mill"](MILLS[kind], tmp_path, "40 min")
    assert found["verdict"] == "ok"
    assert found["charge_error"] < 0.01
    assert found["scats_pct"] < 41
    assert found["rock_rms"] < 1


def test_scats_and_fines_that_are_read_are_met(tmp_path):
    mill = nameplate(9.2, 4.6, 76, 12, 1000, 90, 25, readings={"scats_tph": 150, "fines_pct": 40})
    (tmp_path / "mill.yaml").write_text(dump_yaml(mill), encoding="utf-8")
    found = sagmpc.fit_plant(tmp_path / "mill.yaml").state.signals
    assert found["scats_tph"] == pytest.approx(150, rel=0.01)
    assert found["fines_pct"] == pytest.approx(40, abs=0.5)
    assert found["f80_mm"] == pytest.approx(90, rel=0.02)


def test_a_mill_past_its_peak_settles_lower_when_its_feed_is_cut(tmp_path):
    nameplate = {
        "type": "survey",
        "mill": {"diameter_m": 6.34, "belly_length_m": 12.3, "speed_pct_critical": 71},
        "balls": {"charge_pct": 7.8},
        "ore": {"impact_a": 60, "impact_b": 1.08},
        "readings": {"feed_tph": 345, "f80_mm": 48.5, "total_charge_pct": 34},
    }
    (tmp_path / "mill.yaml").write_text(dump_yaml(nameplate))
    fit = sagmpc.fit_plant(tmp_path / "mill.yaml")
    assert any("past its greatest throughput" in warning for warning in fit.warnings)
    (plant := tmp_path / "plant.yaml").write_text(fit.text)
    cut = {"plant": str(plant), "duration": "12 h", "sample": "5 min", "estimator": "none"}
    cut |= {"disturbances": [{"signal": "feed_tph", "to": 300}], "controllers": {"m": "manual"}}
    simulated = sagmpc.run(cut).frames["m"]["rock_charge_pct"].iloc[-1]
    steady = sagmpc.steady(plant, {"feed_tph": 300}).signals["rock_charge_pct"]
    assert steady == pytest.approx(simulated, abs=0.3)


def fitted(mill, tmp_path):
    (tmp_path / "mill.yaml").write_text(dump_yaml(mill), encoding="utf-8")
    return sagmpc.fit_plant(tmp_path / "mill.yaml")


@pytest.mark.parametrize(
    ("f80_mm", "balls_pct", "total_pct", "more"),
    [
        (5, 16, 18, {}),
        (12, 17, 17.8, {"readings": {"scats_tph": 60}}),
        (18, 14, 23, {}),
        (90, 13, 26, {"grate": {"port_fraction": 0.05}}),
        (90, 13, 26, {"grate": {"port_fraction": 0.5}}),
        (150, 0, 30, {}),
    ],
)
def test_a_plant_draws_the_power_of_its_stated_charges(
    f80_mm, balls_pct, total_pct, more, tmp_path
):
    fit = fitted(nameplate(10.2, 5.2, 74, balls_pct, 1600, f80_mm, total_pct, **more), tmp_path)
    stated = {"diameter_m": 10.2, "length_m": 5.2, "speed_pct_critical": 74, "ore_sg": 2.7}
    stated |= {"total_charge_pct": total_pct, "ball_charge_pct": balls_pct}
    signals = fit.state.signals
    assert signals["power_kw"] == pytest.approx(
        sagmpc.power(pd.DataFrame([stated])).power_kw[0], rel=0.005
    )
    assert (signals["total_charge_pct"], signals["f80_mm"]) == pytest.approx(
        (total_pct, f80_mm), rel=0.01
    )
    # Steel, ore and water, with no voids at all, fit in the charge.
    room_m3 = float(fit.file.mill.shell().volume_m3) / 100
    held_m3 = 0.6 * balls_pct * room_m3 + signals["ore_load_t"] / 2.7 + fit.file.load.water_t
    assert 0.8 * total_pct * room_m3 < held_m3 < total_pct * room_m3


def test_a_feeder_with_no_size_makes_up_the_stated_f80(tmp_path):
    feeders = {"crushed": {"share_pct": 85}, "bypass": {"share_pct": 15, "f80_mm": 100}}
    fit = fitted(nameplate(10.2, 5.2, 74, 15, 1900, 20, 18, feeders=feeders), tmp_path)
    assert 12 < fit.file.feeders["crushed"].f80_mm < 20
    assert fit.state.streams["p80_mm"]["SMFF"] == pytest.approx(20, rel=0.01)
    feeders["bypass"]["share_pct"] = 300
    with pytest.raises(sagmpc.InputError, match="no blend with these feeders has an F80 of 20"):
        fitted(nameplate(10.2, 5.2, 74, 15, 1900, 20, 18, feeders=feeders), tmp_path)


def test_every_stated_reading_that_is_missed_is_shown_and_warned_of(tmp_path):
    readings = {"scats_tph": 20, "cyclone_pressure_kpa": 80}
    stated = {"grate": {"pebble_factor": 1}, "feeders": {"a": {"share_pct": 1, "f80_mm": 70}}}
    fit = fitted(nameplate(9.2, 4.6, 76, 12, 1000, 90, 25, readings=readings, **stated), tmp_path)
    assert fit.agreement.loc["scats_tph", "survey"] == 20
    assert fit.agreement.loc["scats_tph", "model"] == fit.state.signals["scats_tph"]
    for words in ("scats_tph is", "f80_mm is 2", "cyclone_pressure_kpa is not used"):
        assert any(words in warning for warning in fit.warnings), words


def test_a_single_stage_mill_past_its_peak_is_fitted_and_warned_of(tmp_path):
    fit = fitted(nameplate(2.43, 2.3, 69, 12.6, 37.8, 79, 34.2, underflow_return_pct=100), tmp_path)
    assert fit.state.signals["total_charge_pct"] == pytest.approx(34.2, abs=0.01)
    assert any("past its greatest throughput" in warning for warning in fit.warnings)
