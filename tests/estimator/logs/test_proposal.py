"""Simulated logs under invented tag names, in the styles of several control systems."""

import numpy as np
import pandas as pd
import pytest

import sagmpc
from sagmpc.core.logs.history import read_history
from sagmpc.estimator.logs.proposal.choice import propose
from sagmpc.estimator.logs.proposal.names import parse_name
from sagmpc.estimator.logs.proposal.text import proposal_text
from sagmpc.plant.loading import load_plant

SPEED = "speed_pct_critical"
STYLES = {
    "area first": "{area}{letters}{loop}.{suffix}",
    "dashes": "{area}-{letters}-{loop}/{suffix}",
    "path": "SAG1/{letters}_{loop}/PID1/{suffix}.CV",
    "equipment": "ML01_{letters}{loop}A_{suffix}",
    "lower case": "site:{area}{letters}{loop}:{suffix}",
}
SIGNALS = (
    "feed_tph", "total_feed_tph", "scats_tph", "weight_t", "power_kw", SPEED, "feed_water_m3h",
    "sound_pct",
)  # fmt: skip


def columns_of(run, random):
    """By what each column is: its letters, loop, suffix and values."""

    def read(name):
        return run[f"{name}_measured"]

    def noisy(values, share=0.01):
        return values * (1 + share * random.standard_normal(len(run)))

    def wander(level, share):
        steps = pd.Series(random.standard_normal(len(run))).ewm(alpha=0.02).mean()
        return noisy(
            level * (1 + share * (steps - steps[100:].mean()) / steps[100:].std()).clip(0.3, 2)
        )

    total = noisy(run["feed_tph"] + run["scats_tph"], 0.005)
    fresh, water = total - read("scats_tph"), read("feed_water_m3h")
    power, weight = run["power_kw"].mean(), run["weight_t"].mean()
    return {
        "total_feed_tph": ("WIC", 151, "PV", total),
        "feed_tph": ("WY", 152, "PV", fresh),
        "scats_tph": ("WIT", 671, "PV", read("scats_tph")),
        "weight_t": ("WI", 26, "PV", read("weight_t")),
        "power_kw": ("JI", 366, "PV", read("power_kw") / random.choice([1, 1000])),
        SPEED: ("SIC", 371, "PV", noisy(run[random.choice([SPEED, "speed_rpm"])], 0.001)),
        "feed_water_m3h": ("FIC", 302, "PV", water),
        "sound_pct": ("XI", 1, "PV", 0.8 * read("sound_pct") + 20),
        "water setpoint": ("FIC", 302, "SP", run["feed_water_m3h"]),
        "water valve": ("FIC", 302, "OP", noisy(70 * water / water.max())),
        "speed setpoint": ("SIC", 371, "SV", run[SPEED]),
        "feed setpoint": ("WIC", 151, "SP", run["feed_tph"] + run["scats_tph"].mean()),
        "feed solids": ("FY", 303, "CPV1", 100 * fresh / (fresh + water)),
        "totaliser": ("WQI", 153, "PV", total.cumsum() / 600),
        "ball mill power": ("JI", 466, "PV", wander(0.9 * power, 0.02)),
        "pump power": ("JI", 512, "PV", wander(0.08 * power, 0.05)),
        "pump speed": ("SI", 512, "PV", wander(74, 0.05)),
        "feeder speed": ("SI", 120, "PV", noisy(70 * run["feed_tph"] / run["feed_tph"].mean())),
        "bin weight": ("WI", 700, "PV", wander(weight, 0.3)),
        "gland water": ("FI", 515, "PV", wander(0.02 * water.mean(), 0.05)),
        "sump level": ("LIC", 501, "PV", wander(65, 0.1)),
        "temperature": ("TI", 380, "PV", wander(55, 0.03)),
        "vibration": ("XI", 381, "PV", wander(45, 0.1)),
        "oil pressure": ("PI", 385, "PV", wander(4000, 0.03)),
    }


def export(run, style="area first", seed=0, without=(), more=None):
    """A shuffled log, and the header of each thing in it."""
    random = np.random.default_rng(seed)
    columns = {k: v for k, v in columns_of(run, random).items() if k not in without} | (more or {})
    headers = {
        what: STYLES[style].format(area=3311, letters=letters, loop=loop, suffix=suffix)
        for what, (letters, loop, suffix, _) in columns.items()
    }
    if style == "lower case":
        headers = {what: header.lower() for what, header in headers.items()}
    shuffled = {headers[what]: columns[what][3] for what in random.permutation(list(columns))}
    return pd.DataFrame({"time_min": run["time_min"]} | shuffled), headers


