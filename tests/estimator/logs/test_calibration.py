import numpy as np
import pandas as pd
import pytest

import sagmpc

HOURS = np.arange(0, 24 * 40, 2.0)
TOTAL_PCT = 24 + 2 * np.sin(HOURS / 30)


def worn_log(chain, age_h):
    """A mill with a power factor of 1.45, whose tare falls from 90 t by 0.03 t/h."""
    rows = []
    for hours, total_pct, worn_t in zip(HOURS, TOTAL_PCT, 0.03 * age_h, strict=True):
        given = {"mill.power_factor": 1.45, "mill.tare_t": 90 - worn_t, "flows_read": 0}
        given["mill.diameter_m"] = chain.worn_diameter_m(worn_t)
        model = chain.steps(given).charge_model(chain.usual_discharge)
        rows.append((60 * hours, *map(float, model.readings(total_pct / 100, 0.12))))
    return pd.DataFrame(rows, columns=["time_min", "power_kw", "weight_t"])


@pytest.fixture(scope="module")
def wearing(chain):
    return worn_log(chain, HOURS)


def inspection(row):
    return (60 * HOURS[row], TOTAL_PCT[row], 12)


def error_pct(result):
    return np.abs(result.values["total_charge_pct"] - TOTAL_PCT)


def test_two_inspections_give_the_wear_between_and_beyond_them(infer_frame, wearing):
    result = infer_frame(wearing, inspections=[inspection(300), inspection(20)])
    assert result.calibration.wear_tph == pytest.approx(0.03, rel=0.01)
    assert result.calibration.table["power_factor_used"][0] == pytest.approx(1.45, rel=0.005)
    assert error_pct(result).max() < 0.15


def test_one_inspection_keeps_the_tare_and_widens_the_band(infer_frame, wearing):
    result = infer_frame(wearing, inspections=[inspection(20)])
    assert np.ptp(result.calibration.rows.inputs["mill.tare_t"]) < 1e-3
    assert error_pct(result)[20] < 0.01
    assert error_pct(result)[100] > 2
    sigma = result.sigmas["total_charge_pct"]
    assert sigma[100] > 2 * sigma[20]
    assert error_pct(result)[100] < 2 * sigma[100]


def test_a_wear_rate_serves_in_place_of_a_second_inspection(infer_frame, wearing):
    rate = {"algebraic.liner_wear_tph": 0.03}
    assert error_pct(infer_frame(wearing, inspections=[inspection(20)], overrides=rate)).max() < 0.1


def test_a_reline_returns_the_tare(infer_frame, chain):
    log = worn_log(chain, np.where(HOURS < 500, HOURS + 300, HOURS - 500))
    inspections = [inspection(row) for row in (10, 200, 400)]
    result = infer_frame(log, inspections=inspections, relines=["500 h"])
    assert error_pct(result).max() < 0.2


def test_ball_charges_move_the_assumed_ball_charge(infer_frame, wearing):
    result = infer_frame(wearing[:20], inspections=[inspection(0)], ball_charges=["10 h,7.75"])
    assumed = result.calibration.rows.inputs["ball_charge_pct"]
    # A point of ball charge is 7.75 t, and the mill wears 0.14 t/h.
    assert assumed[10] - assumed[0] == pytest.approx(1 - 20 * 0.14 / 7.75, abs=0.01)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("1997-11-14 11:47,25,8", "no readings of the running mill"),
        ("1997-10-14 11:47,8,25", "ball charge is above the total"),
        ("1997-10-14 11:47,0.25,0.08", "total_pct"),
        ("1997-10-14 11:47,25", "expected TIME,TOTAL_PCT,BALL_PCT"),
        ("noon,25,8", "not a time"),
    ],
)
def test_a_bad_inspection_is_refused_with_its_cause(october, given, message):
    with pytest.raises(sagmpc.InputError, match=message):
        sagmpc.infer(october, "northparkes", inspections=[given])
