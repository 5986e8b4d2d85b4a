"""The control loops that a site runs, as a plant file or a scenario states them."""

from typing import Self

from pydantic import Field, model_validator

from ..core.errors import FieldError
from ..core.schema import Schema
from ..core.units import Minutes


class SiteLoop(Schema):
    """One move of a site's control system: PI feedback on a reading, feedforward, or both."""

    move: str
    """The manipulated signal."""
    hold: str | None = None
    """The reading that it controls. Without one, the move only follows other moves."""
    setpoint: float | None = None
    """Of that reading. By default its first value."""
    gain: float = 0
    """Change of the move for each unit of setpoint less reading."""
    integral_time: Minutes | None = Field(default=None, gt=0)
    """Time in which the integral repeats the proportional action. By default there is none."""
    filter: Minutes = 0
    """Time constant of a first-order filter on the reading."""
    feedforward: dict[str, float] = {}
    """By manipulated signal, the change of the move for each unit that its meter changes."""
    min: float | None = None
    """Lowest value of the move."""
    max: float | None = None
    """Highest value of the move."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.hold is None and not self.feedforward:
            raise FieldError([], "the loop follows nothing. Give it hold, or feedforward.")
        if self.hold is not None and not self.gain:
            raise FieldError(["hold"], "a loop that holds a reading needs a gain. Add one.")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise FieldError(["min"], "min is above max. Swap them.")
        return self
