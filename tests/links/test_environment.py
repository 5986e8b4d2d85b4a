import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import sagmpc
from sagmpc.harness.workers.measures import measured

NAME = "sagmpc.links:sagmpc/Mill-v0"


@pytest.mark.parametrize("scenario", ["feed-size", "thesis-mpc", "le-roux-hardness"])
def test_gymnasium_finds_nothing_to_warn_of(scenario):
    check_env(gymnasium.make(NAME, scenario=scenario).unwrapped)


def test_the_same_moves_give_the_readings_of_run(script):
    env = gymnasium.make(NAME, scenario=script.scenario | {"seed": 1}, manipulate=["feed_tph"])
    mill = env.unwrapped
    actions = [mill.action_for(moves) for moves in script.moves]
    steps = [env.reset(seed=7), *(env.step(action) for action in actions[:-1])]
    readings = script.run([mill.moves_for(action) for action in actions])[1]
    np.testing.assert_equal([step[-1]["readings"] for step in steps], readings)
    assert mill.moves_for(actions[0]) == pytest.approx(script.moves[0])
    assert [step[3] for step in steps[1:]] == [False] * 19 + [True]

    assert set(mill.observed) == set(readings[0])
    assert "rock_charge_pct" not in mill.observed
    assert steps[2][0].tolist() == [np.float32(readings[2][name]) for name in mill.observed]
    lost = mill.observed.index("weight_t")
    assert steps[6][0][lost] == np.float32(readings[4]["weight_t"])


@pytest.mark.parametrize("objectives", [{}, {"maximise": "feed_tph"}])
def test_a_policy_runs_as_it_was_trained_and_its_reward_is_the_cost(script, objectives):
    scenario = script.scenario | objectives | {"limits": {"weight_t": {"max": 100}}}
    scenario["duration"] = "2 h"
    env = gymnasium.make(NAME, scenario=scenario, manipulate="feed_tph")
    observation, rewards, ended = env.reset(seed=7)[0], [], False
    first, usual = observation.copy(), env.unwrapped.action_for({})
    power = env.unwrapped.observed.index("power_kw")

    def policy(seen):
        return usual + 2 * (1 - seen[power] / first[power]) + 0.05

    while not ended:
        observation, reward, _, ended, _ = env.step(policy(observation))
        rewards.append(reward)
    controllers = {"policy": env.unwrapped.controller(policy)}
    result = sagmpc.run(scenario | {"estimator": "perfect"}, controllers=controllers)
    trained = env.unwrapped.result().frames["simulation"]["feed_tph"]
    assert result.frames["policy"]["feed_tph"][:-1].tolist() == trained[:-1].tolist()
    # The cost also counts the first row, which no action has touched.
    cost = measured(result.setup, result.runs["policy"])["cost"]
    assert -np.mean(rewards) == pytest.approx(cost, rel=0.01)


def test_a_small_reward_is_what_the_manual_says(column, saved):
    scenario = {"plant": saved(column), "setpoints": {"top": 98}, "prices": {"steam": -3}}
    env = gymnasium.make(NAME, scenario=scenario, manipulate=["steam"])
    env.reset()
    concern = sagmpc.Simulation(scenario).setup.plant.signals["steam"].scale
    reward = env.step(env.unwrapped.action_for({"steam": 1.7 + 2 * concern}))[1]
    # An error of two concerns, a move of two, and two concerns' worth of steam paid for.
    assert reward == pytest.approx(-(2**2) - 2**2 - 2, rel=1e-5)  # an action is a float32


def test_environments_run_side_by_side_on_different_noise():
    envs = gymnasium.make_vec(NAME, 2, "sync", scenario="thesis-mpc", overrides={"noise": True})
    observations = envs.reset(seed=3)[0]
    assert not np.array_equal(*observations)
    assert pickle.loads(pickle.dumps(envs.step(envs.action_space.sample())))[1].shape == (2,)


def test_unseeded_environments_differ_and_an_assigned_generator_is_used():
    options = {"scenario": "thesis-mpc", "overrides": {"noise": True}}
    assert not np.array_equal(*gymnasium.make_vec(NAME, 2, "sync", **options).reset()[0])
    firsts = []
    for seed in (5, 5, 6):
        env = gymnasium.make(NAME, **options)
        env.unwrapped.np_random = generator = np.random.default_rng(seed)
        firsts.append(env.reset()[0].tolist())
        assert env.unwrapped.np_random is generator
    assert firsts[0] == firsts[1] != firsts[2]


def test_it_is_made_as_stable_baselines3_makes_it():
    env = gymnasium.make(NAME, scenario="thesis-mpc", render_mode="rgb_array")
    observation, first = env.reset(seed=1)[0], env.render()
    assert observation.dtype == env.observation_space.dtype == env.action_space.dtype == np.float32
    assert env.unwrapped.action_for({}) in env.action_space
    for _ in range(9):
        env.step(env.action_space.sample())
    later = env.render()
    assert (later.shape, later.dtype, later.shape[2]) == (first.shape, np.uint8, 3)
    assert (later != first).any()
