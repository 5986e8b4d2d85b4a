import control
import numpy as np
import pytest

import sagmpc


def test_relative_gains_of_the_textbook_column(column, saved):
    model = sagmpc.linearise(saved(column))
    np.testing.assert_allclose(model.relative_gains(), [[2.01, -1.01], [-1.01, 2.01]], atol=0.005)
    scaled = np.array([[12.8, -18.9], [6.6, -19.4]]) * [0.02, 0.017]
    assert model.conditioning()["ratio"].iloc[-1] == pytest.approx(np.linalg.cond(scaled))
    pairs = model.margins()[["move", "hold"]].to_numpy().tolist()
    assert pairs == [["reflux", "top"], ["steam", "bottom"]]
    assert not model.warnings


def test_nearly_parallel_moves_are_warned_of(column, saved):
    column["responses"]["bottom"]["reflux"]["gain"] = 13
    assert "can hardly hold top, bottom" in sagmpc.linearise(saved(column)).warnings[0]


def test_python_control_objects_have_the_same_responses(column, saved):
    column["responses"]["top"]["steam"] = [
        {"gain": 2, "lag": "8 min", "slope_per_min": 0.01, "dead_time": "2.4 min"},
        {"gain": -1, "dead_time": "1 min"},
    ]
    model = sagmpc.linearise(saved(column))
    s = 0.1j
    exact = (2 / (8 * s + 1) + 0.01 / s) * np.exp(-2.4 * s) - np.exp(-s)
    assert model.transfer_function()["top", "steam"](s) == pytest.approx(exact, rel=1e-6)

    times = np.arange(0, 30, 0.5)
    sampled = control.step_response(model.state_space(sample="30 s"), times).outputs
    since = np.maximum(times - 2.4, 0)
    np.testing.assert_allclose(
        sampled[0, 1], -2 * np.expm1(-since / 8) + 0.01 * since - (times >= 1)
    )
    np.testing.assert_allclose(sampled[1, 0], -6.6 * np.expm1(-np.maximum(times - 7, 0) / 10.9))


def test_simc_margins_are_the_published_ones(column, saved):
    # Skogestad (2003) gives these for a lag with the response time equal to the dead time.
    column["sample"] = "2 s"
    loop = {"move": "reflux", "hold": "bottom", "response_time": "7 min", "filter": 0}
    margins = sagmpc.linearise(saved(column)).margins([loop]).iloc[0]
    found = margins[["gain_margin", "phase_margin_deg", "peak_sensitivity"]].astype(float)
    np.testing.assert_allclose(found, [3.14, 61.4, 1.59], rtol=0.02)


@pytest.mark.parametrize(("share", "grows"), [(0.95, False), (1.05, True)])
def test_the_gain_margin_is_where_the_simulated_loop_turns_unstable(column, saved, share, grows):
    plant = saved(column)
    loop = {"move": "steam", "hold": "bottom", "gain": -0.05, "integral_time": "12 min"}
    loop |= {"filter": "1 min", "derivative_time": "1 min"}
    margin = sagmpc.linearise(plant).margins([loop])["gain_margin"].item()
    loop |= {"gain": -0.05 * margin * share, "setpoint": 5.1}
    controllers = {"pid": {"type": "pid", "loops": [loop]}}
    scenario = {"plant": plant, "duration": "3 h", "noise": False, "controllers": controllers}
    bottom = sagmpc.run(scenario).frames["pid"]["bottom"]
    assert (bottom[120:].std() > bottom[60:120].std()) == grows


@pytest.fixture(scope="module")
def mill():
    inputs, outputs = ["feed_tph", "balls_tph", "f80_mm"], ["power_kw", "rock_charge_pct"]
    return sagmpc.linearise("northparkes", inputs=inputs, outputs=[*outputs, "ball_charge_pct"])


def test_a_linearised_mill_follows_the_nonlinear_one(mill, tmp_path):
    steps = [{"signal": "feed_tph", "at": "5 min", "by": 1, "until": "1 h"}]
    steps.append({"signal": "f80_mm", "at": "90 min", "by": 0.5})
    scenario = {"duration": "3 h", "disturbances": steps, "estimator": {"type": "perfect"}}
    scenario["controllers"] = {"manual": {"type": "manual"}}
    true, linear = (
        sagmpc.run(scenario | {"plant": plant}).frames["manual"]["rock_charge_pct"]
        for plant in ("northparkes", str(mill.save(tmp_path / "model.yaml")))
    )
    # The recycle's delay is left out of the linear model.
    assert (true - linear).abs().max() < 0.08 * np.ptp(true)
    assert max(mill.errors.values()) < 0.021


def test_ball_charge_integrates_the_steel_fed(mill):
    (term,) = mill.file.pairs["ball_charge_pct", "balls_tph"]
    assert term.slope_per_min == pytest.approx(100 / (7.8 * 0.6 * 165.6) / 60, rel=0.01)


def test_jacobians_agree_with_the_fitted_terms(mill):
    s = 0.01j
    exact = mill.jacobians()(s)[0, 0] * np.exp(-2 * s)
    assert mill.transfer_function()["power_kw", "feed_tph"](s) == pytest.approx(exact, rel=0.02)


def test_the_command_saves_a_plant_and_a_report(command, column, saved, tmp_path):
    column["title"] = "<script>$x$"
    status, printed, _ = command("linearise", saved(column), "--out", "out")
    assert status == 0
    assert "-19.4" in printed
    assert "a plant with 4 states" in sagmpc.check(tmp_path / "out/model.yaml")
    report = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "PID margins" in report
    assert "<script>" not in report
    assert command("linearise", "out/model.yaml", "--out", "out")[0] == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--input", "f80"], 'Did you mean "f80_mm"'),
        (["--input", "f80_mm"], "needs a manipulated signal"),
        (["--input", "sump_water_m3h", "--output", "power_kw"], "none of these responds"),
    ],
)
def test_bad_choices_are_refused(command, arguments, message):
    status, _, error = command("linearise", "thesis-linear", *arguments)
    assert status == 2
    assert message in error
