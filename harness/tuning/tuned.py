"""What a search found, and whether draws that it never saw bear it out."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from ...core.errors import InputError
from ...core.output import safe_name
from ...core.results import Files
from ...core.schema import FORMAT
from ...scenarios.study import StudySource, study_document
from ..loop.outcome import Progress
from ..studies import paired
from ..studies.study import Case, Plan
from ..studies.sweep import Entry, runs_table
from ..workers.batch import Runner
from ..workers.cluster import Cluster
from ..workers.journal import Journal
from ..workers.measures import measure_label
from .search import Trial, TuningSearch

_NIL_PCT, _LOST_PCT, _WORSE_PCT = 0.1, 1.0, 5.0
"""A loss of tonnes that is named if it is clear, and even if not; the same of any other measure."""


@dataclass(frozen=True, eq=False)
class Tuned:
    """A finished search."""

    search: TuningSearch
    history: Sequence[Trial]
    runs: pd.DataFrame
    """The runs on unseen draws, before and after, laid out as a sweep's table."""
    journal: Journal
    resumed: int
    """How many runs were taken from an earlier call."""

    @property
    def best(self) -> Trial:
        """The best trial, which is the first if none did better."""
        return min(self.history, key=lambda trial: trial.rank)

    @property
    def settings(self) -> pd.DataFrame:
        """Each key that was searched: its value before and after, and its range."""
        rows = {}
        for key, each in self.search.space.ranges.items():
            before = self.search.space.before[key]
            ends = (None, None) if each.choices else (each.min, each.max)
            rows[key] = (before, self.best.settings.get(key, before), *ends)
        columns = ["before", "after", "min", "max"]
        return pd.DataFrame.from_dict(rows, "index", object, columns).rename_axis("key")

    @property
    def overrides(self) -> dict[str, Any]:
        """The tuning by dotted key, as `sagmpc.run` takes it for the first scenario."""
        stated = next(iter(self.search.space.stated.values()))
        return stated | self.best.settings if self.best.settings else {}

    @property
    def trials(self) -> pd.DataFrame:
        """One row for each trial. Trial 0 is the scenario as it was."""
        return pd.DataFrame(
            {"trial": number, **(trial.settings or self.search.space.before), **trial.means}
            | {"within_ceilings": not trial.excess, "reason": trial.reason}
            for number, trial in enumerate(self.history)
        )

    @cached_property
    def differences(self) -> pd.DataFrame:
        """After against before on the unseen draws, with 95 % intervals."""
        return paired.differences(self.runs, self.search.measures)

    @property
    def verdict(self) -> str:
        """Whether the unseen draws bear the search out, and the worst that the change does."""
        return " ".join([self._confirmation, *self.worst_news])

    @property
    def worst_news(self) -> list[str]:
        """Any loss of tonnes, and the other measure that most clearly got worse."""
        overall = self.differences[self.differences["condition"] == paired.ALL].set_index("measure")
        lines, losses = [], {}
        for name, row in overall.drop(index="objective", errors="ignore").iterrows():
            sign = 1 if self.search.measures[str(name)] == "low" else -1
            # A single draw has no interval, and its loss is reported all the same.
            by_chance = min(sign * row["difference_low"], sign * row["difference_high"]) <= 0
            size = abs(row["baseline_mean"])
            loss_pct = 100 * sign * row["difference"] / size if size else sign * math.inf
            said = f"{measure_label(self.search.plan.setups.values(), str(name))} goes from "
            said += f"{row['baseline_mean']:.4g} to {row['mean']:.4g}"
            if name in self.search.throughput and loss_pct > (_LOST_PCT if by_chance else _NIL_PCT):
                lines.append(f"The new settings lose {loss_pct:.1f} % of the tonnes: {said}.")
            elif not by_chance and row["difference"] and loss_pct > _WORSE_PCT:
                losses[f"The largest change for the worse: {said}."] = loss_pct
        return lines + sorted(losses, key=lambda line: -losses[line])[:1]

    @property
    def _confirmation(self) -> str:
        if not self.best.settings:
            return "No trial beat the present settings, so they are kept."
        if failed := self.runs.query("design == 'after' and status != 'ok'")["reason"].tolist():
            return f"Not confirmed: the new settings failed on an unseen draw ({failed[0]})"
        overall = self.differences[self.differences["condition"] == paired.ALL].set_index("measure")
        if overall.empty:
            return "Not confirmed: the old settings failed on every unseen draw."
        if self.runs.groupby(["design", "condition"])["objective"].nunique().max() == 1:
            return "Not confirmed: every draw is the same, so none was unseen. Add noise or random."
        over = {
            side: [n for n, most in self.search.ceilings.items() if overall[side][n] > most]
            for side in ("baseline_mean", "mean")
        }
        if over["mean"]:
            return f"Not confirmed: on unseen draws, {over['mean'][0]} is over its ceiling."
        if over["baseline_mean"]:
            return f"Better on unseen draws: {over['baseline_mean'][0]} is now within its ceiling."
        low, high = (overall[f"difference_{end}"]["objective"] for end in ("low", "high"))
        if high < 0:
            return "Better on unseen draws: the objective fell, beyond its 95 % interval."
        if low > 0:
            return "Worse on unseen draws: keep the old settings, or search with more draws."
        return "Not confirmed: on unseen draws the change is within its 95 % interval."

    @property
    def cautions(self) -> list[str]:
        """What weakens the result, in words."""
        found, reasons = [], [trial.reason for trial in self.history if trial.reason]
        if reasons:
            found.append(f"{len(reasons)} of the trials failed. The first: {reasons[0]}")
        if self.best.excess:
            found.append("No trial kept within the ceilings. The best is the one nearest to them.")
        return found

    def files(self) -> Files:
        """The tuned scenarios, the tables and a summary, by file name."""
        files: Files = {"trials.csv": self.trials, "runs.csv": self.runs}
        files = {**files, "differences.csv": self.differences, **self.journal.files()}
        plan, space = self.search.plan, self.search.space
        for i, name in enumerate(plan.scenarios):
            tuning = space.stated[name] | self.best.settings if self.best.settings else {}
            job = plan.pack(Case(name, {}, 0, {}), None, tuning)
            files |= job.saved_as(f"scenario-{safe_name(name)}.yaml" if i else "scenario.yaml")
        summary = {
            "format": FORMAT,
            "simulated": True,
            "versions": {package: version(package) for package in ("sagmpc", "optuna")},
            "controller": space.controller,
            "objective": self.search.objective,
            "before": space.before,
            "after": self.settings["after"].to_dict(),
            "verdict": self.verdict,
        }
        return {**files, "summary.json": summary}


