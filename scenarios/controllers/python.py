"""The controller `python`."""

from collections.abc import Mapping
from typing import cast

from ...core.loop_interface import Controller
from ...core.signals import Signal
from ..briefing import Briefing
from ..own_code import PythonSettings
from .base import ControllerKind


class PythonController(ControllerKind, PythonSettings):
    """Your own controller. A file that names one runs only with `--allow-code`."""

    def make(self, briefing: Briefing) -> Controller:
        return cast(Controller, self.imported(briefing.folder))

    def in_words(self, signals: Mapping[str, Signal]) -> str:
        return self.object
