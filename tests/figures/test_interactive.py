import base64

import numpy as np
import pandas as pd
import pytest

from sagmpc.figures.interactive import MOST_POINTS, TrendLine, TrendPanel, Trends, spells
from sagmpc.figures.page import Page
from sagmpc.figures.run.report import run_report


def a_year():
    time_min = np.delete(np.arange(525_600.0), slice(100_000, 110_000))
    values = np.random.default_rng(0).normal(170, 1, len(time_min))
    values[[12_345, 400_001]] = 250, 90
    line = TrendLine("reading", values, half_band=np.ones(len(values)))
    return Trends(time_min, [TrendPanel("w", "Weight", [line])], start=pd.Timestamp("2024-01-01"))


def test_a_year_keeps_its_peaks_and_its_gaps():
    data = a_year().data()
    time_min = np.frombuffer(base64.b64decode(data["times"][0]), "<f8")
    line = data["panels"][0]["lines"][0]
    values, high = (np.frombuffer(base64.b64decode(line[k]), "<f4") for k in ("values", "high"))
    assert len(values) == len(time_min) <= MOST_POINTS + 1
    assert (np.nanmax(values), np.nanmin(values), np.nanmax(high)) == (250, 90, 251)
    assert time_min[np.nanargmax(values)] == pytest.approx(12_345, abs=36)
    assert time_min[np.isnan(values)] == pytest.approx([105_000], abs=1)


def test_spells_are_joined_where_they_are_closest():
    time_min, mask = np.arange(10.0), np.array([1, 0, 1, 0, 0, 0, 0, 1, 1, 0])
    assert spells(time_min, mask) == [(0, 1), (2, 3), (7, 9)]
    assert spells(time_min, mask, most=2) == [(0, 3), (7, 9)]


def opened(window, page, folder):
    page.write(folder / "report.html")
    tab = window.new_page()
    tab.goto((folder / "report.html").as_uri())
    tab.wait_for_selector("[data-drawn]")
    return tab


def test_a_report_can_be_read_zoomed_and_switched(window, troubled_run, tmp_path):
    tab = opened(window, run_report(troubled_run), tmp_path)
    labels = tab.locator(".trend-head strong").all_inner_texts()
    assert labels[:3] == ["Mill weight (t)", "Mill power (kW)", "Fresh feed (t/h)"]
    assert tab.title() == troubled_run.setup.scenario.title

    plot = tab.locator("[data-signal=weight_t] .trend-plot")
    plot.scroll_into_view_if_needed()
    box = plot.bounding_box()
    assert box["width"] > 1250

    def point_at(time_min):
        tab.mouse.move(box["x"] + 52 + (box["width"] - 66) * time_min / 90, box["y"] + 40)

    point_at(30)
    power = tab.locator("[data-signal=power_kw] .trend-values")
    assert f"mpc {troubled_run.frames['mpc']['power_kw'][30]:.0f}" in power.inner_text()
    assert "freeze of weight_t" in tab.inner_text(".trends-time")

    tab.mouse.down()
    point_at(45)
    point_at(60)
    tab.mouse.up()
    tab.wait_for_function("trendViews[0].window[0] > 0")
    ranges = tab.evaluate("[...trendViews[0].plots.values()].map((p) => [p.x.start, p.x.end])")
    assert np.allclose(ranges, [30, 60], atol=0.5)

    tab.get_by_role("button", name="mpc", exact=True).click()
    plot.hover()
    assert "mpc" not in power.inner_text()
    tab.get_by_role("button", name="Show all").click()
    assert tab.evaluate("trendViews[0].window") == [0, 90]


def test_a_year_is_drawn_with_its_peaks(window, tmp_path):
    page = Page("A year")
    page.trends(a_year())
    page.trends(a_year())
    assert page.html().count('id="bokeh"') == 1
    tab = opened(window, page, tmp_path)
    drawn = tab.evaluate("trendViews[0].plots.get('w').strokes.data.ys")
    assert len(drawn) >= 1
    values = np.concatenate(drawn)
    assert (values.min(), values.max()) == (90, 250)
    assert len(values) < 3000
