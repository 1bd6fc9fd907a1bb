"""The coupling, against plain NumPy and against the lone cell."""

import copy

import numpy as np
import pytest
from cells import NOISE_DBW, Arrivals
from networks import saved_gains, started, varied_actions

from switchenv import load_scenario
from switchenv.cell.simulator import CellSimulator
from switchenv.network.world.coupling import coupling_of

STAGGERED = {"network.sync_offsets_ms": [0, 5, 10]}


def radiated_by_symbol_w(plans):
    """(cells, symbols), from what each cell has put on the air."""
    symbols = np.arange(28)
    first = plans["first_symbol"][:, None]
    return plans["radiated_w"][:, None] * ((first <= symbols) & (symbols < first + plans["symbols"][:, None]))


@pytest.mark.parametrize("keys", [{}, STAGGERED], ids=["aligned", "staggered"])
def test_interference_its_running_mean_and_the_harm_are_those_of_plain_numpy(keys):
    simulator = started(keys | {"episode.slots": 60, "channel.interference_db": 4})
    inr_per_w = 10 ** ((simulator.gain_db - NOISE_DBW) / 10) * (1 - np.eye(21))[:, None]
    expected_db = np.full((21, 10), 4.0)
    partly_hit = 0
    for actions in varied_actions(simulator):
        outcomes = simulator.step(actions)[2]
        users = simulator.user_info()
        plans = simulator._plans[0]
        watts = radiated_by_symbol_w(plans)
        mean_w = watts.sum(axis=1) / outcomes["downlink_symbols"]
        met_db = 10 * np.log10(1 + inr_per_w @ mean_w)
        harm_j = np.zeros(21)
        for cell, plan in enumerate(plans):
            for grant in plan["grants"][: plan["granted"]]:
                user = grant["user"]
                during = watts[:, grant["first_symbol"] :][:, : grant["symbols"]]
                partly_hit += np.any(during.min(axis=1) < during.max(axis=1))
                parts = inr_per_w[cell, user] * during.mean(axis=1)
                met_db[cell, user] = 10 * np.log10(1 + parts.sum())
                expected_db[cell, user] = 0.9 * expected_db[cell, user] + 0.1 * met_db[cell, user]
                sinr = 10 ** (users["sinr_db"][cell, user] / 10)
                better = sinr * (1 + parts.sum()) / (1 + parts.sum() - parts)
                sending_j = outcomes["energy_amplifier_j"][cell] + outcomes["energy_circuits_j"][cell]
                above_sleep_j = sending_j - 140 * 1e-3 * plan["symbols"] / 28
                share = grant["symbols"] / plan["symbols"] * grant["layers"] / grant["all_layers"]
                harm_j += above_sleep_j * share * (1 - np.log1p(sinr) / np.log1p(better))
        assert users["interference_db"] == pytest.approx(met_db, abs=1e-9)
        assert users["expected_interference_db"] == pytest.approx(expected_db, abs=1e-9)
        assert outcomes["radiated_w"] == pytest.approx(mean_w)
        assert outcomes["harm_j"] == pytest.approx(harm_j, rel=0.02, abs=0.004)  # faint senders are left out
        assert (outcomes["harm_j"] <= harm_j + 1e-9).all()
    assert partly_hit > 100


def test_full_buffers_meet_what_the_gains_and_the_actions_alone_predict():
    simulator = started({"episode.slots": 10} | STAGGERED, traffic_source=Arrivals(1e7))
    inr_per_w = 10 ** ((simulator.gain_db - NOISE_DBW) / 10) * (1 - np.eye(21))[:, None]
    action = simulator.codec.action("cp", chains=64, backoff_db=10.0)
    data_w = 64 * 10 ** ((14 - 10) / 10)
    ssb_w = 64 * 10 ** ((14 - 7) / 10) * 240 / 3276
    for step in range(10):
        outcomes = simulator.step([action] * 21)[2]
        in_ssb = np.isin(step - np.resize([0, 5, 10], 21), (0, 1))
        assert np.array_equal(outcomes["sync"], in_ssb)
        ssb_share = 24 / (28, 24, 14, 28, 10)[step % 5]
        wanted_db = 10 * np.log10(1 + inr_per_w @ np.where(in_ssb, ssb_w * ssb_share, data_w))
        assert simulator.user_info()["interference_db"] == pytest.approx(wanted_db, abs=1e-6)


