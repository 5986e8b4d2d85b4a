"""Times `sagmpc curves` and `sagmpc figures`, and checks the curves against the plant itself."""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import peak_memory_mb, single_threaded

BALLS, TOTAL = "ball_charge_pct", "total_charge_pct"


def timed(*arguments: str) -> None:
    """One command, from a cold start."""
    with tempfile.TemporaryDirectory() as folder:
        before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.perf_counter()
        command = [sys.executable, "-m", "sagmpc", *arguments]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        wall_s, after = time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN)
        cpu_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        print(
            f"sagmpc {' '.join(arguments)}: {wall_s:.1f} s ({cpu_s:.1f} s of CPU), "
            f"{len(list(Path(folder).rglob('*.png')))} figures, "
            f"{peak_memory_mb(resource.RUSAGE_CHILDREN):.0f} MB"
        )


def checked() -> None:
    """Contours at every vertex and midpoint, and a day's simulation either side of the fold."""
    import sagmpc
    from sagmpc.estimator.inferential.chain import chain_of
    from sagmpc.plant.steady import steady_point

    curves = sagmpc.curves("northparkes")
    charge_model, worst = chain_of(curves.plant).charge_model(), dict[str, float]()
    lines = curves.contours.query("signal != 'feed_tph'")
    for _, line in lines.groupby(["model", "signal", "level", "piece"]):
        model, name, level = line.iloc[0][["model", "signal", "level"]]
        vertices = line[[BALLS, TOTAL]].to_numpy()
        for balls, total in np.vstack([vertices, (vertices[1:] + vertices[:-1]) / 2]):
            if model == "charge":
                value = float(charge_model.readings(total / 100, balls / 100)[name == "weight_t"])
            else:
                value = steady_point(curves.plant, {BALLS: balls, TOTAL: total}).signals()[name]
            worst[model] = max(worst.get(model, 0), 100 * abs(value / level - 1))
    for model, error_pct in worst.items():
        slope = curves.slopes.loc[model, "weight_t"]
        print(
            f"{model} contours: within {error_pct:.3f} % of their level; weight slope {slope:.2f}"
        )

    overload_tph = curves.table.overload_feed_tph[0]
    for share in (0.97, 1.03):
        scenario = {
            "plant": "northparkes",
            "duration": "24 h",
            "disturbances": [{"signal": "feed_tph", "to": share * overload_tph}],
            "controllers": {"manual": {"type": "manual"}},
        }
        run = sagmpc.run(scenario).runs["manual"]
        trips_min = [event.time_min for event in run.events if event.kind == "overload"]
        total = run.frame[TOTAL].to_numpy()
        settled = f"ends at {total[-1]:.2f} % full, {total[-1] - total[-61]:+.4f} in its last hour"
        ending = f"trips after {trips_min[0] / 60:.1f} h" if trips_min else settled
        print(f"{share:.0%} of the overload feed rate, {overload_tph:.1f} t/h: {ending}")


if __name__ == "__main__":
    single_threaded()
    timed("curves", "northparkes")
    timed("figures")
    checked()
