"""The controller `manual`."""

from collections.abc import Mapping
from typing import Literal

from ...core.loop_interface import Controller, Decision, Situation
from ...core.signals import Signal
from ..briefing import Briefing
from .base import ControllerKind


class Manual(ControllerKind):
    """No control: every manipulated signal follows the scenario's schedule."""

    type: Literal["manual"] = "manual"

    def make(self, briefing: Briefing) -> Controller:
        return _HandsOff()

    def in_words(self, signals: Mapping[str, Signal]) -> str:
        return "No control"


class _HandsOff:
    def step(self, situation: Situation) -> Decision:
        return Decision({})
