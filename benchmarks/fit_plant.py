"""Times `fit plant`, and tests it on simulated surveys of a mill that is not Northparkes.

The true mill differs from the fit's assumptions in its knots, crusher, ball sizes and grate.
Each survey is balanced and fitted, and the fitted plant predicts a 10 % change of feed. The
mill overloads at 18 % more feed; the last case slows its breakage until 11 % more will do so.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sagmpc
from sagmpc.plant.model import Plant
from sagmpc.plant.sag.file import CircuitFile
from sagmpc.plant.steady import steady_point, usual_point
from sagmpc.plant.steady_table import tabulate
from sagmpc.plant.units.circuit import build_circuit

SEEDS = range(10)
CASES = {
    "load weighed and sized": (1, True),
    "total charge only": (1, False),
    "near overload, load weighed and sized": (0.915, True),
}
PREDICTED = ("power_kw", "weight_t", "total_charge_pct", "ore_load_t")

SIEVES_MM = [250, 200, 150, 100, 63, 45, 31.5, 20, 12.5, 8, 4, 2, 1, 0.5, 0.25, 0.125, 0.063]
EQUIPMENT: dict[str, Any] = {
    "title": "A simulated 11 m mill",
    "sieves_mm": SIEVES_MM,
    "mill": {
        "diameter_m": 11,
        "belly_length_m": 5.5,
        "trunnion_diameter_m": 2.4,
        "cone_angle_deg": 18,
        "speed_pct_critical": 74,
    },
    "grate": {
        "open_fraction": 0.11,
        "radial_position": 0.82,
        "slot_mm": 30,
        "port_mm": 80,
        "port_fraction": 0.25,
    },
    "balls": {"charge_pct": 12, "new_mm": 133},
    "ore": {"density_t_m3": 2.85, "impact_a": 62, "impact_b": 0.8, "abrasion_ta": 0.4},
    "cyclone": {
        "count": 5,
        "diameter_m": 0.76,
        "inlet_m": 0.24,
        "vortex_finder_m": 0.3,
        "apex_m": 0.16,
        "cylinder_length_m": 0.7,
        "cone_angle_deg": 18,
    },
}
UNKNOWN_TO_THE_FIT: dict[str, Any] = {
    "mill": {"power_factor": 1.31, "tare_t": 420},
    "grate": {"water_like_mm": 1.1, "discharge_factor": 1.7},
    "balls": {
        "sizes_mm": [130, 105, 80, 55],
        "shares_pct": [40, 32, 19, 9],
        "consumption_tph": 0.7,
    },
    "cyclone": {"capacity_constant": 450, "cut_constant": 9e-5, "water_constant": 14},
    "breakage": {
        "knots_mm": [0.3, 2, 9, 30, 70, 180],
        "rates_per_h": [7.8, 37, 54, 23.5, 13.5, 20],
        "appearance_exponent": 0.75,
    },
    "screen": {"d50c_mm": 13, "sharpness": 6},
    "crusher": {"k1_mm": 14, "k2_mm": 33, "k3": 2, "t10_pct": 17, "appearance_exponent": 0.8},
    "feed": {
        "ore_tph": 1500,
        "water_m3h": 520,
        "sump_water_m3h": 750,
        "retained_pct": [0, 2, 7, 14, 15, 10, 9, 10, 8, 6, 6, 4, 3, 2, 1.2, 0.9, 0.6, 1.3],
    },
    "load": {
        "ore_t": 240,
        "water_t": 17,
        "retained_pct": [0, 1, 6, 16, 23, 11, 8, 6, 5, 3, 3, 2.5, 2.5, 2.5, 2.5, 2, 2, 4],
    },
}


def true_mill(*, rates: float = 1, underflow_return_pct: float = 0) -> Plant:
    """The mill that is surveyed, with its breakage rates multiplied by `rates`."""
    data = EQUIPMENT | {k: EQUIPMENT.get(k, {}) | v for k, v in UNKNOWN_TO_THE_FIT.items()}
    data["feed"] = data["feed"] | {"underflow_return_pct": underflow_return_pct}
    slowed = [rates * rate for rate in data["breakage"]["rates_per_h"]]
    data["breakage"] = data["breakage"] | {"rates_per_h": slowed}
    return build_circuit(CircuitFile.model_validate(data))


def noisy_survey(truth: Plant, seed: int, *, load_sampled: bool) -> dict[str, Any]:
    """A survey with two solids flows, slurry densities, and no sample of the mill's discharge."""
    state, random = tabulate(usual_point(truth)).to_dict(), np.random.default_rng(seed)
    streams, signals = state["streams"], state["signals"]

    def read(value: float, sigma_pct: float) -> float:
        return round(value * (1 + sigma_pct / 100 * random.normal()), 2)

    def sizing(code: str) -> list[float]:
        masses = np.array([read(share, 5) for share in streams[code]["retained_pct"]])
        return list(np.round(100 * masses / masses.sum(), 1).tolist())

    codes = ("SMFF", "OSCF", "OSCP", "PCFD", "PCUF", "PCOF")
    samples: dict[str, Any] = {code: {"retained_pct": sizing(code)} for code in codes}
    for code, sigma_pct in (("SMFF", 1), ("OSCF", 5)):
        samples[code]["solids_tph"] = read(streams[code]["solids_tph"], sigma_pct)
    for code in ("PCFD", "PCUF", "PCOF"):
        samples[code]["solids_pct"] = read(streams[code]["solids_pct"], 1.5)
    sigmas_pct = {"power_kw": 1, "weight_t": 0.5, "total_charge_pct": 2, "feed_water_m3h": 2}
    sigmas_pct |= {"sump_water_m3h": 2, "cyclone_pressure_kpa": 3}
    load = {"ore_t": read(streams["SMRC"]["solids_tph"], 2), "retained_pct": sizing("SMRC")}
    return EQUIPMENT | {
        "crusher": {"setting_mm": 13},
        "underflow_return_pct": truth.source.feed.underflow_return_pct,
        "readings": {name: read(signals[name], sigma) for name, sigma in sigmas_pct.items()},
        "streams": samples,
        "load": load if load_sampled else {},
    }


