"""A drawing as lines and labels, which the workbench shows as SVG and matplotlib prints."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.formatting import round_levels
from .style import INK, Drawing, styled

_PIXELS_PER_IN = 96
_ANCHORS = {"start": "left", "middle": "center", "end": "right"}


@dataclass
class Sketch:
    """Lengths are in pixels, from the top left."""

    width: float
    height: float
    lines: list[dict[str, Any]] = field(default_factory=list)
    labels: list[dict[str, Any]] = field(default_factory=list)

    def line(
        self,
        points: ArrayLike,
        colour: str = INK,
        width: float = 1,
        *,
        fill: str = "none",
        dashes: tuple[float, ...] = (),
    ) -> None:
        """Through rows of x and y."""
        rows = np.round(np.asarray(points, dtype=float), 1)
        look = {"colour": colour, "width": width, "fill": fill, "dashes": dashes}
        self.lines.append({"points": rows[np.isfinite(rows).all(axis=1)].tolist(), **look})

    def arrow(self, points: ArrayLike, colour: str = INK) -> None:
        """A line with a head at its end."""
        path = np.asarray(points, dtype=float)
        along = (path[-1] - path[-2]) / np.hypot(*(path[-1] - path[-2]))
        back, aside = path[-1] - 7 * along, 3 * np.array([-along[1], along[0]])
        self.line([*path[:-1], back], colour, 1.4)
        self.line([back + aside, path[-1], back - aside], colour, 0.5, fill=colour)

    def dot(self, x: float, y: float, radius: float, colour: str = INK) -> None:
        """A disc."""
        turn = np.linspace(0, 2 * np.pi, 17)
        disc = np.column_stack([x + radius * np.cos(turn), y + radius * np.sin(turn)])
        self.line(disc, "#fff", 0.8, fill=colour)

    def box(self, x: float, y: float, width: float, height: float, fill: str = "none") -> None:
        """A rectangle."""
        corners = [(x, y), (x + width, y), (x + width, y + height), (x, y + height), (x, y)]
        self.line(corners, INK, 1, fill=fill)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        anchor: str = "middle",
        colour: str = INK,
        *,
        bold: bool = False,
    ) -> None:
        """`anchor` is "start", "middle" or "end", and `y` is the baseline."""
        look = {"anchor": anchor, "colour": colour, "bold": bold}
        self.labels.append({"x": round(float(x), 1), "y": round(float(y), 1), "text": text, **look})

    def data(self) -> dict[str, Any]:
        """For JSON."""
        return dict(vars(self))


@styled()
def printed_sketch(sketch: Mapping[str, Any]) -> Drawing:
    """At its size on the screen."""
    size_in = np.array([sketch["width"], sketch["height"]]) / _PIXELS_PER_IN
    drawing = Drawing(figsize=size_in + 0.1)
    ax = drawing.add_subplot(xlim=(0, sketch["width"]), ylim=(sketch["height"], 0))
    ax.set_axis_off()
    for line in sketch["lines"]:
        x, y = np.reshape(line["points"], (-1, 2)).T
        dashes = (0, tuple(line["dashes"])) if line["dashes"] else "-"
        look = {"color": line["colour"], "linewidth": 0.75 * line["width"], "linestyle": dashes}
        if line["fill"] != "none":
            ax.fill(x, y, facecolor=line["fill"], linewidth=0, clip_on=False, zorder=2)
        ax.plot(x, y, clip_on=False, zorder=2, **look)
    for label in sketch["labels"]:
        look = {"ha": _ANCHORS[label["anchor"]], "color": label["colour"], "fontsize": 8}
        weight = "bold" if label["bold"] else "normal"
        ax.text(label["x"], label["y"], label["text"], weight=weight, **look)
    return drawing


def ticks(low: float, high: float, count: int = 5) -> list[float]:
    """Round numbers between two others."""
    return [round(level, 10) + 0.0 for level in round_levels(np.array([low, high]), count)]
