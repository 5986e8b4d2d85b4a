"""Searches a controller's settings with Optuna, and judges the best on draws it did not see.

Every trial meets the same cases, so that luck cancels between trials. Trials go in rounds of a
fixed size, so that they can run side by side and still not depend on the number of workers.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any

from ...core.errors import SagmpcError
from ..studies.study import Case, Plan
from ..workers.batch import Runner
from ..workers.jobs import Job, Record
from ..workers.measures import Better, find_measure, known_measures
from .sampler import Sampler
from .search_space import Space, search_space

_ROUND = 4


@dataclass(frozen=True)
class Trial:
    """Some settings, and their means over the cases. The first trial changes nothing."""

    settings: dict[str, Any]
    means: dict[str, float]
    excess: float
    """How far the means are over their ceilings, each as a share of its ceiling."""
    reason: str

    @property
    def rank(self) -> tuple[float, float]:
        """Lower is better."""
        return (math.inf, math.inf) if self.reason else (self.excess, self.means["objective"])


class TuningSearch:
    """A study's `tune` section, checked against its scenarios."""

    def __init__(self, plan: Plan) -> None:
        self.plan, self.tuning = plan, plan.study.tune
        tuning = self.tuning
        draws = (tuning.trials + 1) * tuning.draws + 2 * tuning.unseen_draws
        self.runs = plan.count_cases(draws)
        plan.refuse_size(self.runs, ["tune"])
        self.objective, self.ceilings = self._named("objective"), self._named("at_most")
        if not any(self.objective.values()):
            raise plan.document.error(["tune", "objective"], "every weight is 0. Give one a size.")
        self.space: Space = search_space(plan)

    @property
    def measures(self) -> dict[str, Better]:
        """The objective, what it is made of, the study's own measures, and the tonnes."""
        parts: dict[str, Better] = {"objective": "low"}
        if list(self.objective.values()) != [1]:
            parts |= {name: "high" if w < 0 else "low" for name, w in self.objective.items()}
        capped: dict[str, Better] = dict.fromkeys(self.ceilings, "low")
        stated = parts | capped | self.plan.measures
        return stated | {name: "high" for name in self.throughput if name not in stated}

    @property
    def throughput(self) -> list[str]:
        """The measure of the mean feed, if every plant is a mill with the same one."""
        locks = [setup.plant.defaults.interlock for setup in self.plan.setups.values()]
        names = {f"{lock.cuts}.mean" if lock else "" for lock in locks}
        return [name for name in names if name and len(names) == 1]

    def jobs(self, cases: Sequence[Case], settings: Mapping[str, Any]) -> list[Job | Record]:
        """The runs of some settings."""
        space = self.space
        return [
            self.plan.job(case, space.controller, space.stated[case.scenario] | dict(settings))
            for case in cases
        ]

    def scored(self, record: Record) -> Record:
        """A record with its objective."""
        if record.reason:
            return record
        for name in (*self.objective, *self.ceilings):
            if not math.isfinite(record.measures.get(name, math.nan)):
                return Record({}, f"the run gave no {name}. Choose another measure.")
        objective = sum(weight * record.measures[n] for n, weight in self.objective.items())
        return Record({"objective": objective, **record.measures})

    def trial(self, settings: dict[str, Any], records: Sequence[Record]) -> Trial:
        """Settings that fail in any case have failed."""
        records = [self.scored(record) for record in records]
        if reason := next((record.reason for record in records if record.reason), ""):
            return Trial(settings, {}, math.inf, reason)
        means = {
            name: fmean(found)
            for name in self.measures
            if (found := [record.measures[name] for record in records if name in record.measures])
        }
        excess = sum(
            max(means[n] - most, 0) / (abs(most) or 1) for n, most in self.ceilings.items()
        )
        return Trial(settings, means, excess, "")

    def run(self, runner: Runner) -> list[Trial]:
        """Every trial, after one of the present settings."""
        cases = list(self.plan.cases(range(1, self.tuning.draws + 1)))
        trials, size = self.tuning.trials, len(cases)
        history = [self.trial({}, runner.records(self.jobs(cases, {})))]
        if history[0].reason:
            self.plan.check_estimators()
            place = self.plan.document.name
            raise SagmpcError(
                f"{place}: a run with the present settings failed: {history[0].reason}"
            )
        sampler = Sampler(self.space, trials, self.plan.study.seed)
        sampler.start_from(*history[0].rank)
        while len(history) <= trials:
            asked = [sampler.ask() for _ in range(min(_ROUND, trials + 1 - len(history)))]
            records = runner.records([job for each in asked for job in self.jobs(cases, each)])
            for i, settings in enumerate(asked):
                history.append(self.trial(settings, records[i * size : (i + 1) * size]))
                sampler.tell(*history[-1].rank)
        return history

    def _named(self, section: str) -> dict[str, float]:
        named = {}
        with self.plan.document.located():
            for name, value in getattr(self.tuning, section).items():
                for setup in self.plan.setups.values():
                    named[find_measure(name, known_measures(setup), ("tune", section, name))] = (
                        value
                    )
        return named
