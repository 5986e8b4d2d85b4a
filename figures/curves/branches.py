"""How curves of steady states are drawn: stable and unstable branches, and their special points."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ..style import GREY, INK

_MARK = {"linestyle": "none", "markeredgecolor": INK, "markeredgewidth": 0.7, "zorder": 5}
POINT: dict[str, Any] = _MARK | {"marker": "o", "color": "white", "markeredgewidth": 1.4}
FOLD: dict[str, Any] = _MARK | {"marker": "v"}
BEST: dict[str, Any] = _MARK | {"marker": "*", "markersize": 9}
_UNSTABLE: dict[str, Any] = {"linestyle": (0, (0.8, 1.6)), "linewidth": 1.3}


def plot_branches(ax: Axes, frame: pd.DataFrame, x: str, y: str, look: Mapping[str, Any]) -> None:
    """A curve in its own look where `stable`, and dotted where not."""
    stable = frame["stable"].to_numpy(dtype=bool)
    ax.plot(frame[x].where(stable), frame[y].where(stable), **look)
    if not stable.all():
        # One point more at each end joins the branches.
        rest = np.convolve(~stable, [1, 1, 1])[1:-1] > 0
        dotted = {**look, **_UNSTABLE, "label": None, "gid": f"{look['label']}, unstable"}
        ax.plot(frame[x].where(rest), frame[y].where(rest), **dotted)


def unstable_key(ax: Axes, frames: Iterable[pd.DataFrame]) -> None:
    """Explain the dots in the legend, if there are any."""
    if not all(frame["stable"].all() for frame in frames):
        ax.plot([], [], color=GREY, label="unstable", **_UNSTABLE)
