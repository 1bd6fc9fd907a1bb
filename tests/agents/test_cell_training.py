"""The cell through training, resuming, the report and a sweep."""

import json
import shutil

import gymnasium
import numpy as np
import pytest
import torch

from switchenv.agents import learner, load_agent
from switchenv.agents.cell.lessons import _with_earlier_deadlines, expected_regret, lesson
from switchenv.agents.cell.rewards import deep_sleep_ahead_j
from switchenv.agents.training import resume, train
from switchenv.baselines import make_baseline
from switchenv.figures.report import write_report

CELL = "SwitchDFT-Cell-v0"
TINY = {"steps": 4800, "episodes": 2, "ppo": {"envs": 8, "clone_stages": 2, "clone_updates": 150}}


def test_a_stopped_run_ends_as_an_unbroken_one_and_has_learned_to_sleep(tmp_path, monkeypatch):
    save = learner.save_checkpoint

    def keep_the_second(file, config, model, *rest):
        save(file, config, model, *rest)
        if model.num_timesteps == 1600:
            shutil.copytree(file.parent, tmp_path / "stopped")

    monkeypatch.setattr(learner, "save_checkpoint", keep_the_second)
    whole = train(CELL, {"episode.slots": 200}, out=tmp_path / "whole", **TINY)
    assert resume(tmp_path / "stopped")["policies"] == whole["policies"]
    assert whole["policies"]["ppo"]["mode_share"]["light-sleep"] > 0.4
    assert "cost above the empty cell" in write_report(tmp_path / "whole").read_text("utf-8")


def test_the_teacher_sees_each_deadline_a_step_early_and_nothing_else_changed():
    envs = gymnasium.make_vec(CELL, 16, scenario={"traffic.load": 3})
    envs.reset(seed=0)
    for _ in range(30):
        seen = envs.step(np.tile(envs.encode_action("micro-sleep"), (16, 1)))[0]
    before, after = map(
        envs.decode_observation, (seen, _with_earlier_deadlines(envs.observation_names, seen))
    )
    assert before["user_1_time_left_ms"].max() > 1
    for name, values in before.items():
        assert np.array_equal(after[name], values - (values > 1) * name.endswith("time_left_ms"))


@pytest.mark.heavy
def test_a_sweep_trains_an_agent_for_each_point(cli, tmp_path):
    words = "--env", CELL, "--set", "episode.slots=100", "--grid", "cell.users=1,3", "--policy", "tuned"
    words += "--train", "--steps", 4000, "--seeds", 1, "--episodes", 2, "--workers", 1, "--json"
    status, out, _ = cli("sweep", *words, "--out", tmp_path)
    assert (status, json.loads(out)["failed"]) == (0, [])
    assert [load_agent(run).origin["env"] for run in tmp_path.glob("runs/*")] == [CELL] * 2


def test_a_pupils_expected_regret_is_the_mean_over_its_actions():
    envs = gymnasium.make_vec(CELL, 32, scenario={"traffic.load": 3})
    teacher, codec = make_baseline("tuned", envs), envs.action_codec
    envs.reset(seed=0)
    for _ in range(30):
        seen = envs.step(np.tile(envs.encode_action("micro-sleep"), (32, 1)))[0]
    labels, stakes, regrets = lesson(teacher, codec, seen, np.random.default_rng(0))
    labels, sizes = labels[stakes > 0], envs.single_action_space.nvec

    def regret(*mixed):
        chances = [np.mean([np.eye(n)[each[:, k]] for each in mixed], axis=0) for k, n in enumerate(sizes)]
        return float(expected_regret([*map(torch.tensor, chances)], torch.tensor(regrets).double()))

    one_chain, illegal = labels * [1, 0, 1, 1, 1], labels * [0, 1, 1, 0, 1]
    assert len(labels) > 20
    assert regret(labels) < 0.01 * regret(one_chain)
    assert regret(labels, one_chain) == pytest.approx((regret(labels) + regret(one_chain)) / 2)
    assert regret(illegal) == pytest.approx(len(labels) * regrets.max(), rel=0.01)


def test_the_credit_for_a_deep_sleep_is_what_it_then_saves():
    scenario = {"cell.sync_period_ms": 160, "traffic.mix": {"im": 1}, "cell.users": 1}
    energies_j, credits_j = [], []
    for mode in "light-sleep", "deep-sleep":
        env = gymnasium.make(CELL, scenario=scenario)
        env.reset(seed=0)
        played = [env.step(env.unwrapped.encode_action(mode)) for _ in range(160)]
        energies_j.append(sum(step[4]["energy_j"] for step in played[3:]))
        credits_j.append(deep_sleep_ahead_j(env.unwrapped.scenario, played[2][0]))
    assert credits_j == pytest.approx([0, energies_j[0] - energies_j[1]])
