"""The report of a run."""

import numpy as np
import pytest

from sagmpc import figures
from sagmpc.figures.run.report import run_report

MANUAL = "_$x_{$ 磨"


@pytest.fixture(scope="module")
def html(troubled_run):
    return run_report(troubled_run).html()


def test_users_text_stays_text_and_nothing_is_fetched(html):
    assert "<script>" not in html
    assert "&lt;script&gt;alert(1)&lt;/script&gt; costs $5 or $6" in html
    assert html.count("src=") == html.count('src="data:image/png') > 5


def test_it_says_what_was_done_and_what_went_wrong(html):
    for words in (
        "Fresh feed goes to 450 t/h at 5 min.",
        "Fault F1: Mill weight reading is frozen from 20 min until 40 min.",
        "Fault F2: Mill power reading spikes by 600 kW at 1 h.",
        f"{MANUAL}: the mill overloaded",
        "Faulty readings",
    ):
        assert words in html


def test_it_shows_the_active_limit_and_the_setpoint_given_up_for_it(html):
    cells = html.replace('</td><td class="words">', " | ")
    assert "Mill power, max | active" in cells
    assert "Rock charge, setpoint | given up" in cells


def test_faults_and_overloads_are_marked_where_they_happened(troubled_run):
    ax = figures.plot_trend(troubled_run, "total_charge_pct")
    assert [(span.get_x(), span.get_width()) for span in ax.patches] == [(20, 20), (60, 1)]
    (trips,) = (line for line in ax.lines if line.get_gid() == f"{MANUAL}: overload trip")
    events = troubled_run.runs[MANUAL].events
    assert list(trips.get_xdata()) == [e.time_min for e in events if e.kind == "overload"]
    assert min(trips.get_ydata()) >= 45
    assert f" {MANUAL}" in [text.get_text() for text in ax.get_legend().get_texts()]


def test_rejected_readings_are_crossed_out(troubled_run):
    ax = figures.plot_estimate(troubled_run, "weight_t", "mpc")
    (crosses,) = (line for line in ax.lines if line.get_label() == "rejected")
    assert 20 <= crosses.get_xdata().min() < 25
    assert crosses.get_xdata().max() == 39
    assert np.ptp(crosses.get_ydata()) == 0


def test_predictions_are_drawn_from_when_they_were_made(troubled_run):
    ax = figures.plot_predictions(troubled_run, "power_kw", "mpc")
    drawn = [line for line in ax.lines if (line.get_gid() or "").startswith("predicted")]
    starts = [line.get_xdata()[0] for line in drawn]
    assert starts == list(troubled_run.setup.scenario.report.predictions_at)
