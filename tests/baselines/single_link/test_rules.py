"""The baselines as policies."""

import copy

import gymnasium
import numpy as np
import pytest
from scripted import scripted_env

import switchenv
from switchenv.baselines import BASELINES, PowerModel, crossover_point, make_baseline
from switchenv.baselines.tuning import tune
from switchenv.envs.family import make_simulator

KINDS = ("multidiscrete", "discrete", "continuous")
TRAFFIC = "SwitchDFT-Traffic-v0"
SLEEP = "SwitchDFT-Sleep-v0"
RADIOS = [
    {},
    {"amplifier.efficiency": "doherty", "channel.path_loss_db": (90, 135), "traffic.demand_peak": 2.5},
    {"amplifier.efficiency": "class-b", "amplifier.saturation_dbm": 38, "radio.dac_w": 9},
    {"traffic.demand_peak": 0, "channel.subbands": 1},
]


def slots(name, env_id="SwitchDFT-v0", count=50, **options):
    """Play a baseline, and yield the environments, the observations and its actions before each slot."""
    envs = gymnasium.make_vec(env_id, 64, **{"actions": "continuous"} | options)
    policy = make_baseline(name, envs)
    observations, _ = envs.reset(seed=1)
    for _ in range(count):
        actions = policy.predict(observations)[0]
        yield envs, observations, actions
        observations = envs.step(actions)[0]


def tried(envs, actions):
    """Return the rewards and the info of these actions, played on a copy of the environments."""
    _, rewards, _, _, info = copy.deepcopy(envs).step(actions)
    return rewards, info


@pytest.mark.parametrize("scenario", RADIOS)
def test_no_mode_backoff_and_power_beats_switch_dft_on_any_slot(scenario):
    """Every episode of the batch is the same, so one step tries a whole grid of decisions."""
    grid = np.meshgrid(np.arange(3), np.arange(3, 9.5, 0.25), np.arange(0, 24, 0.75))
    short = scenario | {"episode.slots": 6}
    env = gymnasium.make("SwitchDFT-v0", actions="continuous", scenario=short)
    twins = make_simulator(env.unwrapped.scenario, grid[0].size + 1, "continuous")
    others = twins.codec.encode(*(axis.ravel() for axis in grid))
    policy = make_baseline("switch-dft", env)
    closeness = []
    for seed in range(4):
        observations = twins.reset([np.random.default_rng(seed)])
        for _ in range(6):
            actions = np.vstack([policy.predict(observations[0])[0], others])
            observations, rewards, outcomes = twins.step(actions)
            assert rewards[1:].max() <= rewards[0] + 1e-3 * abs(rewards[0])
            assert outcomes["evm_db"][0] <= -31
            closeness.append(rewards[1:].max() / rewards[0])
    assert np.median(closeness) > 0.97  # the grid is fine enough to be a rival


def test_no_other_baseline_beats_switch_dft_on_any_slot():
    for envs, observations, actions in slots("switch-dft", count=8):
        best = tried(envs, actions)[0]
        for name in "switch-cp", "full-mimo", "full-simo", "crossover", "random":
            other = tried(envs, make_baseline(name, envs).predict(observations)[0])[0]
            assert np.all(other <= best + 1e-3 * np.abs(best)), name


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("name", "modes"), [("switch-dft", {1, 2}), ("switch-cp", {0, 2}), ("full-mimo", {2}), ("full-simo", {0})]
)
def test_the_papers_policies_keep_their_modes_and_the_evm_limit(name, modes, kind):
    envs = gymnasium.make_vec("SwitchDFT-v0", 64, actions=kind)
    policy = make_baseline(name, envs)
    observations, _ = envs.reset(seed=2)
    used = set()
    for _ in range(100):
        observations, _, _, _, info = envs.step(policy.predict(observations)[0])
        assert info["evm_db"].max() <= -31
        used |= set(info["mode"].tolist())
    assert used == modes


def test_crossover_switches_at_s_star_or_at_simos_cap():
    simo = PowerModel.of("simo-dft")
    mimo = PowerModel.of("mimo-cp")
    for envs, observations, actions in slots("crossover", count=3):
        seen = envs.unwrapped.decode_observation(observations)
        _, info = tried(envs, actions)
        for i, demand_se in enumerate(seen["demand_se"]):
            gain = seen["gain_simo"][i]
            gains = (seen["gain_mimo_0"][i], seen["gain_mimo_1"][i])
            top_se = simo.spectral_efficiency(simo.max_power_w, gain)
            limit_se = min(crossover_point(simo, gain, mimo, gains).spectral_efficiency, top_se)
            assert info["mode"][i] == (1 if demand_se < limit_se else 2)
            if not info["missed"][i] and actions[i, -1] < 1:  # neither the most power nor the least
                assert info["spectral_efficiency"][i] == pytest.approx(demand_se, rel=1e-4)


def test_with_a_queue_fp_sends_at_its_headroom_times_the_rate_that_the_deadline_needs():
    """20 bit/s/Hz in five slots need 4 in each. Twice that is above the most efficient rate, 6.8."""
    settings = {"link.model": "capacity", "amplifier.efficiency": "constant-dc", "traffic.deadline_ms": 5}
    env = scripted_env(TRAFFIC, [20 * 18e3], settings | {"baselines.headroom": 2}, actions="continuous")
    action, _ = make_baseline("switch-dft", env).predict(env.reset(seed=0)[0])
    assert env.step(action)[-1]["spectral_efficiency"] == pytest.approx(8, rel=1e-4)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", BASELINES)
def test_one_observation_gives_one_valid_action(name, kind):
    env = gymnasium.make(SLEEP, actions=kind)
    policy = make_baseline(name, env)
    observation, _ = env.reset(seed=0)
    assert policy.action_space == env.action_space
    for _ in range(30):
        action, state = policy.predict(observation, deterministic=True)
        assert state is None
        assert env.action_space.contains(action)
        observation = env.step(action)[0]


@pytest.mark.parametrize(("env_id", "least_gain"), [(TRAFFIC, 1.05), (SLEEP, 1.8)])
def test_the_default_baselines_are_strong(env_id, least_gain):
    found = switchenv.evaluate({"tuned": "tuned"}, env_id, episodes=128, seed=5)["policies"]
    assert found["tuned"]["ee_vs_reference"] > least_gain
    assert max(found[name]["miss_rate"] for name in found) < 0.005


def test_tuning_mends_bad_parameters_on_episodes_that_it_never_saw():
    bad = {
        "episode.slots": 100,
        "baselines.headroom": 0.5,
        "baselines.mimo_offset_db": 4,
        "baselines.urgency": 3,
    }
    before = switchenv.load_scenario(TRAFFIC, bad)
    table = tune(before, generations=4, episodes=8, keep=["inversion"])
    assert table.inversion == before.baselines.inversion
    old, new = (
        switchenv.evaluate({"tuned": "tuned"}, TRAFFIC, scenario, episodes=64)["policies"]
        for scenario in (before, before.model_copy(update={"baselines": table}))
    )
    assert new["tuned"]["mean_reward"] > old["tuned"]["mean_reward"]
    assert new["switch-dft"]["miss_rate"] < 0.2 * old["switch-dft"]["miss_rate"]


@pytest.mark.parametrize(
    ("name", "cause"),
    [("switch_dft", "did you mean 'switch-dft'"), ("tuned", "needs a queue"), ("bound", "not a policy")],
)
def test_a_baseline_that_cannot_play_says_why(name, cause):
    with pytest.raises(switchenv.InputError, match=cause):
        make_baseline(name, gymnasium.make("SwitchDFT-v0"))
