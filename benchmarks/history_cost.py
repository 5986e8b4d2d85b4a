"""Time and memory of `sagmpc fit history`, as a whole command with its report.

The logs are 30 days of the simulated site of `history_site.py`, and those days ten times over.

Usage: history_cost.py [FOLDER [SEED]]. Logs are kept in FOLDER, and not made again.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
from history_logs import TAGS, folder_and_seeds, site_log
from measuring import single_threaded

from sagmpc.core.yaml_files.documents import dump_yaml


def measure(folder: Path, month: pd.DataFrame, repeats: int) -> dict[str, float]:
    """The command's cost."""
    log = pd.concat([month] * repeats, ignore_index=True)
    log["Time"] = pd.date_range("2025-03-01", periods=len(log), freq="min")
    log.to_csv(folder / "cost.csv", index=False)
    options = ["--plant", "large-mill", "--tags", "tags.yaml", "--out", f"cost-{repeats}"]
    command = [sys.executable, "-m", "sagmpc", "fit", "history", "cost.csv", *options]
    started = time.perf_counter()
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{' '.join(command)} failed")
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)
    cpu_s = usage.ru_utime + usage.ru_stime
    return {"wall_s": time.perf_counter() - started, "cpu_s": cpu_s, "peak_mb": peak_mb}


if __name__ == "__main__":
    single_threaded()
    with folder_and_seeds() as (place, seeds):
        (place / "tags.yaml").write_text(dump_yaml(TAGS), encoding="utf-8")
        days = pd.read_csv(site_log(place, seeds[0]))
        table = pd.DataFrame({f"{30 * n} d": measure(place, days, n) for n in (1, 10)})
        print(table.assign(ratio=table["300 d"] / table["30 d"]).round(1).to_string())
