"""A historian's export as the estimators need it: readings by signal, in the plant's units."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...core.errors import FieldError, InputError, quote, suggest
from ...core.logs import on_change
from ...core.logs.history import History, read_history
from ...core.logs.parts import LogSource, listed
from ...core.signals import Instrument
from ...core.tables.cells import Integers
from ...core.yaml_files.documents import Document
from ...core.yaml_files.yaml_text import dump_yaml
from ...plant.algebra import Array
from ...plant.model import Plant
from ..kalman.ekf import LabValue
from .log_signals import (
    FEED,
    SAMPLED_PCT,
    SCATS,
    SOUND,
    SPEED,
    SPEED_RPM,
    TOTAL_FEED,
    is_metered,
    is_setting,
    own_tag,
    tag_values,
    usual_values,
)
from .outliers import robust_sigma, running_level
from .proposal.choice import propose
from .proposal.text import proposal_text
from .tag_file import Inspection, Tag, TagFile
from .wrong_units import check_sizes

_OF_ANY_TABLE = {"day_first", "year_first", "timezone", "decimal", "encoding"}
_OF_THE_LOG = {
    "time_column", "tag_column", "value_column", "quality_column", "good_quality", "sheet",
}  # fmt: skip
_SOUND_PCT = (10, 85)
_PROPOSE = "sagmpc infer --propose-tags FILE writes a tag file to check"


@dataclass(eq=False)
class PlantLog:
    """One row for each distinct time. Every other time here is on the scale of `time_min`."""

    name: str
    time_min: Array
    times: pd.DatetimeIndex | None
    step_min: float
    row_of: Integers
    """For each row to write, the row here; -1 for one that had no time."""
    notes: list[str]
    instruments: dict[str, Instrument]
    readings: dict[str, Array] = field(default_factory=dict)
    samples: list[tuple[float, LabValue]] = field(default_factory=list)
    inspections: list[tuple[float, Inspection]] = field(default_factory=list)
    relines: list[float] = field(default_factory=list)
    ball_charges: list[tuple[float, float]] = field(default_factory=list)
    on_change: set[str] = field(default_factory=set)
    """The readings that were stored only on change, and so repeat by right."""
    paths: list[str] = field(default_factory=list)
    """The files and folders that were read."""
    columns: list[str] = field(default_factory=list)
    blank: dict[str, str] = field(default_factory=dict)
    """By signal, a column that was found but has no number in it."""
    guesses: str = ""
    """What the unused columns may be, in a few words."""
    proposal: str = ""
    """A tag file for the whole log, if an unused column looks like a signal."""

    def __len__(self) -> int:
        return len(self.time_min)

    def when(self, time_min: float) -> str:
        """A time as the log would write it."""
        if self.times is None:
            return f"{time_min:g} min"
        return f"{(self.times[0] + pd.Timedelta(minutes=time_min)).round('s'):%Y-%m-%d %H:%M}"

    def lacks(self, cause: str) -> InputError:
        """The error for a log in which too few signals were found."""
        if blank := [quote(column) for name, column in self.blank.items() if name in cause]:
            said = f"No cell of {' or '.join(blank)} is a reading"
            return InputError(
                f"{self.name}: {cause}. {said}. Export plain numbers of good quality."
            )
        columns = ", ".join(map(quote, self.columns[:12])) or "only a time"
        found = f"{self.guesses} {_PROPOSE}." if self.guesses else f"The file has {columns}."
        error = InputError(
            f"{self.name}: {cause}. {found} Name its columns in a tag file, with --tags."
        )
        if self.proposal:
            error.add_note(self.proposal)
        return error


def open_history(data: LogSource, plant: Plant, stated: TagFile) -> History:
    """The log as its tag file says to read it."""
    metered = [name for name, signal in plant.signals.items() if is_metered(signal)]
    expect = [*(tag.column for tag in stated.tags.values()), *metered]
    expect += [f"{name}_measured" for name in metered]
    return _read(data, expect, stated.model_dump(include=_OF_ANY_TABLE | _OF_THE_LOG))


def propose_tag_file(data: LogSource, plant: Plant, stated: TagFile) -> str:
    """A tag file for the log, which keeps what was stated about reading it."""
    history = open_history(data, plant, stated)
    options = stated.model_dump(include=_OF_ANY_TABLE | _OF_THE_LOG, exclude_defaults=True)
    text = proposal_text(propose(history, plant))
    return text + (dump_yaml(options) if options else "")


def read_log(
    data: LogSource, plant: Plant, document: Document, stated: TagFile, lab: LogSource | None = None
) -> PlantLog:
    """Read whichever of the plant's signals the log has, its events, and any laboratory values."""
    known = tuple(dict.fromkeys((*plant.signals, *SAMPLED_PCT, SPEED_RPM)))
    with document.located():
        tags = {_signal(name, known, "tags"): tag for name, tag in stated.tags.items()}
        own = {_signal(name, known, "instruments"): i for name, i in stated.instruments.items()}
    history = open_history(data, plant, stated)
    # A log shows for itself when each reading came. The plant's timings are for simulating one.
    untimed = {"every": 0.0, "delay": 0.0}
    fitted = {
        name: signal.instrument.model_copy(update=untimed)
        for name, signal in plant.signals.items()
        if signal.instrument
    }
    sampled = {name: Instrument(noise_pct=share) for name, share in SAMPLED_PCT.items()}
    log = PlantLog(
        history.name,
        history.time_min,
        history.times,
        history.step_min,
        np.arange(len(history)) if history.stacked else history.row_of,
        [*document.notes],
        sampled | fitted | own,
        paths=[str(one) for one in listed(data) if not isinstance(one, pd.DataFrame)],
        columns=history.columns,
    )

    found = _find_tags(history, plant, tags, [*fitted, *own])
    for name, (tag, key) in found.items():
        with _placed(document, "tags", key):
            _take(log, name, log.time_min, tag_values(history, name, tag, plant))
        if name not in log.readings and name not in SAMPLED_PCT:
            log.blank[name] = tag.column
    columns = {name: tag.column for name, (tag, _) in found.items()}
    log.notes += check_sizes(log.name, log.readings, columns, plant)
    _hold(log, history, plant, {name: tag for name, (tag, _) in found.items()}, stated.on_change)
    if log.readings.keys() >= {TOTAL_FEED, FEED, SCATS}:
        # One of the three is nearly always calculated from the others.
        del log.readings[TOTAL_FEED]
        log.notes.append(f"{TOTAL_FEED} was not used, since {FEED} and {SCATS} say the same.")
    _rescale_sound(log, plant)
    for name in (name for name in log.readings if name not in log.instruments):
        signal = plant.signals[name]
        noise, values = signal.scale, log.readings[name]
        if name == SOUND:
            # A microphone's span is unknown, so half of any move of it may be wrong.
            noise = max(noise, robust_sigma(values - running_level(values)) / 2)
        log.instruments[name] = Instrument(noise=noise)
        log.notes.append(
            f"The plant gives {name} no instrument, so its noise was taken to be "
            f"{noise:.3g} {signal.unit}. State it under instruments."
        )
    _take_events(log, history, document, stated)
    if lab is not None:
        options = stated.model_dump(include=_OF_ANY_TABLE)
        _take_lab(log, history, _read(lab, list(SAMPLED_PCT), options), plant)
    log.notes[:0] = history.notes
    used = {column for tag, _ in found.values() for column in history.spellings(tag.column)}
    _note_unused(log, history, plant, used, set(found))
    return log


