"""`sagmpc.steady` and its result."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from .core.catalog import open_document
from .core.errors import FieldError, InputError
from .core.output import staged_folder, write_csv, write_text
from .core.schema import FORMAT
from .plant.loading import plant_from, plant_type
from .plant.steady import steady_point, usual_point
from .plant.steady_table import SteadyState, tabulate

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Steady(SteadyState):
    """A steady state: `signals`, the frames `streams` and `sizes`, `plot()` and `save()`."""

    def plot(self, streams: str | Sequence[str] | None = None) -> "Figure":
        """Cumulative size curves of `streams`; by default of all that carry ore."""
        from .figures.curves.streams import plot_sizes

        return plot_sizes(self, [streams] if isinstance(streams, str) else streams)

    def save(self, folder: str | os.PathLike[str], *, report: bool = True) -> Path:
        """Write the tables into `folder`, whole or not at all, with or without a `report`."""
        with staged_folder(folder) as staging:
            summary = {"format": FORMAT, "title": self.title, "simulated": True, **self.to_dict()}
            write_text(staging / "steady.json", json.dumps(summary, indent=2) + "\n")
            write_csv(self.signal_table.reset_index(), staging / "signals.csv")
            if self.flows:
                write_csv(self.streams.reset_index(), staging / "streams.csv")
                sizes = self.sizes.reset_index(allow_duplicates=True)
                write_csv(sizes, staging / "passing.csv")
            if report:
                from .figures.curves.streams import steady_report

                steady_report(self).write(staging / "report.html", staging / "figures")
        return Path(folder)

    def __repr__(self) -> str:
        table = self.streams if self.flows else self.signal_table
        return f"{self.title}\n{table.round(3).to_string()}"


def steady(
    plant: str | os.PathLike[str], settings: Mapping[str, float | str] | None = None
) -> Steady:
    """Solve the steady state of a plant or a flowsheet.

    Args:
        plant: A path or a shipped name.
        settings: Signals to set. Setting an output frees the input that is paired with it.
            A flowsheet also takes its own values by dotted key, as in `units.mill.length_m`.
    """
    document = open_document(plant, "plant")
    if plant_type(document) == "flowsheet":
        from .plant.flowsheet.solution import solve_flowsheet

        return Steady(**vars(solve_flowsheet(document, settings)))
    built = plant_from(document)
    with document.located():
        usual_point(built)
    try:
        return Steady(**vars(tabulate(steady_point(built, settings))))
    except FieldError as error:
        raise InputError(f"--set {error}") from None
