"""The report of a sweep."""

import re
from importlib.metadata import version

import pandas as pd
from matplotlib.axes import Axes

from ...core.yaml_files.documents import dump_yaml
from ...harness.studies.paired import ALL
from ...harness.studies.study import Case, Plan
from ...harness.studies.sweep import Sweep
from ..page import Page
from .plots import MOST_ROWS, plot_differences, plot_distribution, plot_front
from .tables import differences_in_words, means_in_words, troubles
from .verdict import verdict

_MOST_TABLE_ROWS = 60


def sweep_report(sweep: Sweep) -> Page:
    """A verdict, then each plant's means, differences, trade-off and worst cases, and failures."""
    plan, table, parts = sweep.plan, sweep.table, sweep.by_plant
    draws = f"{plan.draws:,} draw{'s' * (plan.draws > 1)}"
    page = study_page(plan, plan.title, f"{len(table):,} runs, in {draws}")
    page.heading("Verdict")
    page.points([f"On {plant}. " * (len(parts) > 1) + verdict(p) for plant, p in parts.items()])
    for trouble in troubles(table):
        page.warning(trouble)
    for plant, part in parts.items():
        _one_plant(page, part, f"{plant}: " * (len(parts) > 1))
    if len(failures := sweep.failures):
        page.heading("Failed runs")
        shown = failures[["run", "condition", "draw", "design", "reason"]]
        _capped(page, shown.rename(columns=str.capitalize), "", "runs.csv")
    page.heading("Study")
    page.listing("As it was run", dump_yaml(plan.document.data))
    return page


def _one_plant(page: Page, sweep: Sweep, of: str) -> None:
    """`of` starts each heading and each figure's name."""
    plan, table = sweep.plan, sweep.table
    if sweep.spreads.empty:
        return
    page.heading(f"{of}Means")
    caption = "Over every finished run, scored on the true plant."
    page.table(means_in_words(sweep.spreads, plan.label).head(_MOST_TABLE_ROWS), caption)
    measures = list(sweep.spreads["measure"].unique())
    _differences(page, sweep, of)

    page.heading(f"{of}Distributions")
    page.text("A dot is a run. The box holds half of them, and the whiskers nine in ten.")
    more = f"The first {MOST_ROWS} designs." if table["design"].nunique() > MOST_ROWS else ""
    for measure in measures:
        drawn = plot_distribution(table, measure, plan.label(measure))
        page.figure(_named(of, measure), drawn, more)

    if len(plan.measures) > 1 and len(sweep.front):
        _trade_off(page, sweep, of)
    page.heading(f"{of}Worst cases")
    _worst_cases(page, sweep, measures[:2])


def _named(of: str, figure: str) -> str:
    return of.replace(": ", "-") + figure


def study_page(plan: Plan, title: str, size: str) -> Page:
    """The head of a study's report."""
    scenarios = ", ".join(plan.scenarios)
    about = f"Simulated with sagmpc {version('sagmpc')}. {size} of {scenarios}"
    page = Page(title, f"{about}; study seed {plan.study.seed}.")
    page.own_names = [*plan.scenarios, *(c for names in plan.controllers.values() for c in names)]
    if plan.study.description:
        page.text(plan.study.description)
    return page


def sweep_front(sweep: Sweep) -> Axes:
    """The trade-off between a sweep's first two measures."""
    labels = [sweep.plan.label(measure) for measure in sweep.front.columns[:2]]
    return plot_front(sweep.table, sweep.front, labels)


def _differences(page: Page, sweep: Sweep, of: str) -> None:
    differences, label = sweep.differences, sweep.plan.label
    if differences.empty:
        return
    page.heading(f"{of}Paired differences")
    page.text(
        "Designs meet the same ore, mismatch and noise, so each difference is taken draw by draw. "
        + (
            "In brackets is the 95 % interval of its mean: one that spans zero shows no difference."
            if differences["draws"].max() > 1
            else "One draw gives no interval; set draws to 2 or more for that."
        )
    )
    page.text("Better, tied, worse: in how many draws the design was each, against the other.")
    for measure, rows in differences.groupby("measure", sort=False):
        name, overall = label(str(measure)), rows[rows["condition"] == ALL]
        caption = f"{name}. {sweep.plan.measures[str(measure)].capitalize()}er is better."
        page.figure(_named(of, f"{measure}-differences"), plot_differences(overall, name))
        _capped(page, differences_in_words(overall), caption, "differences.csv")
        if len(each := rows.drop(overall.index)):
            _capped(page, differences_in_words(each), "In each condition.", "differences.csv")


def _trade_off(page: Page, sweep: Sweep, of: str) -> None:
    page.heading(f"{of}Trade-off")
    caption = (
        "Large marks are designs' means, and small ones are runs. "
        "Ringed designs are on the front: no other is as good in both measures and better in one."
    )
    page.figure(_named(of, "front"), sweep_front(sweep), caption)
    front = sweep.front.reset_index()
    front["on_front"] = front["on_front"].map({True: "yes", False: ""})
    front.columns = ["Design", *map(sweep.plan.label, front.columns[1:-1]), "On the front"]
    front.insert(0, "No.", range(1, len(front) + 1))
    if len(front) > _MOST_TABLE_ROWS:
        front = front[front["On the front"] == "yes"]
    page.table(front.head(_MOST_TABLE_ROWS))


def _worst_cases(page: Page, sweep: Sweep, measures: list[str]) -> None:
    page.text("To see one in full: sagmpc run worst/run-N.yaml, in the result folder.")
    table = sweep.table
    facts = ["run", "design", *["condition"] * (table["condition"].nunique() > 1), "draw"]
    for measure in measures:
        worst = sweep.worst_runs(measure)
        names = {key: key.capitalize() for key in facts} | {measure: sweep.plan.label(measure)}
        shown = worst[[*facts, measure]].rename(columns=names)
        if sweep.plan.study.random:
            shown["Drawn"] = [_drawn(sweep.entries[run - 1].case) for run in worst["run"]]
        page.table(shown)


def _drawn(case: Case) -> str:
    text = "; ".join(f"{key} {value}" for key, value in case.drawn.items() if key != "seed")
    return re.sub(r"(?<= |\[)-?\d+\.\d{3,}\b", lambda number: f"{float(number[0]):.3g}", text)


def _capped(page: Page, frame: pd.DataFrame, caption: str, file: str) -> None:
    if len(frame) > _MOST_TABLE_ROWS:
        caption += f" The first {_MOST_TABLE_ROWS} of {len(frame):,} rows; {file} has them all."
    page.table(frame.head(_MOST_TABLE_ROWS), caption.strip())
