"""`sagmpc.infer` and its result."""

import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .core.errors import InputError, quote
from .core.output import check_file_destination, write_pieces
from .core.yaml_files.documents import Document, read_document
from .estimator.inferential.chain import chain_of
from .estimator.kalman.settings import stated_doubts
from .estimator.logs.inference import Inferred, Method, infer_log
from .estimator.logs.logged_filter import Progress
from .estimator.logs.plant_log import read_log
from .estimator.logs.tag_file import TagFile, with_events
from .plant.loading import load_plant
from .scenarios.defaults import under

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROWS_A_PIECE = 10_000


class Inference(Inferred):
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
        check_outputs(file, [self.log.name], report=report)
        page = None
        if report:
            from .figures.soft_sensors.infer_report import inference_report

            page = inference_report(self)
        write_pieces(file, self._csv())
        if page is not None:
            page.write(report_path(file))
        return Path(file)

    def _csv(self) -> Iterator[str]:
        # pandas would take a minute over a year of rows, and no cell here is a user's text.
        stamps = self.log.times
        style = "%Y-%m-%d %H:%M:%S"
        if stamps is not None:
            style += ".%f" * bool(np.any(stamps.microsecond)) + "%z" * (stamps.tz is not None)
        for first in range(0, len(self.log.row_of), _ROWS_A_PIECE):
            part = self.rows(slice(first, first + _ROWS_A_PIECE))
            if not first:
                yield ",".join(part.columns) + "\n"
            time = part.iloc[:, 0]
            times = (time.astype(str) if stamps is None else time.dt.strftime(style)).fillna("")
            numbers = np.ascontiguousarray(part.iloc[:, 1:-1]).tolist()
            layout = "%s," + "%.6g," * (part.shape[1] - 2)
            lines = zip(times, numbers, part["status"], strict=True)
            yield "".join(
                (layout % (when, *row)).replace("nan", "") + status + "\n"
                for when, row, status in lines
            )

    def __repr__(self) -> str:
        return f"{self.title}\n{self.table.round(3).to_string()}"


def infer(
    data: str | os.PathLike[str],
    plant: str | os.PathLike[str],
    *,
    method: Method = "algebraic",
    inspections: Sequence[str | Sequence[object]] = (),
    relines: Sequence[object] = (),
    ball_charges: Sequence[str | Sequence[object]] = (),
    tags: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    lab: str | os.PathLike[str] | None = None,
    smooth: bool = False,
    overrides: Mapping[str, object] | None = None,
    progress: Progress | None = None,
) -> Inference:
    """Estimate charges, sizes and hardness at every row of a log.

    Args:
        data: The log: CSV, TSV, xlsx or Parquet.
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
    kind = str(method).strip().lower()
    if kind not in ("algebraic", "ekf"):
        raise InputError(f"unknown method {quote(method)}. Use algebraic or ekf.")
    if tags is None or isinstance(tags, Mapping):
        document = Document.from_mapping(tags or {}, "tags")
    else:
        document = read_document(Path(tags))
    document = document.with_overrides(overrides or {})
    stated = with_events(document.validate(TagFile), inspections, relines, ball_charges)
    chain = chain_of(load_plant(plant))
    log = read_log(data, chain, document, stated, lab)
    with document.located(), under("ekf"):
        stated_doubts(chain.plant, stated.ekf)
        chosen: Method = "ekf" if kind == "ekf" else "algebraic"
        found = infer_log(log, chain, stated, chosen, smooth, progress or (lambda done, of: None))
    return Inference(**vars(found))


def report_path(file: str | os.PathLike[str]) -> Path:
    """Where the report on a table goes."""
    return Path(file).with_name(f"{Path(file).stem}.report.html")


def check_outputs(
    file: str | os.PathLike[str], inputs: Sequence[str | os.PathLike[str] | None], *, report: bool
) -> None:
    """Refuse to write where nothing can be written, or over a file that was read."""
    check_file_destination(file)
    if report:
        check_file_destination(report_path(file))
    if Path(file).suffix.lower() in (".xlsx", ".xls", ".parquet"):
        raise InputError(f"{file}: the estimates are written as CSV. Name a .csv file.")
    for read in filter(None, inputs):
        if Path(file).exists() and Path(read).exists() and Path(file).samefile(read):
            raise InputError(f"{file}: this is an input, and would be lost. Name another file.")
