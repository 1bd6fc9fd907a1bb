"""The structured learner: that it learns alone, and that everything around training holds for it."""

import json
import shutil
import subprocess
import sys

import gymnasium
import numpy as np
import onnxruntime
import pytest
import torch
from stable_baselines3 import PPO

from switchenv import InputError, load_scenario
from switchenv.agents import load_agent
from switchenv.agents.run_folder import RunFolder
from switchenv.agents.settings import configure
from switchenv.agents.training import learner, resume, train
from switchenv.figures.report import write_report

CELL, SLEEP = "SwitchDFT-Cell-v1", "SwitchDFT-Sleep-v0"
SHORT = {"episode.slots": 100}
OPTIONS = {"steps": 38_400, "episodes": 2, "ppo": {"envs": 64, "rollout_slots": 30, "batch_size": 256}}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """A short run of the cell in `whole`, and a copy of it from half way in `stopped`."""
    folder, save = tmp_path_factory.mktemp("cell"), learner.save_checkpoint

    def save_and_copy(file, config, model, *rest):
        save(file, config, model, *rest)
        if model.num_timesteps == 25_600:
            shutil.copytree(file.parent, folder / "stopped")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(learner, "save_checkpoint", save_and_copy)
        train(CELL, SHORT, out=folder / "whole", **OPTIONS)
    return folder


def visited(env_id, agent, scenario=None):
    """The observations that an agent reaches by sampling, with their masks and its actions."""
    envs, steps = gymnasium.make_vec(env_id, 32, scenario=scenario), []
    seen = envs.reset(seed=0)[0]
    for _ in range(80):
        steps.append((seen, envs.action_masks(), agent.predict(seen, deterministic=False)[0]))
        seen = envs.step(steps[-1][2])[0]
    return envs, *map(np.concatenate, zip(*steps, strict=True))


def settings(env_id=CELL, scenario=None, **chosen):
    options = {"actions": "multidiscrete", "steps": None, "seed": 0, "warm_start": None, "ppo": {}} | chosen
    config = configure(env_id, load_scenario(env_id, scenario), **options)
    return config.ppo.learner, config.warm_start


def test_it_is_the_cells_default_wherever_it_can_be():
    assert settings() == settings(warm_start="none") == settings(mix="wide") == ("structured", None)
    assert settings(warm_start="max-weight") == ("structured", "max-weight")
    assert settings(actions="discrete") == settings(ppo={"twins": 1}) == ("plain", "tuned")
    assert settings(scenario={"reward.kind": "ee"}, warm_start="none") == ("plain", None)
    for refused in {"env_id": "SwitchDFT-v0"}, {"actions": "continuous"}, {"scenario": {"reward.kind": "ee"}}:
        with pytest.raises(InputError, match="'structured' needs a queue"):
            settings(ppo={"learner": "structured"}, **refused)


def test_a_few_seconds_teach_it_to_sleep_and_to_send(runs, unrendered):
    results = RunFolder(runs / "whole").results()
    assert results["agent"]["warm_start"] is None
    ours = results["policies"]["ppo"]
    assert ours["mode_share"]["light-sleep"] > 0.3
    assert ours["mean_reward"] > results["policies"]["full-mimo"]["mean_reward"]
    assert "cost above the empty cell" in write_report(runs / "whole").read_text("utf-8")


def test_a_stopped_run_ends_bit_for_bit_as_the_unbroken_one(runs):
    assert resume(runs / "stopped") == RunFolder(runs / "whole").results()
    for ours, theirs in zip(*(load_agent(runs / name).layers for name in ("stopped", "whole")), strict=True):
        assert np.array_equal(ours[0], theirs[0])


def test_it_keeps_to_the_masks_and_may_choose_all_that_they_leave(tmp_path):
    scenario = {"cell.chains": 8, "cell.sync_period_ms": 20, "sleep.deep_wake_ms": 7, "traffic.load": 8}
    train(CELL, scenario | {"episode.slots": 20}, out=tmp_path, steps=1, episodes=1, ppo={"envs": 16})
    envs, _, masks, actions = visited(CELL, load_agent(tmp_path), scenario)
    columns = actions + np.cumsum([0, *envs.single_action_space.nvec[:-1]])
    assert np.take_along_axis(masks, columns, axis=1).all()
    assert set(actions[:, 0]) == {0, 1, 2, 3, 4}
    mode, _, _, backoff_db, _ = envs.action_codec.decode(actions)
    assert backoff_db[mode == 1].min() < backoff_db[mode == 0].min()  # only DFT-s-OFDM is legal there


