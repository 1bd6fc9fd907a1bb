"""What must hold however an episode is rewarded, cut short or broken off, and in any action space."""

import pickle
from functools import cache
from itertools import product

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.wrappers import MaxAndSkipObservation, TimeLimit, TransformReward
from playing import CELL, CELLS, IDS, KINDS, NETWORK, WITH_CELLS, make, some_actions

import switchenv
from switchenv import CellChannelBlock, CellTrafficBlock, ChannelBlock
from switchenv.agents.sb3 import SwitchVecEnv


@pytest.mark.parametrize("env_id", IDS)
def test_info_is_the_same_under_either_reward(env_id):
    envs = [make(env_id, 60, envs=4, reward=reward) for reward in ("energy", "ee")]
    for env in envs:
        env.reset(seed=0)
    for actions in some_actions(envs[0], 60):
        np.testing.assert_equal(*(env.step(actions)[4] for env in envs))


@pytest.mark.parametrize("env_id", CELLS)
def test_the_cells_figures_are_the_same_under_either_reward(env_id):
    def figures(reward):
        scenario = {"episode.slots": 400, "reward.kind": reward}
        return switchenv.evaluate({"random": "random"}, env_id, scenario, episodes=2)["policies"]["random"]

    energy, ee = figures("energy"), figures("ee")
    assert ee["cost_above_empty_vs_tuned"] > 2
    for key in energy.keys() & ee.keys() - {"mean_reward"}:
        assert ee[key] == energy[key]


def rewards_until_the_end(env):
    """Of the first level of each lever, which sends nothing in the cell."""
    if is_sb3 := isinstance(env, SwitchVecEnv):
        env.seed(0)
        env.reset()
    else:
        env.reset(seed=0)
    action = np.zeros((env.num_envs, *env.action_space.shape) if is_sb3 else env.action_space.shape, int)
    rewards, ended = [], False
    while not np.all(ended):
        step = env.step(action)
        rewards.append(np.mean(step[1]))
        ended = step[2] if is_sb3 else step[3]
    return rewards


@cache
def unlimited_rewards(env_id):
    return rewards_until_the_end(make(env_id))


LIMITED = {
    "make": lambda env_id: make(env_id, max_episode_steps=30),
    "wrapper": lambda env_id: TimeLimit(TransformReward(make(env_id), float), 30),
    "two limits": lambda env_id: TimeLimit(make(env_id, max_episode_steps=30), 50),
    "spec": lambda env_id: gymnasium.make(make(env_id, max_episode_steps=30).spec),
    "native": lambda env_id: make(env_id, envs=1, max_episode_steps=30),
    "sync": lambda env_id: make(env_id, envs=1, vectorization_mode="sync", max_episode_steps=30),
    "sb3": lambda env_id: SwitchVecEnv(
        env_id, 1, scenario=make(env_id).unwrapped.scenario, max_episode_steps=30
    ),
}


@pytest.mark.parametrize("form", LIMITED)
@pytest.mark.parametrize("env_id", IDS)
def test_a_time_limit_gives_the_rewards_of_an_episode_of_that_length(env_id, form):
    whole = unlimited_rewards(env_id)
    limited = rewards_until_the_end(LIMITED[form](env_id))
    charge_j = 0
    if env_id in WITH_CELLS:
        env = make(env_id)
        env.reset(seed=0)
        infos = [env.step(np.zeros(env.action_space.shape))[4] for _ in range(30)]
        charge_j = 1e-6 * np.mean(infos[-1]["backlog_bits"])
        assert charge_j > 1
    assert limited == pytest.approx([*whole[:29], whole[29] - charge_j], rel=1e-6)


def test_a_limit_that_is_taken_off_charges_no_more():
    env = make(CELL, 40)
    rewards_until_the_end(TimeLimit(env, 30))
    assert rewards_until_the_end(env) == rewards_until_the_end(make(CELL, 40))


def test_a_limit_on_repeated_actions_warns():
    with pytest.warns(UserWarning, match=r"TimeLimit of 30 steps.*episode\.slots"):
        TimeLimit(MaxAndSkipObservation(make(CELL), 4), 30).reset()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("env_id", IDS)
def test_a_decoded_action_encodes_to_the_same_decision(env_id, kind):
    env = make(env_id, actions=kind).unwrapped
    space = env.action_codec.space()
    space.seed(0)
    actions = [space.sample() for _ in range(100)]
    if kind == "continuous":
        actions += [space.low, space.high]
    for action in actions:
        decision = env.decode_action(action)
        again = env.encode_action(**decision._asdict())
        assert env.decode_action(again) == pytest.approx(decision, abs=1e-5)
        assert kind == "continuous" or np.array_equal(again, action)
    levers = (
        ("chains", "users", "backoff_db", "first")
        if env_id in WITH_CELLS
        else ("backoff_db", "power_reduction_db")
    )
    assert pickle.loads(pickle.dumps(decision))._fields == ("mode", *levers)


class FailsOnce:
    """A source of any kind, whose third block raises. The cells of a network share it."""

    def __init__(self, answer, rows):
        self.answer = answer
        self.calls_left = 3 * rows

    def __deepcopy__(self, memo):
        return self

    def reset(self, rng, users=None):
        self.users = users

    def generate(self, asked):
        self.calls_left -= 1
        if not self.calls_left:
            raise OSError("the log has gone")
        return self.answer(asked, self.users)


ANSWERS = {  # by the source's kind, and whether it is the cell's
    ("channel_source", False): lambda slots, _: ChannelBlock(np.full(slots, -110.0), 3.0),
    ("traffic_source", False): lambda snr, _: np.ones(len(snr)),
    ("channel_source", True): lambda steps, users: CellChannelBlock(np.full((steps, users), -110.0), 3.0),
    ("traffic_source", True): lambda steps, users: CellTrafficBlock(np.zeros((steps, users))),
}


@pytest.mark.parametrize("form", ["single", "native", "threads", "sb3"])
@pytest.mark.parametrize(
    ("env_id", "name"),
    [*product([IDS[0], IDS[1], CELL], ["channel_source", "traffic_source"]), (NETWORK, "traffic_source")],
)
def test_a_reset_is_needed_once_a_source_has_raised(env_id, name, form):
    source = FailsOnce(ANSWERS[name, env_id in WITH_CELLS], rows=3 if env_id == NETWORK else 1)
    arguments = {name: source, "actions": "discrete"}
    if form == "single":
        env = make(env_id, 2500, **arguments)
    elif form == "sb3":
        env = SwitchVecEnv(env_id, 1, scenario=make(env_id, 2500).unwrapped.scenario, **arguments)
    else:
        env = make(env_id, 2500, envs=1, threads=1 + (form == "threads"), **arguments)
    action = np.zeros(env.num_envs if form == "sb3" else env.action_space.shape, int)

    def play_on():
        for _ in range(2400):
            env.step(action)

    env.reset()
    with pytest.raises(OSError, match="the log has gone"):
        play_on()
    with pytest.raises(ResetNeeded):
        env.step(action)
    env.reset()
    env.step(action)
