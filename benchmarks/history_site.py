"""From a site's export to the benefit of an MPC, beside the truth, on ten simulated sites.

Each site is the large two-ore mill under `override` and `site: typical`, logged for 30 days in six
columns. The fit starts from the nameplate plant `large-mill`, which has one ore, and another scale
of bearing pressure and feed delay. The log's first two days are then replayed. The true benefit is
that of the same MPC, with the same model and limits, on the true site over the same two days.
There its filter starts at the true charges.

Usage: history_site.py [FOLDER [SEED]...]. Logs and results are kept in FOLDER, and not made again.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from history_logs import BELT_MIN, KPA_PER_T, TAGS, folder_and_seeds, site, site_log

import sagmpc
from sagmpc.harness.loop.against_log import smoothed

REPLAYED_DAYS, BALLS = 2, "ball_charge_pct"


def measure(folder: Path, seed: int) -> dict[str, Any]:
    """One site's figures."""
    log, started = site_log(folder, seed), time.process_time()
    plant = folder / f"fit-{seed}" / "plant.yaml"
    if not plant.exists():
        sagmpc.fit_history(log, "large-mill", tags=TAGS).save(plant.parent, report=False)
        print(f"seed {seed}: fitted in {time.process_time() - started:.0f} s", file=sys.stderr)
    fit = json.loads(plant.with_name("summary.json").read_text(encoding="utf-8"))
    truth, found = pd.read_pickle(log.with_suffix(".truth")), {}
    for row in (row for row in fit["forecasts"] if row["ahead_min"] == 60):
        for other in ("no_change", "arx"):
            name = f"{row['reading'].split('_')[-2]}, {row['when']}: % better than {other}"
            found[name] = row[f"over_{other}_pct"]
    seen = truth[: int(0.7 * len(truth))]
    # The site's gauge has a span error, which is part of the scale that it reads by.
    span = np.polyfit(seen["bearing_pressure_kpa"], seen["bearing_pressure_kpa_measured"], 1)[0]
    for key, true in {
        "mill.bearing_kpa_per_t": KPA_PER_T * span,
        "transport.feed_belt": BELT_MIN,
        "rock_charge_pct": seen["rock_charge_pct"].mean(),
        BALLS: seen[BALLS].mean(),
    }.items():
        constant = fit["constants"][key]
        found[f"{key}: % off"] = 100 * (constant["value"] / true - 1)
        found[f"{key}: in its interval"] = constant["low"] <= true <= constant["high"]

    rows = 1440 * REPLAYED_DAYS + 1
    replay = sagmpc.replay(pd.read_csv(log, nrows=rows), plant, tags=TAGS)
    controllers = {name: replay.settings["controllers"][name] for name in ("logged", "mpc")}
    file = replay.save(folder / f"replay-{seed}.yaml", report=False)
    run = sagmpc.run(file, {"controllers": controllers})
    stated = {key: replay.settings[key] for key in ("limits", "instruments")}
    on_site = site(folder, seed, REPLAYED_DAYS) | {"model": str(plant), "limits": stated["limits"]}
    # A site's start is drawn about the model's, which would make it another mill than was logged.
    on_site["site"] = {BALLS: 0, "rock_charge_pct": 0}
    on_site["start"] = {name: float(truth[name][0]) for name in on_site["site"]}
    real = sagmpc.run(on_site | {"controllers": {"mpc": controllers["mpc"]}}).frames["mpc"]
    logged_tph = truth["feed_tph_measured"][:rows].mean()
    true_pct, said = 100 * (real["feed_tph_measured"].mean() / logged_tph - 1), run.against_log.T
    found |= {f"predicted {key}": said["mpc"][key] for key in said.index if key.startswith("gain")}
    found["true balls less the log's"] = (real[BALLS] - truth[BALLS][:rows]).mean()
    found["true gain_pct"] = true_pct
    found["true gain in the interval"] = (
        said["mpc"]["gain_low_pct"] <= true_pct <= said["mpc"]["gain_high_pct"]
    )
    for name, row in run.reproduction.iterrows():
        over = smoothed(real[f"{name}_measured"].to_numpy(), 1) > stated["limits"][name]["max"]
        found[f"{name}: % explained by the logged moves"] = row["explained_pct"]
        found[f"{name}: % of time over, predicted"] = said["mpc"][f"{name}.time_over_pct"]
        found[f"{name}: % of time over, true"] = 100 * over.mean()
    return {key: float(value) for key, value in found.items()}


def main(folder: Path, seeds: list[int]) -> None:
    """A column for each seed, and their mean."""
    found = {}
    for seed in seeds:
        kept = folder / f"figures-{seed}.json"
        if not kept.exists():
            kept.write_text(json.dumps(measure(folder, seed)), encoding="utf-8")
        found[seed] = json.loads(kept.read_text(encoding="utf-8"))
    table = pd.DataFrame(found)
    print(table.assign(mean=table.mean(axis=1)).round(1).to_string())
    predicted, true = table.loc["predicted gain_pct"], table.loc["true gain_pct"]
    rms = ((predicted - true) ** 2).mean() ** 0.5
    print(f"The predicted gain is {rms:.1f} points from the true one (RMS).")


if __name__ == "__main__":
    with folder_and_seeds() as (place, chosen):
        main(place, chosen)
