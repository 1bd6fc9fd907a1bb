"""Faults of training, evaluation and their output that users of other projects have reported."""

import json
import random
import re
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
import torch
from gymnasium.wrappers import FlattenObservation, FrameStackObservation
from playing import CELL, CELL_V1, CELLS
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize

import switchenv
from switchenv.agents.training import train
from switchenv.base.seeds import episode_seeds
from switchenv.evaluation.presentation import notes, tables
from switchenv.evaluation.replay import replay
from switchenv.figures.report import write_report

ENV, TRAFFIC = "SwitchDFT-v0", "SwitchDFT-Traffic-v0"
SHORT = {"episode.slots": 20}
TINY = {"scenario": {"episode.slots": 10}, "steps": 200, "episodes": 2}
SEEDS = episode_seeds("evaluation", 0, 3)


def short(env_id):
    return SHORT | ({"traffic.load": 20} if env_id in CELLS else {})


def evaluated(policy, env_id=ENV):
    return switchenv.evaluate({"mine": policy}, env_id, short(env_id), episodes=3)["policies"]["mine"][
        "mean_reward"
    ]


def looped(env, act):
    rewards = []
    for seed in SEEDS:
        observation, truncated = env.reset(seed=seed)[0], False
        while not truncated:
            observation, reward, _, truncated, _ = env.step(act(observation))
            rewards.append(reward)
    return np.mean(rewards)


def make(env_id=ENV, **arguments):
    return gymnasium.make(env_id, scenario=short(env_id), **arguments)


def restless(env):
    """A model whose action depends on every entry that it sees."""
    model = PPO("MlpPolicy", env, seed=0, device="cpu")
    model.policy.action_net.weight.data.normal_(0, 0.3)
    model.policy.action_net.bias.data[-2] = 1  # enough backoff to be legal
    return model


@pytest.mark.parametrize(
    ("env_id", "entry", "actions"),
    [(ENV, 0, ([1, 8, 3], [2, 8, 3])), *((cell, 6, ([0, 2, 0, 8, 0], [0, 6, 3, 8, 0])) for cell in CELLS)],
)
def test_a_function_with_memory_scores_as_in_a_loop(env_id, entry, actions):
    def rising():
        last = [0.0]

        def act(observation):
            before, last[0] = last[0], observation[entry]
            return actions[int(observation[entry] > before)]

        return act

    assert evaluated(rising(), env_id) == pytest.approx(looped(make(env_id), rising()))


def test_a_model_is_told_where_episodes_start_and_one_that_cannot_be_told_still_plays():
    class Told:
        def __init__(self):
            self.starts = []

        def predict(self, observation, state=None, episode_start=None, deterministic=False):
            self.starts.append(episode_start)
            return np.tile([2, 8, 3], (len(observation), 1)), None

    class Plain:
        def predict(self, observation, deterministic=False):
            return np.tile([2, 8, 3], (len(observation), 1)), None

    assert evaluated(told := Told()) == evaluated(Plain())
    assert np.array_equal(told.starts, [[True] * 3] + [[False] * 3] * 19)


@pytest.mark.parametrize(("env_id", "flatten"), [(ENV, False), (ENV, True), (CELL, True), (CELL_V1, True)])
def test_gymnasiums_frame_stack_scores_as_in_a_loop(env_id, flatten):
    env = FrameStackObservation(make(env_id, actions="continuous"), 3)
    env = FlattenObservation(env) if flatten else env
    model = restless(env)
    expected = looped(env, lambda seen: model.predict(seen, deterministic=True)[0])
    assert evaluated(model, env_id) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("order", ["stack", "normalise stack", "stack normalise"])
def test_sb3s_frame_stack_scores_as_in_a_loop(order):
    env, normaliser = DummyVecEnv([lambda: make(actions="continuous")]), None
    for word in order.split():
        env = (
            VecFrameStack(env, 3) if word == "stack" else VecNormalize(env, training=False, norm_reward=False)
        )
        if word == "normalise":
            normaliser, env.obs_rms.mean = env, env.obs_rms.mean + 0.5
    model, rewards = restless(env), []
    for seed in SEEDS:
        env.seed(seed)
        seen = env.reset()
        for _ in range(20):
            seen, reward, *_ = env.step(model.predict(seen, deterministic=True)[0])
            rewards.append(reward)
    assert evaluated(switchenv.as_policy(model, normalize=normaliser)) == pytest.approx(
        np.mean(rewards), rel=1e-5
    )


def test_normalize_may_change_the_width_but_another_environments_model_is_no_stack():
    space = gymnasium.spaces.Box(-50, 50, (4,))
    env = gymnasium.wrappers.TransformObservation(make(actions="continuous"), lambda seen: seen[:4], space)
    model = restless(env)
    expected = looped(env, lambda seen: model.predict(seen, deterministic=True)[0])
    assert evaluated(switchenv.as_policy(model, normalize=lambda seen: seen[:, :4])) == pytest.approx(
        expected
    )
    with pytest.raises(switchenv.InputError, match=r"shape \(12,\)"):  # twice this environment's six entries
        evaluated(restless(gymnasium.make(TRAFFIC, actions="continuous")))


