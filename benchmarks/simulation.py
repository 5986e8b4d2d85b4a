"""The main job's time and memory, the plant's integrator, and how cost grows with size."""

import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

from measuring import peak_memory_mb, single_threaded

single_threaded()

import numpy as np  # noqa: E402
from scipy.integrate import solve_ivp  # noqa: E402
from scipy.interpolate import PchipInterpolator  # noqa: E402

import sagmpc  # noqa: E402
from sagmpc.core.catalog import open_document  # noqa: E402
from sagmpc.core.yaml_files.documents import dump_yaml  # noqa: E402
from sagmpc.plant.kernel import Kernel  # noqa: E402
from sagmpc.plant.loading import load_plant  # noqa: E402
from sagmpc.plant.sag.file import with_values  # noqa: E402
from sagmpc.plant.simulator import Simulator  # noqa: E402
from sagmpc.plant.steady import usual_point  # noqa: E402
from sagmpc.plant.units.circuit import build_circuit  # noqa: E402

ONLY_MPC = {"controllers": {"mpc": {"type": "nmpc"}}}


def cpu_s() -> float:
    """With that of child processes. Other work on the machine changes it less than the clock."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def best_s(job: Callable[[], object], repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        began = cpu_s()
        job()
        times.append(cpu_s() - began)
    return min(times)


def main_job(folder: Path) -> None:
    command = [sys.executable, "-m", "sagmpc", "run", "feed-size", "--out", str(folder / "out")]
    seconds = best_s(lambda: subprocess.run(command, check=True, capture_output=True), 2)
    print(
        f"sagmpc run feed-size: {seconds:.1f} s, {peak_memory_mb(resource.RUSAGE_CHILDREN):.0f} MB"
    )


def plant_alone(samples: int = 480) -> None:
    """Without belts, which solve_ivp cannot have; the feed changes every minute, as in a loop."""
    no_belts = {"transport.feed_belt": 0.0, "transport.pebble_belt": 0.0}
    belted = usual_point(load_plant("northparkes"))
    start = usual_point(build_circuit(with_values(belted.plant.source, no_belts)))
    rates = Kernel(start.plant.function())
    trajectories = np.tile(start.inputs, (samples, 1))
    trajectories[:, start.plant.inputs.index("feed_tph")] += 20 * np.sin(np.arange(samples) / 30)
    ends = {}

    def simulate(point: object = start) -> float:
        simulator = Simulator(point, 1.0)
        for inputs in trajectories:
            simulator.advance(inputs)
        ends["ours"] = simulator.state
        return simulator.step_min

    def with_scipy() -> None:
        state = start.state
        for fed in trajectories @ start.plant.input_matrix.T:
            slope = lambda _, x, fed=fed: rates(x, fed, start.parameters)[0].copy()  # noqa: E731
            state = solve_ivp(slope, (0, 1), state, rtol=1e-4, atol=1e-7).y[:, -1]
        ends["scipy"] = state

    def bare() -> None:
        for _ in range(evaluations):
            rates()

    evaluations = round(4 * samples / simulate(belted))
    belted_s = best_s(lambda: simulate(belted))
    ours_s, scipy_s, bare_s = best_s(simulate), best_s(with_scipy), best_s(bare)
    gap = np.abs((ends["ours"] - ends["scipy"]) / start.plant.state_scales).max()
    print(
        f"plant alone, 8 h: {1000 * belted_s:.0f} ms, {belted_s / bare_s:.2f} times the bare cost"
    )
    print(f"solve_ivp takes {scipy_s / ours_s:.1f} times as long; end states differ by {gap:.0e}")


def durations() -> None:
    def run(hours: int) -> sagmpc.Result:
        return sagmpc.run("ore-variability", {**ONLY_MPC, "duration": f"{hours} h"})

    run(1)
    seconds = [best_s(lambda hours=hours: run(hours), 2) for hours in (8, 80)]
    print(f"80 h takes {seconds[1] / seconds[0]:.1f} times as long as 8 h ({seconds[0]:.2f} s)")
    peaks, tables = [], []
    for hours in (8, 80):
        tracemalloc.start()
        tables.append(run(hours).frames["mpc"].memory_usage(deep=True).sum())
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    more, table = np.diff(peaks)[0] / 1e6, np.diff(tables)[0] / 1e6
    print(f"and {more:.1f} MB more at its peak, for a table that is {table:.1f} MB larger")


def step_ms(overrides: dict[str, object]) -> str:
    summary = sagmpc.run("feed-size", {**ONLY_MPC, **overrides}).summary["controllers"]["mpc"]
    mpc, ekf = (summary[key]["median"] for key in ("solve_time_ms", "estimate_time_ms"))
    return f"MPC {mpc:.2f} ms, filter {ekf:.2f} ms"


def size_classes(folder: Path) -> None:
    data = open_document("northparkes", "plant").data
    known = np.log(data["sieves_mm"])
    for classes in (14, 27, 54):
        sieves = np.linspace(known[0], known[-1], classes - 1)
        resieved = {**data, "sieves_mm": np.exp(sieves).tolist()}
        for part in ("feed", "load"):
            coarser = np.cumsum(data[part]["retained_pct"])
            curve = PchipInterpolator(-known, coarser[:-1])(-sieves)
            retained = np.maximum(np.diff([0, *curve, coarser[-1]]), 0).tolist()
            resieved[part] = {**data[part], "retained_pct": retained}
        path = folder / f"{classes}.yaml"
        path.write_text(dump_yaml(resieved), encoding="utf-8")
        print(f"{classes} size classes: {step_ms({'plant': str(path)})}")


def horizons() -> None:
    for minutes in (30, 60, 120, 240):
        options = {"controllers.mpc.horizon": f"{minutes} min", "controllers.mpc.grid": "10 min"}
        print(f"horizon {minutes} min, on a 10 min grid: {step_ms(options)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main_job(Path(scratch))
        plant_alone()
        durations()
        size_classes(Path(scratch))
        horizons()
