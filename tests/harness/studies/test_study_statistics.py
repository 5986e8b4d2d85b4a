import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sagmpc.harness.studies.paired import differences, front, paired
from sagmpc.scenarios.distributions import Distribution

# Cushny and Peebles' hours of sleep gained, as in Student (1908) and R's `sleep`.
FIRST = np.array([0.7, -1.6, -0.2, -1.2, -0.1, 3.4, 3.7, 0.8, 0.0, 2.0])
SECOND = np.array([1.9, 0.8, 1.1, 0.1, -0.1, 4.4, 5.5, 1.6, 4.6, 3.4])


def test_the_paired_interval_is_the_published_one():
    found = paired(SECOND, FIRST, "high")
    interval = [found[key] for key in ("difference_low", "difference", "difference_high")]
    assert interval == pytest.approx([0.7001, 1.58, 2.4599], abs=1e-4)
    assert found["better_pct"] == 90
    assert math.isnan(found["change_pct"])


def test_a_t_test_just_rejects_each_end_of_the_change():
    values, baseline = SECOND + 5, FIRST + 5
    found = paired(values, baseline, "low")
    assert found["change_pct"] == pytest.approx(100 * 1.58 / 5.75)
    for end in ("change_low_pct", "change_high_pct"):
        scaled = baseline * (1 + found[end] / 100)
        assert stats.ttest_rel(values, scaled).pvalue == pytest.approx(0.05)


def test_conditions_of_one_draw_count_once_and_a_failure_drops_its_pair():
    rows = [
        (condition, draw, design, value)
        for condition in ("wet", "dry")
        for design, values in (("a", [*FIRST, 1e6]), ("b", [*SECOND, math.nan]))
        for draw, value in enumerate(values)
    ]
    table = pd.DataFrame(rows, columns=["condition", "draw", "design", "x"])
    found = differences(table, {"x": "high"})
    assert list(found["condition"]) == ["all", "wet", "dry"]
    assert list(found["draws"]) == [10, 10, 10]
    assert list(found["difference_low"]) == pytest.approx([0.7001] * 3, abs=1e-4)


def test_the_front_holds_the_designs_that_none_beats():
    table = pd.DataFrame({"design": list("abcd"), "error": [1, 2, 2, 3], "tph": [5, 7, 6, 7]})
    found = front(table, {"error": "low", "tph": "high"})
    assert list(found.index[found["on_front"]]) == ["a", "b"]


@pytest.mark.parametrize(
    ("given", "law"),
    [
        ({"min": 2, "max": 5}, stats.uniform(2, 3)),
        ({"min": 0.1, "max": 10, "log": True}, stats.loguniform(0.1, 10)),
        ({"mean": 1, "sigma": 0.1}, stats.norm(1, 0.1)),
        ({"mean": 1, "sigma": 0.1, "min": 1}, stats.halfnorm(1, 0.1)),
    ],
)
def test_draws_follow_their_distribution(given, law):
    values = Distribution(**given).draw(np.random.default_rng(0), 3000)
    assert stats.kstest(values, law.cdf).pvalue > 0.01


def test_draws_keep_units_whole_numbers_and_lists():
    def drawn(**given):
        return Distribution(**given).draw(np.random.default_rng(0), 300)

    minutes = [float(value.removesuffix(" min")) for value in drawn(min="30 min", max="2 h")]
    assert 30 <= min(minutes) < 32 < 118 < max(minutes) <= 120
    assert sorted(map(repr, set(drawn(min=1, max=3, whole=True)))) == ["1", "2", "3"]
    assert set(drawn(choices=["ekf", "perfect"])) == {"ekf", "perfect"}
    assert abs(np.corrcoef(np.array(drawn(min=0, max=1, count=2)).T)[0, 1]) < 0.15
