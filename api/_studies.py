"""`sagmpc.sweep`, `sagmpc.tune` and their results."""

import os
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from .core.claims import claimed
from .core.errors import InputError, quote, suggest
from .core.results import Files, FolderResult, WritablePage
from .figures.studies.tables import means_in_words, settings_in_words
from .figures.studies.verdict import verdict
from .harness.loop.outcome import Progress
from .harness.studies.study import Plan
from .harness.studies.sweep import Sweep, run_sweep
from .harness.tuning.sampler import need_optuna
from .harness.tuning.tuned import Tuned, run_tuning, search_for
from .harness.workers.cluster import Cluster, has_dask
from .plant.own_code import permit
from .scenarios.study import StudySource, study_document

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SweepResult(FolderResult, Sweep):
    """A study's runs: `table`, `spreads`, `differences`, `front`, `plot()` and `save()`."""

    _command = "sweep"

    def plot(self, measure: str | None = None) -> "Axes":
        """The distribution of a `measure`; by default, the trade-off between the first two."""
        ax = self._plotted(measure)
        if len(self.by_plant) > 1:
            ax.figure.suptitle(f"{len(self.by_plant)} plants pooled. by_plant has each apart.")
        return ax

    def _plotted(self, measure: str | None) -> "Axes":
        from .figures.studies.plots import plot_distribution
        from .figures.studies.sweep_report import sweep_front

        if measure is None and len(self.plan.measures) > 1:
            return sweep_front(self)
        measure = measure or next(iter(self.plan.measures))
        known = list(self.table.loc[:, "reason":].columns[1:])
        if measure not in known:
            raise InputError(f"unknown measure {quote(measure)}.{suggest(measure, known)}")
        return plot_distribution(self.table, measure, self.plan.label(measure))

    def _files(self) -> Files:
        return self.files()

    def _report(self) -> WritablePage:
        from .figures.studies.sweep_report import sweep_report

        return sweep_report(self)

    def _shown(self) -> Sequence[str | pd.DataFrame]:
        shown: list[str | pd.DataFrame] = [self.plan.title]
        for plant, part in self.by_plant.items():
            means = means_in_words(part.spreads, self.plan.label).rename_axis(None).round(3)
            shown += [f"On {plant}. {verdict(part)}", means]
        return shown


def sweep(
    study: StudySource,
    overrides: Mapping[str, object] | None = None,
    *,
    checkpoint: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    allow_code: bool = False,
    progress: Progress | None = None,
) -> SweepResult:
    """Run every case of a study under every controller, in parallel.

    Args:
        study: A path, a shipped name, or a mapping laid out like a study file. A scenario will do.
        overrides: Values by dotted key of the study or of its scenarios, as `--set` takes them.
        checkpoint: A result folder in which runs are kept as they finish, and found again.
        workers: Local processes, by default one for each core. With 0, this one does the work.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        allow_code: Whether the scenarios may import the Python code that they name.
        progress: Called with the runs done and the runs in all.
    """
    with permit(allow_code), _claim(checkpoint), Cluster(workers, scheduler) as cluster:
        plan = Plan(study_document(study, overrides), allow_code=allow_code)
        done = run_sweep(plan, cluster, None if checkpoint is None else Path(checkpoint), progress)
    return SweepResult(**vars(done))


class TuneResult(FolderResult, Tuned):
    """A search: `settings`, `overrides`, `differences`, `trials`, `plot()` and `save()`."""

    _command = "tune"

    def plot(self) -> "Axes":
        """The objective of each trial, and the best so far."""
        from .figures.studies.plots import plot_search

        return plot_search(self.trials)

    def _files(self) -> Files:
        return self.files()

    def _report(self) -> WritablePage:
        from .figures.studies.tuning_report import tuning_report

        return tuning_report(self)

    def _shown(self) -> Sequence[str | pd.DataFrame]:
        return [settings_in_words(self.settings), self.verdict]


def tune(
    scenario: StudySource,
    overrides: Mapping[str, object] | None = None,
    *,
    controller: str | None = None,
    trials: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    allow_code: bool = False,
    progress: Progress | None = None,
) -> TuneResult:
    """Optimise a controller's tuning, and validate it on draws that the search did not see.

    Args:
        scenario: A scenario or a study: a path, a shipped name, or a mapping laid out like either.
        overrides: Values by dotted key of the study or of its scenarios, as `--set` takes them.
        controller: The one to tune. By default the study's, else the last MPC, else the last PID.
        trials: How many settings to try. By default the study's number, or 20.
        checkpoint: A result folder in which runs are kept as they finish, and found again.
        workers: Local processes, by default one for each core if Dask is installed. 0 is this one.
        scheduler: The address of a Dask scheduler, to use its workers instead.
        allow_code: Whether the scenarios may import the Python code that they name.
        progress: Called with the runs done and the runs in all.
    """
    need_optuna()
    alone = workers is None and scheduler is None and not has_dask()
    options = {"controller": controller, "trials": trials}
    with (
        permit(allow_code),
        _claim(checkpoint),
        Cluster(0 if alone else workers, scheduler) as cluster,
    ):
        search = search_for(scenario, overrides, options, allow_code=allow_code)
        folder = None if checkpoint is None else Path(checkpoint)
        return TuneResult(**vars(run_tuning(search, cluster, folder, progress)))


def _claim(checkpoint: str | os.PathLike[str] | None) -> AbstractContextManager[object]:
    return nullcontext() if checkpoint is None else claimed(checkpoint)
