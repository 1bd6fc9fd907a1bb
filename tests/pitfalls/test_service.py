"""Retries, ties and empty queues: nothing is delivered by luck, by a user's index, or paid for in vain."""

import gymnasium
import numpy as np
import pytest
from cells import VERSIONS, Arrivals, Gains, always, at_snr, play, started, step
from playing import CELLS

from switchenv.envs.codec import ACTION_KINDS


@pytest.mark.parametrize(("mode", "chains"), [("cp", 8), ("dft", 2)])
@pytest.mark.parametrize("snr_db", [-12, -5, 2])
@VERSIONS
def test_a_retry_that_brings_no_information_saves_no_block(version, mode, chains, snr_db):
    """The channel vanishes after the first try, so the retries also have another MCS."""
    sources = {
        "traffic_source": Arrivals(script={(2, 0): 1000}),
        "channel_source": Gains(lambda steps: np.where(steps <= 2, snr_db, -200), speed_kmh=30),
    }
    keys = version | {
        "cell.users": 1,
        "episode.slots": 16,
        "link.fit_mcs": False,
    }  # or no try would fail
    simulator = started(keys, 400, **sources)
    outcomes = play(simulator, always(simulator, mode, chains))[1]
    failed = outcomes["block_errors"][2] > 0
    assert failed.sum() > 5
    assert not outcomes["delivered_bits"][3:].any()
    assert (outcomes["retransmissions"].sum(axis=0) == 3 * failed).all()


def like_users(script, steps, envs=1, **keys):
    """Ten users whose blocks never fail. A step carries 1.17 Mbit."""
    keys = {"cell.users": 10, "episode.slots": steps, "channel.speed_kmh": 0, **at_snr(30), **keys}
    return started(keys | {"cell.chains": 8}, envs, traffic_source=Arrivals(script=script))


@pytest.mark.parametrize(("period", "senders"), [(1, range(10)), (5, range(10)), (2, (0, 1)), (4, (2, 3, 9))])
@VERSIONS
def test_like_users_in_overload_are_served_alike(version, period, senders):
    bits = (1.3e6 if version else 1.8e6) * period / len(senders)
    script = {(at, user): bits for at in range(0, 1000, period) for user in senders}
    simulator = like_users(script, 1000, 4, **version, **{"traffic.deadline_ms": 10})
    delivered = np.zeros(10)
    while simulator.slots_left:
        step(simulator, "cp", backoff_db=10.0)
        delivered += simulator.user_info()["delivered_bits"].mean(axis=0)
    shares = delivered[list(senders)] / (bits * 1000 / period)
    assert 0.4 < shares.mean() < 0.7
    assert shares == pytest.approx(shares.mean(), abs=0.06)


@VERSIONS
def test_each_user_wins_a_tie_as_often_and_keeps_its_place_until_it_is_served(version):
    simulator = like_users({(2, user): 1e7 for user in range(10)}, 6, 500, **version)
    served = []
    while simulator.slots_left:
        step(simulator, "cp", backoff_db=10.0)
        served.append(simulator.user_info()["active_symbols"].argmax(axis=1))
    assert np.bincount(served[2], minlength=10) == pytest.approx(50, abs=22)
    assert (served[2] == served[3:]).all()


@VERSIONS
def test_retransmissions_that_are_due_together_favour_no_user(version):
    keys = version | {"cell.users": 2, "cell.chains": 8, "episode.slots": 8, **at_snr(-60)}
    simulator = started(keys, 200, traffic_source=Arrivals(script={(2, 0): 18_000, (2, 1): 18_000}))
    for users in 2, 2, 2, 2, 2, 2, 1:
        step(simulator, "cp", users=users)
    longest = simulator.user_info()["active_symbols"].argmax(axis=1)
    assert simulator.user_info()["retransmissions"].any(axis=1).all()
    assert longest.mean() == pytest.approx(0.5, abs=0.12)


@pytest.mark.parametrize("kind", ACTION_KINDS)
@pytest.mark.parametrize("env_id", CELLS)
def test_with_nothing_to_send_every_transmission_is_micro_sleep(env_id, kind):
    env = gymnasium.make_vec(env_id, 200, actions=kind, traffic_source=Arrivals())
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = env.action_space.sample()
    sends = np.array(["sleep" not in env.decode_action(action)[0] for action in actions])
    info = [env.step(actions)[4] for _ in range(4)][-1]
    assert sends.sum() > 50
    assert info["ru_power_w"][sends] == pytest.approx(310)
    assert not info["tx_power_w"].any()


def test_an_illegal_backoff_is_micro_sleep_while_the_only_block_waits_for_its_retry():
    keys = {"cell.users": 1, "episode.slots": 8, **at_snr(-60)}
    simulator = started(keys, kind="continuous", traffic_source=Arrivals(script={(2, 0): 1000}))
    powers_w = [step(simulator, "cp", backoff_db=b)[2]["ru_power_w"][0] for b in (7, 7, 7, 1, 1, 1, 1)]
    assert powers_w[3:6] == pytest.approx([310] * 3)
    assert powers_w[6] > 3000
