"""Plots and the report, from finished results.

Each public plot function draws on the axes that it is given, or on new ones, and returns them.
None needs a display or changes matplotlib's settings.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = [
    "plot_contours",
    "plot_control_actions",
    "plot_estimate",
    "plot_grind_curves",
    "plot_operating_curves",
    "plot_operating_surface",
    "plot_paths",
    "plot_predictions",
    "plot_trend",
    "styled",
]

_HOMES = ("style", "run.trends", "curves.charge_plane", "curves.contour_shapes", "curves.grind")

if TYPE_CHECKING:
    from .curves.charge_plane import (
        plot_contours,
        plot_control_actions,
        plot_operating_curves,
        plot_paths,
    )
    from .curves.contour_shapes import plot_operating_surface
    from .curves.grind import plot_grind_curves
    from .run.trends import plot_estimate, plot_predictions, plot_trend
    from .style import styled
else:
    # Loaded when first used, so that one report does not import what all the others need.
    def __getattr__(name: str) -> Any:
        if name in __all__:
            for home in _HOMES:
                if name in vars(module := import_module(f".{home}", __name__)):
                    return getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
