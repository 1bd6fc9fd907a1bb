"""What holds for any scenario and any actions."""

import copy
import pickle

import numpy as np
import pytest
from cells import always, at_random, cell_scenario, generators, play, started

from switchenv.cell.simulator import CellSimulator
from switchenv.cell.step.empty_cell import empty_cell_w
from switchenv.cell.step.state import ENERGY_PARTS

pytestmark = pytest.mark.filterwarnings("ignore:overload")
SEEDS = range(12)


def random_keys(seed):
    rng = np.random.default_rng(seed)

    def pick(*values):
        return values[rng.integers(len(values))]

    return {
        "episode.slots": 160,
        "radio.model": pick("tr38864", "tr38864", "field"),
        "cell.users": pick(1, 3, 10, 20),
        "cell.chains": pick(1, 2, 8, 32),
        "cell.sync_period_ms": pick(5, 20, 80, 160),
        "cell.observed_users": pick(1, 4, 6),
        "channel.profile": pick("TDL-A", "TDL-C", "TDL-E"),
        "channel.path_loss_db": pick((0, 250), (100, 135), (120, 150)),
        "channel.speed_kmh": pick(0, 3, (0, 500)),
        "channel.delay_spread_ns": pick(0, (30, 3000)),
        "channel.tx_correlation": pick(0, 0.7, 1),
        "channel.subbands": pick(1, 16),
        "channel.report_delay_ms": pick(0, 2, 3, 20),
        "link.layers": pick("auto", 1, 2),
        "link.harq_delay_ms": pick(1, 4, 16),
        "link.harq_tries": pick(1, 4, 16),
        "traffic.mix": dict(zip(("ftp3", "im", "voip", "xr"), rng.dirichlet([8, 1, 1, 1]), strict=True)),
        "traffic.load": pick(5, 60),
        "traffic.ftp_file_mbyte": pick(0.005, 0.5),
        "traffic.ftp_deadline_ms": pick(1, 7, 40),
    }


@pytest.mark.parametrize("seed", SEEDS)
def test_bits_and_energy_are_conserved_and_no_action_escapes_a_burst(seed):
    simulator = started(random_keys(seed), 3, seed=seed)
    scenario, policy = simulator.scenario, at_random(simulator, seed)
    space, balance, played = simulator.observations.space(), 0, []
    for clock in range(160):
        observations, rewards, outcomes = simulator.step(policy())
        users = simulator.user_info()
        balance = balance + users["offered_bits"] - users["delivered_bits"] - users["dropped_bits"]
        assert np.array_equal(balance, users["backlog_bits"])
        assert balance.min() >= 0
        for key in set(users) & set(simulator.info_keys) - {"active_symbols", "sinr_db"}:
            assert np.array_equal(users[key].sum(axis=1), outcomes[key]), key
        assert ((space.low <= observations) & (observations <= space.high)).all()
        assert np.isfinite(rewards).all()
        assert (outcomes["sync"] == (clock % scenario.cell.sync_period_ms < 2)).all()
        played.append(outcomes)
    o, tallies = np.array(played), simulator.tallies()
    assert o["offered_bits"].any()
    assert all(np.isfinite(o[key]).all() for key in simulator.info_keys)
    parts = np.array([o[f"energy_{part}_j"] for part in ENERGY_PARTS])
    assert parts.min() >= 0
    assert parts.sum(axis=0) == pytest.approx(o["energy_j"])
    assert not o["active_symbols"][o["sync"] == 1].any()
    assert np.ptp(o["energy_j"][o["sync"] == 1]) == 0
    assert o["ru_power_w"].mean(axis=0).min() >= empty_cell_w(scenario) - 1e-9
    assert o["active_symbols"].max() <= 28
    assert o["tx_power_w"].max() <= (3.125 + 1e-9 if scenario.radio.model == "field" else 10**1.4)
    assert np.array_equal(simulator.bits_by_age.sum(axis=1), o["delivered_bits"].sum(axis=0))
    assert tallies["files_unfinished"].min() >= 0


@pytest.mark.parametrize("seed", SEEDS[:6])
def test_a_batch_on_threads_equals_its_cells_alone(seed):
    batch = started(random_keys(seed), 3, seed=seed, threads=2)
    policy = at_random(batch, seed)
    actions = [policy() for _ in range(160)]
    together = [batch.step(a) for a in actions]
    alone = CellSimulator(batch.scenario, 1, "multidiscrete")
    for env, rng in enumerate(generators(3, seed)):
        alone.reset([rng])
        for a, outputs in zip(actions, together, strict=True):
            assert [x[0].tobytes() for x in alone.step_alone(a[env])] == [x[env].tobytes() for x in outputs]


def test_neighbours_that_share_a_world_do_not_disturb_each_other():
    scenario = cell_scenario({"episode.slots": 100, "cell.users": 20, "traffic.load": 5})
    shared, apart = (CellSimulator(scenario, 6, "multidiscrete") for _ in range(2))
    shared.reset(generators(2))
    apart.reset([generators(2)[env // 3] for env in range(6)])
    assert np.array_equal(play(shared, at_random(shared))[1], play(apart, at_random(apart))[1])


def test_no_action_changes_the_world():
    keys = {"episode.slots": 1100, "cell.chains": 4}
    busy, asleep = started(keys), started(keys)
    offered = play(busy, at_random(busy))[1]["offered_bits"]
    assert np.array_equal(offered, play(asleep, always(asleep, "deep-sleep"))[1]["offered_bits"])
    assert busy.world.block.tobytes() == asleep.world.block.tobytes()
    for name in set(busy.world.fading.dtype.names) - {"coherence", "coherence_age"}:  # which are a cache
        assert busy.world.fading[name].tobytes() == asleep.world.fading[name].tobytes()


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda simulator: pickle.loads(pickle.dumps(simulator))])
def test_a_copy_made_in_an_episode_plays_on_alike(clone):
    simulator = started({"episode.slots": 1050, "cell.chains": 8, "traffic.load": 3}, 2)
    policy = at_random(simulator)
    for _ in range(970):
        simulator.step(policy())
    twin = clone(simulator)
    assert np.array_equal(play(simulator, at_random(simulator))[1], play(twin, at_random(twin))[1])


def test_a_reset_leaves_nothing_of_the_last_episode():
    used, fresh = (started({"episode.slots": 120, "traffic.load": 10}, 2, seed=seed) for seed in (1, 0))
    play(used, at_random(used, 1))
    used.reset(generators(2))
    assert np.array_equal(play(used, at_random(used))[1], play(fresh, at_random(fresh))[1])
    assert all(np.array_equal(value, fresh.tallies()[name]) for name, value in used.tallies().items())
