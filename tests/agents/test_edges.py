"""The fixed layer of sharp steps, in the network that is trained and in those that are stored."""

import gymnasium
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO

from switchenv import load_scenario
from switchenv.agents.network import build_model, save_plain, to_agent, whitening
from switchenv.agents.settings import configure
from switchenv.agents.twins import TwinEnv

CELL = "SwitchDFT-Cell-v0"


@pytest.fixture(scope="module")
def untrained():
    scenario, mix = load_scenario(CELL), {"cell.sync_period_ms": [20, 160]}
    options = {"actions": "multidiscrete", "steps": 1600, "seed": 0, "warm_start": None}
    config = configure(CELL, scenario, ppo={"envs": 8}, mix=mix, **options)
    env = TwinEnv(config, scenario)
    torch.manual_seed(0)
    model = build_model(config, env)
    whitening(model).fit(inputs(env, 60)[1])
    return model, config, env


def inputs(training_env, period_ms):
    """A cell in micro sleep from its first step on: its scenario, and what the training network would get."""
    env = gymnasium.make(CELL, scenario={"cell.sync_period_ms": period_ms})
    rest, scenario = env.unwrapped.encode_action("micro-sleep"), env.unwrapped.scenario
    seen = [env.reset(seed=0)[0]] + [env.step(rest)[0] for _ in range(159)]
    return scenario, np.hstack([seen, training_env.told([scenario]).repeat(len(seen), axis=0)])


@pytest.mark.parametrize("period_ms", [20, 97])
def test_the_agent_computes_what_the_trained_network_does(untrained, period_ms):
    model, _, env = untrained
    scenario, given = inputs(env, period_ms)
    agent = to_agent(model, env, {}).for_scenario(scenario)
    expected = model.predict(given, deterministic=True)[0]
    assert len(np.unique(expected, axis=0)) > 5
    assert np.array_equal(agent.predict(given[:, : len(env.observation_names)])[0], expected)


def test_the_plain_model_has_the_trained_policy_and_critic(untrained, tmp_path):
    model, config, env = untrained
    save_plain(model, config, env, tmp_path / "model.zip")
    given = torch.as_tensor(inputs(env, 20)[1])
    plain = PPO.load(tmp_path / "model.zip", device="cpu").policy
    actions, values, _ = plain(given[:, : len(env.observation_names)], deterministic=True)
    expected, expected_values, _ = model.policy(given, deterministic=True)
    assert torch.equal(actions, expected)
    torch.testing.assert_close(values, expected_values, atol=1e-3, rtol=0)


@pytest.mark.parametrize("period_ms", [75, 160])
def test_two_edges_enclose_the_step_20_ms_after_a_burst(untrained, period_ms):
    model, _, env = untrained
    low, high = whitening(model)(torch.as_tensor(inputs(env, period_ms)[1][:period_ms]))[:, -2:].T
    assert torch.nonzero((low > 0) & (high < 0)).flatten().tolist() == [2 + 20]