def test_a_neighbour_lowers_the_sinr_by_its_interference_in_the_same_step(tmp_path):
    """The twins plan alike, as neither has met interference before."""
    keys = saved_gains(tmp_path, [[-140.0, -141], [-141, -140]]) | {"cell.users": 1}
    simulator = started(keys, twins=2, traffic_source=Arrivals(script={(2, 0): 1e7}))
    rest = simulator.codec.action("micro-sleep")
    send = simulator.codec.action("dft", chains=64, backoff_db=12.0)
    loud = simulator.codec.action("cp", chains=64, backoff_db=7.0)
    for actions in [rest] * 4, [rest] * 4, [send, rest, send, loud]:
        simulator.step(actions)
    users = simulator.user_info()
    assert users["interference_db"][0] == 0
    assert users["interference_db"][2] == pytest.approx(
        10 * np.log10(1 + 64 * 10 ** ((7 - 141 - NOISE_DBW) / 10)), abs=0.01
    )
    assert users["mcs"][0] == users["mcs"][2]
    lost_db = users["sinr_db"][0] - users["sinr_db"][2]
    assert 0.9 < lost_db / users["interference_db"][2] <= 1  # the amplifier's distortion does not change


def hold_world(simulator, world):
    """Start the simulator again, in a world that is given and not drawn."""
    world.reset = lambda rngs: None
    simulator.world = world
    return simulator.reset([None] * (len(world.block) // simulator.rows_per_env))


def test_a_cell_that_hears_no_neighbour_is_the_lone_cell(tmp_path):
    own_db = np.random.default_rng(0).uniform(-135, -100, (40, 1))
    gains_db = np.where(np.arange(40)[:, None] % 4 == np.arange(4), own_db, -np.inf)
    network = started(saved_gains(tmp_path, gains_db) | {"channel.interference_db": 0})
    keys = {"channel.interference_db": 0, "episode.slots": 120}
    lone = CellSimulator(load_scenario("SwitchDFT-Cell-v1", keys), 4, "multidiscrete")
    first = hold_world(lone, copy.deepcopy(network.world))
    assert network.observations.names[:44] == lone.observations.names
    assert np.array_equal(network.latest_observations[:, :44], first)
    delivered = 0
    for actions in varied_actions(network):
        observations, rewards, outcomes = network.step(actions)
        wanted = lone.step(actions)
        assert observations[:, :44] == pytest.approx(wanted[0], rel=1e-6)
        assert rewards == pytest.approx(wanted[1])
        for key in lone.info_keys:
            assert outcomes[key] == pytest.approx(wanted[2][key], rel=1e-5), key
        assert not outcomes["harm_j"].any()
        delivered += outcomes["delivered_bits"]
    assert delivered.min() > 1e6


def test_renumbering_the_cells_changes_nothing():
    simulator = started({"network.team_share": 0.3, "episode.slots": 60})
    order = np.random.default_rng(0).permutation(21)
    renumbered = copy.deepcopy(simulator)
    world = renumbered.world
    for name in "block", "fading", "deadline_steps", "sends_files", "tie_seed":
        setattr(world, name, getattr(world, name)[order])
    world.coupling = coupling_of(np.ascontiguousarray(simulator.gain_db[order][..., order])[None], NOISE_DBW)
    hold_world(renumbered, world)
    for actions in varied_actions(simulator):
        observations, rewards, outcomes = simulator.step(actions)
        found = renumbered.step(actions[order])
        np.testing.assert_allclose(found[0], observations[order], rtol=1e-5, atol=1e-6)
        np.testing.assert_allclose(found[1], rewards[order])
        np.testing.assert_allclose(found[2].tolist(), outcomes[order].tolist(), rtol=1e-5)
    assert outcomes["harm_j"].any()


def test_a_cell_observes_its_strongest_neighbours_and_its_harm_as_they_were_2_ms_ago():
    simulator = started({"episode.slots": 60})
    snr_per_w = 10 ** ((simulator.gain_db - NOISE_DBW) / 10)
    snr = 40 * 16 * snr_per_w.max(axis=2, keepdims=True)
    loss = (1 - np.log1p(snr / (1 + 40 * snr_per_w)) / np.log1p(snr)) * (1 - np.eye(21))[:, None]
    neighbours = np.argsort(loss.sum(axis=1) + loss.sum(axis=1).T)[:, ::-1]
    seen = []
    radiated_w = []
    backlogs = []
    for actions in varied_actions(simulator):
        seen.append(simulator.observations.physical(simulator.latest_observations))
        backlogs.append(simulator._cells.users["backlog_bits"].copy())
        radiated_w.append(simulator.step(actions)[2]["radiated_w"])
    assert not any(now[name].any() for now in seen[:2] for name in simulator.observations.names[44:])
    for now, then, watts, bits in zip(seen[2:], seen, radiated_w, backlogs, strict=False):
        for k in range(3):
            other = neighbours[:, k]
            assert np.array_equal(now[f"neighbour_{k}_backlog_bits"], then["backlog_bits"][other])
            assert np.array_equal(now[f"neighbour_{k}_asleep"], then["light_sleep"][other])
            assert now[f"neighbour_{k}_radiated_w"] == pytest.approx(watts[other], rel=1e-5)
        weights = bits / np.maximum(bits.sum(axis=1, keepdims=True), 1e6)
        assert now["harm"] == pytest.approx(np.einsum("cu,cus->s", weights, loss), rel=1e-5, abs=1e-9)
    assert any(now["neighbour_2_asleep"].any() for now in seen)


def test_the_team_share_mixes_each_reward_with_its_own_networks_mean():
    keys = {"network.sites": 1, "episode.slots": 30}
    selfish = started(keys, seeds=(0, 1))
    sharing = started(keys | {"network.team_share": 0.25}, seeds=(0, 1))
    for actions in varied_actions(selfish):
        _, own, outcomes = selfish.step(actions)
        costs_j = [outcomes[key] for key in ("energy_j", "delay_cost_j", "drop_cost_j", "backlog_cost_j")]
        assert own == pytest.approx(-sum(costs_j))
        means = own.reshape(2, 3).mean(axis=1).repeat(3)
        assert sharing.step(actions)[1] == pytest.approx(0.75 * own + 0.25 * means)


def test_no_action_changes_the_users_or_the_traffic():
    simulator = started({"network.sites": 1}, twins=2)
    assert np.array_equal(*simulator.gain_db.reshape(2, -1))
    differed = False
    for actions in varied_actions(simulator):
        outcomes = simulator.step(actions)[2].reshape(2, 3)
        assert np.array_equal(*outcomes["offered_bits"])
        differed |= not np.array_equal(*outcomes["delivered_bits"])
    assert differed


@pytest.mark.parametrize("twins", [1, 2])
def test_twins_and_threads_play_what_each_network_would_alone(twins):
    batch = started({"episode.slots": 40} | STAGGERED, seeds=(4, 9, 2), twins=twins, threads=2)
    alone = [started({"episode.slots": 40} | STAGGERED, [seed]) for seed in np.repeat([4, 9, 2], twins)]
    for actions in varied_actions(batch):
        parts = [one.step(rows) for one, rows in zip(alone, np.split(actions, len(alone)), strict=True)]
        for found, wanted in zip(batch.step(actions), zip(*parts, strict=True), strict=True):
            assert found.tobytes() == b"".join(part.tobytes() for part in wanted)
    np.testing.assert_equal(
        batch.user_info()["interference_db"][-21:], alone[-1].user_info()["interference_db"]
    )
