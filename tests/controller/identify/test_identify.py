import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter, lsim

import sagmpc
from sagmpc.controller.identify.identification import fit_output
from sagmpc.plant.loading import load_plant

SIZES = {"feed_tph": 30, "feed_water_m3h": 20, "sump_water_m3h": 20, "balls_tph": 2, "f80_mm": 15}
TIMES = np.arange(600.0)


def steps(*times):
    return sum((-1) ** i * (time <= TIMES) for i, time in enumerate(times)) * 1.0


def lagged(values, gain, lag_min, dead_min):
    """By adding up the continuous responses to each step."""
    changes = np.diff(values, prepend=values[0])
    since = np.maximum(TIMES[:, None] - TIMES[changes != 0] - dead_min, 0)
    return -gain * np.expm1(-since / lag_min) @ changes[changes != 0]


@pytest.fixture
def log():
    feed, water = steps(30, 110, 190, 215, 440, 520), steps(70, 150, 260, 340, 400, 480)
    noise = np.random.default_rng(1).normal(0, 0.02, len(TIMES))
    level = 50 + lagged(feed, 2, 12, 3.5) + lagged(water, -1, 5, 1) + noise
    return pd.DataFrame({"time_min": TIMES, "feed": 10 + feed, "water": 4 + water, "level": level})


@pytest.fixture
def fitted(tmp_path):
    def fit(frame, **options):
        frame.to_csv(tmp_path / "log.csv", index=False)
        return sagmpc.identify(tmp_path / "log.csv", **{"inputs": ["feed", "water"]} | options)

    return fit


def test_noisy_step_tests_give_back_the_thesis_model(tmp_path):
    plan = sagmpc.design_test("thesis-linear", SIZES, repeats=2)
    frame = sagmpc.run(plan.scenario, {"estimator.type": "perfect"}).frames["manual"]
    frame.filter(regex="time_min|_measured").to_csv(tmp_path / "log.csv", index=False)
    model = sagmpc.identify(tmp_path / "log.csv", hold_out=0)
    found = model.parameters.set_index(["output", "input"])

    truth, checked = load_plant("thesis-linear").source, 0
    assert set(found.index) <= set(truth.pairs)
    for (output, name), (term,) in truth.pairs.items():
        signal, key = truth.outputs[output], "gain" if term.gain else "slope_per_min"
        effect = SIZES[name] * (term.gain + 30 * term.slope_per_min)
        if abs(effect) > 3 * signal.instrument.sigma(signal.nominal):
            row, checked = found.loc[output, name], checked + 1
            assert row[key] == pytest.approx(getattr(term, key), rel=0.1)
            assert row["dead_time_min"] == pytest.approx(term.dead_time, abs=1)
    assert checked == 23


def test_a_model_identified_on_the_mill_controls_it_without_offset(tmp_path):
    frame = sagmpc.run("step-tests", {"duration": "16 h"}).frames["manual"]
    frame.filter(regex="time_min|_tph$|power|charge").to_csv(tmp_path / "log.csv", index=False)
    outputs = ["power_kw", "rock_charge_pct", "ball_charge_pct"]
    model = sagmpc.identify(tmp_path / "log.csv", outputs=outputs, hold_out=0)
    mpc = {"type": "linear_mpc", "model": str(model.save(tmp_path / "model.yaml"))}
    keys = {"controllers": {"mpc": mpc}, "noise": False, "setpoints": {"rock_charge_pct": 8.76}}
    frame = sagmpc.run("hardness", keys | {"duration": "10 h"}).frames["mpc"]
    error = (frame["rock_charge_pct_estimate"] - frame["rock_charge_pct_setpoint"]).abs()
    assert frame["feed_tph"][299] < 0.95 * 185
    assert error[[299, 600]].max() < 0.02
    assert error.max() < 1


def test_a_fraction_of_a_sample_of_dead_time_is_found(log, fitted):
    model = fitted(log)
    found = model.parameters[["gain", "lag_min", "dead_time_min"]]
    np.testing.assert_allclose(found, [[2, 12, 3.5], [-1, 5, 1]], rtol=0.02, atol=0.1)
    assert model.validation["rms_unseen"].item() == pytest.approx(0.02, rel=0.15)
    assert model.file.outputs["level"].nominal == pytest.approx(50, abs=0.02)
    assert not model.warnings


@pytest.mark.parametrize("wander", [0, 0.03])
def test_intervals_hold_the_true_gain_as_often_as_they_claim(log, wander):
    moves = (log[["feed"]] - 10).to_numpy()
    clean, inside = lagged(moves[:, 0], 2, 12, 3.5), 0
    for seed in range(30):
        white, kicks = np.random.default_rng(seed).normal(size=(2, len(TIMES)))
        (path,) = fit_output(
            moves, clean + 0.1 * white + lfilter([wander], [1, -0.99], kicks)
        ).paths
        inside += abs(path.size - 2) < path.size_margin
    # An honest 95 % interval does worse than this once in 300 tries.
    assert inside >= 25


