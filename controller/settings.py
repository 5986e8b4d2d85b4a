"""The options of each type of controller, as a scenario states them."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from ..core.schema import Schema
from ..core.units import Minutes

Span = Annotated[Minutes, Field(gt=0)]


class PidLoop(Schema):
    """One PID loop. Tuning that is left out comes from the model, by the SIMC rule."""

    move: str
    """The manipulated variable (MV)."""
    hold: str
    """The controlled variable (CV): its reading, or its estimate if it has no instrument."""
    setpoint: float | str | None = None
    """A value, or `found` for its first readings. By default the scenario's; else a limit that
    `maximise` presses on; else its instrument's first value, or `found` if it has none."""
    response_time: Span | None = None
    """The closed-loop time constant that the rule aims for."""
    gain: float | None = None
    """Proportional gain: the change of the MV per unit of error (setpoint minus CV)."""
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
    """The selector between loops that share an MV. A later loop acts at its CV's limit, if any."""


class MpcSettings(Schema):
    """Model predictive control on the plant's nonlinear model."""

    type: Literal["nmpc"] = "nmpc"
    manipulate: tuple[str, ...] = ()
    """The manipulated variables (MVs). By default all that are not fixed, and any with limits."""
    working: tuple[str, ...] = ()
    """MVs, such as the feed water, that the optimiser may use freely, as to raise throughput. Water
    otherwise stays at its starting value unless a limit or setpoint needs it."""
    preview: bool = False
    """Whether it plans for scheduled setpoints and limits, and for ore that a camera has seen on
    the belt."""
    horizon: Span | None = None
    """The prediction horizon. By default the plant's usual one."""
    blocks: tuple[PositiveInt, ...] = Field(default=(), max_length=200)
    """Move blocking: the number of samples for which each planned move is held. The last lasts to
    the end of the horizon. By default 1, 1, 2, 4, ..."""
    grid: Span | None = None
    """Longest step of the prediction. By default a sixth of the horizon."""
    settling: Span | None = None
    """The time at which the steady-state targets are to be met. By default four horizons."""
    concern: dict[str, PositiveFloat] = {}
    """Equal-concern errors, by signal. For a CV, the error that costs 1 a minute; for an MV, the
    change per minute that costs the same."""
    move_suppression: float = Field(default=1, gt=0)
    """Move suppression: divides every MV's `concern`, so a higher value gives smaller moves."""
    priorities: Literal["strict", "weighted"] = "strict"
    """`strict` steers to the best steady state that the ranks allow. `weighted` has no such target,
    and trades setpoints against limits by their weights alone, as a textbook MPC does."""
    limit_weight: float = Field(default=20, gt=0, le=1e6)
    """How many times more a limit's violation costs than a setpoint's error of the same size."""
    reference_time: Minutes = 0
    """Time constant of the path along which setpoints are approached."""
    back_off: dict[str, NonNegativeFloat] = {}
    """Constraint back-off: the margin kept inside each output's limits."""
    bias_time: Minutes = 10
    """How fast a model that the estimator does not run is corrected to the plant."""
    switch_every: Span = 10
    """Least time between two steps of a whole-number MV, such as the cyclones that are open."""
    iterations: int = Field(default=3, ge=1, le=50)
    """Most linearisations in a sample. More than one is used only after a large step."""
    jacobian_tolerance: float = Field(default=0.1, ge=0, le=1)
    """Relative change of a state or input after which a Jacobian is renewed."""


class LinearMpcSettings(MpcSettings):
    """The same controller on a linear model."""

    type: Literal["linear_mpc"] = "linear_mpc"  # type: ignore[assignment]
    model: str | None = None
    """A linear plant, by path or shipped name. By default the plant, linearised at the start."""
