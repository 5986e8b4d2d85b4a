"""`sagmpc.balance` and its result."""

import json
import math
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .core.errors import FieldError, InputError
from .core.output import staged_folder, write_csv, write_text
from .survey.balance.balancing import Balanced, balance_survey
from .survey.balance.stream_table import StreamTable, table_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Balance(Balanced):
    """Frames `streams`, `sizes`, `units`, `partition` and `adjustments`; `plot()` and `save()`."""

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
        return {key: _without_nan(value) for key, value in data.items()}

    def plot(self) -> "Figure":
        """Measured and balanced size curves; with no sizes, the adjustments."""
        from .figures.survey.balance_report import plot_scores, plot_sizes

        return plot_sizes(self) if self.survey.sieves else plot_scores(self)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> Path:
        """Write the result `folder`, whole or not at all, with or without its `report`."""
        with staged_folder(folder) as staging:
            write_csv(table_of(self.survey, self.stream_entries), staging / "balanced.csv")
            write_csv(self.adjustments, staging / "adjustments.csv")
            write_text(staging / "summary.json", json.dumps(self.to_dict(), indent=2) + "\n")
            if report:
                from .figures.survey.balance_report import balance_report

                balance_report(self, self.title).write(staging / "report.html", staging / "figures")
        return Path(folder)

    def __repr__(self) -> str:
        remarks = [*self.suspects, *self.undetermined, *self.notes]
        return "\n".join([self.title, self.streams.round(3).to_string(), *remarks])


def balance(survey: str | os.PathLike[str], *, method: str = "direct") -> Balance:
    """Reconcile the sizes, densities and flows of a survey.

    Args:
        survey: A table with a column for each stream and a row for each item.
        method: direct, partition, lynch or plitt.
    """
    table = StreamTable(survey)
    try:
        balanced = balance_survey(table.survey(), method)
    except FieldError as error:
        raise InputError(f"--method: {error.message}") from None
    balanced = replace(balanced, notes=[*table.table.notes, *balanced.notes])
    return Balance(**vars(balanced), title=f"{Path(survey).name}, {balanced.method} method")


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and math.isnan(value) else value
