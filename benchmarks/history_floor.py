"""How much of a fitted plant's error an hour ahead is the ore's, on the sites of `history_site.py`.

The plant is told the true hardness, size and fines, which no log has: first throughout, and then
with hardness and size known only until each forecast is made. No model of the mill alone can know
more than the second. Run `history_site.py` first, with the same FOLDER.

Usage: history_floor.py FOLDER [SEED]...
"""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from history_logs import TAGS, folder_and_seeds, site_log

from sagmpc.estimator.logs.tag_file import load_tags
from sagmpc.history.disturbances import Gains, RandomSource, first_sizes
from sagmpc.history.fitting import open_log
from sagmpc.history.ore import as_it_is
from sagmpc.history.predictor import LogPredictor
from sagmpc.history.samples import PRESSURE, even_samples

AHEAD, HIDDEN = 60, ("axb", "f80_mm")


def measure(folder: Path, seed: int) -> dict[str, float]:
    """RMS errors of the bearing pressure, in kPa."""
    path, fit = site_log(folder, seed), folder / f"fit-{seed}"
    log, plant = open_log(path, fit / "plant.yaml", *load_tags(TAGS, None, (), (), ()))
    truth = pd.read_pickle(path.with_suffix(".truth"))
    ore = {name: truth[name].to_numpy(float) for name in (*HIDDEN, "fines_pct")}
    samples = even_samples(log, plant, 30)
    candidate, first = as_it_is(plant, samples), samples.split or 0
    sizes = first_sizes(samples, {name: plant.signals[name].scale for name in samples.readings})
    # The ore is given, so the filter is left little of it to find.
    gains = Gains(
        candidate, {s: size / (10 if s.signal in ore else 1) for s, size in sizes.items()}
    )
    predictor = LogPredictor([candidate], replace(samples, inputs=samples.inputs | ore), gains)
    origins = list(range(first + AHEAD, len(samples) - AHEAD, 7))
    starts = predictor.follow([(first, len(samples))], kept=origins).snapshots

    def error(inputs: dict[str, np.ndarray]) -> float:
        spans = [(origin, origin + AHEAD + 1) for origin in origins]
        errors = predictor.follow(spans, starts=starts, corrected=False, inputs=inputs).errors
        return float(np.sqrt(np.nanmean(errors[AHEAD, 0, :, 0] ** 2)))

    found = {"true ore throughout": error({})}
    usual = {name: np.full(len(samples), plant.signals[name].nominal) for name in HIDDEN}
    for name in HIDDEN:
        row = len(plant.states) + gains.wandering.index(RandomSource("ore", name, 240))
        for start, origin in zip(starts, origins, strict=True):
            start.vector[row] += np.log(ore[name][origin] / usual[name][origin])
    found["true ore so far"] = error(usual)
    table = pd.DataFrame(json.loads((fit / "summary.json").read_text("utf-8"))["forecasts"])
    row = table.set_index(["reading", "when", "ahead_min"]).loc[PRESSURE, "always", AHEAD]
    return found | {"as fitted": row["fitted"], "ARX": row["arx"]}


if __name__ == "__main__":
    with folder_and_seeds() as (place, seeds):
        print(pd.DataFrame({seed: measure(place, seed) for seed in seeds}).round(1).to_string())
