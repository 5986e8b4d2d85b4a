"""Reads a result folder back, whichever release wrote it."""

import json
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.errors import InputError, SagmpcError, quote
from ..core.loop_interface import Event
from ..core.manifest import MANIFEST
from ..core.schema import FORMAT
from ..plant.own_code import permit
from ..scenarios.setup import prepare
from .loop.closed_loop import RunFailure
from .loop.outcome import Outcome
from .loop.stepping import Run

_SUMMARIES = ("summary.json", "steady.json", "fit.json")
_WORDS = ("solver_status", "active", "given_up")
# Before 3.1, pandas rounds the last digit unless told not to; since then it warns if told.
_OLD_PANDAS = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_EXACT: dict[str, Any] = {"float_precision": "round_trip"} if _OLD_PANDAS else {}
_CURE = "Restore it, or make the result again."


@dataclass(frozen=True, eq=False, repr=False)
class StoredFolder:
    """The data in a result folder of any kind."""

    folder: Path
    summary: dict[str, Any]
    """The content of its JSON file, if it has one."""
    tables: dict[str, pd.DataFrame]
    """Each CSV, by its name without the ending."""


def read_folder(folder: Path) -> StoredFolder:
    """Nothing in it is run or imported."""
    if not folder.is_dir():
        raise InputError(f"{folder}: this is not a folder. Name one that sagmpc wrote.")
    found = [folder / name for name in _SUMMARIES if (folder / name).is_file()]
    if not found and not (folder / MANIFEST).is_file():
        raise InputError(f"{folder}: it holds no result. Name a folder that sagmpc wrote.")
    summary = _summary(found[0]) if found else {}
    # A copy made on macOS leaves a file of attributes beside each of ours.
    paths = sorted(path for path in folder.glob("*.csv") if not path.name.startswith("._"))
    return StoredFolder(folder, summary, {path.stem: _table(path) for path in paths})


def stored_outcome(stored: StoredFolder) -> Outcome:
    """The runs as they were stored, with their scenario. An MPC's predictions are not kept."""
    with permit(describing=True):
        setup, runs = prepare(stored.folder / "scenario.yaml"), {}
    try:
        for name, entry in stored.summary["controllers"].items():
            statistics = dict(entry)
            file = statistics.pop("file")
            frame = stored.tables.get(file.removesuffix(".csv"), pd.DataFrame())
            if name not in setup.scenario.controllers:
                cause = f"scenario.yaml has no controller {quote(name)}."
                raise InputError(f"{stored.folder}: {cause} {_CURE}")
            if len(frame) != len(setup.times_min) or not {*entry["signals"]} <= {*frame}:
                cause = "it is missing, or lacks rows or columns of the scenario beside it."
                raise InputError(f"{stored.folder / file}: {cause} {_CURE}")
            runs[name] = Run(frame, tuple(Event(**e) for e in entry["events"]), (), statistics)
        failures = {
            name: RunFailure(
                entry["cause"], stored.tables[Path(entry["file"]).stem], SagmpcError(entry["cause"])
            )
            for name, entry in stored.summary.get("failures", {}).items()
        }
    except (AttributeError, KeyError, TypeError):
        path = stored.folder / "summary.json"
        raise InputError(f"{path}: it is not as sagmpc wrote it. {_CURE}") from None
    columns = {column for run in runs.values() for column in run.frame}
    fitted = {n: meter for n, meter in setup.instruments.items() if f"{n}_measured" in columns}
    return Outcome(replace(setup, instruments=fitted), runs, failures=failures)


def with_every_signal(outcome: Outcome) -> dict[str, Run]:
    """For drawing: the runs with a blank column for each signal that the plant has gained since."""
    runs = {}
    for name, run in outcome.runs.items():
        columns = dict.fromkeys([*run.frame, *outcome.setup.plant.signals])
        runs[name] = replace(run, frame=run.frame.reindex(columns=list(columns)))
    return runs


def _summary(path: Path) -> dict[str, Any]:
    try:
        summary = dict(json.loads(path.read_bytes()))
        newer = summary.get("format", FORMAT) > FORMAT
    except (OSError, ValueError, TypeError, RecursionError):
        raise InputError(f"{path}: it cannot be read as a summary. {_CURE}") from None
    if newer:
        cause = (
            f"format {summary['format']} is newer than this sagmpc, which reads format {FORMAT}."
        )
        raise InputError(f"{path}: {cause} Upgrade sagmpc.")
    return summary


def _table(path: Path) -> pd.DataFrame:
    try:
        with path.open(encoding="utf-8-sig") as file:
            labelled = file.read(2) == "# "
        frame: pd.DataFrame = pd.read_csv(
            path,
            encoding="utf-8-sig",
            skiprows=int(labelled),
            dtype=dict.fromkeys(_WORDS, str),
            low_memory=False,
            **_EXACT,
        )
    except pd.errors.EmptyDataError:
        return pd.DataFrame()
    except (OSError, ValueError):
        raise InputError(f"{path}: it is no longer the CSV that sagmpc wrote. {_CURE}") from None
    return frame.fillna({name: "" for name in _WORDS if name in frame})
