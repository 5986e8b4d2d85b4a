"""Runs every case of a study under every controller, and gathers one table.

A grid key that tunes a controller or the estimator tells designs apart, as a controller's name
does. Every other grid key, with the scenario, is a condition that all designs meet.
"""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd

from ...core.errors import SagmpcError
from ...core.results import Files
from ...core.units import to_unit
from ...core.yaml_files.documents import dump_yaml
from ...scenarios.distributions import Distribution
from ..loop.outcome import Progress
from ..workers.batch import Runner
from ..workers.cluster import Cluster
from ..workers.jobs import Job, Record
from ..workers.journal import Journal
from . import paired
from .study import Case, Plan

WORST_SHOWN = 3


@dataclass(frozen=True)
class Entry:
    """One row of a study: a design in a case."""

    case: Case
    controller: str
    design: str


@dataclass(frozen=True, eq=False)
class Sweep:
    """A study and its finished runs."""

    plan: Plan
    entries: Sequence[Entry]
    table: pd.DataFrame
    """One row for each run: what was varied, its status, and every measure."""
    journal: Journal
    resumed: int
    """How many runs were taken from an earlier call."""

    @property
    def failures(self) -> pd.DataFrame:
        """The rows of the runs that failed."""
        return self.table[self.table["status"] != "ok"]

    @cached_property
    def spreads(self) -> pd.DataFrame:
        """Mean and percentiles of each of the study's measures, by design."""
        return paired.spreads(self.table, list(self.plan.measures))

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Paired differences between designs, with 95 % intervals."""
        return paired.differences(self.table, self.plan.measures)

    @cached_property
    def front(self) -> pd.DataFrame:
        """Each design's means of the first two measures, and whether it is on their front."""
        return paired.front(self.table, dict(list(self.plan.measures.items())[:2]))

    @cached_property
    def by_plant(self) -> dict[str, Self]:
        """The runs of each plant as a sweep of their own. A mean over two mills is of neither."""
        plants = pd.Series(
            [self.plan.plant(self.entries[run - 1].case) for run in self.table["run"]],
            self.table.index,
        )
        return {
            str(plant): type(self)(self.plan, self.entries, part, self.journal, self.resumed)
            for plant, part in self.table.groupby(plants, sort=False)
        }

    def worst_runs(self, measure: str) -> pd.DataFrame:
        """The worst few runs by one of the study's measures: each design's, if they are few."""
        better, designs = self.plan.measures[measure], self.table.groupby("design", sort=False)
        if designs.ngroups > 4:
            return paired.worst(self.table, measure, better, 4 * WORST_SHOWN)
        return pd.concat([paired.worst(part, measure, better, WORST_SHOWN) for _, part in designs])

    def files(self) -> Files:
        """The tables, the study and the worst runs' scenarios, by file name."""
        study = dump_yaml(self.plan.document.data)
        files: Files = {"runs.csv": self.table, "differences.csv": self.differences}
        files = {**files, "study.yaml": study, **self.journal.files()}
        shown = [
            part.worst_runs(measure)
            for part in self.by_plant.values()
            for measure in list(self.plan.measures)[:2]
        ]
        for run in pd.concat([*shown, self.failures.head(4 * WORST_SHOWN)])["run"].unique():
            entry = self.entries[run - 1]
            if isinstance(job := self.plan.job(entry.case, entry.controller), Job):
                files |= job.saved_as(f"worst/run-{run}.yaml")
        return files


def sweep_entries(plan: Plan) -> list[Entry]:
    """Every run of a sweep. A controller is not repeated for a key that tunes another."""
    most = max(map(len, plan.controllers.values()))
    plan.refuse_size(plan.count_cases(plan.draws) * most, ["draws" if plan.study.draws else "grid"])
    return list(_entries(plan))


def _entries(plan: Plan) -> Iterator[Entry]:
    grid = plan.study.grid
    for case in plan.cases():
        for controller in plan.controllers[case.scenario]:
            idle = [key for key in grid if _tuned(key) not in (None, "", controller.casefold())]
            if all(case.point[key] == grid[key][0] for key in idle):
                own = {k: case.point[k] for k in grid if k not in idle and _tuned(k) is not None}
                design = ", ".join([controller, *_settings(own, grid)])
                yield Entry(case, controller, design)


def run_sweep(
    plan: Plan, cluster: Cluster, folder: Path | None, progress: Progress | None
) -> Sweep:
    """Run what the journal in `folder` lacks."""
    entries, measures = sweep_entries(plan), list(plan.measures)
    runner = Runner(cluster, Journal(folder, "sweep"), len(entries), progress)
    records = runner.records([plan.job(entry.case, entry.controller) for entry in entries])
    if all(record.reason for record in records):
        plan.check_estimators()
        raise SagmpcError(f"{plan.document.name}: every run failed. The first: {records[0].reason}")
    table = runs_table(plan, entries, records, measures)
    return Sweep(plan, entries, table, runner.journal, len(runner.resumed))


def runs_table(
    plan: Plan, entries: Sequence[Entry], records: Sequence[Record], first: Sequence[str]
) -> pd.DataFrame:
    """One row for each run, with the measures in `first` ahead of the rest."""
    facts = pd.DataFrame(
        {"run": run, **_facts(plan, entry), "status": "failed" if record.reason else "ok"}
        | {"reason": record.reason}
        for run, (entry, record) in enumerate(zip(entries, records, strict=True), 1)
    )
    figures = pd.DataFrame([dict(record.measures) for record in records], index=facts.index)
    order = list(dict.fromkeys([*first, "cost", "overloads", "solver_failures", *figures.columns]))
    return pd.concat([facts, figures.reindex(columns=order)], axis=1)


def _facts(plan: Plan, entry: Entry) -> dict[str, Any]:
    case, mine = entry.case, (None, "", entry.controller.casefold())
    met = {key: value for key, value in case.point.items() if _tuned(key) is None}
    named = [case.scenario] if len(plan.scenarios) > 1 or not met else []
    varied = {
        key: cell if _tuned(stated) in mine else None
        for stated, value in {**case.point, **case.drawn}.items()
        for key, cell in _cells(stated, value, plan.study.random.get(stated)).items()
    }
    return {
        "scenario": case.scenario,
        "condition": ", ".join([*named, *_settings(met, plan.study.grid)]),
        "draw": case.draw,
        "controller": entry.controller,
        "design": entry.design,
        **varied,
    }


def _cells(key: str, value: Any, drawn_from: Distribution | None) -> dict[str, Any]:
    """Drawn numbers stay numbers: a unit goes to the header, and a list to a column an item."""
    if drawn_from is None or drawn_from.choices:
        return {key: _text(value) if value is None or isinstance(value, dict | list) else value}
    items = {f"{key}.{i}": v for i, v in enumerate(value)} if drawn_from.count else {key: value}
    if unit := drawn_from.unit:
        return {f"{name} ({unit})": to_unit(item, unit) for name, item in items.items()}
    return items


def _tuned(key: str) -> str | None:
    """The controller that a key tunes; "" for the estimator, which all share; else None."""
    section, *rest = (part.strip().casefold() for part in key.split("."))
    return rest[0] if section == "controllers" and rest else "" if section == "estimator" else None


def _settings(values: Mapping[str, Any], among: Iterable[str]) -> list[str]:
    """As "horizon 30 min": each key by its last word, where that tells it from the others."""
    words = [key.rpartition(".")[2] for key in among]
    short = {key: key.rpartition(".")[2] for key in values}
    return [
        f"{word if words.count(word) == 1 and len(word) > 3 else key} {_text(values[key])}"
        for key, word in short.items()
    ]


def _text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
