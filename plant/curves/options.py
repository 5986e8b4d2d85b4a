"""What a user may ask of the curves, checked before any is computed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...core.errors import FieldError, InputError, quote, suggest
from ...core.loop_interface import Bound
from ...core.signals import Signal, find_signal
from ..model import Plant
from .continuation import BALLS, TOTAL, Continuation
from .grind_curves import ENERGY

Quantities = Mapping[str, float | str]
Variations = Mapping[str, str | float | Sequence[float | str]]

MAX_VALUES = 5
"""In one family of curves: the number of looks that can be told apart in grey."""


def usual_limits(plant: Plant) -> dict[str, Bound]:
    """The feeder's travel, and the charge below which the interlock gives the feed back."""
    feed, lock = plant.signals[plant.defaults.pairings[TOTAL]], plant.defaults.interlock
    limits = {feed.name: Bound(high=feed.travel.max)} if feed.travel else {}
    return limits | ({lock.watches: Bound(high=lock.restore)} if lock else {})


def with_limits(
    plant: Plant, limits: Mapping[str, Bound], minima: Quantities, maxima: Quantities
) -> dict[str, Bound]:
    """The limits with some sides replaced or added."""
    energy = Signal(ENERGY, "output", "kWh/t", "Specific energy", 1, low=0)
    found = dict(limits)
    for flag, side, stated in (("--min", "low", minima), ("--max", "high", maxima)):
        for name, given in stated.items():
            try:
                signal = find_signal({**plant.signals, ENERGY: energy}, name, [name])
                value = signal.value(given, [name])
            except FieldError as error:
                raise InputError(f"{flag} {error}") from None
            found[signal.name] = replace(found.get(signal.name, Bound()), **{side: value})
    for name, bound in found.items():
        if bound.low > bound.high:
            cause = f"its min ({bound.low:g}) is above its max ({bound.high:g})"
            raise InputError(f"{name}: {cause}. Lower --min or raise --max.")
    return found


def usual_variations(family: Continuation) -> dict[str, list[float]]:
    """Speed, ball charge and each property of the ore, at and either side of its present value."""
    plant, usual = family.plant, family.usual
    spreads = {name: 0.2 for name in plant.defaults.estimated if name in plant.inputs}
    found = {}
    for name, spread in ({"speed_pct_critical": 0.08, BALLS: 0.25} | spreads).items():
        if signal := plant.signals.get(name):
            values = (float(f"{usual[name] * (1 + side * spread):.2g}") for side in (-1, 1))
            found[name] = sorted(
                {usual[name], *(v for v in values if signal.low < v < signal.high)}
            )
    return found


def checked_variations(family: Continuation, stated: Variations) -> dict[str, list[float]]:
    """Values by signal, from lists or from text with commas between."""
    plant, pairings, found = family.plant, family.plant.defaults.pairings, {}
    taken = (family.feed, pairings[BALLS])
    free = [name for name in (*plant.inputs, *pairings) if pairings.get(name, name) not in taken]
    for given, listed in stated.items():
        if (name := given.strip().lower()) not in (*free, BALLS):
            cure = suggest("" if name in plant.signals else name, [BALLS, *free])
            raise InputError(f"--vary: curves cannot be drawn by {quote(given)}.{cure}")
        values = listed.split(",") if isinstance(listed, str) else listed
        values = [values] if isinstance(values, int | float) else list(values)
        if not 1 <= len(values) <= MAX_VALUES:
            raise InputError(f"--vary {name}: {len(values)} values. Give 1 to {MAX_VALUES}.")
        try:
            found[name] = sorted({plant.signals[name].value(value, [name]) for value in values})
        except FieldError as error:
            raise InputError(f"--vary {error}") from None
    return found
