"""Action masks, against what each action really does in a copy of the environment."""

import copy

import numpy as np
import pytest
from gymnasium.error import ResetNeeded

from switchenv import InputError
from switchenv.agents.sb3 import SwitchVecEnv
from switchenv.envs.family import make_simulator
from tests.playing import CELL, CELL_V1, CELLS, IDS, LINK_IDS, ONE_ROW_IDS, make

SMALL_CELL = {
    "cell.users": 3,
    "cell.chains": 8,
    "cell.observed_users": 2,
    "actions.max_users": 3,
    "actions.backoff_db": [1, 5, 7, 12],
    "cell.sync_period_ms": 12,
    "traffic.load": 6,
    "channel.path_loss_db": 110,
}
QUICK_SLEEPS = {"sleep.light_wake_ms": 2, "sleep.deep_wake_ms": 5}
FEW_POWERS = {"actions.power_reduction_db": [0, 6]}
CASES = [
    (LINK_IDS[0], FEW_POWERS),
    (LINK_IDS[1], FEW_POWERS | {"traffic.load": 0.2}),
    (LINK_IDS[2], FEW_POWERS | QUICK_SLEEPS),
    (CELL, SMALL_CELL | QUICK_SLEEPS),
    (CELL, SMALL_CELL | {"radio.model": "field"}),
    (CELL_V1, SMALL_CELL | QUICK_SLEEPS | {"cell.sync_period_ms": 15}),
    (CELL_V1, SMALL_CELL | QUICK_SLEEPS | {"radio.tdd_pattern": "DDDSUU", "cell.access_offset_ms": 10}),
]
STEPS = 60


def every_action(env):
    space = env.action_space
    return np.array(list(np.ndindex(*space.nvec))) if space.shape else np.arange(space.n)


def left_by(mask, env, actions):
    """Whether the mask leaves each of the actions."""
    if actions.ndim == 1:
        return mask[actions]
    starts = np.cumsum([0, *env.action_space.nvec[:-1]])
    return mask[actions + starts].all(axis=1)


def effects(env_id, settings, kind):
    """For each step of an episode: the actions that the mask leaves, and what every action leads to."""
    env = make(env_id, STEPS, settings, actions=kind).unwrapped
    actions, rng = every_action(env), np.random.default_rng(0)
    twins = make_simulator(env.scenario, len(actions), kind)
    twins.reset([np.random.default_rng(3)])
    env.reset(seed=3)
    for step in range(STEPS):
        left = left_by(env.action_masks(), env, actions)
        if step % 2:
            observations, rewards, outcomes = copy.deepcopy(twins).step(actions)
            rates = outcomes["sinr_db" if env_id in CELLS else "spectral_efficiency"]
            yield left, np.column_stack([observations, rewards, rates]), outcomes
        modes = env.action_codec.decode(actions[left])[0]
        action = rng.choice(actions[left][modes == rng.choice(np.unique(modes))])
        env.step(action)
        twins.step(np.repeat([action], len(actions), axis=0))


@pytest.mark.parametrize("kind", ["multidiscrete", "discrete"])
@pytest.mark.parametrize(("env_id", "settings"), CASES)
def test_the_masks_leave_all_that_is_legal_and_distinct(env_id, settings, kind):
    counts = set()
    for left, results, outcomes in effects(env_id, settings, kind):
        reached = set(map(bytes, results[left]))
        repeated = np.array([bytes(row) in reached for row in results])
        tried = outcomes["active_symbols" if env_id in CELLS else "spectral_efficiency"]
        illegal = (outcomes["energy_amplifier_j"] > 0) & (tried == 0)
        assert (repeated | illegal).all()
        assert (left.sum() == 1) == (len(reached) == 1)
        if kind == "discrete":
            assert not illegal[left].any()
            assert len(reached) == left.sum() or env_id not in CELLS  # a link's power control merges more
        counts.add(left.sum())
    assert min(counts) < len(left)
    assert max(counts) > 1


@pytest.mark.parametrize("env_id", IDS)
def test_every_vector_form_gives_the_single_environments_masks(env_id):
    singles = [make(env_id, 40).unwrapped for _ in range(3)]
    native = make(env_id, 40, envs=3)
    adapter = SwitchVecEnv(env_id, 3, scenario=native.scenario)
    for seed, env in enumerate(singles):
        env.reset(seed=seed)
    native.reset(seed=0)[0][:] = 0  # what a caller does to an observation does not reach the masks
    adapter.seed(0)
    adapter.reset()
    native.action_space.seed(0)
    for _ in range(30):
        expected = np.array([env.action_masks() for env in singles])
        choices = adapter.action_space.nvec.sum()
        assert (expected.dtype, expected.shape[-1]) == (bool, choices)
        assert np.array_equal(adapter.env_method("action_masks"), expected.reshape(-1, choices))
        for found in native.action_masks(), native.call("action_masks"):
            assert np.array_equal(found, expected)
        actions = native.action_space.sample()
        native.step(actions)[0][:] = 0
        adapter.step(actions.reshape(adapter.num_envs, -1))
        for env, action in zip(singles, actions, strict=True):
            env.step(action)


@pytest.mark.parametrize("env_id", IDS)
def test_masks_need_choices_and_an_episode(env_id):
    with pytest.raises(InputError, match="continuous actions have no masks"):
        make(env_id, actions="continuous").unwrapped.action_masks()
    with pytest.raises(ResetNeeded):
        make(env_id).unwrapped.action_masks()


@pytest.mark.heavy
@pytest.mark.parametrize("kind", ["multidiscrete", "discrete"])
@pytest.mark.parametrize("env_id", ONE_ROW_IDS)
def test_maskable_ppo_trains_and_keeps_to_the_masks(env_id, kind):
    from sb3_contrib import MaskablePPO

    single = make(env_id, 50, actions=kind)
    for env in single, SwitchVecEnv(env_id, 4, actions=kind, scenario=single.unwrapped.scenario):
        model = MaskablePPO("MlpPolicy", env, n_steps=64, n_epochs=1, seed=0, device="cpu")
        before = model.policy.action_net.weight.clone()
        buffer = model.learn(256).rollout_buffer
        assert not model.policy.action_net.weight.equal(before)
        assert not buffer.action_masks.all()
        for mask, action in zip(buffer.action_masks, buffer.actions.astype(int), strict=True):
            assert left_by(mask > 0, single, action if kind == "discrete" else action[None]).all()
