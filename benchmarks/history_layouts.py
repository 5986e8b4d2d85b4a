"""Whether each export in a folder gives the estimates of its `clean.csv`, by `sagmpc infer`.

Usage: history_layouts.py FOLDER. Every file there holds the same readings of Northparkes.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd


def estimates(export: Path) -> pd.DataFrame:
    """By the command, with no tag file. Times with an offset are taken in UTC."""
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-m", "sagmpc", "infer", str(export), "--plant", "northparkes"]
        command += ["--out", "out.csv", "--no-report"]
        subprocess.run(command, cwd=scratch, check=True, capture_output=True)
        table = pd.read_csv(Path(scratch, "out.csv"), comment="#")
    return table.assign(time=pd.to_datetime(table["time"], utc=True))


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    clean = estimates(folder / "clean.csv")
    print(f"clean.csv: {len(clean)} rows, {clean.filter(like='_estimate').count().sum()} estimates")
    for file in sorted(set(folder.iterdir()) - {folder / "clean.csv"}):
        print(f"{file.name}: {'identical' if estimates(file).equals(clean) else 'DIFFERENT'}")
