"""Propose a tag file from a log's headers, units and ranges. Nothing proposed is ever used."""

import json
import math
import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from ...core.errors import InputError, quote
from ...core.logs.history import History
from ...core.signals import Signal
from ...core.tables.headers import split_unit
from ...plant.algebra import Array
from ...plant.model import Plant
from .log_signals import SPEED, SPEED_RPM, in_signal_unit, is_metered, usual_values

_MOST_COLUMNS = 500
# The words of signals' names, and what else sites call them. The last few are ISA letters.
_SYNONYMS = {
    "power": "pwr kw mw potencia puissance leistung ji jt jit",
    "weight": "mass load cell peso poids gewicht wi wt wit",
    "feed": "fresh throughput tonnage weightometer alimentacion alimentacao tonelaje aufgabe",
    "water": "dilution h2o agua eau wasser dilucion",
    "sump": "hopper pumpbox cajon pozo",
    "scats": "scat pebble pebbles oversize recycle",
    "speed": "spd rpm velocidad velocidade vitesse drehzahl si st sit",
    "pressure": "press pres presion pressao pression druck pi pt pit",
    "bearing": "brg trunnion descanso descansos mancal palier lager",
    "cyclone": "cyc cyclones ciclon ciclones zyklon",
    "flow": "flowrate caudal flujo vazao debit fi ft fit",
    "solids": "density dens solidos densidad di dt dit",
    "fines": "fine psd finos",
    "balls": "ball media steel bolas",
    "crusher": "chancador britador brecher",
}
_MEANINGS = {other: word for word, others in _SYNONYMS.items() for other in (word, *others.split())}
_ELSEWHERE = {"sp", "setpoint", "limit", "alarm", "pump", "lube", "total", "temp", "temperature"}
_TELLING = {"water", "fines", "sump", "cyclone", "crusher", "bearing", "scats", "balls"}
_UNSTATED_UNITS = ("MW", "bar", "MPa", "rpm", "t/m3", "kg/m3", "kg", "fraction")


@dataclass(frozen=True)
class TagGuess:
    """A column that may hold a signal, and why."""

    signal: str
    column: str
    unit: str | None
    """Set where the log does not state it."""
    score: float
    reason: str


def guess_tags(history: History, plant: Plant, taken: Collection[str] = ()) -> list[TagGuess]:
    """The likeliest column for each signal. Columns and signals in `taken` are passed over."""
    signals = [s for s in plant.signals.values() if is_metered(s) and s.name not in taken]
    # A speed in rpm is proposed as the input that it is.
    signals = [s for s in signals if s.name != SPEED_RPM or SPEED not in plant.signals]
    usual, guesses = usual_values(plant), list[TagGuess]()
    for column in [name for name in history.columns if name not in taken][:_MOST_COLUMNS]:
        values = _readings(history, column)
        if len(values):
            judged = (_judge(history, column, values, s, usual[s.name], plant) for s in signals)
            guesses += filter(None, judged)
    chosen: list[TagGuess] = []
    for guess in sorted(guesses, key=lambda guess: -guess.score):
        if all(guess.signal != other.signal and guess.column != other.column for other in chosen):
            chosen.append(guess)
    return sorted(chosen, key=lambda guess: history.columns.index(guess.column))


def proposal_text(history: History, guesses: Sequence[TagGuess]) -> str:
    """A tag file with the reason for each line."""
    lines = [
        "# Proposed from the headers, units and ranges of the log. Check every line before use.",
        "format: 1",
        "tags:" if guesses else "tags: {}",
    ]
    for guess in guesses:
        column = json.dumps(guess.column, ensure_ascii=not guess.column.isprintable())
        entry = f"{{column: {column}, unit: {json.dumps(guess.unit)}}}" if guess.unit else column
        lines += [f"  # {guess.reason}", f"  {guess.signal}: {entry}"]
    placed = {guess.column for guess in guesses}
    if left := [column for column in history.columns if column not in placed]:
        lines += ["# No signal was found for:", *(f"#   {quote(c)}" for c in left[:_MOST_COLUMNS])]
    return "\n".join(lines) + "\n"


def _readings(history: History, column: str) -> Array:
    try:
        with history.unnoted():
            values = history.numbers(column, unit="")
    except InputError:
        return np.empty(0)
    return values[np.isfinite(values)]


def _words(text: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)
    plain = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode().lower()
    return {_MEANINGS.get(word, word) for word in re.findall("h2o|[a-z]+", plain)}


def _judge(
    history: History, column: str, values: Array, signal: Signal, usual: float, plant: Plant
) -> TagGuess | None:
    words = _words(split_unit(column)[0])
    wanted = _words(signal.name.removesuffix("_critical").rpartition("_")[0] or signal.name)
    shared, stated = words & wanted, history.unit(column)
    two_valued = bool(np.isin(values, (0, 1)).all())
    if words & (_ELSEWHERE | _TELLING) - wanted - _words(signal.label):
        return None
    if signal.switch or two_valued:
        fits = signal.switch and two_valued and shared
        return TagGuess(signal.name, column, None, 3, "By name; it is 0 or 1.") if fits else None

    # Stops would pull the median down.
    level = float(np.median(values[values > 0.1 * np.quantile(values, 0.9)].tolist() or [0.0]))
    offs = {}
    for unit in [stated] if stated else [signal.unit, *_UNSTATED_UNITS]:
        try:
            ratio = float(in_signal_unit(np.array(level), unit, signal.name, plant)) / (usual or 1)
        except InputError:
            continue
        offs[unit] = abs(math.log(ratio)) if 0 < ratio < math.inf else math.inf
    if not offs:
        return None
    unit = min(offs, key=lambda unit: offs[unit] + 0.2 * (unit != signal.unit))
    near = offs[unit] < 0.3
    if not (shared or (near and (stated or unit == signal.unit))):
        return None
    if not stated and offs[unit] > 3:
        return None
    grounds = ["name"] * bool(shared) + ["unit"] * bool(stated) + ["range"] * near
    reason = f"By {' and '.join(grounds)}{' alone' * (len(grounds) == 1)}."
    reason += f" It is about {level:.5g}" + (f" {unit}" if stated else f", taken to be {unit}")
    reason += f"; the plant file has {usual:.5g} {signal.unit}."
    score = (2 + len(shared) / len(wanted)) * bool(shared) + bool(stated) + math.exp(-offs[unit])
    score -= 0.5 * len(wanted & _TELLING - words)
    return TagGuess(signal.name, column, None if stated else unit, score, reason)
