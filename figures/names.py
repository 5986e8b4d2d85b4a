"""The names that files and programs use, such as `mill.power_factor`, in a reader's words."""

import re
from collections.abc import Mapping

from ..core.signals import Signal

CODE_NAME = re.compile(r"[a-z][a-z0-9]*([._][a-z0-9]+|\[\d+\])+")

# A longer ending stands before any that it ends in.
_UNITS = {
    "kwh_t": "kWh/t", "kwh_m3": "kWh/m³", "t_m3": "t/m³", "kpa_per_t": "kPa/t", "per_h": "per h",
    "per_min": "per min", "pct_critical": "% of critical", "pct": "%", "tph": "t/h",
    "m3h": "m³/h", "m3": "m³", "kw": "kW", "kpa": "kPa", "mm": "mm", "um": "µm", "m": "m",
    "t": "t", "deg": "°", "rpm": "rpm", "min": "min", "h": "h",
}  # fmt: skip
_IN_A_PHRASE = re.compile(r"\b(axb\b|[a-z][a-z0-9]*(_[a-z0-9]+)+(\[\d+\])?)")
_WORDS = {
    "axb": "A×b",
    "d50c": "d50c",
    "rms": "RMS",
    "sag": "SAG",
    "ekf": "EKF",
    "mpc": "MPC",
    "carlo": "Carlo",
}


def name_in_words(name: str, signals: Mapping[str, Signal] | None = None) -> str:
    """With its unit. A signal has the plant's own label."""
    if signal := (signals or {}).get(name):
        return signal.label + (f" ({signal.unit})" if signal.unit else "")
    if indexed := re.fullmatch(r"(.+)\[(\d+)\]", name):
        head, bracket, unit = name_in_words(indexed[1], signals).partition(" (")
        return f"{head} {indexed[2]}{bracket}{unit}"
    ending = next((ending for ending in _UNITS if name.endswith(f"_{ending}")), None)
    words = re.split(r"[._]", name.removesuffix(f"_{ending}"))
    text = " ".join(w.upper() if re.fullmatch(r"[fpt]\d0", w) else _WORDS.get(w, w) for w in words)
    capital = text if text.startswith("d50") else text[:1].upper() + text[1:]
    return capital + (f" ({_UNITS[ending]})" if ending else "")


def phrase_in_words(phrase: str, signals: Mapping[str, Signal] | None = None) -> str:
    """Such as "freeze of weight_t", with each name in words and without its unit."""

    def words(match: re.Match[str]) -> str:
        text = name_in_words(match[0], signals).partition(" (")[0]
        return text[0].lower() + text[1:] if text[1:2].islower() else text

    return _IN_A_PHRASE.sub(words, phrase)
