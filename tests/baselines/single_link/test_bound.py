"""No policy passes the bound, and the best come close to it."""

import itertools
import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scripted import FlatChannel, ListedTraffic, play, random_actions, random_queue_scenario

from switchenv.baselines.registry import baselines_for, build_baseline
from switchenv.baselines.single_link.bound import _draw_episode, episode_bounds
from switchenv.baselines.single_link.bound.slot import backoff_tree, bound_surplus
from switchenv.envs import rollout
from switchenv.errors import InputError
from switchenv.scenario import load_scenario
from switchenv.single_link.env import SwitchEnv
from switchenv.single_link.spaces.actions import ActionCodec
from switchenv.single_link.step.modes import chains
from switchenv.single_link.step.parameters import radio_parameters
from switchenv.single_link.step.transmitter import achieved_se, operating_point
from switchenv.single_link.world.world import World

TRAFFIC = "SwitchDFT-Traffic-v0"
SLEEP = "SwitchDFT-Sleep-v0"
BENCHMARK = Path(__file__).parents[3] / "benchmarks" / "bound_gap.py"
hindsight_reward = runpy.run_path(str(BENCHMARK))["hindsight_reward"]


@pytest.mark.parametrize("seed", range(10))
def test_no_policy_passes_it_on_random_scenarios(seed):
    scenario = random_queue_scenario(seed, slots=60)
    codec = ActionCodec(scenario, "continuous")
    rewards = {"noise": play(scenario, random_actions(scenario, 16, seed), seed=seed)[0].sum(0).max()}
    for name in baselines_for(scenario):
        policy = build_baseline(name, scenario, codec)
        rewards[name] = rollout.play(policy, codec.kind, scenario, [seed]).reward[0]
    assert max(rewards.values()) <= episode_bounds(scenario, [seed])[0], rewards


@pytest.mark.parametrize(
    "seed", [*range(100, 108), *(pytest.param(seed, marks=pytest.mark.heavy) for seed in range(108, 116))]
)
def test_no_plan_made_with_hindsight_passes_it_on_random_scenarios(seed):
    scenario = random_queue_scenario(seed, slots=60)
    assert hindsight_reward(scenario, seed, buckets=30) <= episode_bounds(scenario, [seed])[0]


@pytest.mark.parametrize(("env_id", "most_gap"), [(TRAFFIC, 0.02), (SLEEP, 0.1)])
def test_a_plan_made_with_hindsight_comes_close(env_id, most_gap):
    scenario = load_scenario(env_id, {"episode.slots": 200})
    gap = 1 - episode_bounds(scenario, [1])[0] / hindsight_reward(scenario, 1, buckets=60)
    assert 0 <= gap < most_gap


@pytest.mark.parametrize(
    ("traffic", "deadline_ms", "model", "most_gap"),
    [
        ([9e4, 0, 0, 0], 2, "lmmse", 0.04),
        ([6e4, 0, 0, 0], 4, "capacity", 0.04),
        ([0, 0, 1.5e5, 9e4], 1, "lmmse", 0.15),
        (
            [5e5, 0, 4e4, 9e4],
            2,
            "capacity",
            0.5,
        ),  # the prices miss a drop that the switch to two chains causes
    ],
)
def test_no_sequence_of_modes_passes_it_where_sleeps_are_short(traffic, deadline_ms, model, most_gap):
    sleep = {"light_wake_ms": 1, "deep_wake_ms": 2, "light_entry_mj": 2, "deep_entry_mj": 8}
    settings = {"episode.slots": 4, "traffic.deadline_ms": deadline_ms, "link.model": model, "sleep": sleep}
    scenario = load_scenario(SLEEP, settings, {"channel.subbands": 1})
    choices = ActionCodec(scenario, "continuous").encode([1, 2, 3, 4, 5], 7.45, [4, 0, 0, 0, 0])
    sequences = np.array(list(itertools.product(range(5), repeat=4)))
    sources = {"channel_source": FlatChannel(110.0), "traffic_source": ListedTraffic(traffic)}
    best = play(scenario, choices[sequences.T], **sources)[0].sum(0).max()
    planned = hindsight_reward(scenario, 0, **sources)
    (bound,) = episode_bounds(scenario, [0], **sources)
    assert max(best, planned) <= bound < (1 - most_gap) * planned


