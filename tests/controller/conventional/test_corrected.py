"""A site's control that re-zeroes its load cell, or acts on a filter's estimates."""

import pytest

import sagmpc
from sagmpc.scenarios.setup import prepare

LIMIT_T = 180


def weights(controller, tare_t, **keys):
    scenario = {
        "plant": "northparkes",
        "duration": "5 h",
        "sample": "2 min",
        "noise": False,
        "maximise": "feed_tph",
        "limits": {"weight_t": {"max": LIMIT_T}},
        "faults": [{"kind": "bias", "signal": "weight_t", "size": tare_t}],
        "inspections": [{"at": "90 min"}],
        "controllers": {"it": controller},
    }
    return sagmpc.run(scenario | keys).frames["it"].set_index("time_min")


@pytest.mark.parametrize("kind", ["override", "expert"])
@pytest.mark.parametrize("tare_t", [-6, 6])
def test_an_inspection_takes_the_load_cells_error_off_the_true_weight(kind, tare_t):
    blind = {"type": kind, "estimator": "none"}
    left = weights(blind | {"re_zero": False}, tare_t)["weight_t"]
    mended = weights(blind, tare_t)["weight_t"]
    assert mended.loc[:88].equals(left.loc[:88])
    assert left.loc[240:].mean() == pytest.approx(LIMIT_T - tare_t, abs=1.5)
    assert mended.loc[240:].mean() == pytest.approx(LIMIT_T, abs=1.5)


def test_it_allows_for_balls_that_the_model_does_not_know_of():
    keys = {"model": "northparkes", "site": {"ball_charge_pct": 2, "stops_per_day": 0}, "seed": 3}
    frame = weights({"type": "override", "estimator": "none"}, 10, **keys)
    assert abs(frame["ball_charge_pct"][0] - 14.2) > 1
    assert frame["weight_t"].loc[180:].mean() == pytest.approx(LIMIT_T, abs=2)


def test_a_weight_that_is_held_as_found_is_not_rezeroed():
    frame = weights({"type": "override", "estimator": "none"}, 6, maximise=None, limits={})
    assert frame["weight_t"].std() < 0.1


@pytest.mark.parametrize("back_off_t", [0, -1, 2])
def test_on_estimates_a_risk_keeps_the_margin_that_an_mpc_would(back_off_t):
    informed = {"type": "override", "acts_on": "estimates", "back_off": {"weight_t": back_off_t}}
    risk = {"limits": {"weight_t": {"max": LIMIT_T, "risk": "2 %"}}}
    ours, mpcs = (weights(each, 3, **risk).iloc[-1] for each in (informed, "nmpc"))
    assert LIMIT_T - mpcs["weight_t_estimate"] > 2 * mpcs["weight_t_sigma"]
    assert ours["weight_t_estimate"] + back_off_t == pytest.approx(
        mpcs["weight_t_estimate"], abs=0.5
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"back_off": {"weight_t": -1}}, "back_off.weight_t: a back-off cannot be negative"),
        ({"acts_on": "estimates", "estimator": "none"}, "acts_on: .* needs an estimator"),
    ],
)
def test_bad_settings_name_their_cause(settings, message):
    with pytest.raises(sagmpc.InputError, match=message):
        prepare({"plant": "northparkes", "controllers": {"it": {"type": "override", **settings}}})
