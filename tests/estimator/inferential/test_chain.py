from importlib.resources import files

import numpy as np
import pandas as pd
import pytest

import sagmpc
from sagmpc.estimator.inferential.chain import PHYSICAL, READINGS, Chain
from sagmpc.plant.sag.file import with_values
from sagmpc.plant.steady import steady_point
from sagmpc.plant.units.circuit import build_circuit


@pytest.fixture(scope="module")
def streams():
    path = files("sagmpc.survey") / "data" / "northparkes-streams.csv"
    return pd.read_csv(path, comment="#", index_col=0)


def test_the_survey_gives_the_published_discharge_feed_and_contents(infer_frame, streams):
    solids, water = streams["PCFD"].iloc[:2]
    row = {
        "time_min": 0,
        "power_kw": 2863,
        "weight_t": 176,
        "scats_tph": 67.1,
        "cyclone_flow_m3h": solids / 2.7 + water,
        "cyclone_solids_pct": 100 * solids / (solids + water),
        "sump_water_m3h": 99.25,
        "feed_water_m3h": 76.2,
        "feed_tph": 185,
    }
    result = infer_frame(pd.DataFrame([row]), inspections=["0,22.98,14.2"])
    found = {name: values[0] for name, values in result.values.items()}
    assert found["discharge_tph"] == pytest.approx(252.1, rel=0.005)
    assert found["discharge_solids_pct"] == pytest.approx(75.9, rel=0.005)
    assert found["fresh_feed_tph"] == pytest.approx(185, rel=0.005)
    assert found["fresh_feed_solids_pct"] == pytest.approx(98, abs=0.2)
    assert found["recirculating_load_pct"] == pytest.approx(100 * 67.1 / 185, rel=0.005)
    assert found["underflow_split_pct"] == pytest.approx(100, abs=0.5)
    assert found["ore_load_t"] == pytest.approx(45.7, rel=0.03)
    assert found["water_load_t"] == pytest.approx(2.06, rel=0.03)
    published = {"t80": 16.7, "t60": 2.92, "t40": 0.573, "t20": 0.104, "f80": 91.9}
    published |= {"f60": 65, "f40": 38, "f20": 16}
    for size, value in published.items():
        assert found[f"{size}_mm"] == pytest.approx(value, rel=0.1)

    sizes = result.sizes()
    assert sizes["total_feed_tph"].sum() == pytest.approx(sizes["discharge_tph"].sum())
    retained_pct = 100 * sizes["ore_load_t"].cumsum() / sizes["ore_load_t"].sum()
    assert np.abs(retained_pct.to_numpy() - streams["SMRC"].iloc[2:].cumsum()).max() < 3


def test_one_october_inspection_gives_the_other_published_rows(october):
    result = sagmpc.infer(october, "northparkes", inspections=["1997-10-14 11:47,25,8"])
    frame, published = result.frame, pd.read_csv(october, comment="#")
    for charge, most in (("total", 2), ("ball", 1)):
        error = frame[f"{charge}_charge_pct_estimate"] - published[f"published_{charge}_charge_pct"]
        assert error.abs().max() < most
        assert abs(error.iloc[-1]) < 1e-3
    assert list(frame["status"]) == ["ok"] * 5
    assert "t80_mm_estimate" not in frame
    assert result.missing["t80_mm"] == ["scats_tph", "cyclone_flow_m3h", "cyclone_solids_pct"]
    assert any("Missing" in note and "scats_tph" in note for note in result.notes)


@pytest.mark.parametrize(("total", "balls"), [(0.12, 0.05), (0.23, 0.14), (0.33, 0.06)])
def test_every_charge_estimate_inverts_the_forward_model(chain, total, balls):
    power_kw, weight_t = map(float, chain.charge_model().readings(total, balls))
    charges = {"total_charge_pct": 100 * total, "ball_charge_pct": 100 * balls}
    found = chain.formula.at({"power_kw": power_kw, "weight_t": weight_t} | charges)
    for name, value in charges.items():
        for source in ("_pct", "_from_power_pct", "_from_weight_pct"):
            estimate = name.replace("_pct", source)
            assert (found[estimate], found[estimate + PHYSICAL]) == (pytest.approx(value, 1e-4), 1)


def test_impossible_readings_get_a_status_and_no_number(infer_frame, steady_log):
    log = steady_log(4, step_min=600, noisy=False)
    log.loc[1, "power_kw"] = 3500
    log.loc[2, "sump_water_m3h"] = 200
    log.loc[3, "weight_t"] = 40
    frame = infer_frame(log).frame
    statuses = ["ok", "no_charge_solution", "no_discharge_solution", "no_charge_solution"]
    assert list(frame["status"]) == statuses
    assert list(frame["ball_charge_pct_estimate"].isna()) == [False, True, False, True]
    assert list(frame["ball_charge_pct_sigma"].isna()) == [False, True, False, True]
    assert list(frame["discharge_solids_pct_estimate"].isna()) == [False, False, True, False]


def test_returned_underflow_shows_in_the_split_and_the_load(northparkes):
    changes = {"feed.underflow_return_pct": 10}
    plant = build_circuit(with_values(northparkes.source, changes))
    truth = steady_point(plant).signals()
    found = Chain(plant).formula.at({name: truth[name] for name in READINGS})
    assert found["underflow_split_pct"] == pytest.approx(90, abs=0.1)
    assert found["fresh_feed_tph"] == pytest.approx(185, rel=1e-3)
    assert found["f80_mm"] == pytest.approx(truth["f80_mm"], rel=0.01)
    assert found["recirculating_load_pct"] > 100 * truth["scats_tph"] / 185 + 5
