"""The numbers behind a figure, read back from what was drawn, so that the two cannot disagree."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.category import StrCategoryLocator
from matplotlib.collections import PathCollection, PolyCollection
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator

_Series = tuple[str, tuple[Any, ...]]
_COLUMNS = ["panel", "series", "x", "y", "x_axis", "y_axis"]


def plotted_data(figure: Figure) -> pd.DataFrame:
    """One row for each point of each line, scatter, band outline and bar."""
    rows: list[dict[str, object]] = []
    for panel, ax in enumerate(figure.axes, start=1):
        for name, values in (*_lines(ax), *_collections(ax), *_bars(ax)):
            points = {key: _named(ax, key, v) for key, v in zip("xyz", values, strict=False)}
            labels = {f"{key}_axis": _axis_label(ax, key) for key in points}
            if len(values[0]):
                rows.append({"panel": panel, "series": name, **points, **labels})
    frame = pd.DataFrame(rows) if rows else pd.DataFrame(columns=_COLUMNS)
    coordinates = [key for key in "xyz" if key in frame]
    # One row for each series so far. A gap in a line has no point, and so no row.
    return (
        frame.explode(coordinates).dropna(subset=["x", "y"]).reset_index(drop=True).infer_objects()
    )


def _name(artist: Artist, fallback: str) -> str:
    """An artist that is left out of the legend is named by its `gid`."""
    label = str(artist.get_label())
    return artist.get_gid() or (fallback if label.startswith("_") else label.strip())


def _axis_label(ax: Axes, key: str) -> str:
    """Panels that share an axis label it only once."""
    sharing = [] if key == "z" else getattr(ax, f"get_shared_{key}_axes")().get_siblings(ax)
    labels = (str(getattr(each, f"get_{key}label")()) for each in (ax, *sharing))
    return next(filter(None, labels), "")


def _named(ax: Axes, key: str, places: Any) -> Any:
    """On an axis of names, each place's name."""
    axis = getattr(ax, f"{key}axis")
    listed = isinstance(axis.get_major_locator(), FixedLocator | StrCategoryLocator)
    if not listed or np.asarray(places).dtype.kind not in "iuf":
        return places
    ticks, names = axis.get_ticklocs(), [text.get_text() for text in axis.get_ticklabels()]
    if not any(map(str.isalpha, "".join(names))):
        return places
    return [names[int(np.abs(ticks - place).argmin())] for place in places]


def _lines(ax: Axes) -> Iterator[_Series]:
    for number, line in enumerate(ax.lines, start=1):
        if line.get_transform() == ax.transData:
            values = getattr(line, "get_data_3d", line.get_data)()
            yield _name(line, f"line {number}"), tuple(np.ravel(v) for v in values)


def _collections(ax: Axes) -> Iterator[_Series]:
    for number, drawn in enumerate(ax.collections if ax.name != "3d" else (), start=1):
        if isinstance(drawn, PathCollection):
            yield _name(drawn, f"points {number}"), tuple(np.asarray(drawn.get_offsets()).T)
        elif isinstance(drawn, PolyCollection) and drawn.get_transform() == ax.transData:
            for path in drawn.get_paths():
                yield (
                    f"{_name(drawn, f'band {number}')} (outline)",
                    tuple(np.array(path.vertices).T),
                )


def _bars(ax: Axes) -> Iterator[_Series]:
    for number, bars in enumerate(ax.containers, start=1):
        if not isinstance(bars, BarContainer):
            continue
        upright = bars.orientation == "vertical"
        places = [bar.get_center()[0 if upright else 1] for bar in bars.patches]
        label, values = str(bars.get_label()), (places, bars.datavalues)
        yield f"bars {number}" if label.startswith("_") else label, values[:: 1 if upright else -1]