def proposed(log, plant):
    proposal = propose(read_history(log), load_plant(plant))
    return {guess.signal: guess.column for guess in proposal.guesses}, proposal.reasons


@pytest.mark.parametrize(
    ("header", "letters", "role"),
    [
        ("3311WIC151.PV", "WIC", "reading"),
        ("SIC22371.SV", "SIC", "setpoint"),
        ("FY22302CL2.CPV1", "FY", "calculated"),
        ("CV01_WIT_203", "WIT", "reading"),
        ("21-FIC-101/PID1/OUT.CV", "FIC", "output"),
        ("21-FIC-101/PID1/PV.CV", "FIC", "reading"),
        ("SAG1.JI", "JI", "reading"),
        ("210wqi004.mv", "WQI", "either"),
        ("Peso de molino 1", "", "reading"),
        ("Feed Set Point", "", "setpoint"),
    ],
)
def test_a_name_is_taken_apart(header, letters, role):
    assert (parse_name(header).letters, parse_name(header).role) == (letters, role)


@pytest.mark.parametrize("plant", ["northparkes", "large-mill"])
@pytest.mark.parametrize(("seed", "style"), list(enumerate(STYLES)))
def test_every_signal_is_found_among_decoys_and_nothing_else(working_day, plant, style, seed):
    log, headers = export(working_day(plant), style, seed)
    found, reasons = proposed(log, plant)
    assert found == {signal: headers[signal] for signal in SIGNALS}
    assert f'setpoint of "{headers["feed_water_m3h"]}"' in reasons[headers["water setpoint"]]
    assert "% solids" in reasons[headers["feed solids"]]
    assert "totaliser" in reasons[headers["totaliser"]]


def test_stops_and_wild_readings_do_not_mislead(working_day):
    log, headers = export(working_day("large-mill"))
    at = log.columns.get_loc
    idle = [headers[name] for name in SIGNALS if name not in ("weight_t", SPEED)]
    log.loc[20:50, idle] = 0
    log.loc[20:50, headers[SPEED]] *= 0.3
    log.iloc[230:290, at(headers[SPEED])] *= np.linspace(1, 4.4, 60)
    log.iloc[480:490, at(headers["scats_tph"])] *= 5
    log.loc[20:50, headers["feed solids"]] = 800
    assert proposed(log, "large-mill")[0] == {signal: headers[signal] for signal in SIGNALS}


def test_the_proposal_is_a_tag_file_with_the_right_units(working_day, tmp_path):
    run = working_day("large-mill")
    log, headers = export(run)
    log[headers["power_kw"]], log[headers[SPEED]] = run["power_kw"] / 1000, run["speed_rpm"]
    text = proposal_text(propose(read_history(log), load_plant("large-mill")))
    (tmp_path / "tags.yaml").write_text(text, encoding="utf-8")
    readings = sagmpc.infer(log, "large-mill", tags=tmp_path / "tags.yaml").log.readings
    for name in ("power_kw", SPEED):
        assert np.nanmean(readings[name]) == pytest.approx(run[name].mean(), rel=0.005)


def test_two_mills_that_cannot_be_told_apart_are_left_with_a_comment(working_day):
    log, headers = export(working_day("large-mill"), without=(SPEED, "speed setpoint"))
    found, reasons = proposed(log, "large-mill")
    assert "power_kw" not in found
    rival = headers["ball mill power"]
    assert f'may be power_kw, but "{rival}" fits power_kw as well' in reasons[headers["power_kw"]]


def test_one_of_two_motors_is_not_taken_for_the_mill(working_day):
    run = working_day("large-mill")
    motors = {f"motor {n}": ("JI", n, "PV", run["power_kw_measured"] * 0.55 + n) for n in (1, 2)}
    log, headers = export(run, without=("power_kw", "ball mill power"), more=motors)
    found, reasons = proposed(log, "large-mill")
    assert "power_kw" not in found
    assert "one of two motors" in reasons[headers["motor 1"]]


def test_a_belt_with_part_of_the_feed_needs_a_plant_with_feeders(working_day, two_belts):
    stop = {"signal": "feeder_coarse_tph", "at": "30 min", "until": "45 min", "to": 0}
    run = working_day(two_belts, disturbances=[stop])
    log, headers = export(run, more={"belt": ("WI", 127, "PV", run["feeder_coarse_tph_measured"])})
    assert proposed(log, two_belts)[0]["feeder_coarse_tph"] == headers["belt"]
    found, reasons = proposed(log, "large-mill")
    assert found["scats_tph"] == headers["scats_tph"]
    assert "list it under feeders in the plant file" in reasons[headers["belt"]]


