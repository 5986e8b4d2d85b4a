"""How much more the MPC mills than the PID, when each passes the power limit 2 % of the time.

Each is backed off by the least, to 0.1 kW or so, that keeps it within that over all the seeds.
"""

from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from measuring import single_threaded
from scipy import stats

import sagmpc
from sagmpc.core.catalog import open_document

SCENARIO = open_document("throughput", "scenario").data
ALLOWED_PCT = 2.0
SEEDS = range(1, 9)


def run(name: str, back_off_kw: float, seed: int) -> tuple[np.ndarray, float, float]:
    """Power over the limit at each sample, mean feed and mean ball charge."""
    controller = {**SCENARIO["controllers"][name], "back_off": {"power_kw": back_off_kw}}
    frame = sagmpc.run("throughput", {"seed": seed, "controllers": {name: controller}}).frames[name]
    excess_kw = (frame["power_kw"] - frame["power_kw_max"]).to_numpy()
    return excess_kw, frame["feed_tph"].mean(), frame["ball_charge_pct"].mean()


def main() -> None:
    single_threaded()
    feeds = {}
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:

        def runs(name: str, back_off_kw: float) -> list[np.ndarray]:
            jobs = [pool.submit(run, name, back_off_kw, seed) for seed in SEEDS]
            return [np.array(column) for column in zip(*(j.result() for j in jobs), strict=True)]

        for name in ("pid", "mpc"):
            back_off_kw = SCENARIO["controllers"][name]["back_off"]["power_kw"]
            while True:
                excess_kw, feeds[name], balls_pct = runs(name, back_off_kw)
                # Backing off shifts the power by nearly as much, so this settles at once.
                short_kw = np.percentile(excess_kw, 100 - ALLOWED_PCT)
                if -0.3 < short_kw <= 0:
                    break
                back_off_kw = round(back_off_kw + short_kw + 0.1, 1)
            print(
                f"{name}: back-off {back_off_kw} kW, "
                f"over the limit {100 * (excess_kw > 0).mean():.2f} % of the time, "
                f"{feeds[name].mean():.2f} t/h, ball charge {balls_pct.mean():.2f} %"
            )
    gain_pct = 100 * (feeds["mpc"] / feeds["pid"] - 1)
    low, high = stats.ttest_1samp(gain_pct, 0).confidence_interval()
    print(f"gain {gain_pct.mean():.2f} %, 95 % interval {low:.2f} to {high:.2f}")


if __name__ == "__main__":
    main()
