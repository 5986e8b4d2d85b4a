"""The columns that are surely signals, and what each of the others might be."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from ....core.errors import quote
from ....core.logs.history import History
from ....plant.model import Plant
from ..log_signals import (
    FEED,
    SCATS,
    SOUND,
    SPEED,
    SPEED_RPM,
    TOTAL_FEED,
    is_feeder,
    is_metered,
)
from .candidates import SURE, Column, TagCandidate, candidate, read_column
from .relations import Evidence

_MOST_COLUMNS = 500
_MARGIN, _POSSIBLE = 0.7, 1.0
_PART_OF_FEED = (
    "If it carries part of the fresh feed, list it under feeders in the plant file, and tag it "
    "feeder_NAME_tph."
)


@dataclass(frozen=True)
class TagGuess:
    """A column that holds a signal, and why."""

    signal: str
    column: str
    unit: str | None
    """Set where the log does not state it."""
    reason: str


@dataclass(frozen=True)
class Proposal:
    """In the order of the log's columns."""

    guesses: list[TagGuess]
    reasons: dict[str, str]
    """For each other column, why it was left out."""


def propose(history: History, plant: Plant, headers: Sequence[str] | None = None) -> Proposal:
    """Match these columns, or all of them, to the plant's signals."""
    headers = history.columns if headers is None else headers
    columns = [read_column(history, header) for header in headers[:_MOST_COLUMNS]]
    if not columns:
        return Proposal([], {})
    signals = [s for s in plant.signals.values() if is_metered(s)]
    # A speed in rpm is proposed as the input that it is.
    signals = [s for s in signals if s.name != SPEED_RPM or SPEED not in plant.signals]
    found = [one for c in columns for s in signals if (one := candidate(c, s, plant))]
    step_min = (history.step_min or 1.0) * len(history) / len(columns[0].values)
    evidence = Evidence(columns, found, step_min)
    evidence.weigh()
    found = [one for one in evidence.candidates if one.score >= _POSSIBLE]
    chosen = {one.column: one for one in _sure(found)}
    guesses = [_guess(chosen[c], list(chosen.values()), plant) for c in columns if c in chosen]
    reasons = {c.header: _reason(c, found, chosen, plant) for c in columns if c not in chosen}
    return Proposal(guesses, reasons)


def _sure(found: list[TagCandidate]) -> list[TagCandidate]:
    """Those of the best match without which any other match is clearly worse."""
    best, total = _matched(found)
    sure = [
        one
        for one in best
        if one.score >= SURE and total - _matched([c for c in found if c is not one])[1] >= _MARGIN
    ]
    # "Total feed" may as well be the sum of the feeders, unless it is above the fresh feed.
    fresh = next((one.level for one in sure if one.signal == FEED), np.inf)
    return [c for c in sure if c.signal != TOTAL_FEED or c.settled or c.level > 1.005 * fresh]


def _matched(found: list[TagCandidate]) -> tuple[list[TagCandidate], float]:
    """One column to a signal, with the greatest sum of scores above what is merely possible."""
    rows = {column: i for i, column in enumerate(dict.fromkeys(c.column for c in found))}
    places = {signal: i for i, signal in enumerate(dict.fromkeys(c.signal for c in found))}
    at = {(rows[c.column], places[c.signal]): c for c in found}
    scores = np.zeros((len(rows), len(places)))
    for place, one in at.items():
        scores[place] = max(one.score - (SURE - _MARGIN), 0)
    pairs = list(zip(*linear_sum_assignment(scores, maximize=True), strict=True))
    return [at[pair] for pair in pairs if pair in at], float(sum(scores[pair] for pair in pairs))


def _guess(one: TagCandidate, chosen: list[TagCandidate], plant: Plant) -> TagGuess:
    column, signal = one.column, plant.signals[one.signal]
    reason = f"By {_listed(one.grounds, 'and')}."
    if signal.switch or one.signal == SOUND:
        return TagGuess(one.signal, column.header, None, reason)
    reason += f" It is about {column.level:.5g}"
    reason += f" {one.unit}" if column.unit else f", taken to be {one.unit}"
    reason += f"; the plant file has {one.usual:.5g} {signal.unit}."
    with_total = any(other.signal == TOTAL_FEED for other in chosen)
    if one.signal == FEED and TOTAL_FEED in plant.signals and not with_total:
        reason += f" If this belt carries the pebbles too, call it {TOTAL_FEED}."
    return TagGuess(one.signal, column.header, None if column.unit else one.unit, reason)


def _reason(
    column: Column, found: list[TagCandidate], chosen: dict[Column, TagCandidate], plant: Plant
) -> str:
    taken = {one.signal: one for one in chosen.values()}
    own = sorted((c for c in found if c.column is column), key=lambda c: -c.score)
    free = [one for one in own if one.signal not in taken][:3]
    said = [column.remark] if column.remark else []
    if free and not column.remark:
        best = free[0]
        rivals = [c for c in found if c.signal == best.signal and c.column not in (column, *chosen)]
        rival = max(rivals, key=lambda c: c.score, default=None)
        why = f"{_listed(best.grounds or ['its size'], 'and')} cannot settle that"
        if rival is not None and rival.score > best.score - _MARGIN:
            why = f"{quote(rival.column.header)} fits {best.signal} as well"
        said.append(f"It may be {_listed([one.signal for one in free], 'or')}, but {why}.")
    elif own and not column.remark:
        better = quote(taken[own[0].signal].column.header)
        said.append(f"It is like {own[0].signal}, but {better} fits that better.")
    feed = taken.get(FEED) or taken.get(TOTAL_FEED)
    weighed = column.name.letters.startswith("W") or column.unit == "t/h"
    belt = "part of" in column.remark or any(c.signal == SCATS or is_feeder(c.signal) for c in own)
    if feed is not None and belt and weighed and column.level < feed.level:
        feeders = [name for name in plant.signals if is_feeder(name) and name not in taken]
        known = f"If it carries part of the fresh feed, tag it {_listed(feeders, 'or')}."
        said.append(known if feeders else _PART_OF_FEED)
    return " ".join(said) or f"It is about {column.level:.5g}. No signal has such a name and size."


def _listed(items: list[str], word: str) -> str:
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))
