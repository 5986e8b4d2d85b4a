import numpy as np
import pytest

import sagmpc


def run(controller, duration="2 h", **keys):
    return sagmpc.run(
        {"plant": "northparkes", "duration": duration, "controllers": {"c": controller}, **keys}
    )


def logged(**keys):
    return run({"type": "manual"}, estimator={"type": "perfect"}, **keys).frames["c"]


def test_noise_has_the_stated_size_and_a_filter_shrinks_it():
    instruments = {"scats_tph": {"noise": 2, "filter": "5 min"}}
    frame = logged(duration="24 h", instruments=instruments)
    errors = {
        n: frame[f"{n}_measured"] - frame[n]
        for n in ("power_kw", "weight_t", "feed_tph", "scats_tph")
    }
    memory = np.exp(-1 / 5)
    assert errors["power_kw"].std() == pytest.approx(0.01 * frame["power_kw"].mean(), rel=0.06)
    assert errors["weight_t"].std() == pytest.approx(0.5, rel=0.06)
    assert errors["feed_tph"].std() == pytest.approx(1.85, rel=0.06)
    assert errors["scats_tph"].std() == pytest.approx(
        2 * np.sqrt((1 - memory) / (1 + memory)), rel=0.15
    )
    assert abs(np.corrcoef(errors["power_kw"], errors["weight_t"])[0, 1]) < 0.1


def test_every_controller_meets_the_same_noise():
    frames = sagmpc.run({"plant": "northparkes", "duration": "20 min"}).frames
    noise = [
        (frame["weight_t_measured"] - frame["weight_t"]).to_numpy() for frame in frames.values()
    ]
    assert noise[0] == pytest.approx(noise[1])
    assert noise[0] == pytest.approx(noise[2])


@pytest.mark.parametrize(
    ("fault", "errors"),
    [
        ({"kind": "bias", "size": 3}, [0, 3, 3, 0]),
        ({"kind": "drift", "size": 6}, [0, 0, 2.9, 0]),
        ({"kind": "spike", "size": 9}, [0, 9, 0, 0]),
        ({"kind": "dropout"}, [0, np.nan, np.nan, 0]),
    ],
)
def test_sensor_faults(fault, errors):
    frame = logged(
        noise=False, faults=[{"signal": "weight_t", "at": "30 min", "until": "1 h", **fault}]
    )
    error = frame["weight_t_measured"] - frame["weight_t"]
    assert error[[29, 30, 59, 60]].tolist() == pytest.approx(errors, nan_ok=True)


def test_with_the_load_cell_frozen_for_an_hour_the_fault_is_flagged_and_the_mill_is_held():
    result = run(
        {"type": "nmpc"},
        "3 h",
        disturbances=[
            {"signal": "f80_mm", "at": "30 min", "by": "25 %"},
            {"signal": "axb", "at": "30 min", "by": "-30 %"},
        ],
        faults=[{"kind": "freeze", "signal": "weight_t", "at": "25 min", "until": "85 min"}],
    )
    events = [event for event in result.runs["c"].events if event.kind != "fault"]
    assert (events[0].kind, events[0].detail) == ("reading_rejected", "weight_t is frozen")
    assert events[0].time_min < 30
    assert "overload" not in [event.kind for event in events]
    assert result.frames["c"]["total_charge_pct"].max() < 27


@pytest.mark.parametrize("kind", ["pid", "nmpc"])
def test_a_hang_up_is_noticed_and_winds_nothing_up(kind):
    hang_up = {"kind": "hang_up", "signal": "feed_tph", "at": "10 min", "until": "40 min", "to": 50}
    result = run({"type": kind}, faults=[hang_up])
    feed_tph = result.frames["c"]["feed_tph"]
    assert (feed_tph[10:40] == 50).all()
    assert feed_tph[40] < 220
    assert {"move_not_followed", "move_followed"} <= {
        event.kind for event in result.runs["c"].events
    }


def test_the_mpc_holds_density_with_the_other_valve_when_one_sticks():
    frame = run(
        {"type": "nmpc"},
        "3 h",
        noise=False,
        setpoints={"cyclone_solids_pct": 47},
        faults=[{"kind": "stuck", "signal": "sump_water_m3h"}],
    ).frames["c"]
    assert (frame["sump_water_m3h"] == 99.25).all()
    assert frame["cyclone_solids_pct"].iloc[-1] == pytest.approx(47, abs=0.1)


@pytest.mark.parametrize("kind", ["pid", "nmpc", "linear_mpc"])
def test_a_move_comes_back_from_manual_without_a_bump(kind):
    manual = {"kind": "manual", "signal": "feed_tph", "at": "10 min", "until": "40 min", "to": 180}
    frame = run({"type": kind}, noise=False, faults=[manual]).frames["c"]
    feed_tph = frame["feed_tph"]
    # Meanwhile it does not choke the mill with thick slurry to keep the charge up.
    assert frame["feed_water_m3h"].min() > 0.95 * frame["feed_water_m3h"][0]
    assert (feed_tph[10:40] == 180).all()
    # It goes on from the operator's value, not from its own last one.
    assert 180 < feed_tph[40] < 185
    assert feed_tph.iloc[-1] == pytest.approx(185, abs=1)


def test_an_impossible_reading_of_a_disturbance_does_not_reach_the_mpcs_model():
    result = run(
        {"type": "nmpc"}, "30 min", faults=[{"kind": "bias", "signal": "crusher_on", "size": 25}]
    )
    assert result.table["solver_failures"]["c"] == 0
    assert result.frames["c"]["feed_tph"].between(165, 205).all()


@pytest.mark.parametrize(("kind", "size"), [("override", -20), ("nmpc", -20), ("nmpc", 30)])
def test_a_biased_belt_scale_leaves_the_feed_with_the_controller(kind, size):
    result = run(
        {"type": kind},
        "4 h",
        maximise="feed_tph",
        limits={"power_kw": {"max": 2950}, "weight_t": {"max": 182}},
        disturbances=[{"signal": "axb", "at": "1 h", "by": "-15 %"}],
        faults=[{"kind": "bias", "signal": "feed_tph", "at": "30 min", "size": size}],
    )
    assert result.frames["c"]["weight_t"].max() < 186
    (spell,) = result.summary["controllers"]["c"]["moves_held"]
    assert spell["until_min"] - spell["from_min"] < 10
    assert "Its meter may be biased" in result.warnings[-1]


def test_a_biased_meter_does_not_stop_a_step_test():
    bias = {"kind": "bias", "signal": "feed_tph", "size": -20}
    step = {"signal": "feed_tph", "at": "20 min", "to": 150}
    feed_tph = run({"type": "manual"}, faults=[bias], disturbances=[step]).frames["c"]["feed_tph"]
    assert set(feed_tph[:20]) | set(feed_tph[20:]) == {185, 150}


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("stuck", "its meter did not follow"),
        ("hang_up", "its meter"),
        ("manual", "it was in manual"),
    ],
)
def test_a_move_that_stays_out_of_hand_is_warned_of(fault, cause):
    faults = [{"kind": fault, "signal": "feed_tph", "at": "10 min", "to": 150}]
    result = run({"type": "pid"}, "4 h", faults=faults)
    assert "feed_tph was out of the hands of c from 1" in result.warnings[-1]
    assert f"to the end: {cause}" in result.warnings[-1]
    assert "meter_biased" not in [event.kind for event in result.runs["c"].events]