def search_for(
    source: StudySource,
    overrides: Mapping[str, object] | None,
    options: Mapping[str, object],
    *,
    allow_code: bool,
) -> TuningSearch:
    """`options` are keys of the `tune` section that have a flag of their own, or None."""
    given = {f"tune.{name}": value for name, value in options.items() if value is not None}
    try:
        document = study_document(source, {**(overrides or {}), **given}, ("scenario", "study"))
        return TuningSearch(Plan(document, allow_code=allow_code))
    except InputError as error:
        place, _, message = str(error).partition(": ")
        if (key := place.removeprefix("--set ")) in given:
            raise InputError(f"--{key.removeprefix('tune.')}: {message}") from None
        raise


def run_tuning(
    search: TuningSearch, cluster: Cluster, folder: Path | None, progress: Progress | None
) -> Tuned:
    """The search repeats itself exactly, so the journal in `folder` lets it resume."""
    plan, tuning = search.plan, search.tuning
    runner = Runner(cluster, Journal(folder, "tune"), search.runs, progress)
    history = search.run(runner)
    best = min(history, key=lambda trial: trial.rank)
    unseen = list(plan.cases(range(tuning.draws + 1, tuning.draws + tuning.unseen_draws + 1)))
    records = runner.records(search.jobs(unseen, {}) + search.jobs(unseen, best.settings))
    entries = [Entry(c, search.space.controller, d) for d in ("before", "after") for c in unseen]
    runs = runs_table(plan, entries, list(map(search.scored, records)), list(search.measures))
    return Tuned(search, history, runs, runner.journal, len(runner.resumed))
