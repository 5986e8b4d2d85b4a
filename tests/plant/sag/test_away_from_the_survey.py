"""Northparkes at its usual total charge, with other ore, balls and water, and the plant's gains."""

import math

import numpy as np
import pytest

import sagmpc
from sagmpc.plant.sag.mill import tumble
from sagmpc.plant.sag.reference import mill_contents
from sagmpc.plant.steady import steady_point

SHOWN = ["rock_charge_pct", "power_kw", "weight_t", "scats_tph", "t80_mm"]
# Apelt (2007), Tables 8.6 and 8.7. Those for balls are per point of ball charge.
PLANT_GAINS = {
    "feed_tph": [0.21, 9.0, 0.30, 1.66, 0.09],
    "ball_charge_pct": [-1.6, 70, 1.5, 2.5, 1.2],
    "f80_mm": [0.046, 0.67, 0.016, -0.13, 0.024],
}


@pytest.fixture(scope="module")
def usual(survey_point):
    return survey_point.signals()


@pytest.fixture(scope="module")
def at(northparkes, usual):
    def solve(**settings):
        held = {"total_charge_pct": usual["total_charge_pct"]}
        found = steady_point(northparkes, held | settings).signals()
        return found | {"kwh_t": found["power_kw"] / found["feed_tph"]}

    return solve


def exponent(at, name, low, high):
    return math.log(at(**{name: high})["kwh_t"] / at(**{name: low})["kwh_t"]) / math.log(high / low)


def gains(northparkes, usual, name):
    moved = steady_point(northparkes, {name: usual[name] + 1}).signals()
    return np.array([moved[shown] - usual[shown] for shown in SHOWN])


def test_fine_feed_takes_the_same_room_and_so_draws_the_same_power(at, usual):
    assert at(f80_mm=40)["power_kw"] == pytest.approx(usual["power_kw"], rel=0.1)


@pytest.mark.parametrize("f80_mm", [40, 55, 75, 90, 115, 140])
def test_specific_energy_rises_gently_with_feed_size(at, f80_mm):
    least = 0.1 if f80_mm > 92.4 else 0.15
    assert least <= exponent(at, "f80_mm", f80_mm / 1.02, f80_mm * 1.02) <= 0.6


def test_rock_charge_follows_f80_as_the_plants_did(northparkes, usual):
    assert 0.023 <= gains(northparkes, usual, "f80_mm")[0] <= 0.092


def test_specific_energy_falls_with_softer_ore(at):
    assert -0.8 <= exponent(at, "axb", 22, 60) <= -0.4


def test_without_balls_the_mill_is_less_efficient_but_still_a_mill(at):
    assert 1.2 < at(ball_charge_pct=0)["kwh_t"] / at()["kwh_t"] <= 2.2


def test_water_has_a_best_value(at, usual):
    feeds = {pct: at(feed_solids_pct=pct)["feed_tph"] for pct in range(56, 89, 4)}
    assert 65 < max(feeds, key=feeds.get) < 80
    assert feeds[88] <= 0.92 * usual["feed_tph"]
    assert at(feed_water_m3h=10)["feed_tph"] < feeds[88]


def test_ten_of_the_plants_fifteen_gains_are_met_within_a_factor_of_two_and_a_half(
    northparkes, usual
):
    ratios = np.array([gains(northparkes, usual, n) / plant for n, plant in PLANT_GAINS.items()])
    assert ((ratios > 1 / 2.5) & (ratios < 2.5)).sum() >= 10


@pytest.mark.parametrize(
    "settings",
    [{"f80_mm": 25}, {"ball_charge_pct": 0}, {"ball_charge_pct": 0, "feed_water_m3h": 500}],
)
def test_the_charge_is_never_denser_than_its_media(northparkes, settings):
    point = steady_point(northparkes, {"total_charge_pct": 23, **settings})
    file = northparkes.source
    mill = tumble(file, file.mill.shell(), mill_contents(point), 0.758)
    solid_t_m3 = float(mill.media.mass_t / mill.media.solid_m3)
    assert 0.65 * solid_t_m3 < float(mill.density_t_m3) < solid_t_m3


def test_fines_vary_apart_from_f80_and_are_free_tonnes(at, usual):
    state = sagmpc.steady("northparkes", {"fines_pct": 40})
    passing = state.sizes["SMFF"].sort_index()
    assert state.streams["p80_mm"]["SMFF"] == pytest.approx(usual["f80_mm"], rel=0.02)
    quarter = np.interp(np.log(usual["f80_mm"] / 4), np.log(passing.index), passing)
    assert quarter == pytest.approx(40, abs=1)
    assert at(fines_pct=40)["feed_tph"] > 1.1 * usual["feed_tph"]


def test_steady_run_and_curves_warn_once_by_name_outside_the_range(command):
    assert "Warning" not in command("steady", "northparkes")[2]
    status, _, remarks = command("steady", "northparkes", "--set", "f80_mm=30")
    assert (status, remarks.count("f80_mm reaches 30")) == (0, 1)
    changes = ("--set", "duration=20 min", "--set", "start.axb=70", "--no-report")
    status, _, remarks = command("run", "hardness", *changes)
    assert (status, remarks.count("axb reaches 70")) == (0, 1)
    notes = sagmpc.curves("northparkes", vary={"speed_pct_critical": [52, 55]}).notes
    assert sum("speed_pct_critical reaches 52" in note for note in notes) == 1
