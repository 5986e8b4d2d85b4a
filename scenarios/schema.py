"""The scenario file."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PositiveFloat

from ..controller.settings import LinearMpcSettings, ManualSettings, MpcSettings, PidSettings, Span
from ..core.schema import FileSchema, Schema
from ..core.signals import Instrument
from ..core.units import Minutes
from ..estimator.inferential.algebraic import AlgebraicSettings
from ..estimator.kalman.ekf import EkfSettings
from .changes import Change, Disturbance, Quantity
from .faults import Fault


class PerfectSettings(Schema):
    """The truth itself: a bound on what any estimator could give."""

    type: Literal["perfect"] = "perfect"


class PythonSettings(Schema):
    """Your own code. A file that names any runs only with `--allow-code`."""

    type: Literal["python"] = "python"
    object: str = Field(pattern=r"^[^:]+:[^:]+$")
    """A class or function, as `module:name`. The scenario's folder is searched first."""
    options: dict[str, Any] = {}
    """Keyword arguments to call it with."""


def _typed(given: object) -> object:
    """A bare word stands for that type with its defaults."""
    return {"type": given.strip().lower()} if isinstance(given, str) else given


_Estimators = EkfSettings | AlgebraicSettings | PerfectSettings | PythonSettings
EstimatorSettings = Annotated[
    _Estimators,
    Field(discriminator="type"),
    BeforeValidator(_typed, _Estimators | Literal["ekf", "algebraic", "perfect"]),
]


class _Estimating(Schema):
    estimator: EstimatorSettings | None = None
    """An estimator for this controller alone, in place of the scenario's."""


class Manual(_Estimating, ManualSettings):
    """No control: every manipulated signal follows the scenario's schedule."""


class Pid(_Estimating, PidSettings):
    """Independent PID loops with anti-windup."""


class Nmpc(_Estimating, MpcSettings):
    """Model predictive control on the plant's nonlinear model."""


class LinearMpc(_Estimating, LinearMpcSettings):
    """Model predictive control on a linear model."""


class PythonController(_Estimating, PythonSettings):
    """Your own controller. A file that names one runs only with `--allow-code`."""


_Controllers = Manual | Pid | Nmpc | LinearMpc | PythonController
ControllerSettings = Annotated[
    _Controllers,
    Field(discriminator="type"),
    BeforeValidator(_typed, _Controllers | Literal["manual", "pid", "nmpc", "linear_mpc"]),
]


class Varying(Schema):
    """A value that changes in time."""

    value: Quantity
    """Its value at the start."""
    changes: tuple[Change, ...] = ()
    """Written as disturbances are, without `signal`."""


class Setpoint(Schema):
    """A setpoint with more than a value."""

    value: Quantity | None = None
    """Its value at the start. By default, where the true plant starts."""
    changes: tuple[Change, ...] = ()
    """Written as disturbances are, without `signal`."""
    priority: int | None = Field(default=None, ge=1)
    """Its rank among the limits. Without one it yields to them all."""
    concern: PositiveFloat | None = None
    """The error that weighs as much as any other signal's concern."""


class Limit(Schema):
    """Soft on an output. Hard on a manipulated signal, where it replaces the plant's travel."""

    min: Quantity | Varying | None = None
    """Lowest value."""
    max: Quantity | Varying | None = None
    """Highest value."""
    rate: PositiveFloat | None = None
    """Largest change per minute of a manipulated signal."""
    priority: int | None = Field(default=None, ge=1)
    """Rank of a limit on an output. 1, the default, is kept first."""
    concern: PositiveFloat | None = None
    """The violation that weighs as much as any other limit's concern."""


class Report(Schema):
    """What the report shows beyond its usual trends."""

    signals: tuple[str, ...] = ()
    """More signals to plot."""
    predictions_at: tuple[Minutes, ...] | None = Field(default=None, max_length=50)
    """Times at which each MPC's prediction is kept. By default, soon after the first changes."""


class Scenario(FileSchema):
    """Controllers to compare on one plant, under the same disturbances and noise."""

    title: str | None = None
    """A heading for the report."""
    description: str = ""
    """A paragraph for the report."""
    plant: str
    """A shipped plant's name, or a path from the scenario's folder."""
    duration: Span = 480
    """Length of the run."""
    sample: Span | None = None
    """Time between readings and between moves. By default the plant's usual one."""
    step: Span | None = None
    """Longest integration step. By default it follows from the plant's fastest mode."""
    seed: int = Field(default=1, ge=0)
    """Seeds the noise and the random disturbances."""
    noise: bool = True
    """Whether instruments have noise."""
    start: dict[str, Quantity] = {}
    """The steady state to start from, set as in `sagmpc steady`."""
    disturbances: tuple[Disturbance, ...] = ()
    faults: tuple[Fault, ...] = ()
    mismatch: dict[str, float | tuple[float, ...]] = {}
    """Parameters of the true plant that differ from the model of estimator and controller."""
    instruments: dict[str, Instrument | None] = {}
    """Sensors by signal, in place of the plant's or beside them. `null` removes one."""
    estimator: EstimatorSettings = EkfSettings()
    setpoints: dict[str, Quantity | Setpoint | None] = {}
    """By output, beside the plant's usual ones. `null` drops one of those."""
    limits: dict[str, Limit] = {}
    """By output or manipulated signal."""
    maximise: str | None = None
    """A signal to push as high as limits and setpoints allow."""
    prices: dict[str, float] = {}
    """Worth of one unit of each signal for an hour; costs are negative. An MPC maximises it."""
    controllers: dict[str, ControllerSettings] = Field(
        default={"manual": Manual(), "pid": Pid(), "mpc": Nmpc()}, min_length=1, max_length=50
    )
    """By the name that tables and files will carry."""
    report: Report = Report()