def test_an_integrator_is_told_from_a_lag(log, fitted):
    log["level"] += 0.05 * np.cumsum(log["feed"].shift(2, fill_value=10) - 10)
    log["level"] -= lagged(log["feed"].to_numpy(), 2, 12, 3.5) + 0.01 * TIMES
    feed, water = fitted(log).parameters.itertuples()
    assert (feed.slope_per_min, water.gain) == pytest.approx((0.05, -1), rel=0.02)
    assert feed.dead_time_min == pytest.approx(1, abs=0.5)
    assert fitted(log, integrating=["level"]).parameters["gain"].isna().all()


def test_a_historian_export_gives_the_same_model(log, fitted):
    stamps = pd.Timestamp("2024-02-01") + pd.to_timedelta(TIMES, unit="min")
    export = pd.DataFrame(
        {
            "Timestamp": stamps.strftime("%d/%m/%Y %H:%M"),
            # Setpoints are logged only when they change.
            "WIC101.SP (kg/h)": (1000 * log["feed"]).where(log["feed"].diff() != 0),
            "FIC7.SP": log["water"],
            "Sump Level (%)": log["level"].astype(object).where(TIMES % 7 > 0, "Bad Input"),
            "Operator": "on shift",
        }
    ).drop(range(300, 320))
    inputs = ["feed_tph=WIC101.SP", "water=FIC7.SP"]
    model = fitted(export, inputs=inputs, reader={"day_first": True})
    assert list(model.file.outputs) == ["sump_level"]
    np.testing.assert_allclose(model.gains, [[2, -1]], rtol=0.02)
    slower = fitted(export, inputs=inputs, reader={"day_first": True}, sample="2 min")
    np.testing.assert_allclose(slower.gains, [[2, -1]], rtol=0.02)


def test_a_dead_sensor_is_left_out(log, fitted):
    model = fitted(log.assign(flow=np.nan), outputs=["level", "flow"])
    assert list(model.file.outputs) == ["level"]
    assert model.warnings == ["flow has under 30 readings, and is left out."]


def test_a_second_log_exposes_a_plant_that_has_changed(log, fitted, tmp_path):
    changed = log.assign(level=log["level"] + lagged(log["feed"].to_numpy(), 2, 12, 3.5))
    changed.to_csv(tmp_path / "later.csv", index=False)
    model = fitted(log, validate=tmp_path / "later.csv")
    assert model.validation["fit_pct"].item() < 60
    assert "much worse on unseen data" in model.warnings[0]


@pytest.mark.parametrize(
    ("water", "warning"),
    [
        (lambda log: 0.4 * log["feed"], "feed is collinear with water"),
        (lambda log: 4.0, "water is unexcited"),
        (lambda log: steps(300), "water moves only once"),
        (lambda log: steps(9, 12, 18, 20, 580), "water is too weakly excited"),
        (lambda log: log["water"] + 0.01 * np.sin(TIMES), "water changes at nearly every sample"),
    ],
)
def test_poor_excitation_is_warned_of(log, fitted, water, warning):
    if "weakly" in warning:
        log["level"] -= lagged(log["water"].to_numpy(), -1, 5, 1)
    assert warning in "\n".join(fitted(log.assign(water=water(log)), hold_out=0).warnings)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda log: log, {"inputs": ()}, "Name them with --input"),
        (lambda log: log, {"inputs": ["fead"]}, 'The nearest is "feed"'),
        (lambda log: log, {"outputs": ["feed"]}, "named twice"),
        (lambda log: log, {"integrating": ["levl"]}, 'Did you mean "level"'),
        (lambda log: log, {"sample": "1 s"}, "longer --sample"),
        (lambda log: log, {"hold_out": 30}, "0 to 0.5"),
        (lambda log: log, {"reader": {"dayfirst": True}}, 'Did you mean "day_first"'),
        (lambda log: log[:10], {}, "longer test"),
        (lambda log: log.assign(feed=1, water=1), {}, "no manipulated input moves"),
        (lambda log: log.assign(level=3), {}, "no output responds"),
    ],
)
def test_unusable_logs_are_refused(log, fitted, change, options, message):
    with pytest.raises(sagmpc.InputError, match=message):
        fitted(change(log), **options)


@pytest.mark.parametrize("pattern", ["step", "prbs"])
def test_a_designed_test_is_within_travel_uncorrelated_and_as_foreseen(pattern):
    plan = sagmpc.design_test(
        "thesis-linear", {"feed_tph": 90, "balls_tph": 1}, pattern=pattern, settling="40 min"
    )
    assert plan.moves.agg(["min", "max"]).to_numpy().tolist() == [[135, 1.5], [300, 3.5]]
    assert abs(plan.moves.corr().iloc[0, 1]) < 0.1
    frame = sagmpc.run(plan.scenario, {"estimator.type": "perfect"}).frames["manual"]
    np.testing.assert_allclose(frame[list(plan.moves)][:-1], plan.moves)
    np.testing.assert_allclose(frame[plan.swings.index][:-1].max(), plan.swings["high"], rtol=1e-3)
    assert "rock_charge_pct may swing" in "\n".join(plan.warnings)


