import base64

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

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
    assert len(values) == len(time_min) <= MOST_POINTS + 2
    assert (np.nanmax(values), np.nanmin(values), np.nanmax(high)) == (250, 90, 251)
    assert time_min[np.nanargmax(values)] == pytest.approx(12_345, abs=36)
    assert time_min[np.isnan(values)] == pytest.approx([105_000] * 2, abs=1)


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


def point_at(tab, name, share):
    plot = tab.locator(f"[data-signal={name}] .trend-plot")
    plot.scroll_into_view_if_needed()
    box = plot.bounding_box()
    return box["x"] + 52 + (box["width"] - 66) * share, box["y"] + 40


def test_a_page_printed_from_a_wide_window_has_every_trend_whole(window, troubled_run, tmp_path):
    tab = opened(window, run_report(troubled_run), tmp_path)
    tab.set_viewport_size({"width": 1920, "height": 1080})
    tab.mouse.move(*point_at(tab, "weight_t", 0.5))
    if is_chromium(window):
        assert tab.pdf(format="A4").startswith(b"%PDF")
    else:
        tab.evaluate("dispatchEvent(new Event('beforeprint'))")
    sheets = tab.locator(".trend-print")
    assert sheets.count() == tab.locator(".trend").count() > 3
    for sheet in sheets.all():
        assert {"0", "80", "Time (min)"} <= set(sheet.locator("text").all_text_contents())
    line = tab.locator("[data-signal=weight_t] .trend-print svg path[stroke='#0072B2']").first
    frame = tab.locator("[data-signal=weight_t] .trend-print svg").get_attribute("width")
    assert line.get_attribute("d").rpartition("L")[2].startswith(f"{frame},")
    if is_chromium(window):
        tab.emulate_media(media="print")
        tab.evaluate("document.documentElement.style.width = '210mm'")
        assert not tab.locator(".trend-plot").first.is_visible()
        boxes = [sheet.bounding_box() for sheet in sheets.all()]
        assert all(600 < box["x"] + box["width"] < 794 for box in boxes)


def is_chromium(window):
    return window.browser.browser_type.name == "chromium"


@pytest.mark.parametrize("days", [14, 60])
def test_a_hole_is_neither_drawn_over_nor_read(window, tmp_path, days):
    time_min = np.delete(np.arange(days * 1440.0), slice(5 * 1440, 7 * 1440))
    values = np.random.default_rng(0).normal(170, 1, len(time_min))
    values[::7] = np.nan  # too brief to be seen
    page = Page("A hole")
    page.trends(Trends(time_min, [TrendPanel("w", "Weight", [TrendLine("reading", values)])]))
    tab = opened(window, page, tmp_path)
    before, after = tab.evaluate("trendViews[0].plots.get('w').strokes.data.xs")
    assert (before[-1], after[0]) == pytest.approx((5, 7), abs=0.06)
    for day in (5.2, 6, 6.8):
        tab.mouse.move(*point_at(tab, "w", day / days))
        expect(tab.locator(".trend-values")).to_have_text("reading –")


def test_on_a_long_trend_the_cursor_gives_a_span_and_its_range(window, tmp_path):
    page, year = Page("A year"), a_year()
    page.trends(year)
    tab = opened(window, page, tmp_path)
    tab.evaluate("trendViews[0].read(12345)")
    ends = tab.inner_text(".trends-time").split(" to ")
    first, last = ((pd.Timestamp(end) - year.start).total_seconds() / 60 for end in ends)
    assert first <= 12_345 <= last <= first + 36
    least = year.panels[0].lines[0].values[int(first) : int(last) + 1].min()
    assert tab.text_content(".trend-values") == f"reading {least:.0f} to 250"


def test_on_a_phone_a_tap_reads_and_a_swipe_scrolls(chromium, troubled_run, tmp_path):
    size = {"width": 390, "height": 800}
    with chromium.new_context(viewport=size, has_touch=True, is_mobile=True) as phone:
        phone.set_default_timeout(90_000)
        tab = opened(phone, run_report(troubled_run), tmp_path)
        assert tab.evaluate("document.documentElement.scrollWidth") == 390
        x, y = point_at(tab, "power_kw", 1 / 3)
        tab.touchscreen.tap(x, y)
        power = f"{troubled_run.frames['mpc']['power_kw'][30]:.0f}"
        expect(tab.locator("[data-signal=power_kw] .trend-values")).to_contain_text(power)

        x, y = point_at(tab, "power_kw", 1 / 3)
        top, touch = tab.evaluate("scrollY"), phone.new_cdp_session(tab)
        for step, kind in enumerate(["touchStart", *["touchMove"] * 8, "touchEnd"]):
            points = [{"x": x + 3 * step, "y": y - 15 * step}] * (kind != "touchEnd")
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        tab.wait_for_function(f"scrollY > {top + 50}")
        assert tab.evaluate("trendViews[0].window") == [0, 90]
