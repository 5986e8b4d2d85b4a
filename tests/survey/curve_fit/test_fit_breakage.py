"""Breakage fits. Published figures are from the CANMET SPOC manual, chapter 7.2, Appendix E.

The files in `data` are model-transcribed from the same appendix.
"""

import json
from pathlib import Path

import casadi as ca
import numpy as np
import pandas as pd
import pytest

from sagmpc import InputError, fit_breakage
from sagmpc.plant.equipment.kinetics import KineticMill, kinetic_mill_product
from sagmpc.plant.sizes.sieves import Sieves
from sagmpc.plant.stream import Stream
from sagmpc.survey.curve_fit.curve_tables import located

DATA = Path(__file__).parent / "data"
FULL = {"breakage_constants": 4, "selection_constants": 4}
BREAKAGE = {"b1": 0.398, "b2": 0.9202, "b3": 20, "b4": 0.1367}
PUBLISHED = BREAKAGE | {"s1": 0.2605, "s2": 0.3178, "s3": 0.002075, "s4": 0.09039}
MIXERS = (0.5293, 0.1593, 0.0779)
FINDBS = (DATA / "batch.dat").read_text()


@pytest.fixture
def batch():
    return pd.read_csv(located("batch-grinding"), comment="#")


def held(data, **options):
    return fit_breakage(data, **FULL, fix=PUBLISHED, **options)


def test_the_command_reaches_the_published_minimum(command, tmp_path):
    flags = "--breakage-constants 4 --selection-constants 4 --criterion chi2 --json"
    status, output, remarks = command(*f"fit breakage batch-grinding {flags}".split())
    result = json.loads(output)
    assert status == 0
    assert 5.73 < result["objective"] <= 5.75
    assert result["parameters"] == pytest.approx(PUBLISHED, abs=0.005)
    assert "b3 ended on its bound of 20" in remarks
    folder = tmp_path / "results" / "batch-grinding"
    assert json.loads((folder / "fit.json").read_text()) == result
    residuals = pd.read_csv(folder / "points.csv")["residual"]
    assert (residuals**2).sum() == pytest.approx(result["objective"])
    assert (folder / "report.html").read_text(encoding="utf-8").count("<img") == 3


def test_the_programs_own_file_reaches_its_minimum():
    assert 5.735 < fit_breakage(DATA / "batch.dat", **FULL).objective <= 5.7411


def test_published_constants_give_the_printed_products_and_matrices():
    fit = held(DATA / "batch.dat")
    printed = [32.11, 37.07, 14.40, 5.15, 2.93, 2.12, 1.59, 1.19, 0.89, 0.65, 0.48, 1.43]
    printed += [16.38, 29.11, 20.30, 10.44, 6.07, 4.33, 3.32, 2.56, 1.95, 1.46, 1.07, 3.02]
    assert list(fit.points["predicted_pct"][:24]) == pytest.approx(printed, abs=0.01)
    known = fit_breakage(DATA / "batch.dat", known=DATA / "batch-matrices.dat")
    assert known.parameters == {}
    assert fit.matrix.to_numpy()[:-1] == pytest.approx(known.matrix.to_numpy()[:-1], abs=6e-4)
    assert list(fit.rates.iloc[:, 0]) == pytest.approx(list(known.rates.iloc[:, 0]), abs=6e-4)


def test_the_continuous_example_gives_its_constants_and_printed_products():
    fit = fit_breakage("continuous-grinding", **FULL, mixers=MIXERS, fix=BREAKAGE)
    selection = {"s1": 1.013, "s2": 0.6549, "s3": -0.2256, "s4": -0.1297}
    assert fit.parameters == pytest.approx(BREAKAGE | selection, abs=5e-4)
    assert fit.objective == pytest.approx(4.177, abs=0.005)
    printed = np.loadtxt(DATA / "continuous-printed.txt").ravel()
    assert np.nanmax(np.abs(fit.points["predicted_pct"].to_numpy() - printed)) < 0.01


