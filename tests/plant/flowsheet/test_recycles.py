"""Connections, tearing and convergence."""

import numpy as np
import pytest

from sagmpc import InputError
from sagmpc.plant.algebra import to_array

METHODS = ["newton", "wegstein"]


def splitter(feed, products, *shares):
    return {"type": "splitter", "feed": feed, "products": products, "shares_pct": shares}


def mixer(feed, product):
    return {"type": "mixer", "feed": feed, "product": product}


@pytest.mark.parametrize("method", METHODS)
def test_a_recycle_is_a_geometric_series(solve, method):
    state = solve({"loop": splitter(["ore", "back"], ["back", "out"], 98)}, method=method)
    assert state.streams["solids_tph"].to_dict() == pytest.approx(
        {"ore": 100, "back": 4900, "out": 100}
    )
    # Plain substitution would take 1,140 passes.
    assert state.loops[0]["iterations"] < 500


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(4))
def test_any_network_of_splitters_matches_a_linear_solve(solve, method, seed):
    random, count = np.random.default_rng(seed), 7
    feeds = {i: [] for i in range(count)} | {0: ["ore"]}
    shares, onward = random.uniform(10, 45, (count, 2)), np.zeros((count, count))
    for i in range(count):
        for k, target in enumerate([(i + 1) % count, int(random.integers(count))]):
            feeds[target].append(f"{i}-{k}")
            onward[target, i] += shares[i, k] / 100
    units = {
        f"u{i}": splitter(feeds[i], [f"{i}-0", f"{i}-1", f"out{i}"], *shares[i].tolist())
        for i in random.permutation(count).tolist()
    }
    through = np.linalg.solve(np.eye(count) - onward, 100 * np.eye(count)[0])
    solids = solve(units, method=method).streams["solids_tph"]
    leaving = [solids[f"out{i}"] for i in range(count)]
    assert leaving == pytest.approx(through * (1 - shares.sum(axis=1) / 100))


def test_blocks_come_in_order_with_the_fewest_tears(solve):
    units = {
        "last": splitter(["on", "again"], ["again", "out"], 50),
        "join": mixer(["ore", "inner", "outer"], "shared"),
        "first": splitter("shared", ["inner", "rest"], 20),
        "second": splitter("rest", ["outer", "on"], 20),
    }
    assert [loop["tears"] for loop in solve(units).loops] == [["shared"], ["again"]]
    chosen = solve(units, tears=["INNER"])
    assert set(chosen.loops[0]["tears"]) == {"inner", "outer"}
    assert chosen.streams["solids_tph"]["shared"] == pytest.approx(100 / 0.64)


def test_closed_crushing_passes_nothing_above_the_screen(solve):
    screen = {"type": "partition", "curve": "ideal", "d50c_mm": 4, "fine": "out", "coarse": "over"}
    crusher = {"type": "crusher", "feed": "over", "product": "back", "k1_mm": 3, "k2_mm": 12}
    units = {"screen": screen | {"feed": ["ore", "back"]}, "crusher": crusher}
    by_newton, by_wegstein = (solve(units, method=method) for method in METHODS)
    assert by_newton.sizes["out"][4] == pytest.approx(100)
    assert by_newton.streams["solids_tph"]["out"] == pytest.approx(100)
    assert to_array(by_wegstein.flows["back"].ore_tph) == pytest.approx(
        to_array(by_newton.flows["back"].ore_tph), abs=1e-6
    )
    for method in METHODS:
        with pytest.raises(InputError, match=r"will not close: ore near 5\.66 mm builds up"):
            solve(units | {"crusher": crusher | {"k1_mm": 7}}, method=method)
    with pytest.raises(InputError, match="water builds up in back, by 50 t/h"):
        solve(units | {"screen": units["screen"] | {"water_to_coarse_pct": 100}})


@pytest.mark.parametrize(
    ("units", "message"),
    [
        ({"a": mixer("oer", "x")}, 'no feed or unit gives a stream "oer". Did you mean "ore"'),
        ({"a": mixer("ore", "x"), "b": mixer("ore", "y")}, "already feeds a.*splitter"),
        ({"a": mixer("ore", "Ore")}, "two streams are called"),
        ({"a": mixer("x", "y"), "b": mixer("y", "x")}, "nothing enters a, b"),
        ({"a": mixer(["ore", "x"], "x")}, "will not close"),
        ({"a": mixer("ore", "x.1")}, "cannot hold a dot"),
        ({"a": splitter("ore", ["x", "y"], 30, 70)}, "the last product takes the rest"),
        ({f"u{i}": mixer(i, i + 1) for i in range(101)}, "at most 100"),
    ],
)
def test_bad_connections(solve, units, message):
    with pytest.raises(InputError, match=message):
        solve(units)
