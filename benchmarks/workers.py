"""Two Dask workers against one on the robustness study: their rates, and whether tables match.

Needs two idle cores. An optional argument is the number of draws, each of three 8 h runs.
"""

import os
import platform
import sys
import time

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sagmpc


def timed(workers: int, draws: int) -> tuple[str, float, float]:
    """The table, and runs a second: over the whole call, and once the first runs are in."""
    arrivals: list[float] = []
    started = time.perf_counter()
    result = sagmpc.sweep(
        "robustness",
        {"draws": draws},
        workers=workers,
        progress=lambda done, total: arrivals.append(time.perf_counter()),
    )
    seconds, runs = time.perf_counter() - started, len(result.table)
    # By then each worker has built its model, and each controller has run.
    warm = arrivals[runs // 5 :]
    whole, steady = runs / seconds, (len(warm) - 1) / (warm[-1] - warm[0])
    print(
        f"{workers} worker(s): {runs} runs, {len(result.failures)} failed, in {seconds:.1f} s; "
        f"{whole:.2f} runs/s in all, {steady:.2f} after the first fifth"
    )
    return result.table.to_csv(), whole, steady


def main() -> int:
    draws = int(sys.argv[1]) if sys.argv[1:] else 200
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    # This process imports and builds once. That must not be charged to the first timing alone.
    sagmpc.sweep("robustness", {"draws": 1, "duration": "5 min"}, workers=0)
    import distributed  # noqa: F401

    one, two = timed(1, draws), timed(2, draws)
    print(f"Two against one, with start-up: {two[1] / one[1]:.2f} times the rate")
    print(f"Two against one, once running:  {two[2] / one[2]:.2f} times the rate")
    print(f"Tables equal byte for byte: {one[0] == two[0]}")
    return int(one[0] != two[0])


if __name__ == "__main__":
    sys.exit(main())
