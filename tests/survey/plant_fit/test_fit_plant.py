import json
import re
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sagmpc
from sagmpc.core.catalog import locate, open_document
from sagmpc.core.yaml_files.yaml_text import parse_yaml
from sagmpc.plant.sag.file import CircuitFile, value_at, with_values
from sagmpc.plant.sag.mill import surveyed_f80_mm
from sagmpc.plant.steady_table import tabulate
from sagmpc.survey.plant_fit.circuit_survey import gather_samples
from sagmpc.survey.plant_fit.file import SurveyFile
from sagmpc.survey.plant_fit.fitted import check_survey

STREAMS = Path(str(files("sagmpc.survey") / "data" / "northparkes-streams.csv"))


def cumulative(retained):
    return 100 * np.cumsum(retained) / np.sum(retained)


def test_northparkes_is_what_the_command_makes_from_a_copy_of_the_template(command):
    assert command("new", "northparkes-survey", "mine.yaml")[0] == 0
    status, out, errors = command("fit", "plant", "mine.yaml", "--json")
    assert status == 0
    assert "Warning" not in errors
    text = Path("results/mine/plant.yaml").read_text(encoding="utf-8")
    made = CircuitFile.model_validate(parse_yaml(text)[0])
    shipped = open_document("northparkes").validate(CircuitFile)
    parameters = json.loads(out)["parameters"]
    for key, value in parameters.items():
        np.testing.assert_array_equal(value_at(made, key), value)
        # The last figure of a flat minimum may differ between machines.
        np.testing.assert_allclose(value, value_at(shipped, key), rtol=3e-3)
    assert with_values(made, {key: value_at(shipped, key) for key in parameters}) == shipped

    marks = re.compile(r"(\w+): .*# (fitted|inferred|assumed)")
    assert marks.findall(text) == marks.findall(locate("northparkes").read_text(encoding="utf-8"))
    assert text.count("# fitted") == len(parameters)
    assert "predicted" in Path("results/mine/report.html").read_text(encoding="utf-8")


def test_northparkes_meets_the_survey(survey_point):
    state, table = tabulate(survey_point).to_dict(), pd.read_csv(STREAMS, index_col=0)
    signals = state["signals"]
    assert signals["power_kw"] == pytest.approx(2863, rel=0.02)
    assert signals["scats_tph"] == pytest.approx(67.1, rel=0.03)
    assert signals["ore_load_t"] == pytest.approx(45.7, rel=0.03)
    assert signals["total_charge_pct"] == pytest.approx(22.98, abs=0.5)
    for code, model in state["streams"].items():
        gap = np.abs(cumulative(model["retained_pct"]) - cumulative(table[code].to_numpy()[2:]))
        assert gap.max() < (1.5 if code in ("SMDC", "SMRC") else 3), code
        assert model["solids_tph"] == pytest.approx(table[code]["solids_tph"], rel=0.03)


def test_the_template_holds_the_published_table():
    template = open_document("northparkes-survey").validate(SurveyFile)
    tabled = template.model_dump(exclude_unset=True, exclude={"load"}) | {"streams": STREAMS.name}
    inline = gather_samples(template, Path())
    table = gather_samples(SurveyFile.model_validate(tabled), STREAMS.parent)
    assert (inline.sieves, inline.samples, inline.load) == (table.sieves, table.samples, table.load)


@pytest.fixture(scope="module")
def other_mill(round_trip):
    truth = round_trip.true_mill()
    return truth, round_trip.after_feed_change(truth)


def test_a_noisy_survey_of_another_mill_predicts_a_feed_change(round_trip, other_mill, tmp_path):
    truth, expected = other_mill
    fit = sagmpc.fit_plant(round_trip.noisy_survey(truth, 0, load_sampled=True))
    assert fit.balance.redundancy > 20
    assert not fit.warnings
    assert fit.file.screen.d50c_mm == pytest.approx(13, rel=0.05)
    assert fit.file.mill.power_factor == pytest.approx(1.31, rel=0.03)
    predicted = fit.responses.loc[["feed -10 %", "feed +10 %"]]
    for name in ("power_kw", "total_charge_pct", "ore_load_t"):
        np.testing.assert_allclose(predicted[name], expected[name], rtol=0.05)

    plant_file = fit.save(tmp_path / "fit", report=False) / "plant.yaml"
    result = sagmpc.run(round_trip.control_scenario(plant_file), {"duration": "2 h"})
    drift = {
        name: abs(frame["rock_charge_pct"].iloc[-1] - frame["rock_charge_pct"].iloc[0])
        for name, frame in result.frames.items()
    }
    assert result.summary["controllers"]["mpc"]["solver_failures"] == 0
    assert drift["mpc"] < drift["manual"] / 3


