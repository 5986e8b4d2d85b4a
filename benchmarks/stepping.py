"""Times `Simulation` and the Gymnasium environment against a manual `run` of the same scenario."""

import time
from collections.abc import Callable

from measuring import single_threaded

SCENARIO, CHANGES, REPEATS = "feed-size", {"controllers": {"manual": "manual"}}, 7


def main() -> None:
    """Each is timed from reading the scenario to having its result, in turn, by CPU time."""
    import gymnasium

    import sagmpc

    def stepped() -> None:
        simulation = sagmpc.Simulation(SCENARIO, CHANGES)
        situation = simulation.reset()
        while not simulation.done:
            situation = simulation.step({"feed_tph": situation.moves["feed_tph"]})
        simulation.result()

    def episode() -> None:
        env = gymnasium.make("sagmpc.links:sagmpc/Mill-v0", scenario=SCENARIO)
        env.reset()
        action = env.unwrapped.action_for({})
        while not env.step(action)[3]:
            pass

    ways: dict[str, Callable[[], object]] = {
        "run": lambda: sagmpc.run(SCENARIO, CHANGES),
        "Simulation": stepped,
        "Gymnasium, which has no estimator": episode,
    }
    best = dict.fromkeys(ways, float("inf"))
    for _ in range(REPEATS):
        for name, way in ways.items():
            started = time.process_time()
            way()
            best[name] = min(best[name], time.process_time() - started)
    for name, seconds in best.items():
        print(f"{name}: {seconds:.3f} s, {seconds / best['run']:.2f} times run")


if __name__ == "__main__":
    single_threaded()
    main()
