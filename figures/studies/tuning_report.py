"""The report of a search for tuning."""

import math
from typing import Any

from ...core.errors import InputError
from ...core.units import to_unit
from ...core.yaml_files.documents import dump_yaml
from ...harness.tuning.tuned import Tuned
from ...scenarios.distributions import Range
from ..page import Page
from .plots import plot_distribution, plot_search, plot_setting
from .sweep_report import study_page
from .tables import before_and_after, settings_in_words, troubles

_MOST_SETTINGS_DRAWN = 12
_COST = (
    "Cost is the mean square of setpoint errors, limit violations and moves, "
    "each divided by its equal-concern error, less any worth earned."
)


def tuning_report(tuned: Tuned) -> Page:
    """The settings found, before and after on unseen draws, and the course of the search."""
    search, plan, trials = tuned.search, tuned.search.plan, tuned.trials
    title = f"Tuning {search.space.controller}: {plan.title}"
    page = study_page(plan, title, f"{search.tuning.trials} trials")
    is_good = tuned.verdict.startswith("Better") and not tuned.worst_news
    (page.text if is_good else page.warning)(tuned.verdict)
    for remark in (*tuned.cautions, *troubles(tuned.runs, "design")):
        page.warning(remark)

    page.heading("Settings")
    page.own_names = [*page.own_names, *tuned.settings.index]
    page.table(settings_in_words(tuned.settings), "scenario.yaml holds them, ready to run.")

    page.heading("Before and after")
    terms = " + ".join(f"{w:g} × " * (w != 1) + name for name, w in search.objective.items())
    ceilings = "".join(f", with {n} at most {most:g}" for n, most in search.ceilings.items())
    page.text(
        f"The objective is the mean of {terms.replace('+ -', '− ')}{ceilings}. These figures "
        f"come from {search.tuning.unseen_draws} draws of each scenario that the search never "
        "saw. In brackets are 95 % intervals of the paired difference."
    )
    page.table(
        before_and_after(tuned.differences, plan.label), _COST * ("cost" in search.objective)
    )
    drawn = plot_distribution(tuned.runs, "objective", "Objective")
    page.figure("objective", drawn, "A dot is a run. The box holds half of them.")

    page.heading("Search")
    page.figure("search", plot_search(trials), "Means over the search's own draws.")
    for key, searched in list(search.space.ranges.items())[:_MOST_SETTINGS_DRAWN]:
        values = trials[key].map(lambda value, searched=searched: _plotted(value, searched))
        page.figure(key, plot_setting(trials, key, values, searched))
    page.heading("Study")
    page.listing("As it was run", dump_yaml(plan.document.data))
    return page


def _plotted(value: Any, searched: Range) -> float | str:
    if searched.choices:
        return str(value)
    try:
        return to_unit(value, searched.unit)
    except (InputError, TypeError):  # the scenario had no such value before
        return math.nan
