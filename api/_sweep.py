"""`sagmpc.sweep` and its result."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from .core.errors import InputError, quote, suggest
from .core.output import staged_folder
from .figures.studies.tables import means_in_words
from .harness.loop.outcome import Progress
from .harness.studies.study import Plan
from .harness.studies.sweep import Sweep, run_sweep
from .harness.workers.cluster import Cluster
from .scenarios.study import StudySource, study_document

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class SweepResult(Sweep):
    """A study's runs: `table`, `spreads`, `differences`, `front`, `plot()` and `save()`."""

    def plot(self, measure: str | None = None) -> "Axes":
        """The distribution of a `measure`; by default, the trade-off between the first two."""
        from .figures.studies.plots import plot_distribution
        from .figures.studies.sweep_report import sweep_front

        if measure is None and len(self.plan.measures) > 1:
            return sweep_front(self)
        measure = measure or next(iter(self.plan.measures))
        known = list(self.table.loc[:, "reason":].columns[1:])
        if measure not in known:
            raise InputError(f"unknown measure {quote(measure)}.{suggest(measure, known)}")
        return plot_distribution(self.table, measure, self.plan.label(measure))

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> Path:
        """Write the result `folder`, whole or not at all, with or without its `report`."""
        with staged_folder(folder) as staging:
            self.write(staging)
            if report:
                from .figures.studies.sweep_report import sweep_report

                sweep_report(self).write(staging / "report.html", staging / "figures")
        return Path(folder)

    def __repr__(self) -> str:
        means = means_in_words(self.spreads, self.plan.label)
        return f"{self.plan.title}\n{means.rename_axis(None).round(3).to_string()}"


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
    with Cluster(workers, scheduler) as cluster:
        plan = Plan(study_document(study, overrides), allow_code=allow_code)
        done = run_sweep(plan, cluster, None if checkpoint is None else Path(checkpoint), progress)
    return SweepResult(**vars(done))
