"""A belt scale that weighs the pebbles too, feeders, and mill sound, in simulated logs."""

import numpy as np
import pytest

import sagmpc
from sagmpc.estimator.logs.plant_log import read_log
from sagmpc.estimator.logs.tag_file import load_tags
from sagmpc.history.samples import even_samples

REST = ("power_kw", "weight_t", "feed_water_m3h", "speed_pct_critical")


@pytest.fixture
def day(working_day, logged):
    return logged(working_day("northparkes"), "feed_tph", "scats_tph", "sound_pct", *REST)


def on_one_belt(day, delay):
    total = day["feed_tph"] + day["scats_tph"].shift(delay).bfill()
    return day.drop(columns=["feed_tph", "sound_pct"]).assign(total_feed_tph=total)


def noted(result, text):
    return any(text in note for note in result.notes)


@pytest.mark.parametrize("delay", [0, 6])
def test_the_pebbles_are_taken_off_after_the_delay_that_the_log_shows(day, delay):
    result = sagmpc.infer(on_one_belt(day, delay), "northparkes")
    assert result.log.readings["feed_tph"] == pytest.approx(day["feed_tph"])
    assert "total_feed_tph" not in result.log.readings
    assert noted(result, f"with a delay of {delay} min (which the log shows)")


def test_the_plants_delay_serves_where_the_log_shows_none(working_day, logged, northparkes):
    run = working_day("northparkes")
    log = read_log(logged(run, "total_feed_tph", "scats_tph", *REST), northparkes, *load_tags(None))
    feed = even_samples(log, northparkes).inputs["feed_tph"]
    assert noted(log, "with a delay of 3 min (the plant's pebble belt)")
    assert np.median(np.abs(feed / run["feed_tph"] - 1)) < 0.02


@pytest.mark.parametrize("real", [True, False])
def test_a_jump_of_the_pebbles_leaves_the_fresh_feed_alone(day, real):
    jumped = day.copy()
    jumped.loc[400:407, "scats_tph"] *= 5
    log = on_one_belt(jumped if real else day, 2).assign(scats_tph=jumped["scats_tph"])
    feed = sagmpc.infer(log, "northparkes").log.readings["feed_tph"]
    assert feed == pytest.approx(day["feed_tph"], rel=0.06)


def test_with_no_pebble_reading_their_usual_share_is_taken_off(day):
    log = on_one_belt(day, 0).drop(columns="scats_tph")[:50]
    result = sagmpc.infer(log, "northparkes", method="ekf")
    assert result.method == "ekf"
    assert result.log.readings["feed_tph"].mean() == pytest.approx(185, rel=0.02)
    assert noted(result, "usual share of pebbles, 26.")


def test_a_total_beside_both_of_its_parts_is_not_counted_again(day):
    result = sagmpc.infer(on_one_belt(day, 0).assign(feed_tph=day["feed_tph"]), "northparkes")
    assert "total_feed_tph" not in result.log.readings
    assert noted(result, "total_feed_tph was not used")


def test_the_zero_span_and_unit_of_the_sound_do_not_move_the_estimates(day):
    def charge(sound):
        result = sagmpc.infer(day[:200].assign(sound_pct=sound), "northparkes", method="ekf")
        assert noted(result, "The zero of sound_pct was matched")
        assert not [word for word in result.findings.masks if word.startswith("sound")]
        return result.values["rock_charge_pct"]

    expected = charge(day["sound_pct"])
    assert charge(day["sound_pct"] - 25) == pytest.approx(expected, abs=1e-6)
    assert charge(day["sound_pct"] * 40) == pytest.approx(expected, abs=0.1)
    assert charge(day["sound_pct"] / 2) == pytest.approx(expected, abs=0.1)
    assert charge(day["sound_pct"] + 0.05 * day["time_min"]) != pytest.approx(expected, abs=1e-3)


def test_a_feeder_is_read_or_else_keeps_its_share(two_belts, working_day, logged):
    stop = {"signal": "feeder_coarse_tph", "at": "30 min", "until": "45 min", "to": 0}
    run = working_day(two_belts, disturbances=[stop])[:80]
    log = logged(run, "feed_tph", "feeder_coarse_tph", "scats_tph", *REST)
    known, unknown = (
        sagmpc.infer(each, two_belts, method="ekf")
        for each in (log, log.drop(columns="feeder_coarse_tph"))
    )
    assert noted(unknown, "feeder_coarse_tph is not logged, and was taken as 40 % of the feed")
    assert unknown.log.readings["feeder_coarse_tph"] == pytest.approx(0.4 * log["feed_tph"])
    # A coarse belt that stops unseen looks like finer ore.
    errors = [np.abs(r.values["f80_mm"] - run["f80_mm"])[35:60].mean() for r in (known, unknown)]
    assert errors[0] < errors[1]
