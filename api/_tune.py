"""`sagmpc.tune` and its result."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from .core.errors import InputError
from .core.output import staged_folder
from .figures.studies.tables import settings_in_words
from .harness.loop.outcome import Progress
from .harness.studies.study import Plan
from .harness.tuning.sampler import need_optuna
from .harness.tuning.search import TuningSearch
from .harness.tuning.tuned import Tuned, run_tuning
from .harness.workers.cluster import Cluster, has_dask
from .scenarios.study import StudySource, study_document

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class TuneResult(Tuned):
    """A search: `settings`, `overrides`, `differences`, `trials`, `plot()` and `save()`."""

    def plot(self) -> "Axes":
        """The objective of each trial, and the best so far."""
        from .figures.studies.plots import plot_search

        return plot_search(self.trials)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> Path:
        """Write the result `folder`, whole or not at all, with or without its `report`."""
        with staged_folder(folder) as staging:
            self.write(staging)
            if report:
                from .figures.studies.tuning_report import tuning_report

                tuning_report(self).write(staging / "report.html", staging / "figures")
        return Path(folder)

    def __repr__(self) -> str:
        return f"{settings_in_words(self.settings).to_string()}\n{self.verdict}"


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
    """Search a controller's settings, and judge the best on draws that the search did not see.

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
    if workers is None and scheduler is None and not has_dask():
        workers = 0
    given = {"controller": controller, "trials": trials}
    options = {name: value for name, value in given.items() if value is not None}
    changes = {**(overrides or {}), **{f"tune.{name}": value for name, value in options.items()}}
    with Cluster(workers, scheduler) as cluster:
        try:
            search = TuningSearch(Plan(study_document(scenario, changes), allow_code=allow_code))
        except InputError as error:
            place, _, message = str(error).partition(": ")
            if (option := place.removeprefix("--set tune.")) in options:
                raise InputError(f"--{option}: {message}") from None
            raise
        folder = None if checkpoint is None else Path(checkpoint)
        return TuneResult(**vars(run_tuning(search, cluster, folder, progress)))
