"""Training that is killed, and run folders that are damaged or someone else's."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from switchenv.agents import load_agent
from switchenv.agents.training import resume, train
from switchenv.base.archive import read_archive

STEPS, SLOTS, ENVS = 24_000, 50, 16
OPTIONS = ["--steps", STEPS, "--episodes", 2, "--set", f"episode.slots={SLOTS}", "--ppo", f"envs={ENVS}"]


def checkpoint_steps(run):
    file = run / "checkpoint.npz"
    return read_archive(file, "checkpoint")[0]["steps"] if file.exists() else -1


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
def test_a_run_killed_at_arbitrary_moments_ends_as_an_unbroken_one(tmp_path):
    run, rng = tmp_path / "killed", np.random.default_rng(0)
    arguments = ["--out", run, *OPTIONS]
    for number in signal.SIGKILL, signal.SIGINT, signal.SIGTERM:
        command, before = (
            [sys.executable, "-m", "switchenv", "train", *map(str, arguments)],
            checkpoint_steps(run),
        )
        with subprocess.Popen(
            command,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
        ) as process:
            while checkpoint_steps(run) <= max(before, 0) and process.poll() is None:
                time.sleep(0.05)
            time.sleep(rng.uniform(0, 0.1))
            process.send_signal(number)
            err = process.communicate()[1]
        assert process.returncode == (130 if number == signal.SIGINT else -number), err
        assert ("--resume" in err) == (number == signal.SIGINT)
        assert before < checkpoint_steps(run) < STEPS
        arguments = ["--resume", run]
    found = resume(run)
    whole = train(
        scenario={"episode.slots": SLOTS}, out=tmp_path / "whole", steps=STEPS, episodes=2, ppo={"envs": ENVS}
    )
    assert found["policies"] == whole["policies"]
    for ours, theirs in zip(load_agent(run).layers, load_agent(tmp_path / "whole").layers, strict=True):
        assert np.array_equal(ours[0], theirs[0])


@pytest.fixture
def run(trained_run, tmp_path):
    return shutil.copytree(trained_run, tmp_path / "run")


@pytest.mark.parametrize(
    "lost",
    [["results.json"], ["results.json", "policy.npz"], ["results.json", "policy.npz", "checkpoint.npz"]],
    ids=["while evaluating", "after the last checkpoint", "before the first"],
)
def test_a_run_killed_at_either_end_is_finished(run, lost):
    expected = json.loads((run / "results.json").read_text())
    for name in lost:
        (run / name).unlink()
    assert resume(run) == expected


def later_format(path):
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 99}))


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("config.json", lambda path: path.unlink(), "is not a switchenv run"),
        ("config.json", lambda path: path.write_text('{"lr": 0.1}'), "is not a switchenv run"),
        ("config.json", lambda path: path.write_text("{"), "damaged"),
        ("config.json", later_format, "upgrade switchenv"),
        (
            "config.json",
            lambda p: p.write_text(p.read_text().replace('"seed": 0', '"seed": 1')),
            "other settings",
        ),
        ("scenario.toml", lambda path: path.write_text("[radio"), "scenario.toml"),
        ("checkpoint.npz", lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        ("checkpoint.npz", lambda path: path.write_bytes(b""), "damaged"),
    ],
)
def test_a_damaged_or_foreign_run_gets_one_line_and_is_left_alone(cli, run, name, damage, cause):
    (run / "policy.npz").unlink()
    damage(run / name)
    before = {file: file.read_bytes() for file in run.rglob("*") if file.is_file()}
    status, out, err = cli("train", "--resume", run)
    assert (status, out) == (2, "")
    assert cause in err.splitlines()[-1]
    assert before == {file: file.read_bytes() for file in run.rglob("*") if file.is_file()}


def test_damaged_results_get_a_message(cli, run):
    (run / "results.json").write_text('{"format": 2}')
    status, _, err = cli("train", "--resume", run)
    assert (status, "move it away" in err) == (2, True)


class Steady:
    def reset(self, rng):
        pass

    def generate(self, reference_snr):
        return np.ones(len(reference_snr))


def test_a_run_with_its_own_traffic_is_not_finished_on_the_built_in_one(cli, tmp_path):
    expected = train(
        scenario={"episode.slots": 10}, out=tmp_path, steps=200, episodes=2, traffic_source=Steady()
    )
    (tmp_path / "results.json").unlink()
    assert "started with traffic_source" in cli("train", "--resume", tmp_path)[2]
    assert "trained with traffic_source" in cli("evaluate", tmp_path, "--episodes", 2)[2]
    assert resume(tmp_path, traffic_source=Steady()) == expected


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_evaluating_a_run_unpickles_nothing(cli, run, tmp_path):
    trap = Trap(tmp_path / "sprung")
    for name in "model.zip", "checkpoint.npz":
        (run / name).write_bytes(pickle.dumps(trap))
    assert cli("evaluate", run, "--episodes", 2)[0] == 0
    np.savez(run / "policy.npz", header=np.array([trap], object))
    assert cli("evaluate", run, "--episodes", 2)[0] == 2
    (run / "policy.npz").write_bytes(pickle.dumps(trap))
    assert cli("evaluate", run, "--episodes", 2)[0] == 2
    assert not (tmp_path / "sprung").exists()
    pickle.loads(pickle.dumps(trap))
    assert (tmp_path / "sprung").exists()
