import pandas as pd
import pytest

USUAL = {"power_kw": 2860, "weight_t": 176, "feed_tph": 185, "speed_pct_critical": 75.8}


@pytest.fixture
def infer(command):
    def run(*more, **changed):
        pd.DataFrame({"time_min": range(60), **USUAL, **changed}).to_csv("log.csv", index=False)
        options = ("--plant", "northparkes", "--out", "out.csv", "--no-report")
        return command("infer", "log.csv", *options, *more)

    return run


@pytest.mark.parametrize(
    ("column", "factor", "unit"),
    [
        ("power_kw", 1e-3, "MW"),
        ("power_kw", 1e3, "W"),
        ("weight_t", 1e3, "kg"),
        ("feed_tph", 1e3, "kg/h"),
        ("speed_pct_critical", 0.01, "fraction"),
    ],
)
def test_a_column_far_from_its_unit_is_named(infer, column, factor, unit):
    status, _, remarks = infer(**{column: USUAL[column] * factor})
    assert status == 2
    assert f'column "{column}"' in remarks
    assert f"may be {unit}," in remarks


def test_a_lesser_column_gets_a_warning_and_a_stopped_mill_none(infer):
    assert 'Warning: column "cyclone_solids_pct"' in infer(cyclone_solids_pct=0.45)[2]
    assert "true unit" not in infer(power_kw=3, feed_tph=0.2, speed_pct_critical=0.1)[2]


def test_an_inspection_of_a_mill_that_never_runs_does_not_blame_the_time(infer):
    status, _, remarks = infer("--inspection", "30,23,14", power_kw=2.86, feed_tph=0.185)
    assert (status, "power_kw 2.86, feed_tph 0.185" in remarks) == (2, True)
