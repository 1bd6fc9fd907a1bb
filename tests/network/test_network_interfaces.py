"""The three ways into a network give the same episodes, and its docstring says what they give."""

import doctest
import inspect
import subprocess
import sys
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from networks import BUSY, NETWORK, saved_gains
from specifications import keys, rows, section

import switchenv
from switchenv import InputError
from switchenv.envs.codec import ACTION_KINDS
from switchenv.envs.sb3 import SwitchVecEnv
from switchenv.network import env as env_module

with warnings.catch_warnings(action="ignore"):  # where pygame is installed, these import deprecated games
    from pettingzoo.test import parallel_api_test, parallel_seed_test
    from pettingzoo.test.state_test import test_parallel_env as parallel_state_test

parallel_state_test.__test__ = False
SMALL = BUSY | {"network.sites": 1, "episode.slots": 12}
TEXT = inspect.getdoc(env_module.NetworkEnv)


@pytest.mark.parametrize("kind", ACTION_KINDS)
def test_pettingzoos_api_seed_and_state_tests_pass(kind):
    def make():
        return switchenv.parallel_env(NETWORK, actions=kind, scenario=SMALL)

    parallel_api_test(make(), num_cycles=15)
    parallel_seed_test(make, num_cycles=15)
    parallel_state_test(make())


def test_pettingzoo_gymnasium_and_the_sb3_adapter_play_the_same_episodes():
    agents = switchenv.parallel_env(scenario=SMALL)
    central = gymnasium.make(NETWORK, scenario=SMALL).unwrapped
    adapter = SwitchVecEnv(NETWORK, 2, scenario=SMALL)
    assert (adapter.num_envs, adapter.action_space) == (6, agents.action_space("cell_2"))
    assert adapter.observation_space == agents.observation_space("cell_2")
    adapter.seed(4)
    observations, _ = central.reset(seed=5)
    assert np.array_equal(adapter.reset()[3:], observations)
    assert np.array_equal(list(agents.reset(seed=5)[0].values()), observations)
    assert np.array_equal(agents.gain_db, central.gain_db)
    central.action_space.seed(0)
    while agents.agents:
        assert np.array_equal(adapter.env_method("action_masks")[3:], central.action_masks())
        assert np.array_equal(agents.action_masks(), central.action_masks())
        actions = central.action_space.sample() % [2, 9, 9, 99, 9]
        observations, reward, _, truncated, info = central.step(actions)
        by_agent = agents.step(dict(reversed(list(zip(agents.agents, actions, strict=True)))))
        seen, rewards, terminations, truncations, infos = (list(part.values()) for part in by_agent)
        assert np.array_equal(seen, observations)
        assert np.array_equal(agents.state(), observations.ravel())
        assert np.mean(rewards) == pytest.approx(reward)
        assert (terminations, truncations) == ([False] * 3, [truncated] * 3)
        assert infos == [{key: values[cell] for key, values in info.items()} for cell in range(3)]

        by_row, row_rewards, dones, row_infos = adapter.step(np.tile(actions, (2, 1)))
        last = [each["terminal_observation"] for each in row_infos] if truncated else by_row
        assert np.array_equal(last[3:], observations)
        assert row_rewards[3:] == pytest.approx(rewards)
        assert dones.tolist() == [truncated] * 6
        assert row_infos[4].items() >= infos[1].items()
        if not truncated:
            wanted = {name: values[1] for name, values in central.user_info().items()}
            np.testing.assert_equal(adapter.env_method("user_info", indices=4), [wanted])
    assert truncated
    assert np.array_equal(by_row[3:], central.reset()[0])


def test_the_parallel_env_ends_at_max_episode_steps_as_gymnasium_does():
    agents = switchenv.parallel_env(scenario=SMALL, max_episode_steps=9)
    central = gymnasium.make(NETWORK, scenario=SMALL, max_episode_steps=9)
    agents.reset(seed=0)
    central.reset(seed=0)
    action = agents.encode_action("micro-sleep")
    while agents.agents:
        rewards = agents.step(dict.fromkeys(agents.agents, action))[1]
        _, reward, _, truncated, info = central.step([action] * 3)
        assert np.mean(list(rewards.values())) == pytest.approx(reward)
        assert truncated == (not agents.agents)
    assert info["backlog_cost_j"].any()