def test_the_model_loads_acts_alike_and_trains_on_without_switchenv(runs, tmp_path):
    agent = load_agent(runs / "whole")
    np.save(tmp_path / "seen.npy", seen := visited(CELL, agent)[1])
    program = (
        "import sys, numpy; sys.modules['switchenv'] = None; from stable_baselines3 import PPO;"
        "print(PPO.load(sys.argv[1]).predict(numpy.load(sys.argv[2]), deterministic=True)[0].tolist())"
    )
    command = [sys.executable, "-c", program, runs / "whole/model.zip", tmp_path / "seen.npy"]
    expected = agent.predict(seen)[0]
    assert (np.array(json.loads(subprocess.check_output(command))) == expected).all(axis=1).mean() > 0.999
    assert len(np.unique(expected, axis=0)) > 3
    model = PPO.load(runs / "whole/model.zip", gymnasium.make(CELL), n_steps=40, batch_size=20, device="cpu")
    before = model.policy.actor_layers["modes"].weight.clone()
    assert not torch.equal(model.learn(40).policy.actor_layers["modes"].weight, before)


def test_the_policys_probabilities_are_those_with_which_the_agent_samples(runs):
    agent, policy = load_agent(runs / "whole"), PPO.load(runs / "whole/model.zip").policy
    _, seen, masks, _ = visited(CELL, agent, {"traffic.load": 8})
    busiest = np.tile(seen[masks.sum(axis=1).argmax()], (20_000, 1))
    actions, counts = np.unique(agent.predict(busiest, deterministic=False)[0], axis=0, return_counts=True)
    log_prob = policy.evaluate_actions(torch.as_tensor(busiest[: len(actions)]), torch.as_tensor(actions))[1]
    sending = actions[:, 0] < 2  # in a sleep, the levers do not count
    assert counts[sending].sum() > 10_000
    np.testing.assert_allclose(counts[sending] / 20_000, log_prob.detach().exp()[sending], atol=0.01)


@pytest.mark.parametrize(
    ("env_id", "key", "span", "value"),
    [
        ("SwitchDFT-Cell-v0", "cell.sync_period_ms", {"choice": [20, 80]}, 80),
        (CELL, "radio.model", {"choice": ["tr38864", "field"]}, "field"),
        (SLEEP, "traffic.deadline_ms", [20, 100], 30),
    ],
)
def test_a_mix_tells_the_agent_and_its_export_their_scenario(cli, tmp_path, env_id, key, span, value):
    ppo = {"learner": "structured", "envs": 16, "scenarios": 4, "learning_rate": 0.03}
    small = SHORT if env_id == SLEEP else {"episode.slots": 25, "cell.chains": 2}
    steps = 16 * small["episode.slots"]
    train(env_id, small, out=tmp_path, warm_start="none", mix={key: span}, steps=steps, episodes=1, ppo=ppo)
    agent = load_agent(tmp_path, gymnasium.make(env_id, scenario=small | {key: value}))
    envs, seen, _, _ = visited(env_id, agent, small | SHORT | {key: value})
    assert not np.allclose(agent.layers[0][1], load_agent(tmp_path).layers[0][1])
    assert cli("export", tmp_path, "--set", f"{key}={value}")[0] == 0
    *exported, _ = onnxruntime.InferenceSession(tmp_path / "policy.onnx").run(None, {"observation": seen})
    same = np.isclose(exported, envs.action_codec.decode(agent.predict(seen)[0]), atol=1e-4).all(axis=0)
    assert same.mean() > 0.999


def test_the_advantages_hold_nothing_that_twins_share(runs):
    with learner.own_torch():
        model = learner.Learner(RunFolder(runs / "whole"), {}, False)._model
    states = model.policy.read(np.tile(gymnasium.make(CELL).reset(seed=0)[0], (3 * 4, 1)))
    own, shared = torch.tensor([[1.0, -1, 0, 0], [0, 0, 2, -2]]), torch.tensor([[50.0], [-7]])
    model.share_left = 0.0
    with torch.no_grad():
        _, advantages = model._estimate(states, own + shared, torch.ones(2, 4))
    decay = model._settings.advantage_decay
    torch.testing.assert_close(advantages, torch.stack([own[0] + decay * own[1], own[1]]))


def test_retired_settings_are_accepted_with_a_warning(tmp_path):
    retired = {"anchor": 2, "drop_weight": 2, "edges": True, "clone_focus": True}
    options = {"steps": 200, "episodes": 1, "warm_start": "switch-dft", "scenario": {"episode.slots": 10}}
    with pytest.warns(UserWarning, match=f"no effect in this run: {', '.join(sorted(retired))}"):
        found = train(out=tmp_path / "given", ppo=retired, **options)
    assert found["policies"] == train(out=tmp_path / "plain", **options)["policies"]


@pytest.mark.heavy
def test_a_sweep_trains_an_agent_for_each_point(cli, tmp_path):
    words = "--env", CELL, "--set", "episode.slots=100", "--grid", "cell.users=1,3", "--policy", "tuned"
    words += "--train", "--steps", 4000, "--seeds", 1, "--episodes", 2, "--workers", 1, "--json"
    status, out, _ = cli("sweep", *words, "--out", tmp_path)
    assert (status, json.loads(out)["failed"]) == (0, [])
    assert [load_agent(run).origin["env"] for run in tmp_path.glob("runs/*")] == [CELL] * 2