def _find_tags(
    history: History, plant: Plant, tags: dict[str, Tag], instrumented: list[str]
) -> dict[str, tuple[Tag, str]]:
    """By signal, where it is, and the name under which a tag file would say so."""
    # A run's own results hold the truth under the bare names, which no instrument could know.
    simulated = any(column.lower().endswith("_measured") for column in history.columns)
    named = {history.find(tag.column) for tag in tags.values()}
    found = {}
    for name in dict.fromkeys((*plant.signals, *SAMPLED_PCT, SPEED_RPM)):
        metered = name == SPEED_RPM or (name in plant.signals and is_metered(plant.signals[name]))
        bare = name in instrumented or (metered and not simulated)
        tag = tags.get(name) or own_tag(history, name, bare=bare)
        # A pressure that the tag file turns into tonnes must not count a second time.
        if tag and (name in tags or history.find(tag.column) not in named):
            found[name] = (tag, name)
    if SPEED not in found and SPEED in plant.signals:
        rpm = tags.get(SPEED_RPM) or own_tag(history, SPEED_RPM, bare=True)
        if rpm is not None:
            unit = rpm.unit or history.unit(rpm.column) or "rpm"
            found[SPEED] = (rpm.model_copy(update={"unit": unit}), SPEED_RPM)
    if SPEED in plant.signals or SPEED_RPM not in plant.signals:
        found.pop(SPEED_RPM, None)  # the input already says it
    return found


def _hold(
    log: PlantLog, history: History, plant: Plant, tags: dict[str, Tag], stated: bool | None
) -> None:
    """Fill in the readings of a compressed archive."""
    for name, values in log.readings.items() if stated is not False else ():
        stored = history.stored(tags[name].column)
        is_set = is_setting(plant.signals[name])
        if stated or on_change.is_sparse(log.time_min, values, stored, stacked=history.stacked):
            longest_min = np.inf if stated or is_set else on_change.LONGEST_HOLD_MIN
            log.readings[name] = on_change.held(log.time_min, values, stored, longest_min)
            log.on_change.add(name)
        elif not is_set and on_change.is_stepped(values):
            log.on_change.add(name)
    if log.on_change and not stated:
        log.notes.append(
            f"Taken as stored only on change: {', '.join(sorted(log.on_change))}. Each value holds "
            "until the next, and is never called stuck. If not so, state on_change: false."
        )


