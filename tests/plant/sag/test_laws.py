"""Equations and units of a user's own."""

import math
import pickle
from pathlib import Path

import numpy as np
import pytest

import sagmpc
from sagmpc.core.catalog import open_document
from sagmpc.core.yaml_files.documents import dump_yaml
from sagmpc.plant.equipment.power import no_load_kw
from sagmpc.plant.equipment.shell import Shell
from sagmpc.plant.sag.austin import austin_kw

KINDS = ["power", "discharge", "breakage_rates", "appearance", "wear"]
STEP = {
    "plant": "northparkes",
    "duration": "30 min",
    "disturbances": [{"signal": "feed_tph", "at": "2 min", "to": 150}],
    "controllers": {"manual": "manual"},
    "estimator": "none",
}
SHOWN = ["power_kw", "weight_t", "scats_tph", "liner_t", "t80_mm"]


def shown(scenario=STEP, **options):
    return sagmpc.run(scenario, **options).frames["manual"][SHOWN].to_numpy()


@pytest.fixture
def own_mill(tmp_path):
    """A plant file whose wear is a multiple of the usual, in a module beside it."""

    def write(factor=2):
        (tmp_path / "mine.py").write_text(f"def wear(mill, stock):\n    return {factor} * stock\n")
        data = open_document("northparkes").with_overrides({"laws.wear": "mine:wear"}).data
        (tmp_path / "mill.yaml").write_text(dump_yaml(data), "utf-8")
        return str(tmp_path / "mill.yaml")

    return write


def test_austins_power_agrees_with_surveyed_mills():
    mills = sagmpc.power(Path(__file__).parents[2] / "data" / "mill-power-surveys.csv")
    austin = []
    for mill in mills.itertuples():
        shell = Shell(mill.diameter_m, mill.length_m, mill.diameter_m / 4, 15)
        speed, charge = mill.speed_pct_critical / 100, (mill.total_charge_pct, mill.ball_charge_pct)
        net_kw = austin_kw(shell, speed, charge[0] / 100, charge[1] / 100, mill.ore_sg, 7.8)
        austin.append(float(no_load_kw(shell, speed) + net_kw))
    errors = austin / mills["measured_kw"].astype(float) - 1
    assert (errors.mean(), errors.abs().mean()) == pytest.approx((0.08, 0.10), abs=0.005)
    with_balls = mills["ball_charge_pct"] > 0
    assert list((austin / mills["power_kw"])[with_balls]) == pytest.approx([1] * 8, abs=0.06)


def test_austins_law_ships_and_keeps_the_surveyed_load():
    usual, austin = (sagmpc.steady("northparkes", laws={"power": n}) for n in ("morrell", "austin"))
    assert usual.signals == sagmpc.steady("northparkes").signals
    assert 0.001 < abs(austin.signals["power_kw"] / usual.signals["power_kw"] - 1) < 0.1
    assert austin.signals["weight_t"] == pytest.approx(usual.signals["weight_t"], rel=1e-3)
    assert austin.to_dict()["own_equations"]["laws.power"]["name"] == "austin"
    whole = sagmpc.steady("northparkes-circuit", laws={"power": "austin"})
    assert whole.signals["power_kw"] == pytest.approx(austin.signals["power_kw"])
    assert whole.own_equations == austin.own_equations
    result = pickle.loads(pickle.dumps(sagmpc.run(STEP | {"laws": {"power": "austin"}})))
    assert result.summary["own_equations"]["laws.power"]["name"] == "austin"
    assert result.frames["manual"]["power_kw"][0] == pytest.approx(austin.signals["power_kw"])


def test_laws_that_return_the_stock_answer_change_nothing():
    assert shown(laws=dict.fromkeys(KINDS, lambda mill, stock: stock)) == pytest.approx(shown())


@pytest.mark.parametrize(
    ("kind", "parameter"), [("breakage_rates", "breakage_rates"), ("wear", "liner_wear")]
)
def test_a_scaled_law_is_the_same_as_that_mismatch(kind, parameter):
    for factor in (1.1, 1.2):
        own = shown(laws={kind: lambda mill, stock, factor=factor: factor * stock})
        assert own == pytest.approx(shown(STEP | {"mismatch": {parameter: factor}}), rel=1e-5)


def test_the_other_laws_act_and_conserve_mass():
    usual = sagmpc.steady("northparkes").signals
    no_pebbles = {"discharge": lambda mill, stock: stock * (1 - 0.5 * (mill.size_mm > 10))}
    assert (
        sagmpc.steady("northparkes", laws=no_pebbles).signals["scats_tph"]
        < 0.8 * usual["scats_tph"]
    )
    finer = {"appearance": lambda mill, stock: 1 - (1 - stock) ** 1.2}
    assert (
        sagmpc.steady("northparkes", laws=finer).signals["ore_load_t"] < 0.95 * usual["ore_load_t"]
    )
    errors = sagmpc.run(STEP, laws=finer | no_pebbles).summary["controllers"]["manual"][
        "balance_errors"
    ]
    assert np.abs(list(errors.values())).max() < 1e-12


