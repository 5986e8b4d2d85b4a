"""`sagmpc.fit_history`, `sagmpc.replay` and their results."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from .core.catalog import locate
from .core.logs.parts import LogSource
from .core.results import Displayed, Files, FolderResult, WritablePage
from .core.schema import FORMAT
from .estimator.logs.tag_file import load_tags
from .history.fitting import FittedHistory, Progress, fit_log, open_log
from .history.replaying import Replayed, replay_log, save_replay
from .plant.flowsheet.dynamic import circuit_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class HistoryFit(FolderResult, FittedHistory):
    """A plant fitted to a log.

    `verdict` and `predicts` say whether to trust it. It has the frames `forecasts`, `constants`,
    `responses` and `noise`; `site_control`, which gives the site's loops in words;
    `warnings` and `notes`; `to_dict()`, `plot()` and `save()`.
    """

    _command = "fit history"

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""

        def rows(frame: pd.DataFrame, orient: Any = "records") -> Any:
            return json.loads(frame.to_json(orient=orient))

        return {
            "format": FORMAT,
            "title": self.title,
            "verdict": self.verdict,
            "predicts": self.predicts,
            "site_control": self.site_control,
            "site_loops": [loop.model_dump(mode="json") for loop in self.file.site_control],
            "forecasts": rows(self.forecasts),
            "parameters": self.constants["value"].to_dict(),
            "objective": self.objective,
            "constants": rows(self.constants, "index"),
            "responses": rows(self.responses),
            "noise": rows(self.noise),
            "warnings": self.warnings,
            "notes": self.notes,
        }

    def plot(self) -> "Figure":
        """Errors on the unseen part of the log, beside those of "no change" and of ARX."""
        from .figures.history.plots import plot_forecast_errors

        return plot_forecast_errors(self)

    def _files(self) -> Files:
        return {
            **circuit_files(self.plant, self.text, "plant.yaml"),
            "summary.json": self.to_dict(),
            "constants.csv": self.constants.reset_index(),
            "responses.csv": self.responses,
            "forecasts.csv": self.forecasts,
        }

    def _report(self) -> WritablePage:
        from .figures.history.fit_report import history_fit_report

        return history_fit_report(self)

    def _shown(self) -> Sequence[str | pd.DataFrame]:
        tables = self.forecasts_in_short.round(2), self.constants.drop(columns="meaning").round(3)
        return [*self.verdict, *self.site_control, *tables, *self.warnings]


class Replay(Displayed, Replayed):
    """A log as a scenario, which `save()` writes for `sagmpc.run`.

    It has the frames `frame`, `table` and `reproduction`; `site_control`, `warnings` and
    `notes`; and `plot()`.
    """

    def plot(self) -> "Figure":
        """The logged readings beside the plant's, and the ore that the log implies."""
        from .figures.history.plots import plot_replay

        return plot_replay(self)

    def save(self, file: str | os.PathLike[str], *, report: bool = True) -> Path:
        """Write the scenario `file`, and beside it its table and, if asked, a `report`."""
        page = None
        if report:
            from .figures.history.replay_report import replay_report

            page = replay_report(self)
        return save_replay(self, file, page)

    def _shown(self) -> Sequence[str | pd.DataFrame]:
        return [
            self.title,
            self.table.round(2),
            self.reproduction.round(2),
            *self.site_control,
            *self.warnings,
        ]


def fit_history(
    data: LogSource,
    plant: str | os.PathLike[str],
    *,
    tags: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    inspections: Sequence[str | Sequence[object]] = (),
    relines: Sequence[object] = (),
    ball_charges: Sequence[str | Sequence[object]] = (),
    unseen_pct: float = 30,
    overrides: Mapping[str, object] | None = None,
    progress: Progress | None = None,
) -> HistoryFit:
    """Fit a plant to a log of its feed, power and weight or bearing pressure.

    Args:
        data: The log: a file, an archive, a folder or a DataFrame, or a list of those.
        plant: The SAG circuit to start from: a file, or a shipped name.
        tags: A tag file, or a mapping laid out like one.
        inspections: Each as (time, total charge, ball charge), with charges in %.
        relines: The times at which new liners went in.
        ball_charges: Each batch of new balls, as (time, tonnes).
        unseen_pct: The share at the log's end that is held out, to validate the fit on.
        overrides: Values of the tag file by dotted key, as `--set` takes them.
        progress: Called with the steps done and the steps in all.
    """
    document, stated = load_tags(tags, overrides, inspections, relines, ball_charges)
    log, start = open_log(data, plant, document, stated)
    return HistoryFit(**vars(fit_log(log, start, stated.title, unseen_pct, progress)))


def replay(
    data: LogSource,
    plant: str | os.PathLike[str],
    *,
    tags: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    relines: Sequence[object] = (),
    ball_charges: Sequence[str | Sequence[object]] = (),
    overrides: Mapping[str, object] | None = None,
    progress: Progress | None = None,
) -> Replay:
    """Make a scenario that replays a log: its estimated ore, stops and MV moves.

    Args:
        data: The log: a file, an archive, a folder or a DataFrame, or a list of those.
        plant: The plant file that `fit_history` made for this mill, or a shipped name.
        tags: A tag file, or a mapping laid out like one.
        relines: The times at which new liners went in.
        ball_charges: Each batch of new balls, as (time, tonnes).
        overrides: Values of the tag file by dotted key, as `--set` takes them.
        progress: Called with the steps done and the steps in all.
    """
    document, stated = load_tags(tags, overrides, (), relines, ball_charges)
    log, fitted = open_log(data, plant, document, stated)
    path = locate(plant, "plant").resolve()
    return Replay(**vars(replay_log(log, fitted, path, stated.title, progress)))
