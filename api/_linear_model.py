"""What `sagmpc.linearise` and `sagmpc.identify` both return, and the arguments they share."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from .controller.linear.analysis import LinearAnalysis
from .controller.linear.model_file import file_text
from .core.catalog import open_document
from .core.errors import FieldError, InputError, quote
from .core.output import staged_folder, write_csv, write_text
from .core.signals import Kind, find_signal
from .core.units import parse_minutes
from .plant.linear.file import LinearFile
from .plant.loading import plant_from
from .plant.model import Plant
from .plant.steady import usual_point

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .figures.page import Page


class LinearModel(LinearAnalysis, ABC):
    """A linear plant, with its tables, python-control objects, `plot()` and `save()`."""

    def __init__(self, file: LinearFile, warnings: Sequence[str]) -> None:
        super().__init__(file)
        self.warnings = [*warnings, *self.weaknesses()]
        """What to know before trusting the model."""

    def transfer_function(self, *, pade_order: int = 3) -> Any:
        """A continuous `control.TransferFunction`, in changes from nominal and in minutes.

        Args:
            pade_order: Order of the approximation of each dead time, from 1 to 10.
        """
        from .controller.linear.conversion import transfer_function

        if pade_order not in range(1, 11):
            raise InputError(f"pade_order cannot be {quote(pade_order)}. Use 1 to 10.")
        return transfer_function(self.file, pade_order)

    def state_space(self, *, sample: str | None = None) -> Any:
        """A sampled `control.StateSpace` with exact dead times, in the same units.

        Args:
            sample: A duration such as "30 s". By default the model's own.
        """
        from .controller.linear.conversion import state_space

        return state_space(self.file, duration(sample, "sample") or self.file.sample)

    def plot(self) -> "Figure":
        """The step-response matrix."""
        from .figures.linear.plots import plot_responses

        return plot_responses(self, list(self.file.inputs))

    def save(self, path: str | os.PathLike[str], *, report: bool = True) -> Path:
        """Write the model whole or not at all, and give the path of its plant file.

        Args:
            path: A folder for `model.yaml`, the tables and the report, or a `.yaml` file alone.
            report: Whether a folder gets the report and its figures.
        """
        if is_yaml(path):
            write_text(path, file_text(self.file))
            return Path(path)
        with staged_folder(path) as staging:
            write_text(staging / "model.yaml", file_text(self.file))
            for name, table in self._tables().items():
                write_csv(table, staging / f"{name}.csv")
            if report:
                self._report().write(staging / "report.html", staging / "figures")
        return Path(path, "model.yaml")

    def __repr__(self) -> str:
        return f"{self.file.title}\n{self.terms.to_string(index=False, na_rep='-')}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        responses = self.step_responses
        names = [f"{output}/{name}" for output in self.file.outputs for name in self.file.inputs]
        return {"step_responses": responses.set_axis(names, axis=1).reset_index()}

    @abstractmethod
    def _report(self) -> "Page": ...


def is_yaml(path: str | os.PathLike[str]) -> bool:
    """Whether a destination is one file, and not a result folder."""
    return Path(path).suffix.lower() in (".yaml", ".yml")


def duration(text: str | None, name: str) -> float | None:
    """Minutes in an optional argument, which must be more than none."""
    try:
        minutes = None if text is None else parse_minutes(text)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if minutes == 0:
        raise InputError(f'{name}: it cannot be zero. Write a duration such as "1 min".')
    return minutes


def listed(names: Iterable[str]) -> list[str]:
    """Names as a list, even if there is just one."""
    return [names] if isinstance(names, str) else list(names)


def open_plant(source: str | os.PathLike[str]) -> Plant:
    """The plant at a path or under a shipped name, known to have a steady state."""
    document = open_document(source, "plant")
    plant = plant_from(document)
    with document.located():
        usual_point(plant)
    return plant


def named_signals(plant: Plant, names: Iterable[str], flag: str, *kinds: Kind) -> tuple[str, ...]:
    """The signals of these kinds that an option names, each once."""
    try:
        return tuple(dict.fromkeys(find_signal(plant.signals, n, [], *kinds).name for n in names))
    except FieldError as error:
        raise InputError(f"{flag}: {error}") from None
