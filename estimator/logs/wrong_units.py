"""Finds a column whose values cannot be in the unit that its header gives."""

from collections.abc import Mapping

import numpy as np

from ...core.errors import InputError, quote
from ...core.units import unit_of_size
from ...plant.algebra import Array
from ...plant.model import Plant
from .log_signals import FEED, POWER, SOUND, SPEED, usual_values

# No mill is this many times the size of the plant that is taken to describe it.
_FAR = 100
_NEVER_SMALL = ("weight_t", "bearing_pressure_kpa")
_NEEDED = (POWER, FEED, SPEED, *_NEVER_SMALL)
_SIGNS_OF_RUNNING = (POWER, FEED)


def check_sizes(
    log: str, readings: Mapping[str, Array], columns: Mapping[str, str], plant: Plant
) -> list[str]:
    """Refuse such a column if the charge is inferred from it. Of any other, give a note."""
    usual, notes = usual_values(plant), []
    # What a signal reads when the mill runs, were that only for a tenth of the log.
    levels = {name: float(np.nanpercentile(values, 90)) for name, values in readings.items()}
    ratios = {n: level / usual[n] for n, level in levels.items() if usual.get(n, 0) > 0 < level}
    ratios.pop(SOUND, None)  # It has a scale of its own.
    signs = [name for name in _SIGNS_OF_RUNNING if name in readings]
    for name, ratio in ratios.items():
        unit, others = plant.signals[name].unit, [n for n in signs if n != name]
        runs = name in _NEVER_SMALL or any(ratios.get(n, 0) > 1 / _FAR for n in others)
        # A stopped mill reads next to nothing in any unit.
        small = runs or not others
        if unit == "%":
            is_off = small and levels[name] <= 1 and usual[name] > 10
            factor = 100.0
        else:
            is_off = ratio > _FAR or (small and ratio < 1 / _FAR and name in _NEEDED)
            factor = 1000.0 ** -round(np.log10(ratio) / 3)
        if not is_off:
            continue
        likely = unit_of_size(unit, factor)
        said = (
            f"column {quote(columns[name])} gives {name} of about {levels[name]:.4g} {unit}, "
            f"and the plant's is {usual[name]:.4g}. State its true unit"
            f"{f', which may be {likely},' if likely else ''} in its header or in a tag file."
        )
        if name in _NEEDED:
            raise InputError(f"{log}: {said}")
        notes.append(f"Warning: {said}")
    return notes
