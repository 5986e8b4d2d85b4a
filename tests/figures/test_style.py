"""The style, the files of a figure, and the public plot functions' manners."""

import inspect
import io
import re

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from sagmpc import InputError, figures
from sagmpc.figures.page import Page
from sagmpc.figures.plotted_data import plotted_data
from sagmpc.figures.style import controller_lines, legend_above, new_axes, styled


def sample_axes():
    ax = new_axes()
    ax.plot([1, 10, 100], [4, np.nan, 6.25], label="=1+1")
    ax.set(xscale="log", xlabel="Size (mm)", ylabel="Passing (%)")
    return ax


def test_plots_use_the_given_axes_and_leave_settings_alone(curves, troubled_run):
    before = dict(mpl.rcParams)
    for plot, arguments in (
        (figures.plot_contours, (curves,)),
        (figures.plot_control_actions, (curves,)),
        (figures.plot_grind_curves, (curves, "axb")),
        (figures.plot_operating_curves, (curves, "axb")),
        (figures.plot_operating_surface, (curves,)),
        (figures.plot_trend, (troubled_run, "power_kw")),
        (figures.plot_estimate, (troubled_run, "axb", "mpc")),
        (figures.plot_predictions, (troubled_run, "feed_tph", "mpc")),
    ):
        solid = plot is figures.plot_operating_surface
        ax = Figure().add_subplot(projection="3d" if solid else None)
        assert plot(*arguments, ax=ax) is ax
        assert ax.lines
    assert dict(mpl.rcParams) == before


@pytest.mark.parametrize("name", figures.__all__)
def test_every_public_argument_is_documented(name):
    function = getattr(figures, name)
    for argument in inspect.signature(function).parameters:
        assert f"{argument}: " in function.__doc__


def test_unknown_names_get_a_suggestion(curves, troubled_run):
    with pytest.raises(InputError, match='Did you mean "mpc"'):
        figures.plot_estimate(troubled_run, "axb", "nmpc")
    with pytest.raises(InputError, match='Did you mean "ball_charge_pct"'):
        figures.plot_grind_curves(curves, "ball_charge")
    with pytest.raises(InputError, match="Give `run`"):
        figures.plot_paths(curves)


def test_controllers_keep_their_look_and_differ_without_colour():
    usual = controller_lines(["manual", "pid", "pid_rock", "linear_mpc", "mpc"])
    assert len({str(look["linestyle"]) for look in usual.values()}) == len(usual)
    assert controller_lines(["mine", "mpc"])["mpc"] == usual["mpc"]


def test_every_format_is_what_it_says_and_repeats_exactly():
    files = sample_axes().figure.files()
    assert files == sample_axes().figure.files()
    assert files["png"].startswith(b"\x89PNG")
    assert files["pdf"].startswith(b"%PDF")
    assert b"<svg" in files["svg"]
    assert b"mathdefault" not in files["svg"]
    assert pd.read_csv(io.BytesIO(files["csv"])).to_numpy().tolist() == [
        [1, "'=1+1", 1, 4, "Size (mm)", "Passing (%)"],
        [1, "'=1+1", 100, 6.25, "Size (mm)", "Passing (%)"],
    ]


def test_bars_are_listed_by_name():
    ax = new_axes()
    ax.barh(["power", "weight"], [70, 30], label="share")
    assert plotted_data(ax.figure)[["y", "x"]].to_numpy().tolist() == [
        ["power", 70],
        ["weight", 30],
    ]


def test_print_is_one_column_wide_even_when_saved_later():
    with styled("print"):
        ax = sample_axes()
    assert imread(io.BytesIO(ax.figure.png())).shape[1] == 3.5 * 600
    assert ax.xaxis.label.get_fontsize() == 7
    assert sample_axes().figure.get_figwidth() > 6


@pytest.mark.parametrize("preset", ["screen", "print"])
def test_a_long_legend_wraps_inside_the_figure(preset):
    with styled(preset):
        ax = sample_axes()
        for label in ("manual", "pid_rock", "linear_mpc", "setpoint", "overload trip", "fault"):
            ax.plot([], [], label=label)
        legend_above(ax)
        ax.figure.draw_without_rendering()
    assert ax.get_legend().get_window_extent().x1 <= ax.get_window_extent().x1


def test_a_page_links_to_files_that_exist(tmp_path):
    page = Page("Title", formats=("svg", "csv"))
    page.figure("../a b#c", sample_axes(), "<b>")
    page.write(tmp_path / "index.html", tmp_path / "my figures")
    html = (tmp_path / "index.html").read_text(encoding="utf-8")
    links = [link.replace("%20", " ") for link in re.findall(r'<a [^>]*href="([^"]+)"', html)]
    assert sorted(tmp_path / link for link in links) == sorted(tmp_path.glob("my figures/*"))
    assert len(links) == 2
    assert "<b>" not in html