def test_training_keeps_to_its_own_generators_and_its_own_torch(tmp_path):
    def states():
        return random.getstate(), np.random.get_state()[1].tolist(), torch.get_rng_state().tolist()  # noqa: NPY002

    before, expected = states(), train(out=tmp_path / "plain", **TINY)
    assert states() == before
    torch.set_default_dtype(torch.float64)
    try:
        with torch.device("meta"), torch.no_grad():
            assert train(out=tmp_path / "odd", **TINY) == expected
            assert (torch.empty(0).device.type, torch.empty(0).dtype) == ("meta", torch.float64)
    finally:
        torch.set_default_dtype(torch.float32)


def test_the_saved_model_loads_where_switchenv_is_absent(trained_run):
    program = (
        "import sys; sys.modules['switchenv'] = None; from stable_baselines3 import PPO;"
        "print(PPO.load(sys.argv[1]).predict([1.0] * 6, deterministic=True)[0].tolist())"
    )
    printed = subprocess.check_output(
        [sys.executable, "-W", "error::UserWarning", "-c", program, trained_run / "model.zip"]
    )
    assert json.loads(printed) == switchenv.agents.load_agent(trained_run).predict([1.0] * 6)[0].tolist()


class Steady:
    def reset(self, rng):
        pass

    def generate(self, reference_snr):
        return np.ones(len(reference_snr))


def test_a_report_never_draws_other_traffic_than_the_runs(tmp_path, trained_run, unrendered):
    train(out=tmp_path, traffic_source=Steady(), **TINY)
    assert "has its own traffic_source" in write_report(tmp_path).read_text("utf-8")
    assert {file.stem for file in tmp_path.glob("*.png")} == {"comparison", "learning-curve", "energy"}
    with pytest.raises(switchenv.InputError, match="without a traffic_source"):
        write_report(trained_run, traffic_source=Steady())


def test_the_warning_of_untuned_baselines_follows_what_they_were_tuned_on(cli, tmp_path):
    def untuned(*overrides, **sources):
        scenario = switchenv.load_scenario(TRAFFIC, *overrides, SHORT)
        return switchenv.evaluate({}, TRAFFIC, scenario, episodes=1, **sources)["baselines_untuned"]

    assert not untuned({"actions.power_reduction_db": [0, 5]})
    assert untuned(traffic_source=Steady())
    assert untuned({"traffic.load": 0.1, "baselines.urgency": 1.1})
    mine = "--env", TRAFFIC, "--set", "episode.slots=20", "--set", "traffic.load=0.1", "--episodes", 1
    for generations in 0, 1:
        (file := tmp_path / "tuned.toml").write_text(
            cli("tune", *mine, "--generations", generations)[1], "utf-8"
        )
        assert untuned(file) == (generations == 0)
    assert untuned(file, {"traffic.load": 1.0})


def test_one_sample_gives_no_interval(tmp_path):
    (path := tmp_path / "log.csv").write_text("time_ms,rate_mbps\n0,5\n50,9\n")
    policies = {"mimo": "full-mimo"}
    for results in (
        replay(policies, TRAFFIC, {"traffic.trace": path}),
        switchenv.evaluate(policies, episodes=1),
        switchenv.evaluate(policies, CELL, short(CELL), episodes=1),
    ):
        assert results["policies"]["mimo"]["ee_vs_reference"] > 0
        assert results["policies"]["mimo"]["ee_vs_reference_ci95"] is None
        assert "[" not in str(tables(results)[0].rows[0][1:])[1:]


@pytest.mark.parametrize("realism", [{"link.model": "lmmse"}, {"channel.report_delay_slots": 4}, {}])
def test_fp_is_called_optimal_only_in_the_papers_problem(realism):
    results = switchenv.evaluate({}, ENV, SHORT | realism, episodes=2)
    assert any("optimum" in note for note in notes(results)) == (not realism)


def test_long_work_shows_true_progress(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("switchenv.base.progress.QUIET_S", 0)
    monkeypatch.setattr("switchenv.base.progress.LINE_EVERY_S", 0)
    (path := tmp_path / "log.csv").write_text("time_ms,rate_mbps\n0,5\n50,9\n")
    err = cli("evaluate", "--env", TRAFFIC, "--set", f"traffic.trace={path}", "--replay")[2]
    shares = [int(share) for share in re.findall(r"(\d+) % done", err)]
    assert shares == sorted(shares)
    assert set(shares) >= set(range(1, 101))


def test_a_short_run_has_a_curve(tmp_path):
    train(out=tmp_path, scenario={"episode.slots": 100}, steps=2000, episodes=1)
    curve = json.loads((tmp_path / "curve.json").read_text())
    assert len(curve["steps"]) > 10
    assert len(set(curve["mean_reward"])) > 2


@pytest.mark.parametrize("columns", [80, 50])
def test_no_interval_wraps_and_an_id_names_its_shipped_agent(cli, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    options = "--episodes", 2, "--bound-episodes", 0, "--set", "episode.slots=300"
    status, out, _ = cli("evaluate", "SwitchDFT-Sleep-v0", *options)
    lines = re.sub(r"\x1b\[[\d;]*m", "", out).splitlines()
    assert status == 0
    assert max(map(len, lines)) <= columns
    intervals = sum(len(re.findall(r"\d \[[\d.]+, [\d.]+\]", line)) for line in lines)
    assert intervals == 2 * 7  # the reference has none
    assert lines[0].startswith("The agent's cost is")
    assert any(re.search(r"\d % \[[\d.]+, [\d.]+\]", line) for line in lines[:2])
