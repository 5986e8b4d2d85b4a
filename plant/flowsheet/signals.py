"""Describes a flowsheet's inputs and outputs as signals."""

from ...core.errors import FieldError
from ...core.signals import Instrument, Prior, Signal, Travel
from ...core.tables.headers import named_unit
from ..sag.file import value_at
from .layout import Layout

# As shares of the usual value: an error of concern, and a filter's prior sigma and its drift.
_CONCERN, _PRIOR_SIGMA, _DRIFT = 0.01, 0.04, 0.04


def input_signals(layout: Layout) -> dict[str, Signal]:
    """A manipulated input other than the feed stays as stated until a limit needs it to move."""
    signals = {}
    for name, given in layout.file.inputs.items():
        usual, span = float(value_at(layout.file, layout.input_keys[name])), given.max - given.min
        if not given.min <= usual <= given.max:
            cause = f"{layout.input_keys[name]} is {usual:g}, outside the range of {name}."
            raise FieldError(["inputs", name], f"{cause} Widen min and max.")
        size, moved = abs(usual) or span, given.kind == "manipulated"
        is_feed = name in layout.feed_inputs
        signals[name] = Signal(
            name,
            given.kind,
            named_unit(name),
            given.label or _label(name),
            scale=span / 300 if moved else 2 * _CONCERN * size,
            nominal=usual,
            low=given.min,
            high=given.max,
            instrument=Instrument() if moved else None,
            travel=Travel(min=given.min, max=given.max, rate=given.rate) if moved else None,
            duty="resting" if moved and not is_feed else "working",
            doubt=None if moved else Prior(_PRIOR_SIGMA * size, _DRIFT * size),
        )
    return signals


def output_signal(layout: Layout, name: str, usual: float) -> Signal:
    """One of the file's outputs, or a unit's result."""
    given = layout.file.outputs.get(name)
    label = given.label if given and given.label else _label(name)
    return Signal(name, "output", named_unit(name), label, _CONCERN * (abs(usual) or 1), low=0)


def _label(name: str) -> str:
    words = name.removesuffix("_t").split("_")
    return " ".join(words[:-1] if named_unit(name) and len(words) > 1 else words).capitalize()