def after_feed_change(plant: Plant) -> pd.DataFrame:
    """Steady states at 10 % less feed and 10 % more; infinite if the mill overloads."""
    rows = []
    for feed_tph in np.array([0.9, 1.1]) * plant.signals["feed_tph"].nominal:
        try:
            rows.append(steady_point(plant, {"feed_tph": feed_tph}).signals())
        except sagmpc.InputError:
            rows.append(dict.fromkeys(PREDICTED, np.inf))
    return pd.DataFrame(rows, index=["-10 %", "+10 %"])[list(PREDICTED)]


def control_scenario(plant_file: Path) -> dict[str, Any]:
    """Harder, coarser feed, with no control and under the MPC's default tuning."""
    return {
        "plant": str(plant_file),
        "duration": "4 h",
        "disturbances": [
            {"signal": "f80_mm", "at": "20 min", "by": "10 %"},
            {"signal": "axb", "at": "20 min", "by": "-10 %"},
        ],
        "controllers": {"manual": {"type": "manual"}, "mpc": {"type": "nmpc"}},
    }


def main() -> None:
    """Print the figures."""
    with tempfile.TemporaryDirectory() as folder:
        for name in ("northparkes-survey", "nameplate"):
            command = [sys.executable, "-m", "sagmpc", "fit", "plant", name]
            start = time.perf_counter()
            subprocess.run(command, cwd=folder, check=True, capture_output=True)
            print(f"sagmpc fit plant {name}, with its report: {time.perf_counter() - start:.1f} s")

        for what, (rates, load_sampled) in CASES.items():
            truth = true_mill(rates=rates)
            expected = after_feed_change(truth)
            surveys = [noisy_survey(truth, seed, load_sampled=load_sampled) for seed in SEEDS]
            fits = [sagmpc.fit_plant(survey) for survey in surveys]
            predicted = pd.concat(after_feed_change(build_circuit(fit.file)) for fit in fits)
            errors = (100 * (predicted / expected - 1)).abs()
            print(f"\nError of the prediction in %, {len(fits)} surveys, {what}")
            print(errors.agg(["mean", "max"], axis=0).round(1))

            saved = fits[0].save(Path(folder, "fit"), report=False)
            runs = sagmpc.run(control_scenario(saved / "plant.yaml"))
            for name, frame in runs.frames.items():
                off = frame["rock_charge_pct"] - frame["rock_charge_pct"].iloc[0]
                failures = runs.summary["controllers"][name]["solver_failures"]
                rms = float(np.sqrt((off**2).mean()))
                print(
                    f"{name}: RMS error in rock charge {rms:.2f} points, {failures} failed solves"
                )


if __name__ == "__main__":
    main()
