"""The controllers that a scenario may name. A new one is a file here and a line in `_KINDS`."""

from typing import TYPE_CHECKING

from ..registry import one_of
from .base import ControllerKind

_KINDS = (
    "manual:Manual",
    "pid:Pid",
    "override:Override",
    "expert:Expert",
    "site:SiteLoops",
    "mpc:Nmpc",
    "mpc:LinearMpc",
    "python:PythonController",
)

if TYPE_CHECKING:
    ControllerSettings = ControllerKind
else:
    ControllerSettings = one_of(__name__, _KINDS)
