from functools import reduce

import control
import numpy as np
import pytest

import sagmpc

MANUAL = {"controllers": {"manual": {"type": "manual"}}, "noise": False}


@pytest.mark.parametrize(("dead_min", "allowed"), [(4, 1e-4), (2.5, 0.01)])
def test_every_kind_of_term_follows_its_formula(column, saved, dead_min, allowed):
    dead = f"{dead_min} min"
    column["responses"] = {
        "top": {
            "reflux": [
                {"gain": 3, "lag": "10 min", "dead_time": dead},
                {"gain": -1, "lag": "5 min", "slope_per_min": 0.02},
            ]
        },
        "bottom": {"reflux": {"gain": 2, "dead_time": "3 min"}},
    }
    step = [{"signal": "reflux", "at": "5 min", "by": 1}]
    scenario = {"plant": saved(column), "duration": "1 h", "disturbances": step, **MANUAL}
    frame = sagmpc.run(scenario).frames["manual"]

    since = np.maximum(frame["time_min"] - 5, 0)
    top = 3 * -np.expm1(-np.maximum(since - dead_min, 0) / 10) + np.expm1(-since / 5) + 0.02 * since
    np.testing.assert_allclose(frame["top"], 96 + top, atol=allowed, rtol=0)
    np.testing.assert_allclose(frame["bottom"], 5 + 2 * (since >= 3))


def test_a_plant_of_bare_gains_can_be_controlled(column, saved):
    column["responses"] = {"top": {"reflux": {"gain": 20, "dead_time": "2 min"}}}
    scenario = {
        "plant": saved(column),
        "duration": "1 h",
        "noise": False,
        "setpoints": {"top": 96.5},
        "controllers": {"mpc": {"type": "linear_mpc"}},
    }
    assert sagmpc.run(scenario).frames["mpc"]["top"].iloc[-1] == pytest.approx(96.5, abs=0.01)


def test_names_may_be_in_any_case(column, saved):
    column["outputs"]["Top"] = column["outputs"].pop("top")
    column["responses"]["bottom"] = {"STEAM": {"Gain": 2}}
    column |= {"setpoints": ["TOP"], "loops": {"Steam": "Bottom"}}
    model = sagmpc.linearise(saved(column))
    assert model.gains.loc["bottom", "steam"] == 2
    assert (model.file.setpoints, model.file.loops) == (("top",), {"steam": "bottom"})


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"responses": {"tpo": {"steam": {"gain": 1}}}}, r'line \d+: .*Did you mean "top"'),
        ({"responses": {"top": {"stem": {"gain": 1}}}}, r'line \d+: .*Did you mean "steam"'),
        ({"responses": {"top": {"steam": {"gian": 1}}}}, r'line \d+: .*Did you mean "gain"'),
        ({"responses": {"top": {"steam": {"gain": 1, "lag": 5}}}}, "has no unit"),
        ({"responses": {"top": {"steam": {"lag": "5 min"}}}}, "a lag acts on a gain"),
        ({"responses": {"top": {"steam": {"gain": 1, "lead": "5 min"}}}}, "a lead with no lag"),
        ({"responses": {"top": {"steam": {"gain": 1, "lag": ["5 min", 5]}}}}, "has no unit"),
        ({"responses": {"top": {"steam": {"gain": 1, "dead_time": "9 d"}}}}, "2,000 samples"),
        ({"responses": {"top": {"steam": {"gain": 1, "lag": "0.01 s"}}}}, "too short"),
        ({"responses": {"top": {"steam": [{"gain": 1}] * 601}}}, "601 terms"),
        ({"responses": {"top": {"steam": {"gain": 0}}}}, "0 terms"),
        ({"disturbances": {"top_measured": {"nominal": 0}}}, "clashes"),
        ({"disturbances": {"=1+1": {"nominal": 0}}}, "cannot name a signal"),
        ({"loops": {"top": "bottom"}}, "unknown manipulated signal"),
    ],
)
def test_mistakes_are_named(column, saved, change, message):
    with pytest.raises(sagmpc.InputError, match=message):
        sagmpc.check(saved(column | change))


@pytest.fixture(scope="module")
def study():
    return sagmpc.run("thesis-mpc")


