import numpy as np
import pytest

import sagmpc
from sagmpc.figures.studies.sweep_report import sweep_report
from sagmpc.figures.studies.tables import differences_in_words
from sagmpc.figures.studies.verdict import verdict
from sagmpc.harness.studies.paired import paired


def test_a_tie_is_neither_a_win_nor_a_loss():
    found = paired(np.array([0, 0, 0.1 + 0.2, 1.0]), np.array([0, 2, 0.3, 0.5]), "low")
    assert (found["better_pct"], found["tied_pct"]) == (25, 50)


@pytest.mark.parametrize("by_grid", [False, True])
def test_each_plant_is_reported_apart_under_a_verdict(by_grid):
    plants = ["northparkes", "large-mill"]
    short = {
        "duration": "10 min",
        "estimator": "none",
        "controllers": {"a": "manual", "b": "manual"},
    }
    study = {"scenario": [short | {"plant": plant} for plant in plants]}
    if by_grid:
        study = {"scenario": study["scenario"][0], "grid": {"plant": plants}}
    result = sagmpc.sweep(study | {"draws": 2, "measures": {"feed_tph.mean": "high"}}, workers=0)
    assert list(result.by_plant) == plants
    for plant, part in result.by_plant.items():
        feed_tph = sagmpc.steady(plant).signals["feed_tph"]
        assert list(part.spreads["mean"]) == pytest.approx([feed_tph] * 2)
        assert "a and b tie" in verdict(part)
        assert list(differences_in_words(part.differences)["Better, tied, worse"]) == ["0, 2, 0"]
    page = sweep_report(result).html()
    assert page.index("On large-mill. Fresh feed") < page.index("Over every finished run")
    assert "8 runs, in 2 draws" in page
    assert f"{result.spreads['mean'][0]:.0f}<" not in page

    small = result.by_plant["northparkes"]
    for gains, words in (([5, 5.1], "b is best"), ([5, -4], "no clear winner. b leads a")):
        small.table.loc[small.table["design"] == "b", "feed_tph.mean"] = small.table[
            "feed_tph.mean"
        ].iloc[0] + np.array(gains)
        assert words in verdict(small)
