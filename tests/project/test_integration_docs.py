"""The Python in the tutorial and in the guides runs as printed."""

import re
from pathlib import Path

import gymnasium
import pytest

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page):
    """Each block of Python, with the output that the page shows beneath it, if any."""
    pattern = r"```python\n(.*?)```(?:\n\n```text\n(.*?)```)?"
    return re.findall(pattern, (DOCS / page).read_text(encoding="utf-8"), re.DOTALL)


def run_blocks(page):
    names = {}
    for code, _ in blocks(page):
        exec(code, names)
    return names


def test_the_tutorial_prints_what_it_shows_and_its_agent_learns(tmp_path, monkeypatch, capsys, unrendered):
    pytest.importorskip("stable_baselines3")
    monkeypatch.chdir(tmp_path)
    names, compared = {}, 0
    for code, shown in blocks("tutorial.md"):
        exec(code, names)
        printed = capsys.readouterr().out
        if shown:
            assert printed.strip() == shown.strip()
            compared += 1
    assert compared >= 5
    at_home = names["results"]["policies"]["ppo"]["reward_vs_reference"]
    far_away = float(re.match(r"ppo +(\d+)%", printed)[1]) / 100
    assert far_away < 0.9 < at_home
    assert "Learning curve" in Path("runs/tutorial/report.html").read_text(encoding="utf-8")


def test_the_protocol_scores_an_agent_of_ones_own_on_other_episodes_for_each_seed():
    shares = run_blocks("publishing.md")["shares"]
    assert len(set(shares)) == 2
    assert all(0 < share < 1 for share in shares)


def test_an_id_is_registered_and_a_foreign_agent_is_scored():
    pytest.importorskip("stable_baselines3")
    try:
        names = run_blocks("integration.md")
        env = gymnasium.make("FarUser-v0").unwrapped
    finally:
        gymnasium.registry.pop("FarUser-v0", None)
    assert (env.action_codec.kind, env.scenario.channel.path_loss_db) == ("discrete", 128)
    assert env.scenario.traffic.queued
    assert list(names["results"]["policies"]) == ["mine", "fixed", "switch-dft"]


def test_an_exported_agent_decides(cli, tmp_path, monkeypatch, capsys):
    pytest.importorskip("onnxruntime")
    monkeypatch.chdir(tmp_path)
    cli("export", "SwitchDFT-v0")
    run_blocks("export.md")
    assert capsys.readouterr().out.startswith(("simo-", "mimo-"))


def test_the_readmes_example_plays_a_whole_episode():
    names = run_blocks("../README.md")
    assert names["truncated"]
    assert 2 * 255.5 < names["energy_j"] < 2 * 1641  # between the empty cell and its full load