def test_the_four_criteria_are_the_manuals(batch):
    points = held(batch).points
    measured, predicted = (points[f"{k}_pct"].to_numpy() for k in ("measured", "predicted"))
    error = measured - predicted
    expected = [
        error**2,
        (error / (0.2 + 0.05 * measured)) ** 2,
        error[predicted > 0] ** 2 / predicted[predicted > 0],
        error.reshape(-1, 12).cumsum(axis=1)[:, :-1] ** 2,
    ]
    objectives = [held(batch, criterion=number).objective for number in (1, 2, 3, 4)]
    assert objectives == pytest.approx([terms.sum() for terms in expected])
    flat = held(batch, criterion="Weighted", error_model=(2, 0))
    own = held(batch.assign(sigma_pct=2), criterion="weighted")
    assert [flat.objective, own.objective] == pytest.approx([objectives[0] / 4] * 2)


SIEVES = Sieves(tuple(4 / 2 ** (np.arange(9) / 2)))


def simulated(unit):
    rows = []
    for top in (0, 2, 4):
        feed = np.roll([70.0, 20, 10, *[0] * 7], top)
        for time in (0, 1, 4):
            mill = KineticMill(**{"mixers": ()} | unit, residence_min=time or 1)
            made = kinetic_mill_product(SIEVES, mill, Stream(ca.DM(feed), 0)).ore_tph.elements()
            sizes = [*SIEVES.apertures_mm, 0]
            rows += [(top, time, *pair) for pair in zip(sizes, made if time else feed, strict=True)]
    return pd.DataFrame(rows, columns=["test", "time_min", "sieve_mm", "retained_pct"])


@pytest.mark.parametrize(
    ("breakage", "form", "selection", "criterion", "mixers"),
    [
        ((0.3, 0.8, 5), "polynomial", (0.5, 0.9), "squares", ()),
        ((0.5, 1.1, 3.5, 0.2), "polynomial", (0.2, 0.6, -0.2), "cumulative", (0.5, 0.5)),
        ((0.4, 0.7, 6, 0.1, 0.03, -0.2), "polynomial", (0.3, 0.5, -0.1, 0.05), "chi2", ()),
        ((0.45, 1, 4), "hump", (0.6, 1.1, 2, 2.5), "weighted", (0.6,)),
    ],
)
def test_every_form_is_recovered_from_simulated_tests(breakage, form, selection, criterion, mixers):
    unit = {"breakage": {"constants": breakage}, "mixers": mixers}
    data = simulated(unit | {"selection": {"form": form, "constants": selection}})
    counts = {"breakage_constants": len(breakage), "selection_constants": len(selection)}
    fit = fit_breakage(data, **counts, selection_form=form, criterion=criterion, mixers=mixers)
    assert list(fit.parameters.values()) == pytest.approx([*breakage, *selection], abs=1e-3)
    again = simulated(fit.unit)["retained_pct"]
    assert list(again) == pytest.approx(list(data["retained_pct"]), abs=1e-3)


def test_an_interval_ends_where_the_objective_has_risen_by_t_squared(batch):
    fit = fit_breakage(batch, fix={"b3": 20})
    assert fit.degrees_of_freedom == 74 - 8 - 4
    for name in ("b2", "s1"):
        edge = fit_breakage(batch, fix={"b3": 20, name: fit.constants["high_95"][name]})
        assert (edge.objective / fit.objective - 1) * 62 == pytest.approx(1.999**2, rel=0.1)


def test_weak_data_are_named(batch):
    fit = fit_breakage(batch[batch["test"] == 1], fix={"b1": 0})
    assert fit.constants["status"]["b2"] == "undetermined"
    assert "do not determine b2" in fit.warnings[0]
    assert any("same top size" in warning for warning in fit.warnings)


def test_other_layouts_give_the_same_fit():
    data = simulated({"breakage": {"constants": (0.3, 0.8, 5)}, "selection": {"constants": (1, 1)}})
    coarser = data.groupby(["test", "time_min"])["retained_pct"].cumsum()
    layouts = [
        data.sample(frac=1, random_state=0),
        data[data["sieve_mm"] > 0],
        data[coarser > 0],
        data.assign(retained_pct=data["retained_pct"] * 0.98),
        data.assign(passing_pct=(100 - coarser).clip(0)).drop(columns="retained_pct"),
        data.assign(sieve_um=1000 * data["sieve_mm"]).drop(columns="sieve_mm"),
        data.assign(time_min=data["time_min"] * 60).rename(columns={"time_min": "Time (s)"}),
    ]
    assert [held(each).objective for each in layouts] == pytest.approx([held(data).objective] * 7)


