"""Several belts, a belt scale that counts pebbles, the sound, and pebbles that follow the flow."""

import numpy as np
import pytest

import sagmpc
from sagmpc.core.yaml_files.documents import dump_yaml
from sagmpc.plant.loading import load_plant
from sagmpc.plant.sag.file import with_values
from sagmpc.plant.sag.reference import mill_contents, referred_to
from sagmpc.plant.steady import steady_point

TWO = {"fine": {"share_pct": 70, "f80_mm": 40}, "coarse": {"share_pct": 30, "f80_mm": 120}}
WASHED = {"grate.pebble_flow_exponent": 2.0, "grate.pebble_speed_exponent": 1.0}


@pytest.fixture
def plant_with(tmp_path):
    def write(values=None, base="northparkes", **sections):
        file = base if not isinstance(base, str) else load_plant(base).source
        data = with_values(file, values or {}).model_dump(mode="json", exclude_none=True)
        path = tmp_path / f"plant-{len(list(tmp_path.iterdir()))}.yaml"
        path.write_text(dump_yaml(data | sections), encoding="utf-8")
        return str(path)

    return write


def fresh(plant, **settings):
    return sagmpc.steady(plant, settings).to_dict()["streams"]["SMFF"]


def test_the_feed_is_the_sum_of_its_feeders(plant_with):
    plant = plant_with(feeders=TWO)
    fine, coarse = (fresh(plant, feed_tph=100, feeder_coarse_tph=tph) for tph in (0, 100))
    assert (fine["p80_mm"], coarse["p80_mm"]) == pytest.approx((40, 120), rel=0.03)
    blend = 0.7 * np.array(fine["retained_pct"]) + 0.3 * np.array(coarse["retained_pct"])
    assert fresh(plant)["retained_pct"] == pytest.approx(blend, abs=1e-6)
    signals = sagmpc.steady(plant).signals
    assert signals["feeder_coarse_tph"] == pytest.approx(0.3 * 185)
    assert signals["f80_mm"] == pytest.approx(fresh(plant)["p80_mm"], rel=1e-3)
    assert "feeder_fine_tph" not in signals


def test_feeders_of_the_same_ore_change_nothing(plant_with, survey_point):
    signals = sagmpc.steady(plant_with(feeders={n: {"share_pct": 1} for n in "abc"})).signals
    usual = survey_point.signals()
    assert {name: signals[name] for name in usual} == pytest.approx(usual, rel=1e-6)


def test_a_feeder_can_carry_one_ore(plant_with):
    feeders = {"a": {"share_pct": 60, "ore": "soft"}, "b": {"share_pct": 40, "ore": "hard"}}
    plant = plant_with(base="northparkes-two-ores", feeders=feeders)
    loads = [sagmpc.steady(plant, {"feed_tph": 100, "feeder_b_tph": tph}) for tph in (0, 100)]
    assert [each.signals["hard_load_pct"] for each in loads] == pytest.approx([0, 100], abs=0.01)


def test_a_stopped_feed_stops_every_feeder_and_mass_is_conserved(plant_with):
    changes = [{"signal": "feeder_coarse_tph", "at": "5 min", "to": 90}]
    changes += [{"signal": "feed_tph", "at": "20 min", "to": 0}]
    scenario = {"plant": plant_with(feeders=TWO), "duration": "1 h", "disturbances": changes}
    result = sagmpc.run(scenario | {"controllers": {"c": "manual"}})
    frame = result.frames["c"]
    assert frame["feeder_coarse_tph_measured"][10:20].mean() == pytest.approx(90, rel=0.02)
    assert frame["total_feed_tph"].iloc[-1] < 0.2 * frame["total_feed_tph"][0]
    assert abs(result.summary["controllers"]["c"]["balance_errors"]["ore"]) < 1e-9


