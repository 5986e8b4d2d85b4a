"""A historian's export as the estimators need it: readings by signal, in the plant's units."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ...core.errors import FieldError, InputError, quote, suggest
from ...core.logs.history import History, read_history
from ...core.signals import Instrument
from ...core.tables.cells import Integers
from ...core.units import conversion_factor, is_unit, usual_spelling
from ...core.yaml_files.documents import Document
from ...plant.algebra import Array
from ..inferential.chain import CHARGE_READINGS, FLOW_READINGS, READINGS, Chain
from ..kalman.ekf import LabValue
from .tag_file import Inspection, Tag, TagFile

LOGGED = (*READINGS, "balls_tph")
SAMPLED_PCT = {
    **dict.fromkeys(("t80_mm", "t60_mm", "t40_mm", "t20_mm"), 5.0),
    **dict.fromkeys(("f80_mm", "f60_mm", "f40_mm", "f20_mm", "axb"), 5.0),
    "moisture_pct": 10.0,
    "discharge_solids_pct": 1.0,
    "total_charge_pct": 4.0,
    "ball_charge_pct": 3.5,
}
"""What a laboratory or an analyser may give, and its assumed sigma in % of the value."""

Source = str | os.PathLike[str]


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

    def __len__(self) -> int:
        return len(self.time_min)

    def when(self, time_min: float) -> str:
        """A time as the log would write it."""
        if self.times is None:
            return f"{time_min:g} min"
        return f"{(self.times[0] + pd.Timedelta(minutes=time_min)).round('s'):%Y-%m-%d %H:%M}"


def read_log(
    data: Source, chain: Chain, document: Document, stated: TagFile, lab: Source | None = None
) -> PlantLog:
    """Read the log, the events of its tag file, and any table of laboratory values."""
    known = (*LOGGED, *SAMPLED_PCT)
    with document.located():
        tags = {_signal(name, known, "tags"): tag for name, tag in stated.tags.items()}
        own = {_signal(name, known, "instruments"): i for name, i in stated.instruments.items()}
    expect = [*(tag.column for tag in tags.values()), *LOGGED, *(f"{n}_measured" for n in LOGGED)]
    options = stated.model_dump(include={"day_first", "timezone", "decimal", "encoding"})
    history = _read(data, expect, options | stated.model_dump(include={"time_column", "sheet"}))
    fitted = {name: s.instrument for name, s in chain.plant.signals.items() if s.instrument}
    sampled = {name: Instrument(noise_pct=share) for name, share in SAMPLED_PCT.items()}
    log = PlantLog(
        history.name,
        history.time_min,
        history.times,
        history.step_min,
        np.arange(len(history)) if history.stacked else history.row_of,
        [*document.notes],
        sampled | fitted | own,
    )

    used = set()
    for name in known:
        with _placed(document, "tags", name):
            # A run's own results hold the truth under the bare names, which no lab could know.
            if tag := tags.get(name) or _own_tag(history, name, bare=name in LOGGED):
                _take(log, name, log.time_min, _values(history, name, tag, chain))
                used.add(history.find(tag.column))
    if not log.readings.keys() & {*CHARGE_READINGS, *FLOW_READINGS}:
        columns = ", ".join(map(quote, history.columns[:12])) or "only a time"
        raise InputError(
            f"{log.name}: nothing to infer from, such as power_kw or weight_t with numbers in it. "
            f"The file has {columns}. Name its columns in a tag file, with --tags."
        )
    _take_events(log, history, document, stated)
    if lab is not None:
        _take_lab(log, history, _read(lab, list(SAMPLED_PCT), options), chain)
    log.notes[:0] = history.notes
    if unused := [quote(name) for name in history.columns if name not in used]:
        more = f" and {len(unused) - 8} more" if len(unused) > 8 else ""
        log.notes.append(f"Columns that were not used: {', '.join(unused[:8])}{more}.")
    return log


def _read(path: Source, expect: list[str], options: dict[str, object]) -> History:
    try:
        return read_history(path, expect=expect, **options)  # type: ignore[arg-type]
    except InputError as error:
        how = "State the day order with --set day_first=true (or false)"
        raise InputError(str(error).replace("State the day order", how)) from None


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


def _own_tag(history: History, name: str, *, bare: bool) -> Tag | None:
    spellings = [f"{name}_measured", *[name] * bare]
    spellings += ["speed_rpm"] * (name == "speed_pct_critical")
    return next((Tag(column=column) for column in spellings if history.find(column)), None)


def _values(history: History, name: str, tag: Tag, chain: Chain) -> Array:
    """A tag's readings in its signal's unit."""
    if tag.unit is not None and not is_unit(tag.unit) and not tag.points:
        raise InputError(f"unknown unit {quote(tag.unit)}. Use a usual one, or give points.")
    if tag.points or tag.on_above is not None:
        values = history.numbers(tag.column, unit=tag.unit if is_unit(tag.unit or "") else "")
        if tag.points is None:
            return np.where(np.isnan(values), np.nan, values > (tag.on_above or 0))
        (low, at_low), (high, at_high) = tag.points
        return at_low + (values - low) * (at_high - at_low) / (high - low)

    signal = chain.plant.signals.get(name)
    wanted = signal.unit if signal else "mm" if name.endswith("_mm") else "%"
    unit = tag.unit or history.unit(tag.column) or wanted
    values = history.numbers(tag.column, unit=unit)
    usual = usual_spelling(unit) if is_unit(unit) else unit
    if name == "speed_pct_critical" and usual in ("rpm", "rad/s"):
        critical_rpm = 60 * float(chain.file.mill.shell().critical_rev_s)
        return 100 * values * conversion_factor(unit, "rpm") / critical_rpm
    if name == "cyclone_solids_pct" and usual in ("t/m³", "kg/m³"):
        pulp_t_m3 = np.maximum(values * conversion_factor(unit, "t/m³"), 0.1)
        return 100 * (1 - 1 / pulp_t_m3) / (1 - 1 / chain.file.ore.density_t_m3)
    try:
        return values * conversion_factor(unit, wanted)
    except InputError as error:
        cure = "Or give two points for it in a tag file."
        raise InputError(f"{history.name}, {quote(tag.column)} as {name}: {error} {cure}") from None


def _take(log: PlantLog, name: str, time_min: Array, values: Array) -> None:
    if np.isnan(values).all():
        log.notes.append(f"{name} has no readings at all, and was taken as not logged.")
    elif name in LOGGED:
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


def _take_lab(log: PlantLog, history: History, lab: History, chain: Chain) -> None:
    tags = {name: tag for name in SAMPLED_PCT if (tag := _own_tag(lab, name, bare=True))}
    if not tags:
        raise InputError(f"{lab.name}: no laboratory values. Use {', '.join(SAMPLED_PCT)}.")
    time_min = history.minutes_of(lab)
    for name, tag in tags.items():
        _take(log, name, time_min, _values(lab, name, tag, chain))
    log.notes += [f"{lab.name}: {note}" for note in lab.notes]
    used = {lab.find(tag.column) for tag in tags.values()}
    if unused := [quote(name) for name in lab.columns if name not in used]:
        log.notes.append(f"{lab.name}: columns that were not used: {', '.join(unused[:8])}.")