def test_a_belt_that_shows_the_pebbles_changes_is_the_total(working_day):
    run = working_day("large-mill")
    total = run["feed_tph_measured"] + run["scats_tph_measured"].shift(3).bfill()
    log, headers = export(
        run, without=["feed_tph"], more={"total_feed_tph": ("WI", 1, "PV", total)}
    )
    assert proposed(log, "large-mill")[0] == {s: headers[s] for s in SIGNALS if s != "feed_tph"}


def test_the_pebbles_are_found_though_the_plant_file_has_far_more(working_day):
    run = working_day("large-mill")
    run[["scats_tph", "scats_tph_measured"]] /= 6
    other = {"belt": ("WI", 127, "PV", 0.2 * run["feed_tph_measured"])}
    log, headers = export(run, more=other)
    assert proposed(log, "large-mill")[0] == {signal: headers[signal] for signal in SIGNALS}


def test_headers_in_words_are_not_taken_for_their_neighbours(working_day):
    run = working_day("large-mill")
    right = {
        "SAG Fresh Feed (t/h)": "feed_tph",
        "Total Mill Feed (t/h)": "total_feed_tph",
        "Pebble Conveyor": "scats_tph",
        "Potencia molino": "power_kw",
        "MillSpeed": SPEED,
        "Mill Noise (dB)": "sound_pct",
        "Inlet Water": "feed_water_m3h",
    }
    wrong = {
        "Feeder 1 Speed (%)": 70,
        "Conveyor Power (kW)": 11000,
        "Ball Mill Power": 12000,
        "Mill Feed Solids (%)": 55,
        "Fresh Feed SP": 2300,
        "Lube Oil Pressure (kPa)": 5000,
    }
    log = pd.DataFrame({h: run[f"{s}_measured"] for h, s in right.items()})
    noise = 1 + 0.01 * np.random.default_rng(0).standard_normal((len(wrong), len(run)))
    log = log.assign(**{h: v * n for (h, v), n in zip(wrong.items(), noise, strict=True)})
    found = proposed(log.assign(time_min=run["time_min"]), "large-mill")[0]
    assert found == {signal: header for header, signal in right.items()}


@pytest.mark.parametrize("rows", [1, 2, 30])
def test_a_short_log_with_dead_columns_is_judged_by_names_and_sizes(rows):
    columns = {"JI1.PV": 2.9, "SI3.PV": 12, "WI4.PV": -5, "FI5.PV": 0, "PI6.PV": "Bad"}
    log = pd.DataFrame({"time_min": range(rows), **columns})
    found, reasons = proposed(log, "northparkes")
    assert found == {"power_kw": "JI1.PV", SPEED: "SI3.PV"}
    assert reasons.keys() == {"WI4.PV", "FI5.PV", "PI6.PV"}


def test_two_feeders_and_their_sum_are_not_taken_for_pebbles(working_day):
    run = working_day("large-mill")
    feed = run["feed_tph_measured"]
    belts = {"feed_tph": ("WI", 1, "PV", feed)}
    belts |= {f"belt {n}": ("WI", n, "PV", n / 100 * feed) for n in (78, 22)}
    log, headers = export(run, without=("total_feed_tph", "scats_tph"), more=belts)
    found, reasons = proposed(log, "large-mill")
    assert found["feed_tph"] == headers["feed_tph"]
    assert not found.keys() & {"scats_tph", "total_feed_tph"}
    assert "part of" in reasons[headers["belt 22"]]


@pytest.mark.parametrize("seed", range(12))
def test_whatever_columns_are_left_out_no_decoy_is_assigned(working_day, seed):
    plant = ("northparkes", "large-mill")[seed % 2]
    log, headers = export(working_day(plant), seed=seed)
    spare = [header for what, header in headers.items() if what not in SIGNALS[2:7]]
    lost = np.random.default_rng(seed).choice(spare, 8, replace=False)
    for signal, column in proposed(log.drop(columns=lost), plant)[0].items():
        # One belt alone cannot show whether it carries the pebbles, and its comment says so.
        alone = signal == "feed_tph" and headers["feed_tph"] in lost
        assert column == headers["total_feed_tph" if alone else signal]
