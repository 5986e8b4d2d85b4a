"""A fitted plant beside its survey, and what it predicts away from it."""

from collections.abc import Mapping

import casadi as ca
import numpy as np
import pandas as pd

from ...core.errors import FieldError
from ...plant.algebra import Array, to_array
from ...plant.model import Plant
from ...plant.sizes.sieves import passing
from ...plant.steady import steady_point
from ...plant.steady_table import SteadyState
from .circuit_survey import Known
from .draft import Draft
from .file import STREAM_NAMES, Readings

_POOR_PCT, _POOR_POINTS = 10, 5
_SHOWN = ("power_kw", "total_charge_pct", "ore_load_t", "scats_tph", "t80_mm")
_CHANGES = {
    "feed -10 %": ("feed_tph", 0.9),
    "feed +10 %": ("feed_tph", 1.1),
    "F80 +10 %": ("f80_mm", 1.1),
    "A×b -10 %": ("axb", 0.9),
}


def size_curves(known: Mapping[str, Known], state: SteadyState) -> dict[str, tuple[Array, Array]]:
    """% passing in the survey and in the model. The survey's is NaN where it is not known."""
    curves = {}
    for code in STREAM_NAMES:
        if code in state.flows and (code != "OSCP" or code in known):
            model = 100 * to_array(passing(state.flows[code].ore_tph))
            sizes = known.get(code, Known()).retained_pct if "PCFD" in known else None
            curves[code] = (
                100 * to_array(passing(ca.DM(sizes))) if sizes else model * np.nan,
                model,
            )
    return curves


def stream_agreement(known: Mapping[str, Known], state: SteadyState) -> pd.DataFrame:
    """Flows in the survey and the model, and the largest gap between their size curves."""
    rows = {}
    for code, (surveyed, model) in size_curves(known, state).items():
        flow, part = state.flows[code], known.get(code, Known())
        rows[code] = {
            "name": STREAM_NAMES[code],
            "solids_survey": part.solids_tph,
            "solids_model": float(flow.solids_tph),
            "water_survey": part.water_tph,
            "water_model": float(flow.water_tph),
            "size_gap_points": np.abs(model - surveyed).max(),
        }
    frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("stream")
    return frame.astype({"solids_survey": float, "water_survey": float})


def reading_agreement(
    readings: Readings, load: Known, draft: Draft, state: SteadyState
) -> pd.DataFrame:
    """The plant's readings and the model's, and whether the fit used each or predicts it."""

    def role(key: str) -> str:
        return "fitted" if draft.origins.get(key) == "fitted" else "predicted"

    roles = {
        "power_kw": role("mill.power_factor"),
        "weight_t": role("mill.tare_t"),
        "total_charge_pct": "predicted" if load.is_sized else role("breakage.rates_per_h"),
        "cyclone_pressure_kpa": role("cyclone.capacity_constant"),
    }
    # Only a file with no streams states these.
    stated = {"scats_tph": role("grate.pebble_factor"), "f80_mm": "fitted", "fines_pct": "fitted"}
    roles |= {name: use for name, use in stated.items() if getattr(readings, name)}
    rows = []
    for name, use in roles.items():
        if name in state.signals or getattr(readings, name):
            read, model = getattr(readings, name) or np.nan, state.signals.get(name, np.nan)
            rows.append((name, read, model, round(100 * (model / read - 1), 2), use))
    columns = ["signal", "survey", "model", "difference_pct", "model_is"]
    return pd.DataFrame(rows, columns=columns).set_index("signal")


def disagreements(readings: pd.DataFrame, streams: pd.DataFrame) -> list[str]:
    """Where the model misses the survey by enough to matter."""
    lines = [
        f"The model's {name} is {abs(off):.0f} % {'above' if off > 0 else 'below'} the reading."
        for name, off in readings["difference_pct"].items()
        if abs(off) > _POOR_PCT / 2
    ]
    unmodelled = readings.index[readings["model"].isna()]
    lines += [f"The reading of {name} is not used: the plant has none." for name in unmodelled]
    # A few t/h of scats cannot be matched to a tenth, nor need they be.
    slack_tph = 0.01 * streams["solids_model"].iloc[0]
    for code, row in streams.iterrows():
        gap = abs(row["solids_model"] - row["solids_survey"])
        if gap > max(_POOR_PCT / 100 * row["solids_survey"], 0 if code == "SMRC" else slack_tph):
            both = f"{row['solids_model']:.4g} against {row['solids_survey']:.4g}"
            lines.append(f"The model misses the solids of the {row['name']}: {both}.")
        if row["size_gap_points"] > _POOR_POINTS:
            points = f"{row['size_gap_points']:.0f} points"
            lines.append(f"The model misses the sizes of the {row['name']} by up to {points}.")
    return lines


def responses(plant: Plant) -> pd.DataFrame:
    """Steady states after a few changes, at constant ball charge. NaN where the mill overloads."""
    rows = {"as surveyed": steady_point(plant).signals()}
    for label, (signal, ratio) in _CHANGES.items():
        try:
            rows[label] = steady_point(
                plant, {signal: ratio * rows["as surveyed"][signal]}
            ).signals()
        except FieldError:
            rows[label] = dict.fromkeys(_SHOWN, np.nan)
    return pd.DataFrame.from_dict(rows, orient="index")[list(_SHOWN)].rename_axis("change")
