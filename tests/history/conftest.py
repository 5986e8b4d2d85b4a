"""A simulated mill that is not the shipped one, its logs, and one fit that several tests share."""

import numpy as np
import pandas as pd
import pytest

import sagmpc
from sagmpc.core.yaml_files.documents import dump_yaml
from sagmpc.plant.sag.file import with_values

TRUTH = {
    "mill.bearing_kpa_per_t": 9.0,
    "mill.bearing_empty_kpa": 2500.0,
    "mill.power_factor": 1.33,
    "transport.feed_belt": 5.0,
}
COLUMNS = ["feed_tph", "feed_water_m3h", "power_kw", "bearing_pressure_kpa"]


@pytest.fixture(scope="session")
def truth():
    return TRUTH


@pytest.fixture(scope="session")
def true_plant(northparkes, tmp_path_factory):
    file = with_values(northparkes.source, TRUTH).model_dump(mode="json", exclude_none=True)
    path = tmp_path_factory.mktemp("truth") / "plant.yaml"
    path.write_text(dump_yaml(file), encoding="utf-8")
    return str(path)


@pytest.fixture(scope="session")
def simulated(true_plant):
    """Gives a run of that mill, and its export of four columns."""

    def run(duration, controller="manual", **keys):
        scenario = {
            "plant": true_plant,
            "duration": duration,
            "seed": 4,
            "instruments": {"bearing_pressure_kpa": {"noise": 4}, "weight_t": None},
            "controllers": {"c": {"type": controller, "estimator": "none"}},
        }
        frame = sagmpc.run(scenario | keys).frames["c"]
        times = pd.Timestamp("2025-03-14") + pd.to_timedelta(frame["time_min"], "min")
        return frame, pd.DataFrame({"time": times} | {n: frame[f"{n}_measured"] for n in COLUMNS})

    return run


@pytest.fixture(scope="session")
def stepped(simulated):
    """16 h with steps and two stops of the feed. The ore softens at 9 h, and two readings spike."""
    levels = {60: 160, 150: 190, 240: 0, 248: 175, 360: 150, 450: 185, 690: 160, 780: 0, 786: 190}
    changes = [{"signal": "feed_tph", "at": f"{at} min", "to": to} for at, to in levels.items()]
    frame, log = simulated(
        "16 h", disturbances=[*changes, {"signal": "axb", "at": "9 h", "by": "15 %"}]
    )
    log.loc[200, "bearing_pressure_kpa"] += 400
    log.loc[400, "power_kw"] *= 1.5
    log.loc[500:503, "power_kw"] = np.nan
    return frame, log


@pytest.fixture(scope="session")
def fit(stepped):
    return sagmpc.fit_history(stepped[1], "northparkes")


@pytest.fixture(scope="session")
def fitted_plant(fit, tmp_path_factory):
    return fit.save(tmp_path_factory.mktemp("fit") / "out", report=False) / "plant.yaml"
