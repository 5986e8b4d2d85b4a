"""`sagmpc.infer` and its result."""

import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from .core.logs.parts import LogSource
from .core.results import Displayed
from .estimator.logs.estimates_file import save_estimates
from .estimator.logs.inference import Inferred, Method, infer_from
from .estimator.logs.logged_filter import Progress
from .estimator.logs.tag_file import load_tags
from .plant.loading import load_plant

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Inference(Inferred, Displayed):
    """Soft sensors: `frame`, `table`, `events`, `notes`, `sizes()`, `plot()`, `save()`."""

    @cached_property
    def frame(self) -> pd.DataFrame:
        """One row for each row of the log: its time, `*_estimate`, `*_sigma` and `status`."""
        return self.rows(slice(None))

    def plot(self, estimates: str | Sequence[str] | None = None) -> "Figure":
        """Trends of `estimates` with their 95 % bands; by default the main ones."""
        from .figures.soft_sensors.infer_trends import plot_inferred

        return plot_inferred(self, [estimates] if isinstance(estimates, str) else estimates)

    def save(self, file: str | os.PathLike[str], *, report: bool = True) -> Path:
        """Write the CSV `file`, to six figures, with or without a `report` beside it."""
        page = None
        if report:
            from .figures.soft_sensors.infer_report import inference_report

            page = inference_report(self)
        return save_estimates(self, file, page)

    def _shown(self) -> Sequence[str | pd.DataFrame]:
        return [self.title, self.table.round(3)]


def infer(
    data: LogSource,
    plant: str | os.PathLike[str],
    *,
    method: Method = "algebraic",
    inspections: Sequence[str | Sequence[object]] = (),
    relines: Sequence[object] = (),
    ball_charges: Sequence[str | Sequence[object]] = (),
    tags: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    lab: LogSource | None = None,
    smooth: bool = False,
    overrides: Mapping[str, object] | None = None,
    progress: Progress | None = None,
) -> Inference:
    """Estimate charges, sizes and hardness at every row of a log.

    Args:
        data: The log: a file, an archive, a folder or a DataFrame, or a list of those.
        plant: A SAG circuit's file, or a shipped name.
        method: "algebraic" for the inferential chain, or "ekf" for the Kalman filter.
        inspections: Each as (time, total charge, ball charge), with charges in %.
        relines: The times at which new liners went in.
        ball_charges: Each batch of new balls, as (time, tonnes).
        tags: A tag file, or a mapping laid out like one.
        lab: A table of laboratory values with their own times, for the filter.
        smooth: Whether each estimate may also use later readings.
        overrides: Values of the tag file by dotted key, as `--set` takes them.
        progress: Called with the filter's samples done and its samples in all.
    """
    document, stated = load_tags(tags, overrides, inspections, relines, ball_charges)
    found = infer_from(data, load_plant(plant), document, stated, lab, method, smooth, progress)
    return Inference(**vars(found))
