"""The report of a run."""

from importlib.metadata import version

import pandas as pd

from ..core.documents import dump_yaml
from ..core.units import format_minutes
from ..harness.metrics import in_words
from ..harness.outcome import Outcome, scenario_data
from ..scenarios.faults import SENSOR_FAULTS
from ..scenarios.schema import ControllerSettings, LinearMpc, Nmpc, Pid, PythonController
from .page import Page
from .style import axis_label
from .trends import (
    changing_inputs,
    limit_states,
    main_outputs,
    plot_estimate,
    plot_limit_states,
    plot_predictions,
    plot_trend,
)

_MOST_EVENTS = 60


def run_report(outcome: Outcome) -> Page:
    """Comparison, trends, moves, estimates, the MPCs' reasoning, and events."""
    setup, scenario = outcome.setup, outcome.setup.scenario
    noise = f"noise seed {scenario.seed}" if scenario.noise else "no noise"
    page = Page(
        scenario.title or "",
        f"Simulated with sagmpc {version('sagmpc')}. {setup.plant.title}; "
        f"{format_minutes(scenario.duration)} in samples of {format_minutes(setup.sample_min)}; "
        f"{noise}.",
    )
    if scenario.description:
        page.text(scenario.description)
    _comparison(page, outcome)
    for title, names in (
        ("Disturbances", changing_inputs(outcome, "disturbance")),
        ("Trends", main_outputs(outcome)),
        ("Moves", changing_inputs(outcome, "manipulated")),
    ):
        if names:
            page.heading(title)
        for name in names:
            page.figure(name, plot_trend(outcome, name))
    _estimates(page, outcome)
    _reasoning(page, outcome)
    _events(page, outcome)
    page.heading("Scenario")
    if scenario.mismatch:
        differences = ", ".join(f"{name} {value}" for name, value in scenario.mismatch.items())
        page.text(f"The true plant differs from the controllers' model: {differences}.")
    page.listing("With every default filled in", dump_yaml(scenario_data(setup)))
    return page


def _comparison(page: Page, outcome: Outcome) -> None:
    page.heading("Comparison")
    for name, run in outcome.runs.items():
        if failures := run.statistics["solver_failures"]:
            page.warning(f"{name}: {failures} solves failed and were met with a fallback move.")
        if any(event.kind == "overload" for event in run.events):
            page.warning(f"{name}: the mill overloaded, and the interlock cut the feed.")
    page.table(
        in_words(outcome.setup, outcome.table),
        "Scored on the true plant, which controllers see only through their instruments. "
        "Travel is the sum of a move's changes, up and down.",
    )
    scenario = outcome.setup.scenario
    rows = [
        (name, _described(settings), (settings.estimator or scenario.estimator).type)
        for name, settings in scenario.controllers.items()
    ]
    page.table(pd.DataFrame(rows, columns=["Controller", "What it is", "Estimator"]))


def _described(settings: ControllerSettings) -> str:
    if isinstance(settings, Pid):
        return "; ".join(
            f"PID: {loop.move} holds {loop.hold}, gain {loop.gain:g}, "
            f"integral time {format_minutes(loop.integral_time or 0)}"
            for loop in settings.loops
        )
    if isinstance(settings, Nmpc | LinearMpc):
        kind = "Nonlinear" if isinstance(settings, Nmpc) else "Linear"
        horizon = format_minutes(settings.horizon or 0)
        return f"{kind} MPC over {horizon}, moving {', '.join(settings.manipulate)}"
    return settings.object if isinstance(settings, PythonController) else "No control"


def _estimates(page: Page, outcome: Outcome) -> None:
    scenario, plant = outcome.setup.scenario, outcome.setup.plant
    # One run for each estimator in use; the last controller is usually the one of interest.
    by_estimator = {
        (settings.estimator or scenario.estimator).type: name
        for name, settings in scenario.controllers.items()
    }
    faulty = [fault.signal for fault in scenario.faults if fault.kind in SENSOR_FAULTS]
    by_estimator.pop("perfect", None)
    scored = [
        (kind, controller, name, outcome.runs[controller].statistics["estimates"][name])
        for name in dict.fromkeys([*plant.practice.estimated, *faulty])
        for kind, controller in by_estimator.items()
        if outcome.runs[controller].statistics["estimates"].get(name)
    ]
    if not scored:
        return
    page.heading("Estimates")
    rows = [
        (axis_label(plant.signals[name]), kind, s["rms"], s["mean"], s.get("in_band_pct"))
        for kind, _, name, s in scored
    ]
    columns = ["Signal", "Estimator", "RMS error", "Mean error", "Truth in band (% of time)"]
    page.table(pd.DataFrame(rows, columns=columns).astype({columns[-1]: float}))
    for kind, controller, name, _ in scored:
        caption = f"Estimator {kind}, in the run of {controller}."
        page.figure(f"{name}-{kind}", plot_estimate(outcome, name, controller), caption)


def _reasoning(page: Page, outcome: Outcome) -> None:
    shown = [*main_outputs(outcome)[:1], *changing_inputs(outcome, "manipulated")[:1]]
    for controller, run in outcome.runs.items():
        states = limit_states(outcome, controller)
        if not (states or run.predictions):
            continue
        page.heading(f"Inside {controller}")
        if states:
            caption = "Active: its target lies on the limit. Given up: no target can meet it."
            page.figure(f"{controller}-limits", plot_limit_states(outcome, controller), caption)
        else:
            page.text("No limit was active at its target, and nothing was given up.")
        for name in shown:
            if run.predictions and name in run.predictions[0].values:
                drawn = plot_predictions(outcome, name, controller)
                caption = "Each prediction starts from the estimate and assumes no further upset."
                page.figure(f"{controller}-predicted-{name}", drawn, caption)


def _events(page: Page, outcome: Outcome) -> None:
    page.heading("Events")
    rows = sorted(
        (event.time_min, name, event.kind.replace("_", " "), event.detail)
        for name, run in outcome.runs.items()
        for event in run.events
    )
    if not rows:
        page.text("No overload, fault, rejected reading or failed solve.")
        return
    more = f"The first {_MOST_EVENTS} of {len(rows)}; summary.json has them all."
    columns = ["Time (min)", "Controller", "Event", "Detail"]
    frame = pd.DataFrame([(f"{time:g}", *rest) for time, *rest in rows], columns=columns)
    page.table(frame.head(_MOST_EVENTS), more if len(rows) > _MOST_EVENTS else "")
