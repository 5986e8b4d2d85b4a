"""Evidence from how a log's columns move, alone and together."""

import math
from itertools import combinations, product

import numpy as np
import pandas as pd

from ....core.errors import quote
from ....core.tables.cells import Mask
from ....plant.algebra import Array
from ..log_signals import FEED, POWER, SCATS, SOUND, SPEED, TOTAL_FEED, is_feeder
from ..outliers import fresh_noise, robust_sigma
from .candidates import PRESSURE, SURE, WATER, WEIGHT, Column, TagCandidate

_BLOCK_MIN, _FEWEST_BLOCKS, _MOST_RIVALS, _LONGEST_DELAY_MIN = 10, 12, 12, 15
_SMOOTH = 0.0035
"""Noise from row to row, as a share of the level. A belt has more and a weight less."""
_CHANCE = 3.5
"""Standard errors beyond which a relation is not put down to chance."""


class Evidence:
    """Weighs candidates up and down, and drops those that cannot be."""

    def __init__(
        self, columns: list[Column], candidates: list[TagCandidate], step_min: float
    ) -> None:
        self.columns, self.candidates, self._step_min = columns, candidates, step_min
        rows = len(columns[0].values)
        self._block = max(min(round(_BLOCK_MIN / step_min), rows // (2 * _FEWEST_BLOCKS)), 1)
        self._stopped: Mask = np.zeros(rows, bool)
        self._running: Mask = ~self._stopped

    def weigh(self) -> None:
        """In order, since the later tests lean on the columns that the earlier ones have found."""
        self._loops()
        if power := self._best(POWER):
            self._stopped = power.values < 0.05 * power.level
            self._running = power.values > 0.5 * power.level
        self._belts_and_weight()
        self._sums()
        self._power_and_speed()
        self._twins()
        self._with_the_mill()
        self._with_the_feed()
        self._sound()

    def _of(self, *signals: str) -> list[TagCandidate]:
        found = [c for c in self.candidates if c.signal in signals]
        return sorted(found, key=lambda c: -c.score)[: _MOST_RIVALS * len(signals)]

    def _best(self, *signals: str) -> TagCandidate | None:
        return next((c for c in self._of(*signals) if c.score >= SURE), None)

    def _drop(self, column: Column, remark: str, *, but: str = "") -> None:
        """The column is none of the signals, unless it is the one named."""
        column.remark = column.remark or remark
        self.candidates = [c for c in self.candidates if c.column is not column or c.signal == but]

    def _slow(self, values: Array) -> Array:
        """Means over some minutes of running, in which noise and belts' delays hardly show."""
        kept = np.where(self._running, values, np.nan)
        return np.asarray(
            kept[: len(kept) // self._block * self._block].reshape(-1, self._block).mean(axis=1)
        )

    def _together(self, one: Array, other: Array) -> float:
        return _correlation(self._slow(one), self._slow(other))

    def _swing(self, values: Array) -> float:
        """Its slow variation, as a share of its level."""
        slow = self._slow(values)
        slow = slow[np.isfinite(slow)]
        if len(slow) < _FEWEST_BLOCKS or np.median(slow) <= 0:
            return math.nan
        return float(np.ptp(np.quantile(slow, [0.05, 0.95])) / 3.3 / np.median(slow))

    def _loops(self) -> None:
        """Of a controller's tags, only the reading is a signal."""
        for column in self.columns:
            loop = {c.name.role: c for c in self.columns if c.name.loop == column.name.loop}
            role, setpoint = column.name.role, loop.get("setpoint")
            read = loop.get("reading") or loop.get("either")
            if role == "setpoint":
                of = (
                    f"the setpoint of {quote(read.header)}" if read else "a setpoint, not a reading"
                )
                best = max(self._as(column), key=lambda c: c.score, default=None)
                hint = f" It could stand in for {best.signal}." if best and not read else ""
                self._drop(column, f"It is {of}.{hint}")
            elif role in ("output", "either") and "reading" in loop:
                self._drop(
                    column, f"It is the output of the loop on {quote(loop['reading'].header)}."
                )
            elif role in ("output", "either"):
                follows = setpoint and abs(column.level - setpoint.level) < 0.03 * column.level
                controls = "C" in column.name.letters or role == "output"
                may_be_share = controls and column.unit in ("", "%")
                for one in self._as(column):
                    if follows:
                        one.weigh(0.5, "keeping to its setpoint")
                    elif column.level <= 100 and may_be_share and one.unit != "rpm":
                        one.weigh(-1.5)  # most likely a valve's or a drive's %

    def _as(self, column: Column) -> list[TagCandidate]:
        return [c for c in self.candidates if c.column is column]

    def _belts_and_weight(self) -> None:
        """A belt is noisy and empties in a stop. The mill's weight is steady and stays."""
        for one in [c for c in self.candidates if not c.named]:
            is_belt = one.signal in (FEED, TOTAL_FEED, SCATS) or is_feeder(one.signal)
            if not (is_belt or one.signal == WEIGHT):
                continue
            shares = one.values / one.level
            in_stops = shares[self._stopped & np.isfinite(shares)]
            stays = len(in_stops) >= 5 and np.median(in_stops) > 0.5
            empties = np.mean(shares < 0.2) > 0.002 and not stays
            running = shares[self._running & np.isfinite(shares)]
            rough = fresh_noise(running[np.diff(running, prepend=np.nan) != 0])
            if stays if is_belt else empties or self._swing(shares) > 0.12:
                self.candidates.remove(one)
            elif stays:
                one.weigh(0.5, "staying through a stop")
            elif not empties and len(running) >= 100:
                one.weigh(-1.2 * (rough < _SMOOTH if is_belt else rough > 1.5 * _SMOOTH))

    def _sums(self) -> None:
        """A belt that is the sum of two others: fresh ore and pebbles, or else two feeders."""
        sums = []
        feeds, parts = self._of(FEED, TOTAL_FEED), self._of(SCATS)
        wholes = list({c.column: c for c in feeds}.values())
        for whole, large, small in product(wholes, wholes, parts):
            apart = len({whole.column, large.column, small.column}) == 3
            if (
                apart
                and small.level < large.level
                and (left := self._left(whole, large, small)) < 1
            ):
                sums.append((left, whole.column, large.column, small))
        if not sums:
            self._pebbles_on_a_belt()
            return
        _, total, fresh, pebbles = min(sums, key=lambda s: s[0] - s[3].score)
        others = [c for c in parts if c.column not in (total, fresh, pebbles.column)]
        calculated = fresh.name.role == "calculated" or not fresh.name.letters
        # A site seldom calculates anything but its fresh feed from such a difference.
        others = [c for c in others if c.named or not calculated]
        others += [c for c in self._as(pebbles.column) if is_feeder(c.signal)]
        rivalled = any(c.named or c.score > pebbles.score + 0.5 for c in others)
        # Feeders are kept in ratio and so move at once, where pebbles come minutes later.
        in_ratio = _correlation(np.diff(fresh.values), np.diff(pebbles.values)) > 0.5
        said = f"{quote(total.header)} being the sum of {quote(fresh.header)} and "
        said += quote(pebbles.column.header)
        if pebbles.named or not (in_ratio or rivalled):
            for column, signal in ((total, TOTAL_FEED), (fresh, FEED), (pebbles.column, SCATS)):
                self._settle(column, signal, said)
        else:
            self._settle(total, FEED, said)
            for column in (fresh, pebbles.column):
                column.remark = f"It is a part of {quote(total.header)}."
                for one in self._as(column):
                    one.weigh(1 if is_feeder(one.signal) else -math.inf)

    def _pebbles_on_a_belt(self) -> None:
        """A belt that shows each change of the pebbles, tonne for tonne, carries them."""
        lags = range(math.ceil(_LONGEST_DELAY_MIN / self._step_min) + 1)
        for belt, pebbles in product(self._of(TOTAL_FEED)[:3], self._of(SCATS)[:3]):
            if belt.level < 2 * pebbles.level:
                continue
            moves, sent = (
                np.diff(np.where(self._running, c.values, np.nan)) for c in (belt, pebbles)
            )
            for lag in lags[: len(moves)]:
                later, earlier = moves[lag:], sent[: len(sent) - lag]
                fit, spread = _correlation(later, earlier), robust_sigma(earlier)
                clear = fit > max(1.5 * _CHANCE / math.sqrt(len(later)), 0.15)
                if clear and 0.6 * spread < fit * robust_sigma(later) < 1.4 * spread:
                    said = f"{quote(belt.column.header)} carrying {quote(pebbles.column.header)}"
                    self._settle(belt.column, TOTAL_FEED, said)
                    self._settle(pebbles.column, SCATS, said)
                    return

    def _settle(self, column: Column, signal: str, ground: str) -> None:
        self._drop(column, "", but=signal)
        for one in self._as(column):
            one.weigh(3, ground)
            one.settled = True

    def _left(self, whole: TagCandidate, large: TagCandidate, small: TagCandidate) -> float:
        """What the small one leaves unexplained of the others' difference. Under 1 is a match."""
        if abs(whole.level - large.level - small.level) > 0.5 * small.level:
            return math.inf
        slow = np.array([self._slow(one.values) for one in (whole, large, small)])
        total, *parts = slow[:, np.isfinite(slow).all(axis=0)]
        if len(total) < _FEWEST_BLOCKS:
            return math.inf
        left = total - sum(parts)
        # Belt scales are good to about 2 %, and a pebble scale to 5 %.
        allowed = min(0.03 * whole.level + 0.05 * small.level, 0.3 * small.level)
        # Both parts together must explain more of the total's moves than either does alone.
        both, *alone = (robust_sigma(v - np.median(v)) for v in (left, *(total - parts)))
        off = abs(float(np.median(left)))
        # Steady pebbles explain nothing, but levels hardly agree this well by chance.
        needed = alone[1] if off < 0.03 * small.level else min(alone)
        return max(off / allowed, both / (0.85 * needed)) if needed else math.inf

    def _power_and_speed(self) -> None:
        """The mill's power moves about in proportion to its speed."""
        powers, speeds = self._of(POWER), self._of(SPEED)
        for one, other in combinations(powers, 2):
            half = abs(one.level - other.level) < 0.05 * one.level and one.level < one.usual
            if half and one.sigmas > 1.2 and self._together(one.values, other.values) > 0.9:
                for motor, twin in ((one, other), (other, one)):
                    remark = f"With {quote(twin.column.header)}, it may be one of two motors."
                    self._drop(motor.column, f"{remark} Export their sum as {POWER}.")
        best: dict[TagCandidate, tuple[float, TagCandidate]] = {}
        for power, speed in product(self._of(POWER), speeds):
            swing = self._swing(speed.values)
            if power.column is not speed.column and swing > 0.005:
                fit = self._together(power.values, speed.values)
                slope = fit * self._swing(power.values) / swing
                for one, other in ((power, speed), (speed, power)):
                    if fit > max(0.6, best.get(one, (0.0,))[0]) and 0.5 < slope < 2.5:
                        best[one] = fit, other
        for one, (fit, other) in best.items():
            one.weigh(2 * fit**2, f"moving with {quote(other.column.header)}")
        feed = self._best(FEED, TOTAL_FEED)
        for speed in (s for s in speeds if not s.named):
            if powers and speed not in best and self._swing(speed.values) > 0.02:
                speed.weigh(-2)
            elif feed and self._in_proportion(speed, feed):
                speed.weigh(-3)  # a feeder's

    def _in_proportion(self, one: TagCandidate, other: TagCandidate) -> bool:
        swing = self._swing(other.values)
        similar = swing > 0.01 and 0.6 < self._swing(one.values) / swing < 1.6
        return similar and self._together(one.values, other.values) > 0.9

    def _twins(self) -> None:
        """Of two columns that say the same, such as a speed in rpm and in %, one is enough."""
        for signal in dict.fromkeys(c.signal for c in self.candidates):
            likely = [c for c in self._of(signal) if c.score >= SURE]
            likely.sort(key=lambda c: (_is_stepped(c.values), -c.score))
            for one, other in combinations(likely, 2):
                within = {SPEED: 0.06, PRESSURE: 0.5}.get(signal, 0.01)
                if one not in self.candidates or abs(other.level / one.level - 1) > within:
                    continue
                fit = self._together(one.values, other.values)
                still = self._swing(one.values) < 0.005 and self._swing(other.values) < 0.005
                unnamed_setpoint = _is_stepped(other.values) and not _is_stepped(one.values)
                if fit > 0.9 or (still and (signal == SPEED or unnamed_setpoint)):
                    what = "may be the setpoint of" if unnamed_setpoint else "says the same as"
                    self._drop(other.column, f"It {what} {quote(one.column.header)}.")

    def _with_the_feed(self) -> None:
        """The feed's water is kept in ratio to it, and the two give a calculated % solids."""
        feeds = [feed for signal in (FEED, TOTAL_FEED) if (feed := self._best(signal))]
        shares = [c for c in self.columns if 55 < c.level < 92]
        for water in self._of(WATER):
            if any(self._in_proportion(water, f) for f in feeds if f.column is not water.column):
                water.weigh(0.5, "keeping in ratio to the feed")
            for feed, column in product(feeds, shares):
                both = feed.values + water.values
                solids = 100 * feed.values / np.where(both > 0, both, np.nan)
                level = 100 * feed.level / (feed.level + water.level)
                own = column in (water.column, feed.column) or abs(level - column.level) > 4
                if not own and _correlation(np.diff(solids), np.diff(column.values)) > 0.7:
                    self._settle(water.column, WATER, f"giving the % solids {quote(column.header)}")
                    self._drop(column, "It is the feed's % solids, calculated from ore and water.")
                    break

    def _with_the_mill(self) -> None:
        """The mill's load and power answer to its belts, and its bearings to its load."""
        mill = [one for signal in (WEIGHT, POWER) if (one := self._best(signal))]
        mill += self._of(PRESSURE)[:2]
        feeders = {one.signal for one in self.candidates if is_feeder(one.signal)}
        for belt in self._of(FEED, SCATS, *feeders):
            others = [one for one in mill if one.column is not belt.column]
            if belt.named or belt.settled or not others:
                continue
            if any(self._answers(belt, one) for one in others):
                belt.weigh(0.7, "moving with the mill")
            elif self._swing(belt.values) > 0.1:
                belt.weigh(-1.5)  # a bin, or another line's belt
        weight = self._best(WEIGHT)
        causes = [weight] if weight else [self._best(POWER), self._best(FEED, TOTAL_FEED)]
        for one in self._of(PRESSURE):
            if any(c and c.column is not one.column and self._answers(one, c) for c in causes):
                one.weigh(2, "moving with the mill")

    def _answers(self, one: TagCandidate, other: TagCandidate) -> bool:
        """Whether they rise and fall together. Two slow drifts may look alike by chance."""
        changes = np.diff([self._slow(one.values), self._slow(other.values)])
        changes = changes[:, np.isfinite(changes).all(axis=0)]
        if changes.shape[1] < _FEWEST_BLOCKS or not np.ptp(changes, axis=1).all():
            return False
        return bool(np.corrcoef(changes)[0, 1] > max(_CHANCE / math.sqrt(changes.shape[1]), 0.15))

    def _sound(self) -> None:
        """At a given speed a fuller mill is quieter."""
        load, speed = self._best(WEIGHT) or self._best(PRESSURE), self._best(SPEED)
        if load is None:
            return
        causes = [load, speed] if speed and self._swing(speed.values) > 0.005 else [load]
        for one in self._of(SOUND):
            changes = np.diff([self._slow(c.values) for c in (one, *causes)])
            ranks = pd.DataFrame(changes.T).dropna().rank().to_numpy().T
            heard, *by = ranks - (ranks.shape[1] + 1) / 2
            if len(heard) < 2 * _FEWEST_BLOCKS or one.column.name.role == "calculated":
                continue
            inverse = np.linalg.pinv(np.array(by).T)
            slopes = inverse @ heard
            sigmas = np.std(heard - slopes @ by) * np.linalg.norm(inverse, axis=1)
            if slopes[0] < -_CHANCE * sigmas[0]:
                one.weigh(2, "falling as the mill fills")


def _is_stepped(values: Array) -> bool:
    return bool(np.sum(np.diff(values) == 0) > 0.8 * len(values))


def _correlation(one: Array, other: Array) -> float:
    """Spearman's, which a burst of false readings hardly moves. Zero if it cannot be told."""
    good = np.isfinite(one + other)
    if good.sum() < _FEWEST_BLOCKS or not (np.ptp(one[good]) and np.ptp(other[good])):
        return 0.0
    return float(np.corrcoef([pd.Series(v[good]).rank() for v in (one, other)])[0, 1])