def test_a_blank_product_is_left_out(batch):
    whole = held(batch)
    batch.loc[13, "retained_pct"] = np.nan
    expected = whole.objective - whole.points["residual"][1] ** 2
    assert held(batch).objective == pytest.approx(expected)


@pytest.mark.parametrize(
    "text",
    [
        "\n".join(" ".join(line.split()) for line in FINDBS.splitlines()),
        FINDBS.replace("0.0 ", "    ").replace("8/10M ", "+10 M "),
        FINDBS.replace(".", ",").replace("\n", "\r\n\r\n"),
        FINDBS.split("\n", 1)[1],
    ],
    ids=["spaces", "blank fields", "decimal commas", "no title"],
)
def test_findbs_files_as_people_save_them(text, tmp_path):
    (tmp_path / "a.dat").write_bytes(text.encode("utf-16"))
    assert held(tmp_path / "a.dat").objective == held(DATA / "batch.dat").objective


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("4 12", "5 12", "line 2: 5 tests of 12 classes take 65"),
        ("4 12", "4 9999", "over the limit"),
        ("1.414", "1414", "line 2: expected the number of tests"),
        ("2 2.    4.", "2 2.", "line 3: expected the number of products"),
        ("62.96", "6z.96", 'line 4: "6z.96" is not a number'),
        ("62.96", "6.296", "feed of test 1 adds up to 43.34"),
    ],
)
def test_bad_findbs_files(old, new, message, tmp_path):
    (tmp_path / "a.dat").write_text(FINDBS.replace(old, new))
    with pytest.raises(InputError, match=message):
        fit_breakage(tmp_path / "a.dat")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda d: d[d["time_min"] > 0], 'row 1.*test "1" has no feed'),
        (lambda d: d[d["time_min"] == 0], "has no product"),
        (lambda d: pd.concat([d, d[:1]]), "row 145.*this size twice"),
        (lambda d: d.drop(index=15), "no row for the class of 0.7152 mm"),
        (lambda d: d.replace({"retained_pct": {62.96: -1}}), "-1 is not from 0 to 100"),
        (lambda d: d.replace({"retained_pct": {62.96: np.nan}}), "value is missing"),
        (lambda d: d.assign(retained_pct=d["retained_pct"] / 100), "adds up to 1 %"),
        (lambda d: d.replace({"size_mm": {"1.43": "2.02"}}), "too close"),
        (lambda d: d.replace({"size_mm": {"pan": "fines"}}), "row 12.*expected a size"),
        (lambda d: d.drop(columns="size_mm"), "no column size_mm"),
        (lambda d: pd.concat(d[:24].assign(test=i) for i in range(101)), "over the limit"),
    ],
)
def test_bad_tables(batch, spoil, message):
    with pytest.raises(InputError, match=message):
        fit_breakage(spoil(batch))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--criterion chi", 'Did you mean "chi2"'),
        ("--breakage-constants 5", "Choose from: 3, 4, 6"),
        ("--selection-constants 5", "--selection-form hump"),
        ("--fix b4=0", "It has: b1, b2, b3, s1, s2"),
        ("--fix b1=nan", "from 0 to 1"),
        ("--start b1=0,4", "decimal point"),
        ("--mixers 0.7,0.7", "add up to 1 or less"),
        ("--error-model 0.2,0.1", "--criterion weighted"),
        ("--known nothing.dat", "no such file"),
    ],
)
def test_bad_options_get_one_line(command, flags, message, tmp_path):
    status, output, remarks = command(*f"fit breakage batch-grinding {flags}".split())
    assert (status, output, remarks.count("\n")) == (2, "", 1)
    assert message in remarks
    assert not list(tmp_path.iterdir())


def test_a_tests_name_stays_text(batch, tmp_path):
    fit = held(batch[:36].assign(test="=$\\x$"))
    assert fit.plot().png().startswith(b"\x89PNG")
    folder = fit.save(tmp_path / "out", report=False)
    assert pd.read_csv(folder / "points.csv")["test"][0].startswith("'=")
