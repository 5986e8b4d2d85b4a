"""`sagmpc.linearise` and its result."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ._linear_model import LinearModel, listed, named_signals, open_plant
from .controller.linear.reduction import TOLERANCE, reduce, usual_outputs
from .core.errors import FieldError, InputError
from .plant.steady import OperatingPoint, steady_point

if TYPE_CHECKING:
    from .figures.page import Page

_POOR = 2.5 * TOLERANCE


class Linearisation(LinearModel):
    """A plant near one steady state. `errors` holds each response's misfit over its peak."""

    def __init__(
        self, point: OperatingPoint, inputs: tuple[str, ...], outputs: tuple[str, ...]
    ) -> None:
        self._point, self._reduction = point, reduce(point, inputs, outputs)
        self.errors = self._reduction.errors
        warnings = [
            f"The response of {output} to {name} is off by up to {100 * error:.0f} % of its peak."
            for (output, name), error in self.errors.items()
            if error > _POOR
        ]
        super().__init__(self._reduction.file, warnings)

    def jacobians(self) -> Any:
        """The plant's own A, B, C and D as a `control.StateSpace`, per minute, without delays."""
        import control

        plant, at = self._point.plant, self._point.at
        inputs, outputs = list(self.file.inputs), tuple(self.file.outputs)
        columns = [plant.inputs.index(name) for name in inputs]
        a, c = (plant.jacobian("states", at, rows) for rows in (None, outputs))
        b, d = (plant.jacobian("inputs", at, rows)[:, columns] for rows in (None, outputs))
        states = [state.name for state in plant.states]
        return control.ss(a, b, c, d, 0, inputs=inputs, outputs=list(outputs), states=states)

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
    built = open_plant(plant)
    try:
        point = steady_point(built, settings)
    except FieldError as error:
        raise InputError(f"--set {error}") from None
    if not point.is_stable():
        cure = "Choose a point nearer the usual one."
        raise InputError(f"--set: this steady state is unstable, so no lag describes it. {cure}")
    ins = named_signals(built, listed(inputs), "--input", "manipulated", "disturbance")
    ins = ins or tuple(name for name in built.inputs if not built.signals[name].switch)
    if not set(ins) & set(built.names("manipulated")):
        moves = ", ".join(built.names("manipulated"))
        raise InputError(f"--input: a model needs a manipulated signal. Add one of: {moves}.")
    outs = named_signals(built, listed(outputs), "--output", "output") or usual_outputs(built)
    return Linearisation(point, ins, outs)
