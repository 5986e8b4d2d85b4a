"""Controllers and estimators are built without the truth."""

from dataclasses import fields, is_dataclass

import numpy as np
import pytest

import sagmpc
from sagmpc.plant.model import Plant
from sagmpc.scenarios.setup import prepare

HOLD = "ore_load_t"
LOOP = {"type": "pid", "loops": [{"move": "feed_tph", "hold": HOLD}]}
SCENARIO = {
    "plant": "northparkes",
    "duration": "30 min",
    "controllers": {"pid": LOOP, "mpc": "nmpc"},
}


def numbers_in(thing):
    if is_dataclass(thing) and not isinstance(thing, Plant):
        thing = [getattr(thing, field.name) for field in fields(thing)]
    if isinstance(thing, dict | list | tuple):
        items = thing.values() if isinstance(thing, dict) else thing
        return [number for item in items for number in numbers_in(item)]
    return np.ravel(thing).tolist() if isinstance(thing, float | np.ndarray) else []


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"site": "typical", "seed": 1}, {"site": "typical", "seed": 2}),
        ({"mismatch": {"breakage_rates": 0.9}}, {"mismatch": {"breakage_rates": 1.2}}),
    ],
)
def test_two_truths_give_one_briefing_but_for_what_instruments_show(one, other):
    setups = [prepare(SCENARIO | keys) for keys in (one, other)]
    assert abs(setups[0].truth.signals()[HOLD] - setups[1].truth.signals()[HOLD]) > 0.1
    told = []
    for setup in setups:
        briefing = vars(setup.briefings["mpc"]).copy()
        assert set(briefing.pop("read_at_start")) <= set(setup.instruments)
        told.append(numbers_in(briefing))
    assert len(told[0]) > 200
    assert told[0] == told[1]


def test_a_pid_holds_the_estimate_that_it_finds_of_what_no_instrument_reads():
    result = sagmpc.run(SCENARIO | {"mismatch": {"breakage_rates": 0.9}}, only="pid")
    assert result.setup.scenario.controllers["pid"].loops[0].setpoint == "found"
    read = prepare(SCENARIO | {"instruments": {HOLD: {"noise": 0.1}}})
    assert read.scenario.controllers["pid"].loops[0].setpoint == read.truth.signals()[HOLD]
