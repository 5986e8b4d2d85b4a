"""The model against a day's log of the 40 ft SAG mill at Cadia, 2 January 2016.

The log is Newcrest Mining's, from an Unearthed hackathon of 2017. It has no licence and does not
ship, so give its path: real_log.py LOG.csv [FOLDER]. FOLDER keeps the plants, reports and a figure.

A nameplate plant is fitted to the log, and driven through the day's two upsets with the logged
feed, coarse belt, water and speed. Its ore is constant, and nothing corrects it on the way.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import sagmpc
from sagmpc.core.yaml_files.documents import dump_yaml
from sagmpc.figures.style import BLUE, GREY, ORANGE, Drawing, styled

# The F80 is from Waters et al. (Mill Operators' Conference, 2018), and the dimensions are
# approximate. The charges, A, b and the coarse belt's size are guesses.
NAMEPLATE = {
    "type": "survey",
    "title": "Cadia",
    "mill": {"diameter_m": 11.96, "belly_length_m": 6.1, "speed_pct_critical": 66.7},
    "balls": {"charge_pct": 15},
    "ore": {"impact_a": 65, "impact_b": 0.5},
    "readings": {"feed_tph": 2670, "f80_mm": 17, "total_charge_pct": 22, "power_kw": 14400}
    | {"weight_t": 1121, "scats_tph": 86, "feed_water_m3h": 790},
}
OTHER_GUESS = {"balls.charge_pct": 12.5, "readings.total_charge_pct": 14.5}
FEEDERS = {"feeders": {"fine": {"share_pct": 88}, "coarse": {"share_pct": 12, "f80_mm": 80}}}
SPEED, WEIGHT, POWER, SCATS = "speed_pct_critical", "weight_t", "power_kw", "scats_tph"
SIX_TAGS: dict[str, Any] = {
    "feed_tph": "3311hs181A.PV",
    "feed_water_m3h": "FIC22302.PV",
    SPEED: {"column": "SIC22371.MV", "unit": "rpm"},
    WEIGHT: "WIC22026A.PV",
    POWER: "JIC22366.PV",
    SCATS: "3311WI671.PV",
}
TAGS = SIX_TAGS | {"feeder_coarse_tph": "3311WI127.PV", "sound_pct": "YIC22001.PV"}
UPSETS = {"coarse belt stops": 506, "feed dips": 752}
"""By the row at which each begins."""
LEAD_IN, BEFORE, AFTER = 60, 10, 35


def fitted(log: pd.DataFrame, folder: Path, changes: dict[str, Any], **options: Any) -> Any:
    """`fit plant`, and then `fit history`, whose plant is `folder`/plant.yaml."""
    survey, rough = folder.with_suffix(".survey.yaml"), folder.with_suffix(".yaml")
    survey.write_text(dump_yaml(NAMEPLATE), encoding="utf-8")
    rough.write_text(sagmpc.fit_plant(survey, changes).text, encoding="utf-8")
    tags = {"tags": TAGS if "feeders" in changes else SIX_TAGS}
    fit = sagmpc.fit_history(log, rough, tags=tags, **options)
    fit.save(folder, report=folder.name == "first")
    return fit


def signals_of(log: pd.DataFrame, plant: Path) -> pd.DataFrame:
    """The log under our names."""
    usual = sagmpc.steady(plant).signals
    table = pd.DataFrame(
        {n: log[c if isinstance(c, str) else c["column"]] for n, c in TAGS.items()}
    )
    table[SPEED] *= usual[SPEED] / usual["speed_rpm"]
    return table


def driven(log: pd.DataFrame, plant: Path, row: int) -> pd.DataFrame:
    """The plant's true signals around an upset, by minute from its start."""
    moves = ["feed_tph", "feeder_coarse_tph", "feed_water_m3h", SPEED]
    table = signals_of(log, plant)[moves][row - LEAD_IN : row + AFTER + 1].reset_index(drop=True)
    table.rename_axis("time_min").to_csv(file := plant.parent.with_suffix(".moves.csv"))
    scenario = {
        "plant": str(plant),
        "duration": f"{len(table) - 1} min",
        "start": table[:BEFORE].mean().to_dict(),
        "replay": {"file": str(file)},
        "limits": {name: {"min": 0, "rate": 1e4} for name in moves},
        "controllers": {"logged": {"type": "manual", "estimator": "none"}},
    }
    frame = sagmpc.run(scenario).frames["logged"]
    return frame.set_index(frame.index - LEAD_IN)