def test_a_vector_envs_user_info_and_masks_have_axes_of_networks_and_cells():
    native, sync = (gymnasium.make_vec(NETWORK, 2, mode, scenario=SMALL) for mode in (None, "sync"))
    for env in native, sync:
        env.reset(seed=0)
        for _ in range(5):
            env.step(np.tile(native.encode_action("cp"), (2, 3, 1)))
    assert native.user_info()["interference_db"].shape == (2, 3, 10)
    np.testing.assert_equal(native.call("user_info"), sync.call("user_info"))
    assert np.array_equal(native.action_masks(), sync.call("action_masks"))
    with pytest.raises(InputError, match=r"must have shape \(2, 3, 5\), not \(6, 5\)"):
        native.step(np.zeros((6, 5)))


def test_an_agents_discrete_mask_is_in_its_info():
    env = switchenv.parallel_env(actions="discrete", scenario=SMALL)
    env.reset(seed=0)
    for _ in range(3):
        infos = env.step(dict.fromkeys(env.agents, 0))[4]
    assert np.array_equal([info["action_mask"] for info in infos.values()], env.action_masks())
    assert env.action_masks().sum() > 3


def test_wrong_calls_of_the_parallel_env_are_named_and_play_nothing():
    env = switchenv.parallel_env(scenario=SMALL)
    action = env.encode_action("cp")
    for call in lambda: env.step({}), env.state, lambda: env.gain_db:
        with pytest.raises(ResetNeeded):
            call()
    env.reset(seed=0)
    first = env.state()
    everyone = dict.fromkeys(env.agents, action)
    for actions, message in (
        ({"cell_0": action}, "no action for cell_1, cell_2"),
        (everyone | {"cell_3": action}, "unknown agent 'cell_3'"),
        (everyone | {"cell_1": [9, 0, 0, 0, 0]}, r"invalid action \[9"),
        (everyone | {"cell_1": 0}, "invalid action"),
        ([action] * 3, "a dict by agent"),
    ):
        with pytest.raises(InputError, match=message):
            env.step(actions)
    assert np.array_equal(env.state(), first)
    with pytest.raises(InputError, match="has one agent, so use gymnasium"):
        switchenv.parallel_env("SwitchDFT-Cell-v1")


def test_only_the_parallel_env_needs_pettingzoo():
    program = (
        "import sys; sys.modules['pettingzoo'] = None; import switchenv, switchenv.network.env\n"
        "try: switchenv.parallel_env()\n"
        "except switchenv.InputError as error: print(error)"
    )
    assert 'pip install "switchenv[pettingzoo]"' in subprocess.check_output(
        [sys.executable, "-c", program], text=True
    )


def test_the_docstrings_example_and_tables_hold():
    assert doctest.testmod(env_module) == (0, 6)
    env = gymnasium.make(NETWORK, scenario=SMALL).unwrapped
    lone = gymnasium.make("SwitchDFT-Cell-v1").unwrapped
    listed = {int(row[0]): row[1] for row in rows(section(TEXT, "Observation Space")) if row[0]}
    assert listed == {index: env.observation_names[index] for index in (44, 45, 46, 53)}
    assert env.reset()[1].keys() == lone.reset()[1].keys() | keys(section(TEXT, "Info"))
    assert env.user_info().keys() - lone.user_info().keys() == {"expected_interference_db", "x_m", "y_m"}


@pytest.mark.parametrize("on_grid", [True, False])
def test_the_picture_shows_the_cells_modes_and_the_users_interference(on_grid, tmp_path):
    gains_db = np.tile([[-100.0, -105], [-105, -100]], (10, 1))
    scenario = SMALL if on_grid else {"traffic.load": 20} | saved_gains(tmp_path, gains_db)
    env = switchenv.parallel_env(scenario=scenario, render_mode="rgb_array")
    reds = []
    for mode in "light-sleep", "cp":
        env.reset(seed=0)
        for _ in range(6):
            env.step(dict.fromkeys(env.agents, env.encode_action(mode)))
        frame = env.render().astype(int)
        assert np.all(frame[100:, 520:] == (0xE6, 0x9F, 0x00), axis=2).any() == (mode == "cp")
        the_map = frame[70:450, :470]
        reds.append(np.sum(the_map[..., 0] > 2 * the_map[..., 1] + 40))
    assert reds[0] == 0 < reds[1]