@pytest.mark.parametrize("model", ["lmmse", "capacity"])
@pytest.mark.parametrize(("jagged", "most_excess"), [(False, 0.01), (True, 0.03)])
def test_a_slots_surplus_covers_every_backoff_and_power(model, jagged, most_excess):
    """Against a search that uses the slot kernel alone, also on curves that go up and down at random."""
    rng = np.random.default_rng(0)
    scenario = load_scenario(TRAFFIC, {"episode.slots": 1, "link.model": model, "channel.subbands": 3})
    radios = radio_parameters(scenario)
    if jagged:
        radios["evm_db"] = (radios["evm_db"] + rng.normal(0, 3, radios["evm_db"].shape)).clip(max=0)
        radios["log_efficiency"] += rng.normal(0, 0.1, radios["evm_db"].shape)
    radio = radios.view(np.recarray)[0]
    episode = slots, subbands, antennas = _draw_episode(scenario, World(scenario, 1), seed=3)
    slot = slots.view(np.recarray)[0]
    bands = subbands[0].astype(float)
    tree = backoff_tree(radio)

    def rate_and_watts(share, point):
        power_w = share * point.cap_w
        rate = achieved_se(radio, point, power_w, slot, bands, antennas[0])
        return rate, chains(point.mode) * power_w / point.efficiency

    def loss(share, point, price):
        return np.dot(rate_and_watts(share, point), [-price, 1])

    for active, modes in (1, (0, 1)), (2, (2,)):
        decisions = list(itertools.product(modes, np.arange(0.05, 10, 0.05)))
        points = [operating_point(radio, mode, b) for mode, b in decisions]
        tried = np.array([[rate_and_watts(share, p) for share in np.geomspace(0.01, 1, 9)] for p in points])
        for price in 1.0, 3.0, 10.0, 80.0:
            coarse = (tried @ [price, -1]).max(axis=1)
            leaders = [decisions[i] for i in np.argsort(coarse)[-3:]]
            finalists = [operating_point(radio, m, b + d) for m, b in leaders for d in (-0.04, -0.02, 0)]
            refined = [-minimize_scalar(loss, bounds=(0, 1), args=(p, price)).fun for p in finalists]
            found = max(coarse.max(), *refined)
            upper = np.empty(1)
            bound_surplus(radios, tree, *episode, active, np.array([price]), 1.0, 0.0, 1e-3, upper)
            assert found <= upper[0] <= (1 + most_excess) * found + 1e-3


@pytest.mark.parametrize(
    ("env_id", "traffic", "expected"),
    [
        (TRAFFIC, [], -0.1 * 6.6 * 200),
        (SLEEP, [], -0.1 * (120 + 0.12 * 200)),
        (SLEEP, [0] * 101 + [1e6], -0.1 * (120 + 0.12 * 200)),  # it may outlast the episode
    ],
)
def test_with_nothing_due_it_is_the_cost_of_the_deepest_sleep(env_id, traffic, expected):
    scenario = load_scenario(env_id, {"episode.slots": 200})
    assert episode_bounds(scenario, [0], traffic_source=ListedTraffic(traffic)) == pytest.approx([expected])


def test_a_single_bit_that_is_due_costs_a_whole_wake_up_or_its_drop():
    """The radio starts awake, so it must sleep twice, or else stay up for the bit."""

    def bound(cost_per_kbit):
        scenario = load_scenario(SLEEP, {"episode.slots": 400, "reward.cost_per_dropped_kbit": cost_per_kbit})
        return episode_bounds(scenario, [0], traffic_source=ListedTraffic([0] * 200 + [1]))[0]

    assert bound(1e6) == pytest.approx(-0.1 * (2 * 120 + 0.12 * 400), abs=0.7)
    assert bound(1e3) == pytest.approx(-0.1 * (120 + 0.12 * 400) - 1, abs=1e-3)


@pytest.mark.parametrize("deadline", [1, 2])
@pytest.mark.parametrize(("pause", "pause_mj"), [(6, 6 * 6.6), (7, 10.8 + 7 * 3.0)])
def test_it_sleeps_through_a_pause_just_if_the_radio_could(pause, pause_mj, deadline):
    """A bit is due in the slot after the pause. A light sleep takes one slot, and six to wake."""
    settings = {"episode.slots": pause + 1, "traffic.deadline_ms": deadline}
    scenario = load_scenario(SLEEP, settings, {"reward.cost_per_dropped_kbit": 1e6})
    traffic = ListedTraffic([0] * (pause + 1 - deadline) + [1])
    (bound,) = episode_bounds(scenario, [0], traffic_source=traffic)
    assert bound == pytest.approx(-0.1 * (pause_mj + 6.6), abs=0.01)


def test_out_of_coverage_it_is_the_cost_of_dropping_everything():
    scenario = load_scenario(SLEEP, {"episode.slots": 200, "channel.path_loss_db": 250})
    bounds = episode_bounds(scenario, [0], traffic_source=ListedTraffic([18e3] * 200))
    assert bounds == pytest.approx([-0.1 * (120 + 0.12 * 200) - 8 * 101], rel=1e-6)


def test_it_sees_the_episode_that_the_seed_gives():
    seed = 2**200 + 5
    scenario = load_scenario(TRAFFIC, {"episode.slots": 450})
    env = SwitchEnv(TRAFFIC, scenario=scenario)
    env.reset(seed=seed)
    infos = [env.step([0, 0, 0])[-1] for _ in range(450)]
    slots, _, antennas = _draw_episode(scenario, World(scenario, 1), seed)
    assert slots["traffic"].tolist() == [info["offered_bits"] for info in infos]
    chosen = np.where(antennas, slots["antenna_1"], slots["antenna_0"])
    assert chosen.tolist() == [info["gain_simo"] for info in infos]
    first, other, again = episode_bounds(scenario, [seed, np.int64(5), seed])
    assert first == again != other


@pytest.mark.parametrize(
    ("env_id", "settings", "seed", "cause"),
    [
        ("SwitchDFT-v0", {}, 0, "needs a queue"),
        (TRAFFIC, {"episode.slots": 10**8}, 0, "episode.slots up to 20000, not"),
        (TRAFFIC, {"episode.slots": 5000, "channel.subbands": 1000}, 0, "up to 2000 with channel.subbands"),
        (TRAFFIC, {}, -1, "a seed must be"),
        (TRAFFIC, {}, 0.5, "a seed must be"),
    ],
)
def test_it_refuses_what_it_cannot_bound(env_id, settings, seed, cause):
    with pytest.raises(InputError, match=cause):
        episode_bounds(load_scenario(env_id, settings), [seed])
