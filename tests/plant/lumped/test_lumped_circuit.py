from dataclasses import replace

import numpy as np
import pytest

import sagmpc
from sagmpc.plant.loading import load_plant
from sagmpc.plant.steady import usual_point

PUBLISHED_MOVES = {
    "feed_tph": 65.2,
    "feed_water_m3h": 4.64,
    "sump_water_m3h": 140.5,
    "cyclone_flow_m3h": 374,
    "balls_tph": 5.69,
}
PUBLISHED_VOLUMES = np.array([4.85, 4.90, 1.09, 1.82, 8.51, 4.11, 1.88, 0.42])


@pytest.fixture(scope="module")
def point():
    return usual_point(load_plant("le-roux-2013"))


def test_the_published_point_draws_the_published_power(point):
    inputs = np.array([(point.signals() | PUBLISHED_MOVES)[name] for name in point.plant.inputs])
    signals = replace(point, state=PUBLISHED_VOLUMES, inputs=inputs).signals()
    assert signals["power_kw"] == pytest.approx(1183, abs=0.5)
    assert signals["fineness_pct"] == pytest.approx(67, abs=2)


def test_the_steady_state_lies_beside_the_published_point(point):
    signals = point.signals()
    assert signals["power_kw"] == pytest.approx(1183, abs=1)
    assert signals["fineness_pct"] == pytest.approx(67, abs=0.5)
    assert signals["product_tph"] == pytest.approx(65.2)
    # The published point is not quite steady, least of all in its two volumes of fines.
    errors = np.abs(point.state / PUBLISHED_VOLUMES - 1)
    assert np.delete(errors, [2, 7]).max() < 0.02
    assert errors.max() < 0.1


@pytest.mark.parametrize(
    ("signal", "to"),
    [("feed_tph", 0), ("feed_tph", 200), ("cyclone_flow_m3h", 0), ("sump_water_m3h", 0)],
)
def test_abuse_keeps_it_finite_and_conserves_mass(signal, to):
    scenario = {
        "plant": "le-roux-2013",
        "duration": "90 min",
        "estimator": {"type": "perfect"},
        "disturbances": [{"signal": signal, "at": "5 min", "to": to}],
        "controllers": {"manual": {"type": "manual"}},
    }
    result = sagmpc.run(scenario)
    outputs = result.frames["manual"][list(result.setup.plant.outputs)]
    assert (outputs > -1e-6).all(axis=None)
    errors = result.summary["controllers"]["manual"]["balance_errors"]
    assert errors == pytest.approx({"ore": 0, "water": 0, "steel": 0}, abs=1e-9)


def test_the_mpc_beats_tuned_pi_loops_on_harder_ore():
    result = sagmpc.run("le-roux-hardness")
    pid, mpc = (result.summary["controllers"][name] for name in ("pid", "mpc"))
    for name in ("total_charge_pct", "sump_volume_m3", "fineness_pct"):
        assert mpc["errors"][name]["rms"] < pid["errors"][name]["rms"]
    assert mpc["moves"]["feed_tph"]["travel_per_h"] < pid["moves"]["feed_tph"]["travel_per_h"]
    assert mpc["solver_failures"] == 0
    inferred = result.frames["mpc"]["fines_energy_kwh_t_estimate"].iloc[-120:].mean()
    assert inferred == pytest.approx(1.1 * 29.6, rel=0.02)


def test_a_steep_rise_of_the_fines_energy_is_taken_and_stays_physical(point, saved):
    data = point.plant.source.model_dump(mode="json")
    data["ore"]["fines_energy_per_filling"], data["mill"]["rheology_loss"] = 20, 0
    emptied = {"signal": "feed_tph", "at": "5 min", "to": 0}
    scenario = {"plant": saved(data), "duration": "2 h", "disturbances": [emptied]}
    scenario |= {"controllers": {"manual": "manual"}, "estimator": "perfect"}
    frame = sagmpc.run(scenario).frames["manual"]
    assert frame["total_charge_pct"].min() < 34 - 5
    # A negative energy would turn fines back into coarse ore.
    assert frame["fineness_pct"][10:30].min() > frame["fineness_pct"][0] - 1
