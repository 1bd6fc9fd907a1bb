"""`train`, `evaluate`, `scenario` and `tune` as users type them."""

import json
import shutil

import pytest

from switchenv import load_scenario
from switchenv.scenario.ids import ENV_DEFAULTS

TRAFFIC = "SwitchDFT-Traffic-v0"
KEYS = {
    "mean_reward",
    "ee_mbit_per_j",
    "mean_power_w",
    "miss_rate",
    "ee_vs_reference",
    "ee_vs_reference_ci95",
}


def test_evaluate_repeats_what_train_printed_and_stored(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("switchenv.figures.recording._MOST_EPISODES", 8)
    monkeypatch.chdir(tmp_path)
    options = "--env", TRAFFIC, "--set", "episode.slots=60", "--steps", 1000, "--episodes", 3, "--json"
    status, out, err = cli("train", *options)
    run = tmp_path / "runs" / f"{TRAFFIC}-seed0"
    assert status == 0
    assert "report.html" in err
    assert (run / "report.html").stat().st_size
    printed = json.loads(out)
    assert printed == json.loads((run / "results.json").read_text())
    assert printed == json.loads(cli("evaluate", run, "--episodes", 3, "--json")[1])
    assert (printed["format"], printed["env"], printed["episodes"], printed["seed"]) == (1, TRAFFIC, 3, 0)
    for metrics in printed["policies"].values():
        assert metrics.keys() > KEYS | {"mode_share", "p95_delay_ms"}
        assert metrics["gap_to_bound"] > 0


def test_the_table_shows_the_metrics_and_warns_against_misreading_ee(cli):
    metrics = json.loads(cli("evaluate", "--episodes", 4, "--json")[1])["policies"]["ppo"]
    status, out, err = cli("evaluate", "--episodes", 4)
    row = next(line for line in out.splitlines() if line.startswith("ppo")).split()
    assert (status, err) == (0, "")
    assert row[1:3] == [f"{metrics['mean_reward']:.4f}", f"{100 * metrics['reward_vs_reference']:.1f}"]
    assert "has not beaten the optimum" in " ".join(out.split())


def test_a_run_is_never_overwritten(cli, trained_run, tmp_path):
    run = shutil.copytree(trained_run, tmp_path / "run")
    status, _, err = cli("train", "--out", run, "--steps", 100)
    assert (status, "already holds a run" in err) == (2, True)
    assert (run / "policy.npz").read_bytes() == (trained_run / "policy.npz").read_bytes()


def test_the_shipped_agent_is_left_out_where_its_grid_does_not_fit(cli):
    status, out, err = cli("evaluate", "--set", "amplifier.smoothness=2", "--episodes", 2, "--json")
    assert status == 0
    assert "ppo" not in json.loads(out)["policies"]
    assert err.splitlines()[-1].startswith("warning: the shipped agent is left out")


@pytest.mark.parametrize("env_id", ENV_DEFAULTS)
def test_the_printed_scenario_reads_back(cli, tmp_path, env_id):
    file = tmp_path / "scenario.toml"
    file.write_text(cli("scenario", "--env", env_id, "--set", "episode.slots=118")[1], "utf-8")
    assert load_scenario(env_id, file) == load_scenario(env_id, {"episode": {"slots": 118}})
    assert cli("scenario", "--scenario", file) == (0, file.read_text("utf-8"), "")
    other = next(name for name in ENV_DEFAULTS if name != env_id)
    assert f"is a scenario of {env_id}" in cli("scenario", "--scenario", file, "--env", other)[2]


def test_tune_prints_a_scenario_that_silences_the_warning_of_untuned_baselines(cli, tmp_path):
    mine = "--env", TRAFFIC, "--set", "episode.slots=80", "--set", "traffic.deadline_ms=5"
    quick = "--episodes", 2, "--bound-episodes", 0
    assert "`switchenv tune` fits them" in cli("evaluate", *mine, *quick)[2]
    (tmp_path / "tuned.toml").write_text(cli("tune", *mine, "--generations", 1, "--episodes", 2)[1], "utf-8")
    assert cli("evaluate", "--env", TRAFFIC, "--scenario", tmp_path / "tuned.toml", *quick)[::2] == (0, "")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("train --env SwitchDFT-Trafic-v0", "did you mean 'SwitchDFT-Traffic-v0'"),
        ("train --set channel.pathloss_db=110", "channel.path_loss_db"),
        ("train --steps many", "--steps"),
        ("train --ppo gamma", "--ppo takes KEY=VALUE"),
        ("evaluate --replay --episodes 3", "leave out --episodes"),
        ("train --resume somewhere --seed 1", "leave out --seed"),
        ("train --resume nowhere", "no such folder"),
        ("evaluate --episodes 0", "episodes must be"),
        ("evaluate --scenario absent.toml", "absent.toml"),
        ("evaluate --reference best", "unknown baseline"),
        ("evaluate --replay", "needs a trace"),
        ("tune", "without a queue"),
        ("trian", "No such command"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(cli, tmp_path, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    status, out, err = cli(*words.split())
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert cause in err
    assert not list(tmp_path.iterdir())
