"""The report of `sagmpc replay`."""

from ...core.yaml_files.documents import dump_yaml
from ...history.replaying import Replayed
from ..page import Page
from ..run.replayed import reproduction_table
from ..style import axis_label
from .panels import replay_trends
from .plots import plot_replay


def replay_report(replayed: Replayed) -> Page:
    """How well the log is reproduced, and with what ore."""
    page, signals = Page(replayed.title, replayed.settings["description"]), replayed.plant.signals
    for warning in replayed.warnings:
        page.warning(warning)
    page.heading("The log, made again")
    reproduction_table(page, replayed.reproduction, signals)
    page.heading("The site's own control")
    page.points(replayed.site_control)
    page.heading("Trends")
    page.trends(replay_trends(replayed))
    with page.folded("Figures for print"):
        page.figure("replay", plot_replay(replayed))
    page.heading("Ore")
    words = {"usual": "Plant file", "median": "Median", "p5": "5th centile", "p95": "95th centile"}
    page.table(
        replayed.table.rename_axis("Ore")
        .rename(lambda name: axis_label(signals[name]))
        .rename(columns=words),
        "The ore that would load the mill as the log did. Hardness and size stand in for each "
        "other, and for all else that moved the weight unlogged, such as balls or a zero's drift.",
    )
    page.heading("What was assumed or skipped")
    page.points(replayed.notes)
    page.listing("The scenario", dump_yaml(replayed.settings))
    return page
