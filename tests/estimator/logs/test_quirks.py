"""Faults that real historians have, put into a simulated log of a mill whose speed moves."""

import numpy as np
import pandas as pd
import pytest

import sagmpc
from sagmpc.estimator.logs.diagnostics import screen
from sagmpc.estimator.logs.outliers import jumps, spikes
from sagmpc.estimator.logs.plant_log import read_log
from sagmpc.estimator.logs.tag_file import load_tags
from sagmpc.history.samples import even_samples

SPEED = "speed_pct_critical"
NAMES = ("feed_tph", "feed_water_m3h", SPEED, "power_kw", "weight_t", "scats_tph")


@pytest.fixture(scope="module")
def clean():
    speeds = {40: 72, 130: 78, 215: 71, 330: 77, 420: 74}
    scenario = {
        "plant": "northparkes",
        "duration": "9 h",
        "disturbances": [{"signal": SPEED, "at": f"{t} min", "to": v} for t, v in speeds.items()],
        "controllers": {"c": {"type": "manual", "estimator": "none"}},
    }
    frame = sagmpc.run(scenario).frames["c"]
    return pd.DataFrame(
        {"time_min": frame["time_min"]} | {n: frame[f"{n}_measured"] for n in NAMES}
    )


@pytest.fixture
def screened(northparkes, chain):
    def run(frame):
        log = read_log(frame, northparkes, *load_tags(None))
        found = screen(log, chain)
        return log, {word: np.flatnonzero(mask).tolist() for word, mask in found.masks.items()}

    return run


def noted(log, text):
    return any(text in note for note in log.notes)


def with_wild_speed(clean):
    log = clean.copy()
    log.loc[200:259, SPEED] = np.tile([240, 93, 150, 91, 200, 120], 10)
    return log


def test_a_clean_log_loses_nothing(clean, screened):
    log, rows = screened(clean)
    assert (rows, log.notes) == ({}, [])


def test_a_mill_that_draws_no_power_is_stopped_whatever_its_speed_reads(clean, screened):
    frame = clean.copy()
    frame.loc[60:99, [SPEED, "power_kw", "feed_tph"]] = [22, -30, 0]
    log, rows = screened(frame)
    assert rows == {"stopped": [*range(60, 100)]}
    assert log.readings[SPEED][59:101].tolist() == [72, *[0] * 39, 72, 72]
    assert log.readings["power_kw"].min() == 0
    assert noted(log, "In 40 rows the speed is above zero while no power is drawn")


def test_an_hour_of_wild_speed_is_left_out_with_its_possible_values(clean, screened):
    log, rows = screened(with_wild_speed(clean))
    assert rows == {f"{SPEED}_out_of_range": [*range(200, 260)]}
    assert noted(log, f"Impossible readings that were left out: 60 of {SPEED}.")


@pytest.mark.parametrize("method", ["algebraic", "ekf"])
def test_the_charge_is_followed_while_the_speed_is_lost_and_moves(clean, method):
    expected, found = (
        sagmpc.infer(log[150:280], "northparkes", method=method)
        for log in (clean, with_wild_speed(clean))
    )
    error = found.values["ball_charge_pct"] - expected.values["ball_charge_pct"]
    # The speed fell by 9 % while it was lost.
    assert found.log.readings[SPEED][70:110] == pytest.approx(71, rel=0.02)
    assert np.abs(error[85:110]).mean() < np.median(expected.sigmas["ball_charge_pct"][85:110])
    assert noted(found, "taken from the power")


def test_pebbles_that_jump_for_minutes_are_left_out_with_their_rise(clean, screened):
    frame = clean.copy()
    frame.loc[100:111, "scats_tph"] *= [2, *[5] * 10, 2]
    frame.loc[300:, "scats_tph"] *= 2
    log, rows = screened(frame)
    assert rows == {"scats_tph_spike": [*range(100, 112)]}
    assert np.isnan(log.readings["scats_tph"][100:112]).all()
    assert noted(log, "Spikes that were left out: 12 of scats_tph.")


def test_a_calculated_feed_is_zero_when_its_belt_stops_and_lost_when_it_is_wild(clean, screened):
    frame = clean.copy()
    frame.loc[100:105, "feed_tph"] = -frame["scats_tph"]
    frame.loc[200:207, "feed_tph"] *= 8
    frame.loc[300:304, "feed_water_m3h"] *= -1
    log, rows = screened(frame)
    assert log.readings["feed_tph"][100:106].tolist() == [0] * 6
    assert rows == {
        "feed_tph_out_of_range": [*range(200, 208)],
        "feed_water_m3h_out_of_range": [*range(300, 305)],
    }
    assert noted(log, "6 readings of feed_tph are below zero")


def test_a_fit_to_history_sees_none_of_these_faults(clean, northparkes):
    frame = with_wild_speed(clean)
    frame.loc[100:107, "scats_tph"] *= 5
    frame.loc[400:404, "feed_tph"] *= 8
    frame.loc[520:, [SPEED, "power_kw", "feed_tph"]] = [22, -30, 0]
    samples = even_samples(read_log(frame, northparkes, *load_tags(None)), northparkes)
    assert samples.spans == [(0, 200), (260, 520)]
    assert np.nanmax(samples.readings["scats_tph"]) <= clean["scats_tph"].max()
    assert samples.inputs["feed_tph"].max() <= clean["feed_tph"].max()
    assert samples.inputs[SPEED][520:].max() == 0


def test_a_minute_long_spike_is_found_in_a_log_of_seconds():
    values = 100 + np.random.default_rng(0).standard_normal(1200)
    values[600:612] += 40
    found = spikes(np.arange(1200) / 12, values, may_dip=False)
    assert np.flatnonzero(found).tolist() == [*range(600, 612)]


def test_a_belt_that_runs_now_and_then_does_not_jump():
    time_min = np.arange(600.0)
    assert not jumps(time_min, np.where(time_min % 60 < 10, 200.0, 0.5)).any()
