"""A filter's first covariance, and what time adds to it.

The first is that of a plant at rest whose disturbances, parameters and anchored outputs are
uncertain, so its states are wrong together, in the ways that a steady state allows.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...core.signals import Prior
from ...core.tables.cells import Integers
from ...plant.algebra import Array
from ...plant.sag.priors import FORGOTTEN_AFTER_H
from ...plant.steady import OperatingPoint, steady_sensitivity

_UPSET_H = 10
"""An upset does to each state what this many hours of its own drift do."""


@dataclass(frozen=True)
class Priors:
    """Over the states, then the estimated disturbances, then the estimated parameters."""

    causes: tuple[str, ...]
    """The disturbances, parameters and anchored outputs in doubt."""
    sigmas: Array
    effects: Array
    """What one sigma of each cause (column) does to the filter's vector."""
    covariance: Array
    drift_per_h: Array
    forgetting_per_h: Array
    """How fast each entry falls back to where it started. The drift keeps up its doubt."""
    upset: Array
    """What a violent change adds. A model is at its worst then, and no parameter is to blame."""


def priors(
    start: OperatingPoint,
    doubts: Mapping[str, Prior],
    hidden: Integers,
    tuned: Integers,
    agility: float,
) -> Priors:
    """`hidden` and `tuned` index the inputs and the parameters that are estimated."""
    plant, states = start.plant, len(start.plant.states)
    by_input, by_parameter, by_anchor = steady_sensitivity(start)
    names = [plant.inputs[i] for i in hidden] + [plant.parameters[i].name for i in tuned]
    causes = (*names, *plant.practice.anchors)
    stated = [doubts.get(name, Prior(0.0)) for name in causes]
    effect = np.vstack(
        [
            np.hstack([by_input[:, hidden], by_parameter[:, tuned], by_anchor]),
            np.eye(len(names), len(causes)),
        ]
    )
    sigmas = np.array([doubt.initial for doubt in stated])
    initial = effect * sigmas
    # A drifting cause reaches the states through the equations; an anchor has none.
    effect[:states, : len(names)] = 0
    effect[:, : len(hidden)] *= agility
    drifting = effect * [doubt.drift_per_sqrt_h for doubt in stated]
    own = np.diag([s.drift_per_sqrt_h**2 for s in plant.states] + [0.0] * len(names))
    first, drift_per_h = initial @ initial.T + own, drifting @ drifting.T + own
    forgetting = np.zeros(len(first))
    forgetting[states:] = [1 / FORGOTTEN_AFTER_H.get(name, np.inf) for name in names]
    lapsing = np.maximum(2 * forgetting * first.diagonal() - drift_per_h.diagonal(), 0)
    drift_per_h += np.diag(lapsing)
    return Priors(causes, sigmas, initial, first, drift_per_h, forgetting, _UPSET_H * own)
