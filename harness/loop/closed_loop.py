"""The closed loop: a controller stepping the plant to the end of a scenario."""

import time
from collections.abc import Callable

from ...scenarios.setup import Setup
from .assembly import OwnCode, make_controller
from .stepping import Run, Stepper

__all__ = ["ClosedLoop", "Run"]


class ClosedLoop:
    """Building one checks that its parts can be made; `run` may be called once."""

    def __init__(self, setup: Setup, name: str, code: OwnCode | None = None) -> None:
        self._stepper = Stepper(setup, name, code)
        self._controller = make_controller(setup, name, code or OwnCode())

    def run(self, advanced: Callable[[], None] = lambda: None) -> Run:
        """Run to the end, calling `advanced` after each sample."""
        stepper = self._stepper
        for _ in stepper.setup.times_min:
            situation = stepper.observe()
            asked = time.perf_counter()
            with stepper.placed():
                answer = self._controller.step(situation)
            stepper.apply(answer, time.perf_counter() - asked)
            advanced()
        return stepper.finished()
