"""Time and memory of `sagmpc infer`, as a whole command with its report, on logs of two lengths.

The logs are a simulated day, repeated at one row a minute.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import single_threaded

import sagmpc
from sagmpc.core.yaml_files.documents import dump_yaml

DAYS = {"algebraic": (91, 365), "ekf": (7, 28)}


def measure(folder: Path, day: pd.DataFrame, method: str, days: int) -> dict[str, float]:
    """Run the command in a process of its own."""
    rows = 1440 * days
    times = np.datetime64("2024-01-01T00:00") + np.arange(rows)
    with (folder / "log.csv").open("w", encoding="utf-8", newline="") as file:
        for first in range(0, rows, len(day)):
            stamps = times[first : first + len(day)].astype(str)
            day[: len(stamps)].assign(Timestamp=stamps).to_csv(file, header=not first, index=False)
    command = [sys.executable, "-m", "sagmpc", "infer", "log.csv", "--plant", "northparkes"]
    command += ["--tags", "tags.yaml", "--method", method, "--out", "out.csv"]
    started = time.perf_counter()
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{' '.join(command)} failed")
    cpu_s = usage.ru_utime + usage.ru_stime
    return {
        "rows": rows,
        "wall_s": time.perf_counter() - started,
        "cpu_s": cpu_s,
        "rows_per_cpu_s": rows / cpu_s,
        "peak_mb": usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 1024),
    }


def main() -> None:
    """Print the table."""
    single_threaded()
    made = sagmpc.simulate_historian(duration="1 d")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "tags.yaml").write_text(dump_yaml({"tags": made.tags["tags"]}), encoding="utf-8")
        found = {
            (method, f"{days} d"): measure(folder, made.log, method, days)
            for method, lengths in DAYS.items()
            for days in lengths
        }
    print(pd.DataFrame(found).T.round(1).to_string())


if __name__ == "__main__":
    main()
