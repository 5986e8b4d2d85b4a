"""Nameplate mills of each kind fit their stated charge and can be controlled. All are invented."""

import runpy
from pathlib import Path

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
