"""What is wrong with a log, and when: each finding is a word in the status of its rows.

| word | when |
| --- | --- |
| `stopped` | Power is no more than the empty mill's, or the speed is near zero |
| `crusher_off` | Its status says so |
| `NAME_missing`, `NAME_out_of_range` | A reading is absent or impossible |
| `NAME_stuck` | A noisy reading repeats for too long to be chance |
| `ore_imbalance`, `water_imbalance` | For hours, the meters in and out disagree: one has drifted |
| `ball_charge_drift` | The estimate moves faster than balls can: power or weight has drifted |
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...core.tables.cells import Integers, Mask
from ...plant.algebra import Array, Scalar
from ...plant.model import Plant
from ..inferential.chain import CHARGE_READINGS, FLOW_READINGS, Chain
from ..inferential.propagation import Formula
from .log_signals import is_setting, usual_values
from .plant_log import PlantLog

_STUCK_ROWS, _STUCK_MIN, _STUCK_CHANCE = 10, 15, 1e-4
_BALANCE_MIN, _BALANCE_SHARE = 360, 0.05
_BALL_DRIFT_MIN, _BALL_DRIFT_PCT = 1440, 1.5


@dataclass
class Findings:
    """For each word, the rows that it holds at."""

    rows: int
    masks: dict[str, Mask] = field(default_factory=dict)

    def add(self, word: str, mask: Mask) -> None:
        """Record a finding, if it holds anywhere."""
        if mask.any():
            self.masks[word] = mask | self[word]

    def __getitem__(self, word: str) -> Mask:
        return self.masks.get(word, np.zeros(self.rows, bool))

    def status(self, rows: Integers) -> Array:
        """The words of each of these rows, or "ok"."""
        code = np.zeros(len(rows), np.int64)
        for mask in self.masks.values():
            code = pd.factorize(2 * code + mask[rows])[0]
        kinds = rows[np.unique(code, return_index=True)[1]]
        texts = [
            " ".join(w for w, mask in self.masks.items() if mask[row]) or "ok" for row in kinds
        ]
        return np.array(texts, dtype=object)[code]


def screen(log: PlantLog, chain: Chain) -> Findings:
    """Find what the readings show by themselves, and blank those that cannot be believed."""
    found, readings, faults = Findings(len(log)), log.readings, {}
    repeating = _repeating(log, chain.plant)
    for name, values in readings.items():
        signal = chain.plant.signals[name]
        usual = abs(usual_values(chain.plant)[name]) or 1.0
        high = signal.high if math.isfinite(signal.high) else 20 * usual
        # A meter at rest reads a little either side of zero.
        wrong = (values < min(signal.low, 0) - 0.05 * usual) | (values > high)
        faults[f"{name}_missing"] = np.isnan(values) & ~_not_due(log, name, values)
        faults[f"{name}_out_of_range"] = wrong
        readings[name] = np.where(wrong, np.nan, np.maximum(values, min(signal.low, 0)))
        if name in repeating:
            faults[f"{name}_stuck"] = repeating[name]

    held = {name: _held(values) for name, values in readings.items()}
    speed = held.get("speed_pct_critical", chain.nominal["speed_pct_critical"])
    pace = np.broadcast_to(speed / chain.nominal["speed_pct_critical"], len(log))
    stopped = (held.get("power_kw", np.inf) < 1.1 * chain.idle_kw * pace) | (pace < 0.2)
    found.add("stopped", stopped)
    if chain.file.crusher is not None and "crusher_on" in held:
        found.add("crusher_off", (held["crusher_on"] < 0.5) & ~stopped)
    for word, mask in faults.items():
        found.add(word, mask & ~stopped)
    for name in repeating:
        readings[name][found[f"{name}_stuck"]] = np.nan
    if stopped.all():
        log.notes.append("The mill seems stopped throughout. Check the units of power and speed.")
    return found


def usable(log: PlantLog, found: Findings, name: str) -> Mask:
    """The rows at which a signal is read, or was read lately enough for its own rate."""
    unusable = found["stopped"].copy()
    for fault in ("missing", "out_of_range", "stuck"):
        unusable |= found[f"{name}_{fault}"]
    return ~unusable


def check_balances(log: PlantLog, chain: Chain, found: Findings) -> None:
    """Over hours a mill stores next to nothing, so what is metered in must be metered out."""
    readings = log.readings
    if chain.file.feed.underflow_return_pct or not readings.keys() >= {*FLOW_READINGS[1:3]}:
        return

    def cyclone_feed(given: Mapping[str, Scalar]) -> dict[str, Scalar]:
        stream = chain.steps(given).cyclone_feed
        return {"ore": stream.solids_tph, "water": stream.water_tph}

    meters = {name: readings[name] for name in FLOW_READINGS[1:3]}
    pulp = Formula(cyclone_feed, chain.nominal, tuple(meters)).over(meters, len(log))
    fed = {}
    if "feed_tph" in readings:
        fed["ore"] = readings["feed_tph"]
    if readings.keys() >= {"feed_water_m3h", "sump_water_m3h"}:
        moisture = chain.file.ore.moisture_pct / (100 - chain.file.ore.moisture_pct)
        added_tph = readings["feed_water_m3h"] + readings["sump_water_m3h"]
        fed["water"] = added_tph + moisture * pulp["ore"]
    for material, entering in fed.items():
        allowed = _BALANCE_SHARE * chain.nominal["feed_tph"]
        surplus = np.where(found["stopped"], np.nan, pulp[material] - entering)
        off = np.abs(running_mean(log.time_min, surplus, _BALANCE_MIN)) > allowed
        found.add(f"{material}_imbalance", off & ~found["stopped"])


def check_balls(log: PlantLog, surplus_pct: Array, found: Findings) -> None:
    """`surplus_pct` is the estimated ball charge less what charging and wear account for."""
    level = running_mean(log.time_min, surplus_pct, _BALANCE_MIN)
    earlier = np.searchsorted(log.time_min, log.time_min - _BALL_DRIFT_MIN)
    moved = np.abs(level - level[earlier]) > _BALL_DRIFT_PCT
    found.add("ball_charge_drift", moved & ~found["stopped"])


def running_mean(time_min: Array, values: Array, span_min: float, fewest: int = 6) -> Array:
    """The mean over a span centred on each row; NaN where that holds too few values."""
    good = np.isfinite(values)
    sums, counts = (np.append(0, np.cumsum(a)) for a in (np.where(good, values, 0), good))
    first, last = (np.searchsorted(time_min, time_min + way * span_min / 2) for way in (-1, 1))
    count = counts[last] - counts[first]
    enough = (count >= fewest) & (time_min[last - 1] - time_min[first] >= 0.45 * span_min)
    return np.where(enough, (sums[last] - sums[first]) / np.maximum(count, 1), np.nan)


def _held(values: Array) -> Array:
    return np.asarray(pd.Series(values).ffill().bfill(), float)


def _not_due(log: PlantLog, name: str, values: Array) -> Mask:
    """The rows that fall between the readings of a tag logged at a rate of its own."""
    read = np.isfinite(values)
    if name in ("crusher_on", "speed_pct_critical", "balls_tph") and read.mean() < 0.5:
        log.notes.append(f"{name} is logged now and then, and was taken to hold in between.")
        return np.ones(len(log), bool)
    step_min = float(np.median(np.diff(log.time_min[read]))) if read.sum() > 3 else 0.0
    if step_min < 1.5 * log.step_min or read.mean() > 0.7:
        return np.zeros(len(log), bool)
    log.notes.append(f"{name} is logged every {step_min:.3g} min, and was held in between.")
    last_min = pd.Series(np.where(read, log.time_min, np.nan)).ffill().to_numpy()
    return np.asarray(log.time_min - last_min < 1.5 * step_min)


def _repeating(log: PlantLog, plant: Plant) -> Mapping[str, Mask]:
    """Where each reading is stuck. Noiseless data repeats by right, and is never so."""
    names = [n for n in log.readings if not (is_setting(plant.signals[n]) or n in log.on_change)]
    read = {name: np.flatnonzero(np.isfinite(log.readings[name])) for name in names}
    noisy = {name: _is_noisy(log.readings[name][rows]) for name, rows in read.items()}
    found = {}
    for name, rows in read.items():
        values = log.readings[name][rows]
        starts = np.flatnonzero(np.append(True, np.diff(values) != 0))
        lengths = np.diff(np.append(starts, len(values)))
        dead = len(starts) == 1 and name in CHARGE_READINGS and any(noisy.values())
        if not (noisy[name] or dead):
            continue
        # A coarse or compressed tag repeats often, so its own habit sets what is too long.
        repeats = 0.0 if dead else 1 - 1 / np.minimum(lengths, np.quantile(lengths, 0.9)).mean()
        by_chance = len(starts) * repeats ** ((lengths - 1) / 4)
        lasted_min = log.time_min[rows[starts + lengths - 1]] - log.time_min[rows[starts]]
        stuck = (lengths >= _STUCK_ROWS) & (lasted_min >= _STUCK_MIN) & (values[starts] > 0)
        mask = np.full(len(log), np.nan)
        mask[rows] = np.repeat(stuck & (by_chance < _STUCK_CHANCE), lengths)
        mask[rows[starts]] = 0
        found[name] = _held(mask) == 1
    return found


def _is_noisy(values: Array) -> bool:
    """Noise turns about at two changes in three, and a smooth course hardly ever."""
    changes = np.diff(values)
    ways = np.sign(changes[changes != 0])
    return len(ways) >= 20 and bool((ways[1:] != ways[:-1]).mean() > 0.25)
