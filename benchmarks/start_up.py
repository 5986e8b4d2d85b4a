"""CPU time of a fresh 8 h MPC run through the command, beside another installation's.

Usage: start_up.py OTHER_SAGMPC, which is the path of that installation's command. They take turns.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

SCENARIO = """\
plant: northparkes
duration: 8 h
disturbances: [{signal: axb, at: 1 h, by: -10 %}]
controllers: {mpc: nmpc}
"""
TURNS = 15


def cpu_s(command: list[str], folder: Path, *options: str) -> float:
    """Of one run, from the start of its process to the end."""
    before = os.times()
    with tempfile.TemporaryDirectory() as out:
        arguments = [*command, "run", "fresh.yaml", "--out", str(Path(out, "run")), *options]
        subprocess.run(arguments, cwd=folder, capture_output=True, check=True)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


if __name__ == "__main__":
    commands = [sys.executable, "-m", "sagmpc"], [sys.argv[1]]
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "fresh.yaml").write_text(SCENARIO, encoding="utf-8")
        for options in (["--no-report"], []):
            times = [[cpu_s(c, Path(scratch), *options) for c in commands] for _ in range(TURNS)]
            ours, theirs = map(statistics.median, zip(*times, strict=True))
            print(
                *options or ["with its report"],
                f"{ours:.2f} s, {ours / theirs:.2f} of {theirs:.2f} s",
            )
