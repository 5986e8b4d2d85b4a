"""Whether a test's inputs moved enough, and apart enough, to tell their effects apart."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...plant.algebra import Array
from .identification import detrended

_FEWEST_MOVES = 3
_MOST_INFLATION = 10
_RESTLESS_SHARE = 0.8


def excitation(names: Sequence[str], changes: Array) -> pd.DataFrame:
    """For each input: its moves, their span, and its variance inflation by the others."""
    varying = np.column_stack([detrended(column) for column in changes.T])
    norms = np.linalg.norm(varying, axis=0)
    # An input that only ramps cannot be told from the drift.
    steady = norms <= 1e-6 * np.linalg.norm(changes, axis=0)
    unit = varying / np.where(steady, np.inf, norms)
    rows = []
    for i, column in enumerate(changes.T):
        others = np.delete(unit, i, axis=1)
        weights = np.linalg.lstsq(others, unit[:, i], rcond=1e-6)[0]
        own = float(np.sum((unit[:, i] - others @ weights) ** 2))
        likest = np.delete(names, i)[np.abs(weights).argmax()] if weights.any() else "time"
        inflation = 1 / own if own > 1e-9 else np.inf
        alike = str(likest) if inflation > 2 else ""
        rows.append((np.count_nonzero(np.diff(column)), np.ptp(column), inflation, alike))
    columns = ["moves", "span", "variance_inflation", "moves_with"]
    return pd.DataFrame(rows, pd.Index(names, name="input"), columns)


def excitation_warnings(table: pd.DataFrame, samples: int) -> list[str]:
    """What is wrong with the inputs in a table from `excitation`."""
    warnings = []
    for name, moves, _, inflation, partner in table.itertuples():
        if inflation > _MOST_INFLATION:
            cause = f"{name} is collinear with {partner} (variance inflation {inflation:.3g})"
            effect = "so its effects may be put down to the wrong cause"
            warnings.append(f"{cause}, {effect}. Step it alone.")
        if moves < _FEWEST_MOVES:
            cause = f"{name} moves only {'once' if moves == 1 else 'twice'}"
            warnings.append(f"{cause}, so a disturbance could pass for its effect. Step it more.")
        elif moves > _RESTLESS_SHARE * samples:
            cause = f"{name} changes at nearly every sample"
            effect = "Feedback or a noisy meter would bias its gains"
            warnings.append(f"{cause}. {effect}: log its setpoint, with its loop open.")
    return warnings
