"""The controller `manual`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal

from ...core.loop_interface import Controller, Decision, Situation
from ...core.signals import Signal
from .base import ControllerKind

if TYPE_CHECKING:
    from ..setup import Setup


class Manual(ControllerKind):
    """No control: every manipulated signal follows the scenario's schedule."""

    type: Literal["manual"] = "manual"

    def make(self, setup: "Setup", name: str) -> Controller:
        return _HandsOff()

    def in_words(self, signals: Mapping[str, Signal]) -> str:
        return "No control"


class _HandsOff:
    def step(self, situation: Situation) -> Decision:
        return Decision({})