@pytest.mark.parametrize(
    ("kind", "law", "message"),
    [
        ("power", lambda mill, stock: mill.ore_t, "returned 27 values. It must return 1 value"),
        ("discharge", lambda mill, stock: 3.0, "returned 1 value. It must return 27 values"),
        ("appearance", lambda mill, stock: stock.T, "must return a 26 × 27 matrix"),
        ("wear", lambda mill, stock: None, "returned .* It must return 1 value"),
        ("wear", lambda mill, stock: "much", 'returned "much"'),
        ("wear", lambda mill, stock: np.exp(mill.filling), "use CasADi's functions"),
        ("wear", lambda mill, stock: math.exp(mill.filling), "use CasADi's functions"),
        ("wear", lambda mill, stock: max(0, float(mill.filling)) * stock, "use CasADi's"),
        ("wear", lambda mill, stock: stock if mill.filling > 0.3 else 0, "use CasADi's functions"),
        ("wear", lambda mill: 0, "takes 1 positional argument"),
        ("wear", lambda mill, stock: mill.filing, "no attribute 'filing'"),
        ("power", "austen", 'Did you mean "austin"'),
        ("powr", "austin", "power"),
    ],
)
def test_a_bad_law_gets_its_cause(kind, law, message):
    with pytest.raises(sagmpc.InputError, match=message):
        sagmpc.run(STEP, laws={kind: law})


def test_laws_are_refused_where_there_is_no_sag_mill():
    with pytest.raises(sagmpc.InputError, match="no SAG mill"):
        sagmpc.steady("thesis-linear", laws={"power": "austin"})
    with pytest.raises(sagmpc.InputError, match="no SAG mill"):
        sagmpc.run("thesis-mpc", {"laws.power": "austin"})


def test_a_law_from_python_is_recorded_and_a_rerun_without_it_is_refused(command, tmp_path):
    result = sagmpc.run(STEP, laws={"wear": lambda mill, stock: 3 * stock})
    folder = result.save(tmp_path / "out", report=False)
    assert len(result.summary["own_equations"]["laws.wear"]["sha256"]) == 64
    for flags, words in (([], "--allow-code"), (["--allow-code"], "could not be imported")):
        status, _, said = command("run", folder / "scenario.yaml", *flags)
        assert (status, words in said) == (2, True)
    assert sagmpc.load(folder).table.equals(result.table)


def test_a_law_in_a_file_needs_leave_and_follows_its_source(command, own_mill, tmp_path):
    plant = own_mill()
    for words in (["steady"], ["check"], ["linearise", "--no-report"]):
        status, _, said = command(*words, plant)
        assert (status, "mill.yaml, line" in said, "--allow-code" in said) == (2, True, True)
        assert command(*words, plant, "--allow-code")[0] == 0
    with pytest.raises(sagmpc.InputError, match="allow-code"):
        sagmpc.steady(plant)

    def worn_t(plant):
        liner_t = shown(STEP | {"plant": plant}, allow_code=True)[:, 3]
        return liner_t[0] - liner_t[-1]

    # Not exactly, since the wear alters where the balls land.
    assert worn_t(plant) == pytest.approx(2 * worn_t("northparkes"), rel=0.003)
    assert worn_t(own_mill(5)) == pytest.approx(5 * worn_t("northparkes"), rel=0.003)
    folder = sagmpc.run(STEP | {"plant": plant}, allow_code=True).save(tmp_path / "out")
    assert "laws.wear" in sagmpc.load(folder).summary["own_equations"]
    with pytest.raises(sagmpc.InputError, match="mine:wear"):
        sagmpc.run(folder / "scenario.yaml")


def test_a_study_sends_a_plants_law_to_its_runs(own_mill, tmp_path):
    (tmp_path / "step.yaml").write_text(dump_yaml(STEP | {"plant": own_mill()}), "utf-8")
    study = {"scenario": str(tmp_path / "step.yaml"), "grid": {"seed": [1, 2]}}
    with pytest.raises(sagmpc.InputError, match="allow-code"):
        sagmpc.sweep(study, workers=0)
    assert list(sagmpc.sweep(study, workers=0, allow_code=True).table["status"]) == ["ok", "ok"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return unit.delayed(feed, 3).split(0.25, 0.5)", None),
        ("return feed", "one stream for each of a, b"),
        ("unit.contents(); return feed, feed", "never changes"),
        ("import math; return feed.split(math.tanh(unit.contents().water_tph), 0)", "CasADi's"),
    ],
)
def test_an_own_unit(body, message, tmp_path):
    (tmp_path / "parts.py").write_text(f"def divide(unit, feed):\n    {body}\n")
    unit = {"type": "python", "object": "parts:divide", "feed": "PCOF", "products": ["a", "b"]}
    plant = tmp_path / "sheet.yaml"
    plant.write_text(
        dump_yaml({"type": "flowsheet", "primary": "northparkes", "units": {"u": unit}})
    )
    with pytest.raises(sagmpc.InputError, match="allow-code"):
        sagmpc.steady(plant)
    if message:
        with pytest.raises(sagmpc.InputError, match=f"sheet.yaml, line.*{message}"):
            sagmpc.steady(plant, allow_code=True)
        return
    solids = sagmpc.steady(plant, allow_code=True).streams["solids_tph"]
    assert solids["a"] == pytest.approx(solids["PCOF"] / 4)
    result = sagmpc.run(STEP | {"plant": str(plant)}, allow_code=True)
    assert abs(result.summary["controllers"]["manual"]["balance_errors"]["downstream_ore"]) < 1e-12
    folder = result.save(tmp_path / "out", report=False)
    with pytest.raises(sagmpc.InputError, match="allow-code"):
        sagmpc.load(folder)