def changes(frame: pd.DataFrame) -> pd.DataFrame:
    """From the mean of the minutes before the upset."""
    frame = frame[[WEIGHT, POWER, SCATS]]
    return frame.loc[-BEFORE:AFTER] - frame.loc[-BEFORE:-1].mean()


def figures_of(change: pd.DataFrame) -> dict[str, float]:
    """The greatest falls, and the minute at which the weight is half way back."""
    after = change[WEIGHT].loc[change[WEIGHT].idxmin() :]
    back = after.index[after > after.iloc[0] / 2]
    return {**-change.loc[0:].min(), "half way back, min": back[0] if len(back) else np.nan}


@styled()
def draw(trajectories: dict[tuple[str, str], pd.DataFrame], file: Path) -> None:
    """A column for each upset, and a row for each reading."""
    drawing = Drawing(figsize=(8, 6))
    axes = drawing.subplots(3, len(UPSETS), sharex=True, sharey="row")
    labels = {WEIGHT: "weight (t)", POWER: "power (kW)", SCATS: "pebbles (t/h)"}
    for (upset, kind), change in trajectories.items():
        colour = {"log": GREY, "fitted to the day": BLUE}.get(kind, ORANGE)
        for ax, name in zip(axes[:, list(UPSETS).index(upset)], labels, strict=True):
            ax.plot(change[name], color=colour, linestyle="-", label=kind)
            ax.set(ylabel=f"Change of {labels[name]}", xlabel="Minutes")
            ax.label_outer()
        axes[0, list(UPSETS).index(upset)].set_title(upset)
    drawing.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    drawing.savefig(file)


def upsets(log: pd.DataFrame, folder: Path) -> None:
    """Fitted to all but the last 5 % of the day, and then with each upset's hour left out."""
    fitted(log, folder / "day", FEEDERS, unseen_pct=5)
    day, trajectories = folder / "day" / "plant.yaml", {}
    for upset, row in UPSETS.items():
        fitted(log.drop(range(row - 5, row + 55)), folder / f"not-{row}", FEEDERS, unseen_pct=5)
        logged = signals_of(log, day)
        trajectories[upset, "log"] = changes(logged.set_index(logged.index - row))
        trajectories[upset, "fitted to the day"] = changes(driven(log, day, row))
        trajectories[upset, "left out"] = changes(
            driven(log, folder / f"not-{row}" / "plant.yaml", row)
        )
    print(
        pd.DataFrame({key: figures_of(each) for key, each in trajectories.items()})
        .T.round(1)
        .to_string()
    )
    draw(trajectories, folder / "upsets.png")


def forecasts(log: pd.DataFrame, folder: Path) -> None:
    """From both guesses of the charges, with and without the coarse belt and the sound."""
    cases = {"first": FEEDERS, "second": FEEDERS | OTHER_GUESS}
    cases |= {"first-six-tags": {}, "second-six-tags": OTHER_GUESS}
    for name, changed in cases.items():
        fit = fitted(log, folder / name, changed)
        print(f"\n{name} guess", *fit.site_control, *fit.warnings, sep="\n")
        wanted = "reading in (@WEIGHT, @POWER)"
        print(fit.forecasts_in_short.query(f"{wanted} and when == 'always'").round(1).to_string())
        responses = fit.responses.query(f"{wanted} and input in ('feed_tph', @SPEED)")
        print(responses.round(4).to_string())
        print(fit.constants[["prior", "value", "low", "high", "status"]][:2].round(1).to_string())


def control(log: pd.DataFrame, folder: Path) -> None:
    """The day again under each controller, and the filter over the whole log."""
    plant, tags = folder / "first" / "plant.yaml", {"tags": TAGS}
    run = sagmpc.run(sagmpc.replay(log, plant, tags=tags).save(folder / "replay.yaml"))
    run.save(folder / "run")
    print(run.against_log.T.round(2).to_string(), run.reproduction.round(2), sep="\n")
    print(
        "Failed solves:", {n: c["solver_failures"] for n, c in run.summary["controllers"].items()}
    )
    found = sagmpc.infer(log, plant, tags=tags, method="ekf").frame
    print(found["status"].value_counts().to_string())
    print(found.filter(regex="charge_pct_estimate").describe().round(2).to_string())


if __name__ == "__main__":
    if not sys.argv[1:]:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        place = Path(sys.argv[2] if sys.argv[2:] else scratch).resolve()
        place.mkdir(parents=True, exist_ok=True)
        for part in (upsets, forecasts, control):
            part(pd.read_csv(sys.argv[1]), place)
