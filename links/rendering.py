"""The picture that the Gymnasium environment gives of an episode."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..plant.algebra import Array
from ..scenarios.setup import Setup

_COLUMNS = 3


class EpisodeTrends:
    """What an agent has observed. Every picture has the same size, as a video needs."""

    def __init__(self, setup: Setup, observed: Sequence[str]) -> None:
        self._times_min = setup.times_min
        self._signals = [setup.plant.signals[name] for name in observed]
        self._values, self._rows = np.empty((len(self._times_min), len(observed))), 0

    def add(self, sample: int, observation: Array) -> None:
        """Keep a sample's observation. Sample 0 starts a new episode."""
        self._values[sample], self._rows = observation, sample + 1

    def picture(self) -> NDArray[np.uint8]:
        """Rows by columns by red, green and blue."""
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        rows = math.ceil(len(self._signals) / _COLUMNS)
        figure = Figure((9.6, 1.6 * rows + 0.8), dpi=100, layout="constrained")
        figure.supxlabel("Simulated time (min)", fontsize=9)
        values = self._values[: self._rows].round(6)  # Rounding in an action is no trend.
        for index, signal in enumerate(self._signals):
            ax = figure.add_subplot(rows, _COLUMNS, index + 1, xlim=(0, self._times_min[-1]))
            ax.plot(self._times_min[: self._rows], values[:, index], linewidth=1)
            title = f"{signal.label} ({signal.unit})" if signal.unit else signal.label
            ax.set_title(title, fontsize=9, parse_math=False)
            ax.tick_params(labelsize=8)
        canvas = FigureCanvasAgg(figure)
        canvas.draw()  # type: ignore[no-untyped-call]
        return np.array(canvas.buffer_rgba())[:, :, :3]  # type: ignore[no-untyped-call]
