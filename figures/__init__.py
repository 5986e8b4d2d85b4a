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

if TYPE_CHECKING:
    from .charge_plane import plot_contours, plot_control_actions, plot_operating_curves, plot_paths
    from .contour_shapes import plot_operating_surface
    from .grind import plot_grind_curves
    from .style import styled
    from .trends import plot_estimate, plot_predictions, plot_trend
else:
    # Loaded when first used, so that one report does not import what all the others need.
    def __getattr__(name: str) -> Any:
        if name in __all__:
            for home in ("style", "trends", "charge_plane", "contour_shapes", "grind"):
                if name in vars(module := import_module(f".{home}", __name__)):
                    return getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
