"""The controller `site`."""

from collections.abc import Mapping
from typing import Literal, Self

from ...controller.conventional.site import SiteController
from ...core.errors import FieldError, under
from ...core.signals import Signal
from ...plant.site_loops import SiteLoop, checked_loops, loop_in_words
from ..briefing import Briefing
from ..distributions import Range, either_side
from .base import ControllerKind


class SiteLoops(ControllerKind):
    """The loops that a site runs, as `sagmpc fit history` found them in its log."""

    type: Literal["site"] = "site"
    loops: tuple[SiteLoop, ...] = ()
    """By default those under `site_control` in the plant file."""

    tuning_rank = 1

    def filled(self, briefing: Briefing) -> Self:
        """With its loops listed."""
        plant = briefing.model.plant
        if not (loops := self.loops or plant.defaults.site_loops):
            cure = "List them under loops, or use a plant from sagmpc fit history that has some."
            raise FieldError([], f"this plant has no site_control loops. {cure}")
        with under("loops"):
            loops = checked_loops(loops, plant.signals)
        for index, loop in enumerate(loops):
            if loop.hold and loop.hold not in briefing.instruments:
                cause = f"the site's loop needs a reading of {loop.hold}."
                raise FieldError(["loops", index], f"{cause} Add it under instruments.")
        return self.model_copy(update={"loops": loops})

    def make(self, briefing: Briefing) -> SiteController:
        return SiteController(self.loops, briefing.sample_min)

    def in_words(self, signals: Mapping[str, Signal]) -> str:
        said = " ".join(loop_in_words(loop, signals) for loop in self.loops)
        return f"The site's own control. {said}".removesuffix(".")

    def usual_ranges(self, briefing: Briefing, written: Self) -> dict[str, Range]:
        ranges = {}
        for index, loop in enumerate(self.loops):
            if loop.hold:
                ranges[f"loops.{index}.gain"] = either_side(loop.gain, 4)
            if loop.integral_time:
                ranges[f"loops.{index}.integral_time"] = either_side(loop.integral_time, 4, "min")
        return ranges

    def spelled_out(self, written: Self) -> dict[str, object]:
        loops = [loop.model_dump(mode="json", exclude_defaults=True) for loop in self.loops]
        return {} if written.loops else {"loops": loops}
