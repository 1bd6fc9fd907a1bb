"""The ONNX graph against the agent, and against what the environment then does."""

import json
import shutil
import sys
from itertools import pairwise

import gymnasium
import numpy as np
import pytest

from switchenv.agents import Agent, load_agent
from switchenv.baselines import make_baseline
from switchenv.scenario.ids import ENV_DEFAULTS

onnxruntime = pytest.importorskip("onnxruntime")
to_onnx = pytest.importorskip("switchenv.agents.export").to_onnx

ENVS = 50


def real_observations(envs, policy, count=10_000):
    seen = [envs.reset(seed=0)[0]]
    entries = seen[0].shape[-1]
    while len(seen) * seen[0].size < count * entries:
        seen.append(envs.step(policy.predict(seen[-1])[0])[0])
    return np.reshape(seen, (-1, entries))[:count]


def random_agent(envs, observations):
    """An untrained network, centred on the observations so that its decisions vary with them."""
    codec, rng = envs.action_codec, np.random.default_rng(0)
    space = envs.single_action_space
    outputs = np.sum(space.nvec if codec.kind == "multidiscrete" else space.shape or space.n)
    layers, values = [], observations
    for shape in pairwise([observations.shape[1], 32, 32, outputs]):
        weights = rng.normal(0, 1.5 / np.sqrt(shape[0]), shape).astype(np.float32)
        layers.append((weights, -(values @ weights).mean(axis=0)))
        values = np.tanh(values @ weights + layers[-1][1])
    return Agent(
        envs.observation_names, codec.kind, codec.levels(), layers, np.zeros(0), {}, envs.scenario.family
    )


def assert_same_decisions(model, agent, envs, observations):
    session = onnxruntime.InferenceSession(model)
    mode, *levers, _ = session.run(None, {"observation": observations})
    expected = envs.action_codec.decode(agent.predict(observations)[0])
    assert len(mode) == 10_000
    assert len(set(mode)) > 1
    np.testing.assert_array_equal(mode, expected[0])
    np.testing.assert_allclose(levers, expected[1:], atol=1e-3)


@pytest.mark.parametrize("kind", ["multidiscrete", "discrete", "continuous"])
@pytest.mark.parametrize("env_id", ["SwitchDFT-Sleep-v0", "SwitchDFT-Cell-v0"])
def test_every_kind_of_action_is_decoded_as_the_environment_does(env_id, kind):
    envs = gymnasium.make_vec(env_id, ENVS, actions=kind)
    observations = real_observations(envs, make_baseline("random", envs))
    agent = random_agent(envs, observations)
    assert_same_decisions(to_onnx(agent, 25.0).SerializeToString(), agent, envs, observations)


@pytest.mark.parametrize("env_id", ENV_DEFAULTS)
def test_a_shipped_agent_makes_the_same_decisions(cli, tmp_path, monkeypatch, env_id):
    monkeypatch.chdir(tmp_path)
    assert cli("export", env_id)[:2] == (0, f"{env_id}.onnx\n")
    agent = load_agent(env_id)
    envs = gymnasium.make_vec(env_id, 2 if "Network" in env_id else ENVS, actions=agent.action_kind)
    assert_same_decisions(f"{env_id}.onnx", agent, envs, real_observations(envs, agent))


def test_a_run_makes_the_same_decisions_and_names_its_inputs(cli, trained_run, tmp_path):
    run = shutil.copytree(trained_run, tmp_path / "run")
    assert cli("export", run)[:2] == (0, f"{run / 'policy.onnx'}\n")
    agent, envs = load_agent(run), gymnasium.make_vec("SwitchDFT-v0", ENVS)
    assert_same_decisions(run / "policy.onnx", agent, envs, real_observations(envs, agent))
    stored = onnxruntime.InferenceSession(run / "policy.onnx").get_modelmeta().custom_metadata_map
    assert json.loads(stored["format"]) == 1
    assert json.loads(stored["observation_names"]) == list(envs.observation_names)
    assert json.loads(stored["modes"]) == ["simo-cp", "simo-dft", "mimo-cp"]
    assert json.loads(stored["saturation_w"]) == pytest.approx(10**1.4)  # 44 dBm


def test_the_power_is_what_the_radio_transmits():
    envs = gymnasium.make_vec("SwitchDFT-v0", 500, scenario={"amplifier.saturation_dbm": 40})
    observations, _ = envs.reset(seed=0)
    agent = random_agent(envs, observations)
    session = onnxruntime.InferenceSession(to_onnx(agent, 10.0).SerializeToString())
    (power_w,) = session.run(["power_w"], {"observation": observations})
    info = envs.step(agent.predict(observations)[0])[-1]
    enough = info["spectral_efficiency"] > 1.001 * info["demand_se"]  # otherwise power control raises it
    assert enough.sum() > 20
    np.testing.assert_allclose(power_w[enough], info["tx_power_w"][enough], rtol=1e-5)


def test_another_file_is_not_overwritten(cli, trained_run, tmp_path):
    file = tmp_path / "new" / "mine.onnx"
    assert [cli("export", trained_run, "--out", file)[0] for _ in range(2)] == [0, 0]
    file.write_text("mine")
    status, _, error = cli("export", trained_run, "--out", file)
    assert (status, file.read_text()) == (2, "mine")
    assert "holds something else" in error


@pytest.mark.parametrize(
    ("source", "message"),
    [("nowhere", "no such folder"), ("SwitchDFT-v9", "did you mean 'SwitchDFT-v0'"), (__file__, "is a file")],
)
def test_what_is_no_run_is_refused(cli, source, message):
    status, _, error = cli("export", source)
    assert (status, error.count("\n")) == (2, 1)
    assert message in error


def test_without_onnx_it_says_what_to_install(cli, trained_run, tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "switchenv.agents.export")
    monkeypatch.setitem(sys.modules, "onnx", None)
    status, _, error = cli("export", trained_run, "--out", tmp_path)
    assert status == 2
    assert "[export]" in error


def test_a_graph_holds_no_constant_that_it_does_not_use():
    graph = to_onnx(load_agent("SwitchDFT-Cell-v1"), 10.0).graph
    used = {name for node in graph.node for name in node.input}
    assert {constant.name for constant in graph.initializer} <= used
