from importlib.resources import files

import pandas as pd
import pytest

import sagmpc

SPEED = "speed_pct_critical"


@pytest.fixture(scope="session")
def working_day():
    """Simulates 12 h of a mill whose ore wanders, and whose feed, water and speed are moved."""
    days = {}

    def simulate(plant, seed=1, **keys):
        if (key := (plant, seed, str(keys))) in days:
            return days[key].copy()
        usual = sagmpc.steady(plant).signals
        feeds = {60: 0.9, 170: 1.03, 300: 0.6, 312: 1.0, 450: 0.92, 600: 1.0}
        speeds = {100: 0.95, 220: 1.03, 380: 0.94, 520: 1.02, 650: 0.98}
        moves = {"feed_tph": feeds, "feed_water_m3h": feeds, SPEED: speeds}
        changes = [
            {"signal": name, "at": f"{at} min", "to": share * usual[name]}
            for name, shares in moves.items()
            for at, share in shares.items()
        ]
        changes.append({"signal": "axb", "sigma": "8 %", "correlation_time": "2 h"})
        meters = {
            "total_feed_tph": {"noise_pct": 0.7},
            "sound_pct": {"noise": 1},
            "bearing_pressure_kpa": {"noise": 8},
        }
        scenario = {
            "plant": plant,
            "duration": "12 h",
            "seed": seed,
            "disturbances": changes + keys.pop("disturbances", []),
            "instruments": meters,
            "limits": {name: {"rate": 10000} for name in moves},
            "controllers": {"c": {"type": "manual", "estimator": "none"}},
        }
        days[key] = sagmpc.run(scenario | keys).frames["c"]
        return days[key].copy()

    return simulate


@pytest.fixture(scope="session")
def logged():
    """Gives what some of a run's instruments read, under their signals' names."""

    def export(frame, *names):
        return pd.DataFrame(
            {"time_min": frame["time_min"]} | {n: frame[f"{n}_measured"] for n in names}
        )

    return export


@pytest.fixture(scope="session")
def two_belts(tmp_path_factory):
    """The path of the large mill, with a second belt of coarse ore."""
    path = tmp_path_factory.mktemp("belts") / "plant.yaml"
    text = (files("sagmpc.plant") / "data" / "large-mill.yaml").read_text(encoding="utf-8")
    feeders = "feeders: {fine: {share_pct: 60}, coarse: {share_pct: 40, f80_mm: 120}}\n"
    path.write_text(text + feeders, encoding="utf-8")
    return str(path)
