"""The Python in docs/integration.md and docs/export.md runs as printed."""

import re
from pathlib import Path

import gymnasium
import pytest

DOCS = Path(__file__).parents[2] / "docs"


def run_blocks(page):
    names = {}
    for block in re.findall(r"```python\n(.*?)```", (DOCS / page).read_text(encoding="utf-8"), re.DOTALL):
        exec(block, names)
    return names


def test_an_id_is_registered_and_a_foreign_agent_is_scored():
    pytest.importorskip("stable_baselines3")
    try:
        names = run_blocks("integration.md")
        env = gymnasium.make("CellEdge-v0").unwrapped
    finally:
        gymnasium.registry.pop("CellEdge-v0", None)
    assert (env.action_codec.kind, env.scenario.channel.path_loss_db) == ("discrete", 128)
    assert env.scenario.traffic.queued
    assert list(names["results"]["policies"]) == ["mine", "fixed", "switch-dft"]


def test_an_exported_agent_decides(cli, tmp_path, monkeypatch, capsys):
    pytest.importorskip("onnxruntime")
    monkeypatch.chdir(tmp_path)
    cli("export", "SwitchDFT-v0")
    run_blocks("export.md")
    assert capsys.readouterr().out.startswith(("simo-", "mimo-"))
