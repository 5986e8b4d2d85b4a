"""`override` and `expert`, on readings alone."""

import numpy as np
import pytest

import sagmpc

KINDS = ["override", "expert"]
HARDER = [{"signal": "axb", "at": "10 min", "by": "-20 %"}]


def run(controller, duration="3 h", **keys):
    scenario = {"plant": "northparkes", "duration": duration, "estimator": "none"}
    return sagmpc.run(scenario | {"controllers": {"c": controller}} | keys).frames["c"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("plant", ["northparkes", "large-mill"])
def test_with_no_options_it_holds_the_weight_with_water_in_ratio(kind, plant):
    free, frame = (run(each, plant=plant, disturbances=HARDER) for each in ("manual", kind))
    rises = [each["weight_t"][-30:].mean() - each["weight_t"][0] for each in (frame, free)]
    assert abs(rises[0]) < rises[1] / 5
    ratio = frame["feed_water_m3h"] / frame["feed_tph"]
    assert ratio[-30:].mean() == pytest.approx(ratio[0], rel=0.02)


@pytest.mark.parametrize("kind", KINDS)
def test_bearing_pressure_serves_where_there_is_no_weight(kind):
    instruments = {"weight_t": None, "bearing_pressure_kpa": {"noise": 8}}
    weight_t = run(kind, disturbances=HARDER, instruments=instruments)["weight_t"]
    assert weight_t[-30:].mean() == pytest.approx(weight_t[0], abs=1.5)


@pytest.mark.parametrize("kind", KINDS)
def test_high_power_takes_the_feed_over_and_gives_it_back(kind):
    low = {"value": 3100, "changes": [{"at": "20 min", "to": 2780, "until": "3 h"}]}
    frame = run(kind, "5 h", limits={"power_kw": {"max": low}})
    assert frame["power_kw"][120:180].mean() == pytest.approx(2780, abs=25)
    # Wound up, it would overshoot the weight that it had found.
    assert frame["weight_t"].max() < frame["weight_t"][0] + 3
    assert frame["weight_t"][-30:].mean() == pytest.approx(frame["weight_t"][0], abs=1.5)


@pytest.mark.parametrize("kind", KINDS)
def test_speed_rises_under_a_heavy_load_and_falls_when_the_mill_runs_light(kind):
    limits = {"speed_pct_critical": {"min": 68, "max": 80}}
    heavy = run(kind, disturbances=HARDER, limits=limits)
    assert heavy["speed_pct_critical"].iloc[-1] > 77
    assert heavy["feed_tph"][-30:].mean() > run(kind, disturbances=HARDER)["feed_tph"][-30:].mean()
    starved = run(kind, limits=limits | {"feed_tph": {"max": 90}})
    assert starved["speed_pct_critical"].iloc[-1] < 74


@pytest.mark.parametrize("kind", KINDS)
def test_the_feed_comes_back_on_a_ramp_after_a_stop(kind):
    stop = {"kind": "manual", "signal": "feed_tph", "at": "20 min", "until": "26 min", "to": 0}
    controller = {"type": kind, "restart": "40 min"}
    feed_tph = run(controller, "80 min", faults=[stop], noise=False)["feed_tph"]
    np.testing.assert_allclose(np.diff(feed_tph[25:60]), feed_tph[19] / 40, rtol=0.02)


def test_the_expert_cuts_deep_when_weight_rises_as_power_falls():
    lies = [
        {"kind": "drift", "signal": "weight_t", "at": "10 min", "size": 12},
        {"kind": "drift", "signal": "power_kw", "at": "10 min", "size": -900},
    ]
    filling, overloading = (
        run("expert", "20 min", faults=f, noise=False) for f in (lies[:1], lies)
    )
    cuts = [185 - each["feed_tph"].iloc[-1] for each in (filling, overloading)]
    assert cuts[1] > 2 * cuts[0] > 0


def test_the_expert_follows_a_table_of_the_users_own():
    rules = [{"weight": "very_high", "feed": -5}, {"feed": 1}]
    own = {"type": "expert", "rules": rules, "every": "5 min", "feed_step": 0.5}
    feed_tph = run(own, "30 min", noise=False)["feed_tph"]
    assert feed_tph[[7, 8, 12, 13, 30]].tolist() == pytest.approx([185, 185.5, 185.5, 186, 187.5])


def test_two_pid_loops_share_a_move_through_the_low_selector():
    loops = [{"move": "feed_tph", "hold": "weight_t"}, {"move": "feed_tph", "hold": "scats_tph"}]
    frame = run({"type": "pid", "loops": loops}, limits={"scats_tph": {"max": 55}}, noise=False)
    assert frame["scats_tph"].iloc[-1] == pytest.approx(55, abs=0.3)
    assert frame["weight_t"].iloc[-1] < frame["weight_t"][0] - 1
