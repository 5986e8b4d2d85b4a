from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sagmpc

INFER = ("infer", "log.csv", "--plant", "northparkes", "--out", "out.csv")
LOG = """time,power_kw,weight_t
2024-03-13 10:20,2864.69,176.00
2024-03-13 08:00,2700,170
,2700,170
2024-03-13 12:00,Bad,176
2024-03-13 10:20,2864.69,176.00
"""


def test_one_row_goes_out_for_each_row_in_with_a_report(command):
    Path("log.csv").write_text(LOG)
    Path("tags.yaml").write_text("title: <script>$x$\n")
    inspection = ("--inspection", "2024-03-13 10:20;23,5;14")
    status, out, err = command(*INFER, *inspection, "--tags", "tags.yaml")
    frame = pd.read_csv("out.csv")
    assert status == 0
    assert list(frame["status"]) == ["ok", "ok", "no_time", "power_kw_missing", "ok"]
    assert list(frame["time"].fillna("").str[11:16]) == ["10:20", "08:00", "", "12:00", "10:20"]
    assert frame["total_charge_pct_estimate"][[0, 4]].tolist() == pytest.approx([23.5] * 2, 1e-3)
    assert "total_charge_pct" in out
    assert "Missing readings: scats_tph" in err
    page = Path("out.report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;$x$" in page


def test_a_tag_file_maps_names_units_and_bearing_pressure(infer_frame, steady_log):
    plain = steady_log(5)
    solids = plain["cyclone_solids_pct"] / 100
    renamed = plain.drop(
        columns=["power_kw", "weight_t", "speed_pct_critical", "cyclone_solids_pct", "crusher_on"]
    ).assign(
        **{
            "Power Draw (MW)": plain["power_kw"] / 1000,
            "Bearing (bar)": (800 + 20 * plain["weight_t"]) / 100,
            "SI101": 12.0158,
            "DI205": 1000 / (solids / 2.7 + 1 - solids),
            "Crusher kW": 90,
        }
    )
    tags = {
        "power_kw": "Power Draw (MW)",
        "Weight_t": {"column": "bearing", "unit": "kPa", "points": [[2800, 100], [4800, 200]]},
        "speed_pct_critical": {"column": "SI101", "unit": "rpm"},
        "cyclone_solids_pct": {"column": "DI205", "unit": "kg/m3"},
        "crusher_on": {"column": "Crusher kW", "on_above": 20},
    }
    expected, found = infer_frame(plain).frame, infer_frame(renamed, tags={"tags": tags}).frame
    pd.testing.assert_frame_equal(found, expected, rtol=0.005)


def test_a_reading_on_each_row_gives_a_row_for_each_time(infer_frame, steady_log):
    wide = steady_log(6)[["time_min", "power_kw", "weight_t"]]
    expected = infer_frame(wide).frame
    pd.testing.assert_frame_equal(
        infer_frame(wide.melt("time_min", var_name="tag")).frame, expected
    )


def test_the_measured_column_is_preferred_to_the_bare_one(infer_frame, steady_log):
    log = steady_log(3)[["time_min", "power_kw", "weight_t"]]
    both = log.assign(POWER_KW_MEASURED=log["power_kw"], power_kw=1.0)
    assert np.allclose(*(infer_frame(f).values["ball_charge_pct"] for f in (log, both)))


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        ("time,amps\n2024-03-13 10:20,5\n", (), "tag file"),
        ("time,power_kw\n01/02/2024 10:00,2800\n01/02/2024 10:01,2800\n", (), "day_first=true"),
        (LOG, ("--method", "best"), "unknown method"),
        (LOG, ("--set", "tags.power=P"), 'Did you mean "power_kw"'),
        (LOG, ("--set", "tags.power_kw=Motor"), "Motor"),
        (LOG, ("--set", "ekf.parameters=[Q]"), "ekf.parameters"),
        (LOG, ("--plant", "thesis-linear"), "need a SAG circuit"),
        (LOG, ("--out", "log.csv"), "would be lost"),
        ("time,weight_t (kPa)\n2024-03-13 10:20,4000\n", (), "two points"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(command, log, options, message):
    Path("log.csv").write_text(log)
    status, out, err = command(*INFER, *options)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert [path.name for path in Path().iterdir()] == ["log.csv"]
    assert Path("log.csv").read_text() == log


def test_the_figures_show_the_results(october):
    result = sagmpc.infer(october, "northparkes", inspections=["1997-10-14 11:47,25,8"])
    estimate = result.plot("ball_charge_pct").axes[0].lines[0].get_ydata()
    assert np.allclose(estimate.astype(float), result.frame["ball_charge_pct_estimate"])
    bars = sagmpc.uncertainty("northparkes", draws=2).plot("discharge_tph").patches
    assert sum(bar.get_width() for bar in bars) == pytest.approx(100, abs=0.5)
