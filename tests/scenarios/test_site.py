"""A site's errors have the sizes stated for them, and only the true plant knows them."""

import numpy as np
import pandas as pd
import pytest

import sagmpc
from sagmpc.core.catalog import open_document
from sagmpc.scenarios.setup import prepare
from sagmpc.scenarios.site import SiteConditions
from sagmpc.scenarios.site_draw import SiteDraw
from sagmpc.scenarios.study import study_document

DAY_MIN = np.arange(0, 1441, 2.0)
BLIND = {"type": "manual", "estimator": "none"}


@pytest.fixture(scope="module")
def draws(northparkes):
    return [SiteDraw(SiteConditions(), northparkes, DAY_MIN, seed) for seed in range(300)]


def test_errors_drawn_once_have_their_stated_spread(draws, northparkes, survey_point):
    errors, usual = [draw.errors() for draw in draws], survey_point.signals()
    meters = {"feed_tph": 0.02, "feed_water_m3h": 0.02, "scats_tph": 0.05, "weight_t": 0.03}
    in_sigmas = np.array([[np.log(e.gains[n]) / s for n, s in meters.items()] for e in errors])
    np.testing.assert_allclose(np.cov(in_sigmas.T), np.eye(4), atol=3 * (2 / len(errors)) ** 0.5)
    tare_t, charge_t = northparkes.defaults.weights["weight_t"]
    empty = [e.gains["weight_t"] * tare_t + e.offsets["weight_t"].mean() - tare_t for e in errors]
    assert np.std(empty) == pytest.approx(0.03 * charge_t, rel=0.12)
    balls = [draw.start(usual)["ball_charge_pct"] for draw in draws]
    assert (np.mean(balls), np.std(balls)) == pytest.approx((14.2, 1), abs=0.15)
    knots = [p.name == "breakage_rates" for p in northparkes.parameters]
    rates = np.log([draw.parameters(survey_point.parameters)[knots] for draw in draws])
    np.testing.assert_allclose(np.cov(rates.T), 0.2**2 * np.eye(5), atol=0.008)


def test_the_feed_stops_twice_a_day_and_hard_ore_is_coarse(draws):
    stopped_min = np.mean([2 * draw.errors().stopped.sum() for draw in draws])
    assert stopped_min == pytest.approx(2 * 6, rel=0.15)
    ore = pd.concat([pd.DataFrame(draw.ore_factors) for draw in draws]).corr()["f80_mm"]
    assert (ore["axb"], ore["fines_pct"]) == pytest.approx((-0.5, 0), abs=0.08)


def test_what_is_believed_is_the_same_at_every_site():
    first, second = (prepare("site", {"seed": seed}) for seed in (1, 2))
    assert first.model.signals() == second.model.signals()
    assert len(first.plant.states) > len(first.model.plant.states)
    for name in ("ball_charge_pct", "rock_charge_pct", "feed_tph"):
        assert first.truth.signals()[name] != pytest.approx(second.truth.signals()[name], abs=0.01)


def test_balls_go_in_once_a_shift_and_none_is_lost():
    scenario = {"plant": "northparkes", "site": "typical", "duration": "24 h", "sample": "5 min"}
    balls_tph = sagmpc.run(scenario | {"controllers": {"m": BLIND}}).frames["m"]["balls_tph"][:-1]
    assert np.count_nonzero(np.diff((balls_tph > 0).astype(int), prepend=0) == 1) == 3
    assert balls_tph.max() > 20 * balls_tph.mean()
    assert balls_tph.mean() == pytest.approx(0.14, rel=0.15)


def test_a_model_with_other_equations_controls_the_plant():
    harder = [{"signal": "axb", "at": "10 min", "by": "-15 %"}]
    scenario = {"plant": "northparkes-two-ores", "model": "northparkes", "disturbances": harder}
    scenario |= {"duration": "2 h", "controllers": {"manual": BLIND, "mpc": "nmpc"}}
    errors = sagmpc.run(scenario).table["rock_charge_pct.rms_error"]
    assert errors["mpc"] < errors["manual"] / 3