def test_the_commands_go_from_a_plan_to_a_model(command, column, saved, tmp_path):
    plant = saved(column)
    assert command("design-test", plant, "--out", "test.yaml")[0] == 0
    assert command("design-test", plant, "--out", "test.yaml")[0] == 2
    assert command("design-test", plant, "--repeats", 10**9)[0] == 2
    assert command("run", "test.yaml", "--out", "test", "--no-report")[0] == 0
    assert command("identify", "test/manual.csv", "--plant", plant, "--out", "test")[0] == 2
    status, printed, _ = command("identify", "test/manual.csv", "--plant", plant)
    assert status == 0
    assert "Validation on unseen data" in printed
    folder = tmp_path / "results/manual-model"
    gains = sagmpc.linearise(folder / "model.yaml").gains
    np.testing.assert_allclose(gains, [[12.8, -18.9], [6.6, -19.4]], rtol=0.02)
    assert "judged on the rest" in (folder / "report.html").read_text(encoding="utf-8")


def test_a_step_at_the_first_time_is_seen(fitted):
    level = 176 - 5 * np.expm1(-np.maximum(TIMES[:200] - 3, 0) / 25)
    level += np.random.default_rng(2).normal(0, 0.1, 200)
    frame = pd.DataFrame({"time_min": TIMES[:200], "feed": 190, "level": level})
    model = fitted(pd.concat([frame[:1].assign(feed=180), frame]), inputs=["feed"])
    assert model.gains.iloc[0, 0] == pytest.approx(0.5, rel=0.05)
    assert model.file.manipulated["feed"].nominal == 180


@pytest.mark.parametrize(("since_min", "lag_min"), [(0, 30), (20, 30), (10, 60)])
def test_a_start_that_is_not_at_rest_is_estimated(fitted, tmp_path, since_min, lag_min):
    feed = 190 - 10 * steps(100, 200, 300, 450)
    level = 186 + lagged(feed, 0.5, lag_min, 3) + np.random.default_rng(3).normal(0, 0.1, 600)
    frame = pd.DataFrame({"time_min": TIMES, "feed": feed, "level": level})
    moving = frame.assign(
        level=level - 10 * np.exp(-np.maximum(TIMES + since_min - 3, 0) / lag_min)
    )
    model = fitted(moving, inputs=["feed"])
    found = model.parameters.iloc[0]
    assert (found["gain"], found["lag_min"]) == pytest.approx((0.5, lag_min), rel=0.04)
    assert model.file.outputs["level"].nominal == pytest.approx(186, abs=0.2)
    assert model.warnings == [
        "level was not at rest when the log began, so its initial state was estimated."
    ]
    moving.to_csv(tmp_path / "moving.csv", index=False)
    judged = fitted(frame, inputs=["feed"], validate=tmp_path / "moving.csv")
    assert judged.validation["rms_unseen"].item() == pytest.approx(0.1, rel=0.15)


@pytest.mark.parametrize(
    ("lags", "lead"), [((25, 5), -20), ((20, 4), 45), ((30, 10), 0), ((12, 12), 0)]
)
def test_a_second_lag_and_a_lead_are_found_where_there_are_any(log, fitted, lags, lead):
    system = ([2 * lead, 2] if lead else [2], np.polymul([lags[0], 1], [lags[1], 1]))
    feed = log["feed"].to_numpy()
    log["level"] += lsim(system, feed - 10, TIMES, interp=False)[1] - lagged(feed, 2, 12, 3.5)
    model = fitted(log)
    (term,), (plain,) = (model.file.pairs["level", name] for name in ("feed", "water"))
    assert (term.gain, term.lead) == pytest.approx((2, lead), rel=0.03)
    assert (sum(term.lags), np.prod(term.lags)) == pytest.approx(
        (sum(lags), np.prod(lags)), rel=0.1
    )
    assert (len(plain.lags), plain.lead, model.warnings) == (1, 0, [])


def test_a_model_that_validates_poorly_is_warned_of(log, fitted):
    log["level"] += 4 * np.sin(TIMES / 9)
    assert "level validates poorly" in "\n".join(fitted(log).warnings)


def test_a_wandering_disturbance_passes_for_no_second_lag_or_transient(log):
    moves, found = (log[["feed"]] - 10).to_numpy(), 0
    for seed in range(15):
        white, kicks = np.random.default_rng(seed).normal(size=(2, len(TIMES)))
        noise = 0.1 * white + lfilter([0.03], [1, -0.99], kicks)
        (path,) = fit_output(moves, lagged(moves[:, 0], 2, 12, 3.5) + noise).paths
        found += bool(path.initial or path.shape.second)
    assert found <= 1
