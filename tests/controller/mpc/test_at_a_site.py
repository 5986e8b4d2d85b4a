"""The MPC where the level is unknown, with limits at a stated risk, and with preview."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import sagmpc

LYING = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "lying_instruments.py"))


def run(controller="nmpc", duration="2 h", **keys):
    scenario = {"plant": "northparkes", "duration": duration, "controllers": {"c": controller}}
    return sagmpc.run(scenario | keys).frames["c"]


def test_with_a_wrong_tare_it_mills_what_a_pid_on_weight_does_and_swings_less():
    scores = LYING["scores"]("Tare 4 t off", 201, duration="5 h")
    assert scores["tph"]["mpc"] > 0.96 * scores["tph"]["pid"]
    assert scores["swing"]["mpc"] < scores["swing"]["pid"]
    assert scores["rms"]["mpc"] < 1.4


@pytest.mark.parametrize("tare_t", [-6, 6])
def test_it_switches_on_without_a_bump_and_adds_no_steel_for_a_wrong_load_cell(tare_t):
    frame = run(mismatch={"tare_error_t": tare_t, "power_factor": 0.97}, noise=False)
    assert (frame["feed_tph"] - 185).abs().max() < 5
    assert np.ptp(frame["rock_charge_pct"]) < 0.25
    assert np.ptp(frame["balls_tph"]) == 0
    assert frame["balls_tph"][0] == pytest.approx(0.14, rel=0.05)


def test_a_higher_ball_charge_is_one_batch_that_does_not_overcharge():
    more = {"ball_charge_pct": {"changes": [{"at": "10 min", "by": 1}]}}
    frame = run(duration="4 h", sample="2 min", setpoints=more)
    assert frame["ball_charge_pct"].iloc[-1] == pytest.approx(15.2, abs=0.1)
    assert frame["ball_charge_pct"].max() < 15.3
    travel = frame["balls_tph"].diff().abs().sum()
    assert travel == pytest.approx(2 * np.ptp(frame["balls_tph"]), rel=0.05)


def test_the_margin_of_a_risk_follows_the_filters_doubt():
    keys = {"maximise": "feed_tph", "limits": {"weight_t": {"max": 184, "risk": "2 %"}}}
    frame = run(duration="4 h", noise=False, inspections=[{"at": "2 h", "sigma": 0.1}], **keys)
    margins, sigmas = 184 - frame["weight_t"][[115, 240]], frame["weight_t_sigma"][[115, 240]]
    assert margins[115] > margins[240] + 2
    assert (margins > 2.05 * sigmas).all()
    assert (margins < 2.05 * sigmas + 2).all()


def test_speed_and_water_earn_tonnes_within_every_limit():
    limits = {"power_kw": {"max": 3050}, "weight_t": {"max": 180}, "scats_tph": {"max": 100}}
    limits |= {"t80_mm": {"max": 25}, "impact_margin_deg": {"min": -1}}
    keys = {"maximise": "feed_tph", "noise": False, "duration": "3 h"}
    plain = run(limits=limits, **keys).iloc[-1]
    free = limits | {"speed_pct_critical": {"min": 68, "max": 82}}
    last = run({"type": "nmpc", "working": ["feed_water_m3h"]}, limits=free, **keys).iloc[-1]
    assert last["feed_tph"] > 1.01 * plain["feed_tph"]
    assert last["impact_margin_deg"] == pytest.approx(-1, abs=0.1)
    assert last["weight_t"] == pytest.approx(180, abs=0.2)
    assert last["feed_water_m3h"] > 1.05 * plain["feed_water_m3h"]


def test_with_preview_it_is_under_a_lower_limit_when_that_comes():
    falls = {"value": 3000, "changes": [{"at": "1 h", "to": 2780}]}
    keys = {"limits": {"power_kw": {"max": falls}}, "noise": False, "duration": "70 min"}
    late, early = (run({"type": "nmpc", "preview": on}, **keys) for on in (False, True))
    assert late["power_kw"][60] > 2850
    assert early["power_kw"][60] < 2795


def test_with_preview_it_meets_coarse_ore_that_the_camera_sees_on_the_belt():
    keys = {
        "disturbances": [{"signal": "f80_mm", "at": "10 min", "by": "20 %", "over": "10 min"}],
        "noise": False,
    }
    keys |= {"instruments": {"f80_mm": {"noise": 1}}, "duration": "1 h"}
    late, early = (run({"type": "nmpc", "preview": on}, **keys) for on in (False, True))
    assert early["feed_tph"][15] < late["feed_tph"][15] - 0.5
    errors = [np.abs(f["rock_charge_pct"] - f["rock_charge_pct"][0]).max() for f in (early, late)]
    assert errors[0] < errors[1]


def test_after_a_stop_it_does_not_flood_the_mill_to_bring_the_pebbles_back():
    stop = {"kind": "manual", "signal": "feed_tph", "at": "150 min", "until": "160 min", "to": 0}
    keys = {"noise": False, "duration": "5 h", "faults": [stop], "disturbances": []}
    keys |= {"limits.scats_tph.max": 380, "limits.product_p80_um.max": 180}
    frame = sagmpc.run("sabc", keys, only="mpc").frames["mpc"]
    assert frame["scats_tph"][145] == pytest.approx(380, rel=0.02)
    assert frame["feed_water_m3h"][160:].max() < 0.8 * 865  # Its valve's travel.
    assert frame["feed_tph"][270] == pytest.approx(frame["feed_tph"][145], rel=0.02)
