"""The options of each type of controller, as a scenario states them."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from ..core.schema import Schema
from ..core.units import Minutes

Span = Annotated[Minutes, Field(gt=0)]


class PidLoop(Schema):
    """One PID loop. Tuning that is left out comes from the model, by the SIMC rule."""

    move: str
    """The manipulated signal."""
    hold: str
    """The signal held: its reading, or its estimate if it has no instrument."""
    setpoint: float | str | None = None
    """A value, or `found` for its first readings. By default the scenario's; else a limit that
    `maximise` presses on; else its instrument's first value, or `found` if it has none."""
    response_time: Span | None = None
    """The closed-loop time constant that the rule aims for."""
    gain: float | None = None
    """Move per unit of setpoint less signal."""
    integral_time: Span | None = None
    """Time in which the integral repeats the proportional action."""
    derivative_time: Minutes = 0
    """Acts on the filtered signal, not on the setpoint."""
    filter: Minutes | None = None
    """Time constant of a filter on the signal. The rule sets one if the reading is noisy."""


class PidSettings(Schema):
    """Independent PID loops with anti-windup."""

    type: Literal["pid"] = "pid"
    loops: tuple[PidLoop, ...] = ()
    """By default the plant's usual loops: for a SAG circuit, feed rate on power."""
    back_off: dict[str, NonNegativeFloat] = {}
    """How far inside each signal's limits a setpoint is kept."""
    select: Literal["low", "high"] = "low"
    """Which of the loops on one move has it. A later loop acts at its signal's limit, if any."""


class MpcSettings(Schema):
    """Model predictive control on the plant's nonlinear model."""

    type: Literal["nmpc"] = "nmpc"
    manipulate: tuple[str, ...] = ()
    """By default every manipulated signal that is not fixed, and any that has limits stated."""
    working: tuple[str, ...] = ()
    """Moves, such as the feed water, to use for whatever they are worth. Water otherwise stays put
    unless a limit or setpoint needs it."""
    preview: bool = False
    """Whether it plans for scheduled setpoints and limits, and for ore that a camera has seen on
    the belt."""
    horizon: Span | None = None
    """How far ahead it plans. By default the plant's usual horizon."""
    blocks: tuple[PositiveInt, ...] = Field(default=(), max_length=200)
    """Samples for which each move is held; the last runs on. By default 1, 1, 2, 4, ..."""
    grid: Span | None = None
    """Longest step of the prediction. By default a sixth of the horizon."""
    settling: Span | None = None
    """When the targets are to be met. By default four horizons."""
    concern: dict[str, PositiveFloat] = {}
    """By output, the error that costs 1 a minute; for a move, the change per minute that does."""
    move_suppression: float = Field(default=1, gt=0)
    """Divides every manipulated signal's concern. Higher is calmer."""
    limit_weight: float = Field(default=20, gt=0, le=1e6)
    """How many times more a limit's violation costs than a setpoint's error of the same size."""
    reference_time: Minutes = 0
    """Time constant of the path along which setpoints are approached."""
    back_off: dict[str, NonNegativeFloat] = {}
    """How far inside each output's limits it aims."""
    bias_time: Minutes = 10
    """How fast a model that the estimator does not run is corrected to the plant."""
    iterations: int = Field(default=3, ge=1, le=50)
    """Most linearisations in a sample. More than one is used only after a large step."""
    jacobian_tolerance: float = Field(default=0.1, ge=0, le=1)
    """Relative change of a state or input after which a Jacobian is renewed."""


class LinearMpcSettings(MpcSettings):
    """The same controller on a linear model."""

    type: Literal["linear_mpc"] = "linear_mpc"  # type: ignore[assignment]
    model: str | None = None
    """A linear plant, by path or shipped name. By default the plant, linearised at the start."""
