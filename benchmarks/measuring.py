"""What the benchmarks share."""

import os
import resource
import sys
from pathlib import Path


def single_threaded() -> None:
    """As the command runs. It holds for processes started from now on."""
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"


def peak_memory_mb(who: int = resource.RUSAGE_SELF) -> float:
    """Largest resident size so far, of this process or of its children."""
    status = Path("/proc/self/status")
    if who == resource.RUSAGE_SELF and status.exists():
        # Linux's own counter starts afresh in a new program; the portable one is inherited.
        return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(who).ru_maxrss / (2**20 if sys.platform == "darwin" else 1024)
