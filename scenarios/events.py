"""Events that reset a plant's states at a time."""

from collections.abc import Sequence

from pydantic import Field

from ..core.errors import FieldError, quote, suggest
from ..core.schema import Schema
from ..core.units import Minutes
from ..plant.model import Plant

EventsBySample = dict[int, list[tuple[str, float]]]
"""Each event's name and amount."""


class PlannedEvent(Schema):
    """Something done to the plant, which takes no time. The Kalman filter and MHE are told."""

    event: str
    """`reline` or `ball_batch`. That of a flowsheet's unit starts with its name: `sag_reline`."""
    at: Minutes = Field(gt=0)
    """The time of the inspection."""
    amount: float | None = Field(default=None, gt=0)
    """Of a batch of balls, in t."""


def events_by_sample(
    events: Sequence[PlannedEvent], plant: Plant, sample_min: float
) -> EventsBySample:
    """Checked against those that the plant declares."""
    known, found = plant.equations.events, EventsBySample()
    for i, each in enumerate(events):
        if (name := each.event.strip().lower()) not in known:
            cure = suggest(name, known) or " This plant has none."
            raise FieldError(["events", i, "event"], f"unknown event {quote(name)}.{cure}")
        if bool(each.amount) != bool(known[name][0].numel()):
            cause = "takes no amount. Remove it" if each.amount else "needs an amount. Add one"
            raise FieldError(["events", i], f"{name} {cause}.")
        found.setdefault(max(round(each.at / sample_min), 1), []).append((name, each.amount or 0))
    return found
