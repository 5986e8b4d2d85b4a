"""Faults of sensors and actuators, as a scenario states them."""

from typing import Literal, Self

from pydantic import model_validator

from ..core.errors import FieldError
from ..core.schema import Schema
from ..core.units import Minutes
from .changes import Quantity

SENSOR_FAULTS = ("bias", "drift", "freeze", "spike", "dropout")


class Fault(Schema):
    """Something that goes wrong for a while. Only `manual` is announced to the controller."""

    kind: Literal["bias", "drift", "freeze", "spike", "dropout", "hang_up", "stuck", "manual"]
    """The first five are of a reading; the last three are of a manipulated signal."""
    signal: str
    """The signal's name."""
    at: Minutes = 0
    """When it begins. A spike lasts one sample."""
    until: Minutes | None = None
    """When the fault ends. By default never."""
    size: Quantity | None = None
    """The error of a bias or a spike; the error that a drift gains each hour."""
    to: Quantity | None = None
    """What a hang-up lets through at most (default 0), or where a move is stuck or set by hand
    (default: where it was)."""

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        sized = self.kind in ("bias", "drift", "spike")
        if sized and self.size is None:
            raise FieldError([], f"a {self.kind} needs a size. Add one.")
        for key, allowed in (("size", sized), ("to", self.kind not in SENSOR_FAULTS)):
            if not allowed and getattr(self, key) is not None:
                raise FieldError([key], f"{key} means nothing in a {self.kind} fault. Remove it.")
        if self.until is not None and self.until <= self.at:
            raise FieldError(["until"], "until is not after at. Make it later.")
        return self

    def holds_at(self, time_min: float, sample_min: float) -> bool:
        """Whether the fault is present at this sample."""
        until = self.at + sample_min if self.kind == "spike" else self.until
        return self.at <= time_min + 1e-9 and (until is None or time_min + 1e-9 < until)
