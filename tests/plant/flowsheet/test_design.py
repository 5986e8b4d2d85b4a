"""Specifications and optimisation."""

import numpy as np
import pytest

import sagmpc

SHARE = "units.loop.shares_pct.0"
LOOP = {"type": "splitter", "feed": ["ore", "back"], "products": ["back", "out"]}
UNITS = {"loop": LOOP | {"shares_pct": [10]}}
VARY = {SHARE: {"min": 0, "max": 100}}


def test_a_specification_inverts_the_recycle(solve):
    state = solve(UNITS, design={"vary": VARY, "specify": {"back.solids_tph": 300}})
    assert state.design == pytest.approx({SHARE: 75})


def test_a_search_finds_a_start_when_the_stated_loop_will_not_close(solve):
    stuck = {"loop": LOOP | {"shares_pct": [100]}}
    state = solve(stuck, design={"vary": VARY, "specify": {"back.solids_tph": 100}})
    assert state.design == pytest.approx({SHARE: 50})


def test_an_optimum_on_a_limit(solve):
    design = {"vary": VARY, "limits": {"back.water_tph": {"max": 200}}, "maximise": SHARE}
    assert solve(UNITS, design=design).design == pytest.approx({SHARE: 80})


def test_an_optimum_on_a_bound_says_so(solve):
    state = solve(UNITS, design={"vary": VARY, "minimise": "back.solids_tph"})
    assert state.design[SHARE] == pytest.approx(0, abs=1e-6)
    assert "on its bound" in state.notes[0]


def test_a_design_at_the_edge_of_overload_says_so(solve):
    design = {"vary": VARY, "specify": {"back.solids_tph": 1e5}}
    assert "edge of overload" in solve(UNITS, design=design).notes[0]


def test_an_optimum_inside_the_range(solve):
    """In a mixer at rate k, the next class down goes with k t / (1 + k t)²: most at t = 1/k."""
    rates = {"breakage": {"constants": [1, 1, 1]}, "selection": {"constants": [0.25, 0]}}
    mill = {"type": "kinetic_mill", "feed": "ore", "product": "ground", "residence_min": 1}
    screen = {"type": "partition", "curve": "ideal"}
    units = {
        "mill": mill | rates,
        "top": screen | {"feed": "ground", "d50c_mm": 16, "fine": "under", "coarse": "over"},
        "bottom": screen | {"feed": "under", "d50c_mm": 8, "fine": "fines", "coarse": "middle"},
    }
    sizes = {"type": "sieves", "retained_pct": [0, 100, *[0] * 8]}
    vary = {"units.mill.residence_min": {"min": 0.1, "max": 20}}
    state = solve(
        units,
        feeds={"ore": {"solids_tph": 10, "sizes": sizes}},
        design={"vary": vary, "maximise": "middle.solids_tph"},
    )
    assert state.design["units.mill.residence_min"] == pytest.approx(4, rel=1e-3)


def test_the_shipped_optimum_beats_a_grid():
    best = sagmpc.steady("ball-mill-circuit")
    feed_tph = best.streams["solids_tph"]["rod_mill_product"]
    assert best.sizes["product"][0.075] == pytest.approx(60)
    assert best.signals["circulating_load_pct"] == pytest.approx(350)
    for cut_mm in np.linspace(0.08, 0.16, 7).tolist():
        more = {"feeds.rod_mill_product.solids_tph": 1.01 * feed_tph, "design": None}
        state = sagmpc.steady("ball-mill-circuit", more | {"units.classifier.d50c_mm": cut_mm})
        assert state.sizes["product"][0.075] < 60 or state.signals["circulating_load_pct"] > 350


def test_what_a_design_finds_holds_when_written_in():
    found = sagmpc.steady("crushing-plant").design
    state = sagmpc.steady("crushing-plant", {"design": None, **found})
    assert state.signals["circulating_load_pct"] == pytest.approx(120)


@pytest.mark.parametrize(
    ("design", "message"),
    [
        ({"specify": {"out.solids_tph": 50}}, "cannot reach 50. The nearest found is 100"),
        ({"specify": {"back.p80": 1}}, 'a stream has no "p80"'),
        ({"specify": {"bak.p80_mm": 1}}, 'Did you mean "back"'),
        ({"specify": {"back.p80_mm": 1, "out.p80_mm": 1}}, "cannot be met by varying 1"),
        ({"vary": {SHARE: {"min": 0, "max": 120}}, "minimise": SHARE}, "must be at most 100"),
        ({"vary": {"units.lop.x": VARY[SHARE]}, "minimise": SHARE}, 'Did you mean "loop"'),
        ({"vary": {"units.loop.solids_pct": VARY[SHARE]}, "minimise": SHARE}, "start from"),
        ({}, "nothing is asked"),
    ],
)
def test_bad_design(solve, design, message):
    with pytest.raises(sagmpc.InputError, match=message):
        solve(UNITS, design={"vary": VARY} | design)
