"""The fresh feed, where a belt scale weighs the pebbles too or a feeder is not logged."""

import math

import numpy as np
import pandas as pd

from ...plant.algebra import Array
from ...plant.model import Plant
from ...plant.units.circuit import PEBBLE_BELT
from .log_signals import FEED, SCATS, TOTAL_FEED, is_feeder, usual_values
from .outliers import runs_of
from .plant_log import PlantLog

_LONGEST_DELAY_MIN, _SIGNIFICANT, _SIDE_ROWS = 15.0, 4.5, 10


def complete_feeds(log: PlantLog, plant: Plant, unscreened_tph: Array | None) -> None:
    """Work out the feeds that are not logged. `unscreened_tph` is the pebbles with their jumps."""
    readings, usual = log.readings, usual_values(plant)
    if TOTAL_FEED in readings and FEED not in readings:
        _take_off_pebbles(log, plant, unscreened_tph)
    unlogged = [name for name in plant.inputs if is_feeder(name) and name not in readings]
    for name in unlogged if FEED in readings else ():
        share = usual[name] / usual[FEED]
        readings[name] = share * readings[FEED]
        log.notes.append(f"{name} is not logged, and was taken as {100 * share:.3g} % of the feed.")


def _take_off_pebbles(log: PlantLog, plant: Plant, unscreened_tph: Array | None) -> None:
    # The total is dropped, since it would otherwise count twice.
    total, usual = log.readings.pop(TOTAL_FEED), usual_values(plant)
    meter, time_min = log.instruments[TOTAL_FEED], log.time_min
    sigma_tph, pebbles = meter.sigma(usual[TOTAL_FEED]), log.readings.get(SCATS)
    if pebbles is None or unscreened_tph is None or np.isnan(pebbles).all():
        share = 1 - usual[FEED] / usual[TOTAL_FEED]
        fresh = total * (1 - share)
        log.notes.append(
            f"The log has no {SCATS}, so {FEED} is {TOTAL_FEED} less the plant's usual share of "
            f"pebbles, {100 * share:.3g} %. A change in the pebbles will look like one in the feed."
        )
    else:
        good = np.isfinite(pebbles)
        pebbles = np.interp(time_min, time_min[good], pebbles[good])
        delay_min, source = _delay_min(log, total, pebbles), "which the log shows"
        if delay_min is None:
            delay_min, source = plant.delay_min(PEBBLE_BELT), "the plant's pebble belt"
        returned, as_read = (
            np.interp(time_min - delay_min, time_min, each)
            for each in (pebbles, np.fmax(unscreened_tph, pebbles))
        )
        fresh = total - returned
        for first, end in runs_of(as_read > returned):
            # A jump that the total shows too is ore, as from a surge bin, and no false reading.
            sides = np.append(fresh[:first][-_SIDE_ROWS:], fresh[end:][:_SIDE_ROWS])
            rise = pd.Series(fresh[first:end]).mean() - pd.Series(sides).median()
            if rise > 0.5 * np.mean((as_read - returned)[first:end]):
                fresh[first:end] = (total - as_read)[first:end]
        sigma_tph = math.hypot(sigma_tph, log.instruments[SCATS].sigma(usual[SCATS]))
        log.notes.append(
            f"{FEED} is {TOTAL_FEED} less {SCATS}, with a delay of {delay_min:.3g} min ({source})."
        )
    log.readings[FEED] = np.maximum(fresh, 0)
    log.instruments[FEED] = meter.model_copy(update={"noise": sigma_tph, "noise_pct": 0.0})
    log.on_change |= {FEED} if TOTAL_FEED in log.on_change else set()


def _delay_min(log: PlantLog, total: Array, pebbles: Array) -> float | None:
    """After how long the pebbles' changes show on the belt scale, if they clearly do."""
    step_min, changes = max(log.step_min, 0.25), pd.Series(total).diff()
    # Ranks keep a stop of the feed, which the pebbles follow, from deciding it.
    fits = {}
    for delay_min in np.arange(0, _LONGEST_DELAY_MIN + 1e-9, step_min).tolist():
        earlier = pd.Series(np.interp(log.time_min - delay_min, log.time_min, pebbles)).diff()
        both = pd.DataFrame({"total": changes, "pebbles": earlier}).dropna().rank()
        if len(both) > _SIDE_ROWS and both.std().min() > 0:
            fits[delay_min] = float(np.corrcoef(both.to_numpy().T)[0, 1]) * math.sqrt(len(both))
    best = max(fits, key=lambda delay_min: fits[delay_min], default=None)
    return best if best is not None and fits[best] > _SIGNIFICANT else None
