"""`sagmpc.steady` and its result, and `sagmpc.power`."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from .core.results import Files, FolderResult, WritablePage
from .core.schema import FORMAT
from .core.tables.reader import read_table
from .plant.opening import steady_state
from .plant.own_code import permit
from .plant.sag.power_table import COLUMNS, with_power
from .plant.steady_table import SteadyState

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Steady(FolderResult, SteadyState):
    """A steady state: `signals`, the frames `streams` and `sizes`, `plot()` and `save()`."""

    _command = "steady"

    def plot(self, streams: str | Sequence[str] | None = None) -> "Figure":
        """Cumulative size curves of `streams`; by default of all that carry ore."""
        from .figures.curves.streams import plot_stream_sizes

        return plot_stream_sizes(self, [streams] if isinstance(streams, str) else streams)

    def _files(self) -> Files:
        head = {"format": FORMAT, "title": self.title, "simulated": True}
        return {
            "steady.json": head | self.to_dict(),
            "signals.csv": self.signal_table.reset_index(),
            "streams.csv": self.streams.reset_index() if self.flows else None,
            "passing.csv": self.sizes.reset_index(allow_duplicates=True) if self.flows else None,
        }

    def _report(self) -> WritablePage:
        from .figures.curves.streams import steady_report

        return steady_report(self)

    def _shown(self) -> Sequence[str | pd.DataFrame]:
        return [self.title, (self.streams if self.flows else self.signal_table).round(3)]


def steady(
    plant: str | os.PathLike[str],
    settings: Mapping[str, float | str] | None = None,
    *,
    laws: Mapping[str, Callable[..., Any] | str] | None = None,
    allow_code: bool = False,
) -> Steady:
    """Solve the steady state of a plant or a flowsheet.

    Args:
        plant: A path or a shipped name.
        settings: Signals to set. If an output is set, the input paired with it is solved for.
            A flowsheet also takes its own values by dotted key, as in `units.mill.length_m`.
        laws: Your own equations for the SAG mill, by kind, such as {"power": function}.
        allow_code: Whether the plant file may import the Python code that it names.
    """
    with permit(allow_code, laws):
        return Steady(**vars(steady_state(plant, settings)))


def power(mills: str | os.PathLike[str] | pd.DataFrame) -> pd.DataFrame:
    """Morrell's gross power for each mill of a table, as the column `power_kw`.

    Args:
        mills: A file or a DataFrame. What was assumed is listed in the answer's `attrs["notes"]`.
    """
    return with_power(read_table(mills, expect=list(COLUMNS)))
