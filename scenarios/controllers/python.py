"""The controller `python`."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, cast

from ...core.loop_interface import Controller
from ...core.signals import Signal
from ..own_code import PythonSettings
from .base import ControllerKind

if TYPE_CHECKING:
    from ..setup import Setup


class PythonController(ControllerKind, PythonSettings):
    """Your own controller. A file that names one runs only with `--allow-code`."""

    def make(self, setup: "Setup", name: str) -> Controller:
        return cast(Controller, self.imported(setup.folder))

    def in_words(self, signals: Mapping[str, Signal]) -> str:
        return self.object
