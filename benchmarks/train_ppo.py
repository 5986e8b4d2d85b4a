"""Trains Stable-Baselines3's PPO on the simulated mill, and runs it beside the usual controllers.

    pip install stable-baselines3
    python benchmarks/train_ppo.py [STEPS]

The policy moves the feed of `feed-size`. It is judged by a study's cost, on noise
that it has not seen.
"""

import sys
import time

import numpy as np
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_checker import check_env
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import sagmpc
from sagmpc.harness.workers.measures import measured

SCENARIO, UNSEEN_SEEDS = "feed-size", (101, 102, 103)


def costs(model: PPO, envs: VecNormalize) -> dict[str, float]:
    def policy(observation: np.ndarray) -> np.ndarray:
        return model.predict(envs.normalize_obs(observation), deterministic=True)[0]

    mill, found = envs.venv.envs[0].unwrapped, []
    for seed in UNSEEN_SEEDS:
        changes = {"seed": seed, "controllers": {"manual": "manual", "pid": "pid"}}
        result = sagmpc.run(SCENARIO, changes, controllers={"ppo": mill.controller(policy)})
        found.append({n: measured(result.setup, run)["cost"] for n, run in result.runs.items()})
    return {name: round(float(np.mean([row[name] for row in found])), 2) for name in found[0]}


def main(steps: int) -> None:
    torch.set_num_threads(1)
    options = {"scenario": SCENARIO, "manipulate": ["feed_tph"]}
    envs = VecNormalize(make_vec_env("sagmpc.links:sagmpc/Mill-v0", 4, 1, env_kwargs=options))
    check_env(envs.venv.envs[0].unwrapped)
    model = PPO(
        "MlpPolicy", envs, n_steps=480, batch_size=240, seed=1, policy_kwargs={"log_std_init": -2}
    )
    model.learn(1)
    print("Mean cost after one update:", costs(model, envs))
    started = time.process_time()
    model.learn(steps)
    print(f"{steps:,} steps took {time.process_time() - started:.0f} s of CPU.")
    print("Mean cost after them:", costs(model, envs))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 60_000)
