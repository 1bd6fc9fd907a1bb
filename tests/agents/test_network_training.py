"""One policy for all the cells of a network, and training on from a stored agent."""

import gymnasium
import numpy as np
import onnxruntime
import pytest

from switchenv import InputError, load_scenario
from switchenv.agents import load_agent
from switchenv.agents.run_folder import RunFolder
from switchenv.agents.settings import configure
from switchenv.agents.training import train
from switchenv.agents.training.twins import TwinEnv
from switchenv.base.seeds import episode_seeds
from switchenv.figures.report import write_report

NETWORK, CELL = "SwitchDFT-Network-v0", "SwitchDFT-Cell-v1"
SMALL = {"network.sites": 1, "episode.slots": 40, "traffic.load": 4}
BRIEF = {"steps": 1920, "episodes": 2}


def visited(agent):
    env = gymnasium.make(NETWORK, scenario=SMALL)
    seen = [env.reset(seed=0)[0]]
    for _ in range(39):
        seen.append(env.step(agent.predict(seen[-1])[0])[0])
    return env, np.concatenate(seen)


def test_a_lone_cells_agent_plays_the_network_on_the_first_part_of_the_observation():
    lone = load_agent(CELL)
    agent = load_agent(CELL, gymnasium.make(NETWORK, scenario=SMALL))
    _, seen = visited(agent)
    own_entries = len(lone.observation_names)
    assert seen[:, own_entries:].any()
    assert np.array_equal(agent.predict(seen)[0], lone.predict(seen[:, :own_entries])[0])
    with pytest.raises(InputError, match=r"lacks neighbour_0_backlog_bits, .*harm, and adds nothing"):
        load_agent(NETWORK, gymnasium.make(CELL))


def test_twins_are_the_same_cell_of_networks_that_play_one_episode_and_pay_for_their_harm():
    scenario = load_scenario(NETWORK, SMALL)
    ppo = {"envs": 4, "twins": 2, "harm_weight": 3}
    config = configure(NETWORK, scenario, actions="multidiscrete", steps=1, seed=0, warm_start=None, ppo=ppo)
    twins = TwinEnv(config, scenario, {})
    twins.reset()
    env = gymnasium.make(NETWORK, scenario=SMALL)
    env.reset(seed=episode_seeds("training", 0, 2)[1])
    rows = [7, 9, 11]  # the second twins of the second episode
    rng = np.random.default_rng(0)
    harm_j = 0
    for _ in range(39):
        actions = rng.integers(twins.action_space.nvec, size=(12, 5))
        actions[:, 0] = 0  # CP-OFDM
        observations, rewards = twins.play(actions)
        expected, mean_reward, _, _, info = env.step(actions[rows])
        assert np.array_equal(observations[rows], expected)
        assert rewards[rows].mean() == pytest.approx(mean_reward - 3 * info["harm_j"].mean(), rel=1e-5)
        harm_j += info["harm_j"].sum()
    assert harm_j > 0


def test_a_networks_run_starts_from_the_lone_agent_and_gives_a_report_and_an_export(
    cli, tmp_path, monkeypatch
):
    monkeypatch.setattr("switchenv.figures.recording._MOST_EPISODES", 12)
    results = train(NETWORK, SMALL, out=tmp_path, ppo={"learning_rate": 1e-7}, **BRIEF)
    assert (results["agent"]["start_from"], results["agent"]["warm_start"]) == (CELL, None)
    agent = load_agent(tmp_path)
    env, seen = visited(agent)
    actions = agent.predict(seen)[0]
    assert (actions == load_agent(CELL, env).predict(seen)[0]).all(axis=1).mean() > 0.98
    assert f"began as the agent of {CELL}" in write_report(tmp_path).read_text("utf-8")
    assert cli("export", tmp_path)[0] == 0
    *exported, _ = onnxruntime.InferenceSession(tmp_path / "policy.onnx").run(None, {"observation": seen})
    decided = env.unwrapped.action_codec.decode(actions)
    assert np.isclose(exported, decided, atol=1e-4).all(axis=0).mean() > 0.98


def test_a_network_that_the_lone_agent_does_not_suit_starts_from_nothing(tmp_path):
    with pytest.warns(UserWarning, match="action levels chains.*starts from nothing"):
        train(NETWORK, SMALL | {"cell.chains": 2}, out=tmp_path, steps=1, episodes=1, ppo={"envs": 8})
    assert RunFolder(tmp_path).config().start_from is None


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start_from": "SwitchDFT-Cell-v0"}, "does not have the structured learner's network"),
        ({"start_from": NETWORK}, "made for the observations"),
        ({"start_from": CELL, "ppo": {"hidden": [16]}}, r"hidden = \[48\]"),
        ({"start_from": CELL, "warm_start": "tuned"}, "leave out one"),
        ({"start_from": CELL, "actions": "discrete"}, "only the structured learner"),
        ({"start_from": "no-such-run"}, "no such folder"),
    ],
)
def test_an_agent_that_cannot_be_trained_on_is_refused_before_anything_is_written(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        train(CELL, out=tmp_path / "run", **options)
    assert not (tmp_path / "run").exists()
