"""`sagmpc.linearise`, `sagmpc.identify`, `sagmpc.design_test` and their results."""

import os
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

import pandas as pd

from .controller.identify.identified import Identified, identified
from .controller.identify.planning import MovePlan, planned_test
from .controller.identify.reading import LoggedSignals, read_request
from .controller.linear.analysis import LinearAnalysis
from .controller.linear.arguments import duration, is_yaml, listed
from .controller.linear.linearising import chosen_responses, jacobians, misfit_warnings
from .controller.linear.model_file import file_text
from .controller.linear.reduction import reduce
from .core.errors import InputError, quote
from .core.logs.parts import LogSource
from .core.output import write_new, write_stamped
from .core.results import Displayed, Files, save_folder
from .plant.linear.file import LinearFile
from .plant.steady import OperatingPoint

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .figures.page import Page


class LinearModel(Displayed, LinearAnalysis):
    """A linear plant, with its tables, python-control objects, `plot()` and `save()`."""

    _command: ClassVar[str]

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
            write_stamped(path, file_text(self.file), self._command)
            return Path(path)
        tables = {f"{name}.csv": table for name, table in self._tables().items()}
        files: Files = {"model.yaml": file_text(self.file), **tables}
        page = self._report() if report else None
        return save_folder(path, self._command, files, page) / "model.yaml"

    def _shown(self) -> Sequence[str | pd.DataFrame]:
        return [self.file.title or "", self.terms]

    def _tables(self) -> dict[str, pd.DataFrame]:
        responses = self.step_responses
        names = [f"{output}/{name}" for output in self.file.outputs for name in self.file.inputs]
        return {"step_responses": responses.set_axis(names, axis=1).reset_index()}

    @abstractmethod
    def _report(self) -> "Page": ...


class Linearisation(LinearModel):
    """A plant near one steady state. `errors` holds each response's misfit over its peak."""

    _command = "linearise"

    def __init__(
        self, point: OperatingPoint, inputs: tuple[str, ...], outputs: tuple[str, ...]
    ) -> None:
        self._point, self._reduction = point, reduce(point, inputs, outputs)
        self.errors = self._reduction.errors
        super().__init__(self._reduction.file, misfit_warnings(self._reduction))

    def jacobians(self) -> Any:
        """The plant's own A, B, C and D as a `control.StateSpace`, per minute, without delays."""
        return jacobians(self._point, list(self.file.inputs), tuple(self.file.outputs))

    def _report(self) -> "Page":
        from .figures.linear.report import linearisation_report

        return linearisation_report(self, self._reduction, self.warnings)


def linearise(
    plant: str | os.PathLike[str],
    settings: Mapping[str, float | str] | None = None,
    *,
    inputs: Sequence[str] = (),
    outputs: Sequence[str] = (),
) -> Linearisation:
    """Make a linear model of a plant at a steady state.

    Args:
        plant: A path or a shipped name. A linear plant keeps its own terms.
        settings: Signals that set the steady state, as in `steady`.
        inputs: By default every manipulated signal and disturbance that is not a switch.
        outputs: By default those that are measured or usually held.
    """
    return Linearisation(*chosen_responses(plant, settings, inputs, outputs))


class Identification(LinearModel):
    """A model fitted to logged moves, with its `parameters`, `validation` and `excitation`."""

    _command = "identify"

    def __init__(self, found: Identified) -> None:
        super().__init__(found.file, found.warnings)
        self._found = found
        self.parameters = found.parameters
        """One row for each response, with 95 % intervals as `_low` and `_high`."""
        self.validation = found.validation
        """By output: how well unseen data are predicted."""
        self.excitation = found.excitation
        """By input: how much it moved, and how far in step with the others."""
        self.notes = list(found.log.notes)
        """What was read, skipped and assumed."""

    def _tables(self) -> dict[str, pd.DataFrame]:
        own = {"parameters": self.parameters, "validation": self.validation.reset_index()}
        return super()._tables() | own

    def _report(self) -> "Page":
        from .figures.linear.report import identification_report

        return identification_report(self, self._found, self.warnings)


def identify(
    data: LogSource,
    *,
    plant: str | os.PathLike[str] | None = None,
    inputs: Sequence[str] = (),
    outputs: Sequence[str] = (),
    integrating: Sequence[str] = (),
    validate: LogSource | None = None,
    hold_out: float = 0.3,
    sample: str | None = None,
    reader: Mapping[str, object] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Identification:
    """Fit lags and a lead, or an integrator, with dead time, from each input to each output.

    Args:
        data: A file or a DataFrame of an open-loop test, such as a run's `manual.csv`.
        plant: Says which signals are inputs, and gives their ranges and scales. By default the
            names are looked for among the shipped plants'.
        inputs: Each a name, or `NAME=COLUMN`. By default the plant's that are logged.
        outputs: The same. With no plant to go by, every other column of numbers.
        integrating: Outputs whose every response is to be a slope. For others the data decide.
        validate: A second table, to validate on.
        hold_out: Without one, the share at the end of `data` held out to validate on, up to 0.5.
        sample: The model's time step, such as "1 min". By default that of the table.
        reader: Any of `time_column`, `day_first`, `year_first`, `timezone`, `decimal`,
            `encoding` and `sheet`.
        progress: Called with the outputs done and the outputs in all.
    """
    columns = LoggedSignals(listed(inputs), listed(outputs), listed(integrating))
    request = read_request(data, validate, plant, columns, hold_out, sample, reader)
    return Identification(identified(request, progress or (lambda done, total: None)))


class PlannedTest(Displayed, MovePlan):
    """A plan of moves: `moves`, `swings`, `scenario`, `plot()` and `save()`."""

    def plot(self) -> "Figure":
        """The moves against time."""
        from .figures.linear.plots import plot_series

        return plot_series(self.plant.signals, self.moves)

    def save(self, file: str | os.PathLike[str]) -> Path:
        """Write the scenario to `file`, which must be new."""
        return write_new(Path(file), self.text)

    def _shown(self) -> Sequence[str | pd.DataFrame]:
        return [self.head["title"], self.swings.round(3), *self.warnings]


def design_test(
    plant: str | os.PathLike[str],
    inputs: Mapping[str, float | str | None] | Sequence[str] = (),
    *,
    pattern: str = "step",
    repeats: int = 1,
    settling: str | None = None,
) -> PlannedTest:
    """Plan a plant test about a plant's usual point.

    Args:
        plant: A path or a shipped name. A rough linear model will do for a real mill.
        inputs: Names, or a step size by name. By default every manipulated signal that is not
            fixed. Steps go up and down by the size, or by ten times `concern`, within limits.
        pattern: "step" moves one input at a time; "prbs" moves them all at once.
        repeats: How many times the pattern runs.
        settling: The time an output takes to settle, such as "2 h". By default the model's.
    """
    return PlannedTest(**vars(planned_test(plant, inputs, pattern, repeats, settling)))