def _rescale_sound(log: PlantLog, plant: Plant) -> None:
    """Sound in decibels, volts or counts is brought to where it can move both ways."""
    level = running_level(log.readings[SOUND]) if SOUND in log.readings else 0.0
    if level and not _SOUND_PCT[0] < level < _SOUND_PCT[1]:
        factor = usual_values(plant)[SOUND] / level
        log.readings[SOUND] = factor * log.readings[SOUND]
        log.notes.append(f"{SOUND} is about {level:.4g}, and was multiplied by {factor:.3g}.")


def _note_unused(
    log: PlantLog, history: History, plant: Plant, columns: set[str], signals: set[str]
) -> None:
    unused = [quote(name) for name in history.columns if name not in columns]
    if not unused:
        return
    more = f" and {len(unused) - 8} more" if len(unused) > 8 else ""
    log.notes.append(f"Columns that were not used: {', '.join(unused[:8])}{more}.")
    # The columns of a run's result are named after signals already.
    results = {c for c in history.columns if c.lower().startswith((*plant.signals,))} - columns
    if len(results) == len(unused):
        return
    proposal = propose(history, plant, [c for c in history.columns if c not in results])
    if guesses := [g for g in proposal.guesses if not {g.column, g.signal} & (columns | signals)]:
        log.guesses = ", ".join(f"{quote(g.column)} may be {g.signal}" for g in guesses) + "."
        log.proposal = proposal_text(proposal)
        log.notes.append(f"{log.guesses} {_PROPOSE}.")


def _read(source: LogSource, expect: list[str], options: dict[str, object]) -> History:
    try:
        return read_history(source, expect=expect, **options)  # type: ignore[arg-type]
    except InputError as error:
        how = "State the day order with --set day_first=true (or false)"
        message = str(error).replace("State the day order", how)
        message = message.replace("year_first as true or false", "--set year_first=true (or false)")
        raise InputError(
            re.sub(r"State (\w+_column)", r"Name it with --set \1=NAME", message)
        ) from None


@contextmanager
def _placed(document: Document, *keys: str | int) -> Iterator[None]:
    """Put the tag file's line before an error, if that is where the cause was stated."""
    try:
        yield
    except InputError as error:
        if keys not in document.lines:
            raise
        raise document.error(keys, str(error)) from None


def _signal(name: str, known: tuple[str, ...], section: str) -> str:
    if name.strip().lower() not in known:
        message = f"unknown signal {quote(name)} in {section}.{suggest(name, known)}"
        raise FieldError([section, name], message)
    return name.strip().lower()


def _take(log: PlantLog, name: str, time_min: Array, values: Array) -> None:
    if np.isnan(values).all():
        log.notes.append(f"{name} has no readings at all, and was taken as not logged.")
    elif name not in SAMPLED_PCT:
        log.readings[name] = values
    else:
        instrument, good = log.instruments[name], values > 0
        if count := int((values <= 0).sum()):
            log.notes.append(f"{count} values of {name} are not above zero, and were left out.")
        log.samples += [
            (time, LabValue(name, value, max(instrument.sigma(value), 1e-3 * value)))
            for time, value in zip(time_min[good].tolist(), values[good].tolist(), strict=True)
        ]


def _take_events(log: PlantLog, history: History, document: Document, stated: TagFile) -> None:
    def minutes(time: str | float, *keys: str | int) -> float:
        with _placed(document, *keys):
            return history.minutes_at(time if isinstance(time, str) else f"{time:.15g}")

    inspected = [(minutes(s.time, "inspections", i), s) for i, s in enumerate(stated.inspections)]
    log.inspections = sorted(inspected, key=lambda pair: pair[0])
    relines = sorted({minutes(time, "relines", i) for i, time in enumerate(stated.relines)})
    first, last = log.time_min[[0, -1]]
    log.relines = [time for time in relines if first < time <= last]
    batches = [
        (minutes(b.time, "ball_charges", i), b.tonnes) for i, b in enumerate(stated.ball_charges)
    ]
    log.ball_charges = [batch for batch in batches if first <= batch[0] <= last]
    if outside := len(relines) + len(batches) - len(log.relines) - len(log.ball_charges):
        log.notes.append(f"{outside} relines or ball charges lie outside the log, and were unused.")
    if log.ball_charges and log.readings.pop("balls_tph", None) is not None:
        log.notes.append("The listed ball charges were used in place of balls_tph.")


def _take_lab(log: PlantLog, history: History, lab: History, plant: Plant) -> None:
    tags = {name: tag for name in SAMPLED_PCT if (tag := own_tag(lab, name, bare=True))}
    if not tags:
        raise InputError(f"{lab.name}: no laboratory values. Use {', '.join(SAMPLED_PCT)}.")
    time_min = history.minutes_of(lab)
    for name, tag in tags.items():
        _take(log, name, time_min, tag_values(lab, name, tag, plant))
    log.notes += [f"{lab.name}: {note}" for note in lab.notes]
    used = {lab.find(tag.column) for tag in tags.values()}
    if unused := [quote(name) for name in lab.columns if name not in used]:
        log.notes.append(f"{lab.name}: columns that were not used: {', '.join(unused[:8])}.")