def test_returned_underflow_a_skipped_sieve_a_held_constant_and_no_load_sample(round_trip):
    truth = round_trip.true_mill(underflow_return_pct=20)
    survey = round_trip.noisy_survey(truth, 1, load_sampled=False)
    sizes = survey["streams"]["SMFF"]["retained_pct"]
    sizes[6:8] = None, sizes[6] + sizes[7]
    fit = sagmpc.fit_plant(survey, {"screen.sharpness": 6})
    assert fit.file.screen.sharpness == 6
    assert "screen.sharpness" not in fit.parameters
    assert fit.file.feed.retained_pct[6] == pytest.approx(9, abs=1.5)
    assert fit.constants.loc["load.ore_t", "origin"] == "inferred"
    assert abs(fit.agreement.loc["total_charge_pct", "difference_pct"]) < 1
    solids = fit.streams["solids_survey"].drop("SMRC")
    returned = solids["SMDC"] - solids["SMFF"] - solids["OSCF"]
    assert returned == pytest.approx(0.2 * solids["PCUF"], rel=1e-2)
    np.testing.assert_allclose(fit.streams["solids_model"].drop("SMRC"), solids, rtol=0.03)


def test_nameplate_data_give_a_plant_that_is_marked(command):
    title = 'Mill "2": <b> # $x$'
    arguments = ("nameplate", "--no-report", "--set", f"title={json.dumps(title)}")
    status, _, errors = command("fit", "plant", *arguments)
    assert status == 0
    assert "UNCALIBRATED" in errors
    path = Path("results/nameplate/plant.yaml")
    assert path.read_text(encoding="utf-8").startswith("# UNCALIBRATED")
    file = open_document(path).validate(CircuitFile)
    assert file.title == f"{title} (uncalibrated)"
    assert surveyed_f80_mm(file) == pytest.approx(110, rel=0.003)
    summary = json.loads(path.with_name("summary.json").read_text(encoding="utf-8"))
    assert summary["calibrated"] is False
    assert summary["agreement"]["total_charge_pct"]["model"] == pytest.approx(26, abs=0.1)
    # Doll (2016) lists 6.8 MW for a 9.45 by 3.96 m mill, and 11.0 MW for one of 10.74 by 5.03 m.
    assert 6800 < summary["agreement"]["power_kw"]["model"] < 11000


def test_check_says_what_a_file_holds():
    assert check_survey(open_document("nameplate")).startswith("nameplate data")
    with pytest.raises(sagmpc.InputError, match="not a survey"):
        check_survey(open_document("northparkes"))


@pytest.mark.parametrize(
    ("name", "overrides", "message"),
    [
        ("northparkes-survey", {"streams.SCATS": {}}, "SCATS"),
        ("northparkes-survey", {"streams.SMFF.solids_tph": None}, "SMFF needs solids_tph"),
        ("northparkes-survey", {"streams.OSCF.retained_pct": [50, 50]}, "has 2 values"),
        ("northparkes-survey", {"crusher": None}, r"line \d+.*OSCP comes from a crusher"),
        ("northparkes-survey", {"streams": "nowhere.csv"}, "nowhere.csv"),
        ("northparkes-survey", {"readings.feed_tph": 185}, "SMFF gives this"),
        ("nameplate", {"readings.total_charge_pct": 12}, "no room for rock"),
        (
            "nameplate",
            {"readings.total_charge_pct": 48, "overload.trip_pct": 45},
            "overload interlock",
        ),
        ("nameplate", {"readings.f80_mm": None}, '"f80_mm" is missing'),
        ("northparkes-survey", {"underflow_return_pct": 10, "cyclone": None}, "no cyclone"),
        ("nameplate", {"moves.feed.max": 3}, 'Did you mean "feed_tph"'),
    ],
)
def test_bad_surveys_name_the_cause(name, overrides, message):
    with pytest.raises(sagmpc.InputError, match=message):
        sagmpc.fit_plant(name, overrides)


def test_a_survey_that_misses_the_scats_says_what_to_measure(round_trip, other_mill):
    survey = round_trip.noisy_survey(other_mill[0], 0, load_sampled=False)
    del survey["streams"]["OSCF"]["solids_tph"]
    with pytest.raises(sagmpc.InputError, match="Give solids_tph for OSCF"):
        sagmpc.fit_plant(survey)
