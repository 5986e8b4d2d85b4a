"""`sagmpc.run` and its result."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from .core.loop_interface import Controller, Estimator
from .core.output import staged_folder
from .harness.loop.assembly import OwnCode
from .harness.loop.outcome import Outcome, Progress, run_all
from .scenarios.schema import Scenario
from .scenarios.setup import ScenarioSource, prepare, scenario_document

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Result(Outcome):
    """The runs of a scenario: `table`, `frames`, `summary`, `plot()` and `save()`."""

    @property
    def frames(self) -> dict[str, pd.DataFrame]:
        """Every signal at every sample, by controller."""
        return {name: run.frame for name, run in self.runs.items()}

    def plot(self, signals: str | Sequence[str] | None = None) -> "Figure":
        """Trends of `signals` on one time axis; by default disturbances, aims and moves."""
        from .figures.run.trends import plot_overview

        return plot_overview(self, [signals] if isinstance(signals, str) else signals)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> Path:
        """Write the result `folder`, whole or not at all, with or without its `report`."""
        with staged_folder(folder) as staging:
            self.write(staging)
            if report:
                from .figures.run.report import run_report

                run_report(self).write(staging / "report.html", staging / "figures")
        return Path(folder)

    def __repr__(self) -> str:
        return f"{self.setup.scenario.title}\n{self.table.T.round(3).to_string()}"


def run(
    scenario: ScenarioSource,
    overrides: Mapping[str, object] | None = None,
    *,
    controllers: Mapping[str, Controller] | None = None,
    estimator: Estimator | None = None,
    allow_code: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Run every controller of a scenario on the same disturbances and noise.

    Args:
        scenario: A path, a shipped name, or a mapping laid out like a scenario file.
        overrides: Values by dotted key, as `--set` takes them.
        controllers: Your own objects by name, run beside the scenario's.
        estimator: Your own object in place of the scenario's. Each run gets a copy.
        allow_code: Whether the scenario may import the Python code that it names.
        progress: Called with the samples done and the samples in all.
    """
    document = scenario_document(scenario, overrides)
    own: dict[str, object] = {}
    if controllers:
        stated = document.validate(Scenario).controllers
        own["controllers"] = {n: c.model_dump(exclude_none=True) for n, c in stated.items()} | {
            name: _named(controller) for name, controller in controllers.items()
        }
    if estimator is not None:
        own["estimator"] = _named(estimator)
    setup = prepare(replace(document, data=document.with_overrides(own).data))
    outcome = run_all(setup, OwnCode(allow_code, controllers or {}, estimator), progress)
    return Result(outcome.setup, outcome.runs)


def _named(thing: object) -> dict[str, str]:
    """How a saved scenario refers to an object that was passed in."""
    return {"type": "python", "object": f"{type(thing).__module__}:{type(thing).__name__}"}
