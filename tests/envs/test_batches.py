"""An episode depends on its seed alone: not on the batch around it, nor on threads."""

import threading

import numpy as np
import pytest
from playing import CELLS, IDS, ONE_ROW_IDS, episode, make, some_actions, transcript

from switchenv import InputError, load_scenario
from switchenv.base.background import Background
from switchenv.envs.family import make_simulator


@pytest.mark.parametrize("env_id", ONE_ROW_IDS)
def test_threads_change_no_result(env_id):
    def history(threads):
        env = make(env_id, 210, envs=6 if env_id in CELLS else 40, threads=threads)
        actions = some_actions(env, 5)
        parts = []
        for seed, steps in (0, 430), (None, 5), (None, 205), (None, 5), (0, 5):  # resets at awkward moments
            env.reset(seed=seed)
            parts.append(transcript(env, np.resize(actions, (steps, *actions.shape[1:]))))
        return np.concatenate(parts)

    alone = history(1)
    for threads in 2, 5:
        assert np.array_equal(history(threads), alone)


@pytest.mark.parametrize("env_id", IDS)
def test_each_environment_of_a_large_batch_plays_its_own_seed(env_id):
    batch = make(env_id, envs=35)
    single = make(env_id)
    actions = some_actions(single, 20)
    batch.reset(seed=100)
    rewards = np.array([batch.step([action] * 35)[1] for action in actions])
    for env in 0, 31, 32, 34:
        column = episode(single, 100 + env, steps=20)[:, single.observation_space.low.size]
        assert np.array_equal(rewards[:, env], column)


@pytest.mark.parametrize("env_id", ONE_ROW_IDS)
def test_neighbours_that_share_a_generator_play_as_if_each_had_a_copy(env_id):
    simulator = make_simulator(load_scenario(env_id, {"episode.slots": 210}), 6, "multidiscrete")
    actions = some_actions(make(env_id, envs=6), 210)
    played = []
    for seeds in (4, 9), (4, 4, 4, 9, 9, 9):
        first = simulator.reset([np.random.default_rng(seed) for seed in seeds])
        played.append(
            [first.tobytes(), *(array.tobytes() for row in actions for array in simulator.step(row))]
        )
    assert played[0] == played[1]
    with pytest.raises(InputError, match="evenly"):
        simulator.reset(np.random.default_rng(0).spawn(4))


def test_a_helper_threads_error_reaches_the_caller():
    background = Background(1)
    begun = threading.Event()

    def fail():
        begun.set()
        raise MemoryError

    background.submit(fail)
    assert begun.wait(60)
    with pytest.raises(MemoryError):
        background.wait()
