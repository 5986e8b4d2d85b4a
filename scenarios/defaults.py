"""What a controller's settings are checked against and filled in from."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..core.errors import FieldError
from ..core.signals import Instrument, Kind, Signal, find_signal
from ..plant.steady import OperatingPoint

if TYPE_CHECKING:
    from .demands import Demands


@dataclass(frozen=True)
class Surroundings:
    """What a controller's defaults depend on."""

    model: OperatingPoint
    start: Mapping[str, float]
    """The true plant's first signals, which are the default setpoints."""
    demands: "Demands"
    instruments: Mapping[str, Instrument]
    sample_min: float
    at_a_site: bool = False
    """Whether readings are off by unknown amounts, so that `start` is no setpoint for them."""
    own_model: OperatingPoint | None = None
    """What this controller predicts with, if not `model`."""


@contextmanager
def under(*keys: str | int) -> Iterator[None]:
    """Put these keys before those of any `FieldError` raised inside."""
    try:
        yield
    except FieldError as error:
        raise FieldError((*keys, *error.keys), error.message) from None


def by_signal(
    given: Mapping[str, float], signals: Mapping[str, Signal], key: str, *kinds: Kind
) -> dict[str, float]:
    """The values under `key`, by the proper names of signals of these kinds."""
    return {find_signal(signals, n, [key, n], *kinds).name: value for n, value in given.items()}