def test_the_study_has_the_thesis_disturbance(study):
    f80 = study.frames["manual"].set_index("time_min")["f80_mm"]
    steps = f80.diff()[lambda change: change.abs() > 0]
    assert steps.index.tolist() == [*range(20, 70, 5), *range(125, 175, 5)]
    np.testing.assert_allclose(steps, [0.5] * 10 + [-0.5] * 10)


def test_the_mpc_beats_the_thesis_result(study):
    frame = study.frames["mpc"]
    assert (frame["rock_charge_pct"] - 12).abs().max() < 0.05
    assert (frame["ball_charge_pct"] - 12).abs().max() < 0.005
    assert frame["t80_mm"].between(10.98, 13.02).all()
    assert frame["power_kw"].between(2700, 2900).all()
    assert (frame["solver_status"] == "ok").all()


def test_open_loop_ramps_away_and_pid_holds_only_power(study):
    # 5 mm for a mean of 105 min, by the slopes of Table 8.8.
    area = 5 * 105
    manual, pid = study.frames["manual"], study.frames["pid"]
    assert manual["rock_charge_pct"].iloc[-1] == pytest.approx(12 + 0.037 * area)
    assert (pid["power_kw"] - 2825).abs().max() < 1
    left = 0.037 * (1 - 0.719 / 0.782) * area
    assert pid["rock_charge_pct"].iloc[-1] == pytest.approx(12 + left, abs=0.01)


def test_inferred_feed_size_leaves_no_offset():
    only = {"instruments.f80_mm": None, "controllers": {"mpc": {"type": "linear_mpc"}}}
    held = sagmpc.run("thesis-mpc", only | {"duration": "2 h"}).frames["mpc"].iloc[-1]
    assert held["f80_mm_estimate"] == pytest.approx(70, abs=0.1)
    assert held["rock_charge_pct"] == pytest.approx(12, abs=0.02)


@pytest.mark.parametrize(
    ("lags", "lead"), [([10, 10], 0), ([25, 5], -20), ([6, 6, 6], 9), ([10], 4), ([5, 20, 5], -3)]
)
def test_lags_in_series_and_a_lead_are_the_same_in_every_form(column, saved, tmp_path, lags, lead):
    term = {"gain": 3, "lag": [f"{lag} min" for lag in lags], "lead": f"{lead} min"}
    column["responses"]["top"]["reflux"] = term | {"dead_time": "2 min"}
    step = [{"signal": "reflux", "at": 0, "by": 1}]
    scenario = {"plant": saved(column), "duration": "1 h", "disturbances": step, **MANUAL}
    true = control.tf([3 * lead, 3], reduce(np.polymul, ([lag, 1] for lag in lags), [1]))
    exact = np.append([0, 0], control.step_response(true, np.arange(59.0)).outputs)

    model = sagmpc.linearise(sagmpc.linearise(scenario["plant"]).save(tmp_path / "again.yaml"))
    stepped = control.step_response(model.state_space()["top", "reflux"], np.arange(61.0)).outputs
    # A reading is taken before what happens at that instant.
    rows = np.arange(61) != 2
    simulated = sagmpc.run(scenario).frames["manual"]["top"] - 96
    for found in (simulated, model.step_responses["top", "reflux"][:61], stepped):
        np.testing.assert_allclose(found[rows], exact[rows], atol=2e-4)
    delay = control.tf(*control.pade(2, 3))
    assert model.transfer_function()["top", "reflux"](0.1j) == pytest.approx((true * delay)(0.1j))


@pytest.mark.parametrize("lead", ["-22 min", "-60 min"])
def test_default_controllers_settle_an_inverse_response(column, saved, lead):
    column["responses"] = {"top": {"reflux": {"gain": 4, "lag": ["25 min", "4 min"], "lead": lead}}}
    scenario = {"plant": saved(column | {"loops": {"reflux": "top"}}), "duration": "16 h"}
    scenario |= {"setpoints": {"top": 97}, "controllers": {"pid": "pid", "mpc": "linear_mpc"}}
    for frame in sagmpc.run(scenario).frames.values():
        assert frame["top"].iloc[-60:].mean() == pytest.approx(97, abs=0.1)
