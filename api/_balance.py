"""`sagmpc.balance` and its result."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from .core.output import plain
from .core.results import Files, FolderResult, WritablePage
from .survey.balance.balancing import Balanced
from .survey.balance.stream_table import StreamTable, balance_table, table_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Balance(FolderResult, Balanced):
    """Frames `streams`, `sizes`, `units`, `partition` and `adjustments`; `plot()` and `save()`."""

    _command = "balance"

    title: str

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. What is undetermined is None."""
        sieves = self.survey.sieves
        data = {
            "method": self.method,
            "objective": self.objective,
            "redundancy": self.redundancy,
            "imbalance_tph": self.imbalance_tph,
            "sieves_mm": list(sieves.apertures_mm) if sieves else [],
            "streams": self.stream_entries,
            "units": self.unit_entries,
            "adjustments": self.adjustments.to_dict("records"),
            "suspects": self.suspects,
            "undetermined": self.undetermined,
            "notes": self.notes,
        }
        return dict(plain(data))

    def plot(self) -> "Figure":
        """Measured and balanced size curves; with no sizes, the adjustments."""
        from .figures.survey.balance_report import plot_balanced_sizes, plot_scores

        return plot_balanced_sizes(self) if self.survey.sieves else plot_scores(self)

    def _files(self) -> Files:
        return {
            "balanced.csv": table_of(self.survey, self.stream_entries),
            "adjustments.csv": self.adjustments,
            "summary.json": self.to_dict(),
        }

    def _report(self) -> WritablePage:
        from .figures.survey.balance_report import balance_report

        return balance_report(self, self.title)

    def _shown(self) -> Sequence[str | pd.DataFrame]:
        return [self.title, self.streams.round(3), *self.suspects, *self.undetermined, *self.notes]


def balance(survey: str | os.PathLike[str] | pd.DataFrame, *, method: str = "direct") -> Balance:
    """Reconcile the sizes, densities and flows of a survey.

    Args:
        survey: A file or a DataFrame, with a column for each stream and a row for each item.
        method: direct, partition, lynch or plitt.
    """
    streams = StreamTable(survey)
    balanced = balance_table(streams, method)
    title = f"{Path(streams.table.name).name}, {balanced.method} method"
    return Balance(**vars(balanced), title=title)
