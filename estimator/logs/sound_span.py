"""How far a microphone's reading moves for each point of the model's sound."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from ...core.errors import SolverError
from ..kalman.ekf import KalmanFilter
from .log_signals import SOUND

TRIAL_MIN = 1440
_FEWEST, _FOLLOWS = 60, 0.6


def sound_span(
    kalman: KalmanFilter, samples: Iterable[tuple[int, dict[str, float]]], sample_min: float
) -> float | None:
    """From a run of the filter that does not hear it. None unless the two move together."""
    pairs = []
    with suppress(SolverError, np.linalg.LinAlgError):  # the run that counts will report it
        for index, readings in samples:
            estimate = kalman.step(index * sample_min, readings | {SOUND: np.nan})
            pairs.append((estimate.values[SOUND], readings[SOUND]))
    both = np.reshape(pairs, (-1, 2))
    modelled, heard = both[np.isfinite(both).all(axis=1)].T
    if len(heard) < _FEWEST or not (np.ptp(modelled) and np.ptp(heard)):
        return None
    if np.corrcoef(modelled, heard)[0, 1] < _FOLLOWS:
        return None
    return float(np.polyfit(modelled, heard, 1)[0])
