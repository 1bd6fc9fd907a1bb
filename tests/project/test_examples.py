"""The examples run against the real libraries. The heavy ones run as their docs say, to the end."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"
QUEUE_IDS = ["SwitchDFT-Traffic-v0", "SwitchDFT-Sleep-v0"]
CELL = "SwitchDFT-Cell-v1"
ZOO = ["-m", "rl_zoo3.train", "--algo", "ppo", "--gym-packages", "switchenv", "--seed", "0"]
ZOO += ["--conf-file", EXAMPLES / "zoo_ppo.yml"]


def share_of_fp(output):
    return float(re.search(r"([-\d.]+)% of FP's reward", output)[1]) / 100


@pytest.fixture
def run_here(monkeypatch, capsys):
    """Runs an example in this process, where a warning is an error."""

    def run(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *arguments])
        runpy.run_path(str(EXAMPLES / name), run_name="__main__")
        return capsys.readouterr().out

    return run


def run_python(folder, *arguments, allowed=()):
    """Runs a command in a new process, and checks that it warns of nothing but what is `allowed`."""
    environment = os.environ | {"OMP_NUM_THREADS": "1", "MINARI_DATASETS_PATH": str(folder / "minari")}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True
    )
    print(done.stdout[-500:], done.stderr)  # pytest shows it on failure, or with -rP
    assert done.returncode == 0
    warnings = [line for line in done.stderr.splitlines() if re.search("Warning:|WARN", line)]
    assert not [line for line in warnings if not any(text in line for text in allowed)]
    return done.stdout


@pytest.mark.parametrize("algorithm", ["ppo", "dqn", "sac"])
def test_sb3_trains_and_is_scored(run_here, algorithm):
    pytest.importorskip("stable_baselines3")
    assert -0.2 < share_of_fp(run_here("sb3_agents.py", algorithm, "--steps", "320", "--episodes", "32")) < 1


def test_sb3_trains_on_the_cell(run_here):
    options = "--env", CELL, "--gamma", "0.98", "--steps", "320", "--episodes", "2"
    assert "of FP's cost" in run_here("sb3_agents.py", "dqn", *options)


def test_the_compact_ppo_learns(run_here):
    pytest.importorskip("torch")
    assert share_of_fp(run_here("vector_ppo.py", "--steps", "30000")) > 0.8


def test_the_compact_ppo_carries_no_advantage_across_episodes():
    torch = pytest.importorskip("torch")
    advantages = runpy.run_path(str(EXAMPLES / "vector_ppo.py"))["advantages"]
    errors, truncated = torch.tensor([1.0, 2.0, 4.0, 8.0]), torch.tensor([False, True, False, False])
    assert advantages(errors, truncated, 0.5).tolist() == [2, 2, 8, 8]


@pytest.mark.heavy
def test_rl_zoo3_reaches_95_percent_of_fp(tmp_path):
    run_python(tmp_path, *ZOO, "--env", "SwitchDFT-v0")
    model = tmp_path / "logs/ppo/SwitchDFT-v0_1/SwitchDFT-v0.zip"
    assert share_of_fp(run_python(tmp_path, EXAMPLES / "zoo_score.py", model)) >= 0.95


@pytest.mark.heavy
@pytest.mark.parametrize("env_id", [*QUEUE_IDS, CELL])
def test_rl_zoo3_trains_on_the_queue_environments(tmp_path, env_id):
    run_python(tmp_path, *ZOO, "--env", env_id, "--n-timesteps", "1000", "--eval-freq", "-1")
    assert (tmp_path / f"logs/ppo/{env_id}_1/{env_id}.zip").is_file()


@pytest.mark.heavy
def test_rllib_reaches_95_percent_of_fp(tmp_path):
    of_rllib = "on the new API stack", "RLModule(config=", "Install gputil"  # given for any environment
    assert share_of_fp(run_python(tmp_path, EXAMPLES / "rllib_ppo.py", allowed=of_rllib)) >= 0.95


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("env_id", "steps"), [("SwitchDFT-v0", 400), *((name, 2000) for name in QUEUE_IDS), (CELL, 4000)]
)
def test_minari_records_and_reads_back(tmp_path, env_id, steps):
    command = EXAMPLES / "minari_dataset.py", "--env", f"switchenv:{env_id}", "--episodes", "2"
    of_minari = "`author` is set to None", "`author_email` is set to None", "`code_permalink` is set to None"
    recorded = run_python(tmp_path, *command, allowed=of_minari)
    assert f"2 episodes, {steps} steps" in recorded
    assert "the same rewards: True" in recorded
    assert run_python(tmp_path, *command).endswith(recorded)  # read in a new process, and not overwritten


@pytest.mark.heavy
@pytest.mark.parametrize("example", ["rllib_ppo.py --episodes 2", "vector_ppo.py"])
def test_the_other_examples_train_on_the_cell(tmp_path, example):
    name, *options = example.split()
    options += ["--env", f"switchenv:{CELL}", "--gamma", "0.98", "--steps", "8192"]
    of_rllib = "on the new API stack", "RLModule(config=", "Install gputil"
    assert "of FP's cost" in run_python(tmp_path, EXAMPLES / name, *options, allowed=of_rllib)


@pytest.mark.heavy
def test_supersuit_trains_one_policy_for_all_cells_through_pettingzoo(tmp_path):
    def share_of_tuned(steps):
        command = EXAMPLES / "pettingzoo_ppo.py", "--episodes", "2", "--steps", str(steps)
        of_supersuit = ["`render_mode` attribute is not defined"]  # given for any environment
        output = run_python(tmp_path, *command, allowed=of_supersuit)
        return float(re.search(r"([\d.]+)% of tuned's cost", output)[1])

    assert share_of_tuned(200_000) < 0.9 * share_of_tuned(1)