def test_an_mpc_moves_a_feeder_only_when_told_to(plant_with):
    controllers = {"usual": "nmpc", "told": {"type": "nmpc", "manipulate": ["feeder_coarse_tph"]}}
    harder = [{"signal": "axb", "at": "2 min", "by": "-10 %"}]
    scenario = {"plant": plant_with(feeders=TWO), "duration": "40 min", "disturbances": harder}
    frames = sagmpc.run(scenario | {"estimator": "perfect", "controllers": controllers}).frames
    assert frames["usual"]["feeder_coarse_tph"].nunique() == 1
    assert frames["told"]["feeder_coarse_tph"].iloc[-1] < 0.9 * 55.5


@pytest.mark.parametrize(
    ("feeders", "words"),
    [
        ({"Belt 1": {"share_pct": 1}}, "signal's name"),
        ({"a": {"share_pct": 0}, "b": {"share_pct": 0}}, "every share_pct is 0"),
        ({"a": {"share_pct": 1, "ore": "hard"}}, "unknown ore"),
        ({"a": {"share_pct": 1, "f80_mm": 300}}, "above the top sieve"),
        ({"a": {"share_pct": 1, "retained_pct": [50, 50]}}, "retained_pct"),
    ],
)
def test_bad_feeders_get_their_place_and_cause(plant_with, feeders, words):
    with pytest.raises(sagmpc.InputError, match=rf"line \d+.*{words}"):
        sagmpc.check(plant_with(feeders=feeders))


def test_the_total_feed_counts_the_pebbles(survey_point):
    signals = survey_point.signals()
    assert signals["total_feed_tph"] == pytest.approx(signals["feed_tph"] + signals["scats_tph"])


def test_the_mill_is_louder_when_fast_or_light_and_silent_when_stopped(northparkes, survey_point):
    def sound(**settings):
        return steady_point(northparkes, settings).signals()["sound_pct"]

    usual = survey_point.signals()
    assert sound(feed_tph=170) > usual["sound_pct"] + 3
    same_load = {"rock_charge_pct": usual["rock_charge_pct"]}
    assert sound(speed_pct_critical=80, **same_load) > usual["sound_pct"] + 1
    stop = [{"signal": "speed_pct_critical", "at": "1 min", "to": 0}]
    scenario = {"plant": "northparkes", "duration": "3 min", "disturbances": stop}
    scenario |= {"limits": {"speed_pct_critical": {"min": 0, "rate": 100}}}
    frame = sagmpc.run(scenario | {"controllers": {"c": "manual"}}).frames["c"]
    assert frame["sound_pct"].iloc[-1] == 0


def test_washed_pebbles_answer_the_water_at_once(plant_with):
    def rise(plant):
        step = [{"signal": "feed_water_m3h", "at": "1 min", "by": "6 %"}]
        scenario = {"plant": plant, "duration": "4 min", "disturbances": step}
        scats = sagmpc.run(scenario | {"controllers": {"c": "manual"}}).frames["c"]["scats_tph"]
        return scats.iloc[-1] / scats[0] - 1

    # The water is half of the slurry, so its flow rises by about 3 %, and that counts twice.
    assert rise(plant_with(WASHED)) - rise("northparkes") == pytest.approx(0.06, abs=0.025)


def test_a_load_cell_that_feels_the_blows_does_not_read_the_speed(plant_with):
    def jump(plant):
        step = [{"signal": "speed_pct_critical", "at": "1 min", "by": "-1 %"}]
        scenario = {"plant": plant, "duration": "1.1 min", "sample": "6 s", "disturbances": step}
        frame = sagmpc.run(scenario | {"controllers": {"c": "manual"}}).frames["c"]
        return frame["weight_t"].iloc[-1] - frame["weight_t"][0]

    assert abs(jump(plant_with({"mill.flight_share": 0.0}))) < 0.1 * jump("northparkes")


def test_a_file_referred_to_another_load_is_the_same_mill_there(northparkes, plant_with):
    settings = {"feed_tph": 160, "feed_water_m3h": 55, "ball_charge_pct": 12}
    point = steady_point(northparkes, settings)
    plant = plant_with(base=referred_to(northparkes.source, mill_contents(point)))
    before, after = point.signals(), sagmpc.steady(plant, settings).signals
    for name in ("rock_charge_pct", "scats_tph", "power_kw", "sound_pct"):
        assert after[name] == pytest.approx(before[name], rel=0.02), name
