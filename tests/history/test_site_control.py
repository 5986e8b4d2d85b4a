"""The site's loops are found in simulated logs, written, run, and closed in the forecasts."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sagmpc
from sagmpc.estimator.logs.tag_file import load_tags
from sagmpc.history.fitting import open_log
from sagmpc.history.samples import even_samples
from sagmpc.history.site_control import ClosedLoops, find_loops

SPEED = "speed_pct_critical"
LOGGED = ["feed_tph", "feed_water_m3h", SPEED, "power_kw", "weight_t"]
ORE = [{"signal": "axb", "sigma": "7 %", "correlation_time": "1 h"}]
DIP = [{"signal": "feed_tph", "at": "3 h", "until": "190 min", "to": 130}]
# Run by `pid`, whose code has nothing in common with that which finds it.
ON_WEIGHT = {"move": SPEED, "hold": "weight_t", "setpoint": 176, "gain": -0.6}
ON_WEIGHT |= {"integral_time": "30 min", "filter": "2 min"}


def logged(controller, disturbances=ORE, duration="14 h", **keys):
    scenario = {"plant": "northparkes", "duration": duration, "seed": 3, "estimator": "none"}
    scenario |= {"disturbances": disturbances, "controllers": {"c": controller}}
    frame = sagmpc.run(scenario | keys).frames["c"]
    return pd.DataFrame(
        {"time_min": frame["time_min"]} | {n: frame[f"{n}_measured"] for n in LOGGED}
    )


def samples_of(log):
    opened, plant = open_log(log, "northparkes", *load_tags(None, None, (), (), ()))
    return even_samples(opened, plant)


def loops_of(log):
    samples = samples_of(log)
    return {each.loop.move: each.loop for each in find_loops(samples, samples.spans)}


@pytest.fixture(scope="module")
def speed_log():
    limits = {SPEED: {"min": 65, "max": 77, "rate": 5}}
    return logged({"type": "pid", "loops": [ON_WEIGHT]}, ORE + DIP, limits=limits)


@pytest.fixture(scope="module")
def speed_fit(speed_log):
    return sagmpc.fit_history(speed_log, "northparkes")


def test_a_pi_loop_is_found_with_its_gains_and_its_limit(speed_log):
    (loop,) = loops_of(speed_log).values()
    assert (loop.move, loop.hold, loop.max, loop.feedforward) == (SPEED, "weight_t", 77, {})
    assert loop.gain == pytest.approx(-0.6, rel=0.1)
    assert loop.integral_time == pytest.approx(30, rel=0.2)
    assert loop.setpoint == pytest.approx(176, abs=0.3)


def test_feed_on_weight_and_water_in_ratio_are_found():
    loops = loops_of(logged("override"))
    assert list(loops) == ["feed_tph", "feed_water_m3h"]
    assert (loops["feed_tph"].hold, loops["feed_water_m3h"].hold) == ("weight_t", None)
    assert loops["feed_water_m3h"].feedforward["feed_tph"] == pytest.approx(76.2 / 185, rel=0.1)


@pytest.mark.parametrize("moved", ["feed_tph", SPEED])
def test_the_mills_response_to_moves_by_hand_is_not_taken_for_control(moved):
    by_hand = [{"signal": moved, "sigma": "3 %", "correlation_time": "40 min"}]
    assert loops_of(logged("manual", ORE + by_hand)) == {}


def test_the_loops_run_on_from_the_logged_readings_give_the_logged_moves(speed_log):
    samples, origins = samples_of(speed_log), np.arange(300, 780, 7)
    loops = ClosedLoops(list(loops_of(speed_log).values()), samples, origins)
    for ahead in range(1, 31):
        made = loops.moves(ahead, {"weight_t": samples.readings["weight_t"][origins + ahead]})
    speeds = samples.inputs[SPEED]
    assert np.std(made[SPEED] - speeds[origins + 30]) < 0.15 * np.std(np.diff(speeds[::30]))


def test_no_forecast_knows_the_loops_moves_to_come(speed_fit, speed_log):
    first = speed_fit.trial.origins[0]
    changed = speed_log.copy()
    changed.loc[first + 1 :, SPEED] -= 1.5
    again = sagmpc.fit_history(changed, "northparkes").trial
    for method, forecast in speed_fit.trial.forecasts.items():
        assert again.forecasts[method][:, 0] == pytest.approx(forecast[:, 0], rel=1e-4), method
    # A forecast from after the change does see it.
    later_t = (trial.forecasts["fitted"][0, 1, 0] for trial in (again, speed_fit.trial))
    assert next(later_t) != pytest.approx(next(later_t), abs=0.02)


def test_with_the_loop_closed_the_plant_forecasts_better_than_no_change(speed_fit):
    rows = speed_fit.forecasts.query("when == 'always' and reading == 'weight_t'")
    assert (rows["over_no_change_pct"] > 10).all()
    # The unseen hours are too few to rank two methods an hour ahead.
    assert (rows.query("ahead_min < 60")["over_arx_pct"] > 0).all()


def test_the_plant_file_has_the_loop_and_the_controller_site_runs_it(speed_fit, command):
    assert speed_fit.site_control[0].startswith("Speed holds the mill weight at 17")
    assert "at most 77 %" in speed_fit.site_control[0]
    plant = str(speed_fit.save("fit", report=False) / "plant.yaml")
    harder = [{"signal": "axb", "at": "10 min", "by": "-3 %"}]
    scenario = {"plant": plant, "duration": "5 h", "noise": False, "estimator": "none"}
    scenario |= {"disturbances": harder, "controllers": {"site": "site", "manual": "manual"}}
    result = sagmpc.run(scenario)
    last = {name: frame.iloc[-1] for name, frame in result.frames.items()}
    setpoint = speed_fit.file.site_control[0].setpoint
    assert last["site"]["weight_t"] == pytest.approx(setpoint, abs=0.2)
    assert last["manual"]["weight_t"] > last["site"]["weight_t"] + 1
    assert command("check", result.save("run", report=False) / "scenario.yaml")[0] == 0


def test_a_replay_has_the_sites_control_as_its_baseline(speed_log, command):
    speed_log[:400].to_csv("log.csv", index=False)
    status, out, _ = command("replay", "log.csv", "--plant", "northparkes", "--out", "r.yaml")
    assert (status, "Speed holds the mill weight" in out) == (0, True)
    result = sagmpc.run("r.yaml")
    assert list(result.frames) == ["logged", "site", "override", "mpc"]
    speeds = result.frames["site"][SPEED], speed_log[SPEED][:400]
    assert np.corrcoef(*speeds)[0, 1] > 0.85
    gains = result.against_log
    more_pct = 100 * (gains["feed_tph.mean"]["mpc"] / gains["feed_tph.mean"]["site"] - 1)
    assert gains["over_site_pct"]["mpc"] == pytest.approx(more_pct)
    assert "own control" in Path("r.report.html").read_text(encoding="utf-8")


def test_a_log_with_no_loop_says_so(fit):
    assert fit.site_control == [
        "No control loop was found: no logged move follows a reading or the feed."
    ]
    assert fit.file.site_control == ()


def test_feedback_rests_through_a_stop_and_feedforward_does_not():
    loops = [ON_WEIGHT, {"move": "feed_water_m3h", "feedforward": {"feed_tph": 0.4}}]
    stop = {"kind": "manual", "signal": "feed_tph", "at": "20 min", "until": "30 min", "to": 0}
    log = logged({"type": "site", "loops": loops}, [], "40 min", faults=[stop], noise=False)
    assert log["weight_t"][35] < 170
    assert log[SPEED][35] == pytest.approx(log[SPEED][19], abs=0.01)
    assert log["feed_water_m3h"][30] < 40


@pytest.mark.parametrize(
    ("loops", "words"),
    [
        (None, "no site_control loops"),
        ([{"move": "speed", "hold": "weight_t", "gain": -1}], "loops.0.move.*speed_pct_critical"),
        ([{"move": SPEED, "hold": "sound_pct", "gain": 1}], "needs a reading of sound_pct"),
        ([{"move": SPEED, "hold": "weight_t"}], "needs a gain"),
        ([{"move": SPEED}], "follows nothing"),
        ([ON_WEIGHT, ON_WEIGHT], "decided twice"),
    ],
)
def test_bad_loops_get_their_cause(loops, words):
    with pytest.raises(sagmpc.InputError, match=words):
        logged({"type": "site"} | ({"loops": loops} if loops else {}))
