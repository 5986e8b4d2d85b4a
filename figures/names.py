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
_WORDS = {"axb": "A×b", "d50c": "d50c", "rms": "RMS", "sag": "SAG", "ekf": "EKF", "mpc": "MPC"}


def name_in_words(name: str, signals: Mapping[str, Signal] | None = None) -> str:
    """With its unit. A signal has the plant's own label."""
    if signal := (signals or {}).get(name):
        return signal.label + (f" ({signal.unit})" if signal.unit else "")
    ending = next((ending for ending in _UNITS if name.endswith(f"_{ending}")), None)
    words = re.split(r"[._]", name.removesuffix(f"_{ending}").replace("[", " ["))
    text = " ".join(w.upper() if re.fullmatch(r"[fpt]\d0", w) else _WORDS.get(w, w) for w in words)
    capital = text if text.startswith("d50") else text[:1].upper() + text[1:]
    return capital + (f" ({_UNITS[ending]})" if ending else "")
