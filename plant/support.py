"""Says when a result lies outside the range in which a plant's equations have support."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .model import Plant

if TYPE_CHECKING:
    from pandas import DataFrame

_BRIEF = 0.02
"""Share of a run for which an output may pass its range unremarked, as it does at a feed stop."""


def outside_support(plant: Plant, values: "Mapping[str, ArrayLike] | DataFrame") -> list[str]:
    """One warning for each signal that leaves its range. A signal may have one value or many."""
    warnings = [f"Warning: {caution}" for caution in plant.defaults.cautions]
    for name, (low, high) in plant.defaults.supported.items():
        found = np.atleast_1d(np.asarray(values.get(name, np.nan), float))
        excess = np.nan_to_num(np.maximum(low - found, found - high), nan=0.0)
        outside = excess > 1e-6 * plant.signals[name].scale
        if outside.mean() > (0 if name in plant.inputs else _BRIEF):
            worst, unit = found[excess.argmax()], plant.signals[name].unit
            span = f"{low:.3g} to {high:.3g} {unit}".strip()
            warnings.append(
                f"Warning: {name} reaches {worst:.4g}, outside the {span} in which this plant's "
                "model has support."
            )
    return warnings