def test_so_does_a_model_on_coarser_sieves(saved):
    data = open_document("northparkes").data
    merged = [0, *range(1, len(data["sieves_mm"]) - 1, 2), len(data["sieves_mm"]) - 1]
    data["sieves_mm"] = [data["sieves_mm"][i] for i in merged]
    for part in (data["feed"], data["load"]):
        starts = [0, *(i + 1 for i in merged)]
        part["retained_pct"] = np.add.reduceat(part["retained_pct"], starts).tolist()
    harder = [{"signal": "axb", "at": "10 min", "by": "-15 %"}]
    scenario = {"plant": "northparkes", "model": saved(data), "disturbances": harder}
    scenario |= {"duration": "2 h", "controllers": {"manual": BLIND, "mpc": "nmpc"}}
    errors = sagmpc.run(scenario).table["rock_charge_pct.rms_error"]
    assert errors["mpc"] < errors["manual"] / 2


def test_a_site_folder_repeats_itself_and_says_what_is_assumed(tmp_path):
    first = sagmpc.run("site", {"duration": "30 min", "inspections": [{"at": "10 min"}]})
    first.save(tmp_path / "a")
    sagmpc.run(tmp_path / "a/scenario.yaml").save(tmp_path / "b", report=False)
    for name in ("override.csv", "expert.csv", "mpc.csv"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
    assert "errors are assumed" in (tmp_path / "a/report.html").read_text(encoding="utf-8")


def test_the_scenario_and_the_study_share_a_name(tmp_path):
    assert study_document("site").data["scenario"] == ["site", "site-large"]
    assert study_document("site-study").data == study_document("site").data
    assert "maximise" in sagmpc.new("site", tmp_path / "a.yaml").read_text()
    assert "draws" in sagmpc.new("site-study", tmp_path / "b.yaml").read_text()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"site": "tipical"}, "site"),
        ({"site": {"stop_per_day": 1}}, 'Did you mean "stops_per_day"'),
        ({"site": {"shortest_stop": "20 min"}}, "shortest_stop is above longest_stop"),
        ({"model": "le-roux-2013"}, "the model moves .* which the plant lacks"),
        ({"interlock": {"watches": "weight_t", "trip": 190, "restore": 195}}, "not below trip"),
        ({"limits": {"feed_tph": {"max": 200, "risk": "2 %"}}}, "risk means nothing"),
    ],
)
def test_bad_input_names_its_cause(keys, message):
    with pytest.raises(sagmpc.InputError, match=message):
        prepare({"plant": "northparkes", **keys})


def test_the_error_factor_scales_the_errors_and_leaves_the_ore(northparkes, survey_point):
    extra = {"pebble_ports_pct": 10, "ore_tests_pct": 5, "weight_drift_pct": 2}
    once, twice = (
        SiteDraw(SiteConditions(error_factor=factor, **extra), northparkes, DAY_MIN, 5)
        for factor in (1, 2)
    )
    usual = survey_point.parameters
    wrong = once.parameters(usual) != usual
    names = {each.name for each, off in zip(northparkes.parameters, wrong, strict=True) if off}
    assert names >= {"pebble_ports", "impact_a", "abrasion_ta", "breakage_rates"}
    logs = [np.log(draw.parameters(usual)[wrong] / usual[wrong]) for draw in (once, twice)]
    np.testing.assert_allclose(logs[1], 2 * logs[0])
    assert twice.errors().gains["scats_tph"] == pytest.approx(once.errors().gains["scats_tph"] ** 2)
    np.testing.assert_array_equal(once.ore_factors["axb"], twice.ore_factors["axb"])
    np.testing.assert_array_equal(once.errors().stopped, twice.errors().stopped)


def test_a_load_cell_drifts_by_its_stated_spread_in_a_week(northparkes):
    site, week_min = SiteConditions(weight_drift_pct=2), np.linspace(0, 7 * 1440, 8)
    zeros = [SiteDraw(site, northparkes, week_min, n).errors().offsets for n in range(200)]
    drifts = [each["weight_t"][-1] - each["weight_t"][0] for each in zeros]
    charge_t = northparkes.defaults.weights["weight_t"][1]
    assert np.std(drifts) == pytest.approx(0.02 * charge_t, rel=0.15)


def test_an_override_reaches_into_a_typical_site():
    site = prepare("site", {"site.error_factor": 2, "duration": "10 min"}).scenario.site
    assert site == SiteConditions(error_factor=2)
