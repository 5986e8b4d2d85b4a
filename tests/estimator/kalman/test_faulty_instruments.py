"""Short forms of `benchmarks/instrument_faults.py`."""

import numpy as np
import pytest

import sagmpc
from sagmpc.scenarios.site import SiteConditions

CHARGE = "total_charge_pct"


def at_a_site(seed, duration, controller="override", estimator="ekf", **keys):
    keys |= {"seed": seed, "duration": duration, f"controllers.{controller}.estimator": estimator}
    result = sagmpc.run("site", keys, only=controller)
    events = result.summary["controllers"][controller]["events"]
    return result.frames[controller], [e for e in events if e["kind"].startswith("calibration")]


def step(signal, size, **keys):
    return [{"kind": "bias", "signal": signal, "at": "1 h", "size": size, **keys}]


def in_band(frame):
    error = frame[f"{CHARGE}_estimate"] - frame[CHARGE]
    return (error.abs() < 1.96 * frame[f"{CHARGE}_sigma"]).mean()


@pytest.mark.parametrize(
    ("signal", "size"),
    [
        ("weight_t", 8),
        ("weight_t", -8),
        ("power_kw", 150),
        ("power_kw", -150),
        ("scats_tph", 40),
        ("cyclone_flow_m3h", -40),
        ("cyclone_solids_pct", 4),
        ("feed_tph", 30),
    ],
)
def test_a_step_is_named_within_an_hour(signal, size):
    _, events = at_a_site(201, "2 h", faults=step(signal, size))
    assert events[0]["kind"] == "calibration_drifted"
    assert events[0]["time_min"] >= 60
    assert f"{signal} stepped by {'+' if size > 0 else '-'}" in events[0]["detail"]


@pytest.mark.parametrize("estimator", ["ekf", "mhe"])
def test_a_rejected_reading_comes_back_only_with_its_error(estimator):
    def reading(faults):
        keys = {"plant": "northparkes", "duration": "3 h", "faults": faults}
        controllers = {"m": {"type": "manual", "estimator": estimator}}
        return sagmpc.run(keys | {"controllers": controllers}).frames["m"]["weight_t_estimate"]

    assert (reading(step("weight_t", 8)) - reading([]))[-30:].abs().max() < 2


def test_a_step_that_ends_is_taken_back():
    _, events = at_a_site(202, "2 h", faults=step("weight_t", 8, until="90 min"))
    assert [e["kind"] for e in events] == ["calibration_drifted", "calibration_restored"]


def test_a_spike_is_no_step():
    spike = {"kind": "spike", "signal": "weight_t", "at": "1 h", "size": 30}
    assert not at_a_site(203, "2 h", faults=[spike])[1]


def test_a_drift_widens_the_band_until_an_inspection():
    drift = {"kind": "drift", "signal": "weight_t", "at": "1 h", "size": 1}
    frame, events = at_a_site(204, "22 h", faults=[drift], inspections=[{"at": "21 h"}])
    assert "weight_t drifts by +" in events[0]["detail"]
    checked = {e["detail"].split()[0]: e for e in events if e["kind"] == "calibration_checked"}
    assert checked["weight_t"]["time_min"] == 21 * 60
    sigma = frame[f"{CHARGE}_sigma"]
    assert sigma[21 * 60 - 1] > 1.2 * sigma[60]
    assert sigma[21 * 60 + 10] < 0.7 * sigma[60]


def test_a_drift_that_stops_does_not_widen_the_bands_for_days():
    drift = {"kind": "drift", "signal": "weight_t", "at": "1 h", "size": 1.5}
    halt = drift | {"at": "11 h", "size": -1.5}
    frame, events = at_a_site(204, "40 h", faults=[drift, halt], sample="3 min")
    assert "weight_t drifts by +" in events[0]["detail"]
    sigmas = frame[["weight_t_sigma", "scats_tph_sigma"]]
    assert (sigmas.iloc[-1] < 1.5 * sigmas.iloc[0]).all()


def test_the_band_of_a_flow_shrinks_with_it():
    """The doubt in a scats scale is a share of what it reads, not of what it read at the start."""
    low_feed = [{"signal": "feed_tph", "at": "10 min", "by": "-40 %"}]
    keys = {"plant": "northparkes", "duration": "4 h", "sample": "2 min", "disturbances": low_feed}
    frame = sagmpc.run(keys | {"controllers": {"m": {"type": "manual"}}}).frames["m"]
    assert frame["scats_tph"].iloc[-1] < 0.4 * frame["scats_tph"][0]
    assert frame["scats_tph_sigma"].iloc[-1] < 0.6 * frame["scats_tph_sigma"][4]


@pytest.mark.parametrize(
    "noise", [{}, {"lingering_pct": 0}, {"lingering_pct": 80, "lingering_time": "15 min"}]
)
def test_stops_ore_and_an_outage_raise_no_alarm_however_the_noise_lingers(noise):
    outage = [{"signal": "crusher_on", "at": "3 h", "to": 0, "until": "5 h"}]
    site = {"stops_per_day": 12, "feeder_changes_per_day": 12} | noise
    assert not at_a_site(205, "8 h", site=site, disturbances=outage)[1]


def test_the_band_widens_at_sites_with_doubled_errors():
    usual = SiteConditions().model_dump()
    doubled = {n: 2 * v for n, v in usual.items() if n.endswith("_pct") and n != "lingering_pct"}
    rough = [at_a_site(seed, "2 h", site=doubled)[0] for seed in range(211, 219)]
    typical = [at_a_site(seed, "2 h")[0] for seed in range(211, 219)]
    wide, narrow = (np.mean([f[f"{CHARGE}_sigma"] for f in frames]) for frames in (rough, typical))
    assert wide > 1.15 * narrow
    assert narrow < 1.2


def test_the_band_widens_again_over_the_weeks_after_an_inspection():
    keys = {"plant": "northparkes", "duration": "10 d", "sample": "10 min"}
    keys |= {"inspections": [{"at": "1 h", "sigma": 0.2}]}
    controllers = {"m": {"type": "manual", "estimator": "ekf"}}
    frame = sagmpc.run(keys | {"controllers": controllers}).frames["m"]
    assert frame[f"{CHARGE}_sigma"].iloc[-1] > 2 * frame[f"{CHARGE}_sigma"][12]
    assert in_band(frame) > 0.95


def test_infer_names_the_instrument_and_the_time(infer_frame, steady_log):
    log = steady_log(150)
    log.loc[90:, "weight_t"] += 8
    result = infer_frame(log, method="ekf")
    (note,) = (note for note in result.notes if "calibration_drifted" in note)
    assert "weight_t stepped by +" in note
    assert 90 <= result.findings["power_or_weight_drifting"].argmax() < 100
    assert np.ptp(result.values[CHARGE][30:]) < 1
