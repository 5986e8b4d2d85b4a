"""The control loops that a site runs, as a plant file or a scenario states them."""

from collections.abc import Mapping, Sequence
from typing import Self

from pydantic import Field, model_validator

from ..core.errors import FieldError, under
from ..core.schema import Schema
from ..core.signals import Signal, find_signal
from ..core.units import Minutes


class SiteLoop(Schema):
    """One move of a site's control system: PI feedback on a reading, feedforward, or both."""

    move: str
    """The manipulated variable (MV)."""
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


def checked_loops(loops: Sequence[SiteLoop], signals: Mapping[str, Signal]) -> tuple[SiteLoop, ...]:
    """With their signals' names as the plant spells them. Keys of errors start at the index."""
    checked: list[SiteLoop] = []
    for index, loop in enumerate(loops):
        with under(index):
            move = find_signal(signals, loop.move, ["move"], "manipulated").name
            hold = loop.hold and find_signal(signals, loop.hold, ["hold"], "output").name
            followed = {
                find_signal(signals, name, ["feedforward", name], "manipulated").name: gain
                for name, gain in loop.feedforward.items()
            }
            if move in followed or any(move == other.move for other in checked):
                raise FieldError(["move"], f"{move} is decided twice. Give it one loop.")
        checked.append(
            loop.model_copy(update={"move": move, "hold": hold, "feedforward": followed})
        )
    return tuple(checked)


def loop_in_words(loop: SiteLoop, signals: Mapping[str, Signal]) -> str:
    """Sentences that give every figure of a loop."""
    move, said = signals[loop.move], []
    unit = "points of critical speed" if move.name == "speed_pct_critical" else move.unit
    subject = "Speed" if move.name == "speed_pct_critical" else move.label

    def per(gain: float, signal: Signal) -> str:
        way = "rises" if gain > 0 else "falls"
        return f"{way} by {abs(gain):.3g} {unit} for each {signal.unit} more {signal.label.lower()}"

    if loop.hold:
        held = signals[loop.hold]
        at = "" if loop.setpoint is None else f" at {loop.setpoint:.5g} {held.unit}"
        times = {"an integral time": loop.integral_time, "a filter": loop.filter}
        tuning = " and ".join(f"{name} of {time:.3g} min" for name, time in times.items() if time)
        how = f"it {per(-loop.gain, held)}" + f", with {tuning}" * bool(tuning)
        said.append(f"{subject} holds the {held.label.lower()}{at}: {how}.")
    for name, gain in loop.feedforward.items():
        said.append(f"{'It also' if said else subject} {per(gain, signals[name])} (feedforward).")
    ends = {"at least": loop.min, "at most": loop.max}
    if limits := [
        f"{words} {end:.4g} {move.unit}" for words, end in ends.items() if end is not None
    ]:
        said.append(f"It is kept to {' and '.join(limits)}.")
    return " ".join(said)
