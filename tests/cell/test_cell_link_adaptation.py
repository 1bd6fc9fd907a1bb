"""The choice of layers and MCS, and the outer loop."""

import numpy as np
import pytest
from cells import FULL_BUFFERS, V1, Arrivals, always, at_snr, play, started, step
from scipy import special

from switchenv.cell.spaces.actions import thresholds_db
from switchenv.cell.world.fading import report_coherence
from switchenv.phy.mcs import MCS_SE


def saturated(keys, envs=6, steps=300):
    return started({"episode.slots": steps, **keys}, envs, traffic_source=FULL_BUFFERS)


def error_rate(outcomes):
    return outcomes["block_errors"].sum() / outcomes["blocks"].sum()


@pytest.mark.parametrize("speed_kmh", [0, 3, 30, 120])
@pytest.mark.parametrize(("mode", "chains", "users"), [("cp", 4, 1), ("cp", 8, 4), ("dft", 4, 1)])
def test_a_tenth_of_the_first_tries_fail_under_a_fixed_action(mode, chains, users, speed_kmh):
    simulator = saturated({"cell.users": users, "channel.speed_kmh": speed_kmh, **at_snr(2)}, envs=4)
    assert 0.05 < error_rate(play(simulator, always(simulator, mode, chains, users))[1]) < 0.15


@pytest.mark.parametrize("speed_kmh", [3, 30])
def test_each_action_keeps_its_error_rate_when_the_action_changes_every_step(speed_kmh):
    """The outer loop alone would hold the mean, with none for some actions and many for others."""
    simulator = saturated({"cell.users": 4, "channel.speed_kmh": speed_kmh, **at_snr(0)}, steps=1000)
    decisions = (
        ("cp", 2, 1, 7.0),
        ("cp", 16, 4, 7.0),
        ("dft", 4, 1, 4.9),
        ("cp", 16, 1, 14.0),
        ("cp", 8, 2, 5.4),
    )
    actions = np.array([simulator.codec.action(*decision) for decision in decisions])
    picks = np.random.default_rng(0).integers(len(actions), size=(1000, simulator.envs))
    script = iter(actions[picks])
    outcomes = play(simulator, lambda: next(script))[1]
    assert 0.05 < error_rate(outcomes) < 0.15
    assert all(0.02 < error_rate(outcomes[picks == i]) < 0.3 for i in range(len(actions)))


@pytest.mark.parametrize(("speed_kmh", "users", "snr_db"), [(3, 1, 0), (3, 1, -22), (30, 4, 0), (100, 2, 0)])
def test_automatic_layers_are_about_as_fast_as_the_better_fixed_choice(speed_kmh, users, snr_db):
    bits = {}
    for layers in "auto", 1, 2:
        keys = {"cell.users": users, "channel.speed_kmh": speed_kmh, "link.layers": layers, **at_snr(snr_db)}
        simulator = saturated(keys, envs=4, steps=150)
        bits[layers] = play(simulator, always(simulator, "cp", 16, users))[1]["delivered_bits"].sum()
    assert bits["auto"] > 0.97 * max(bits[1], bits[2])
    assert bits["auto"] > 1.05 * min(bits[1], bits[2])


@pytest.mark.parametrize("waveform", [0, 1])
def test_the_backoff_limits_the_modulation(waveform):
    keys = {"cell.users": 1, "link.layers": 1, **at_snr(40)}
    simulator = started(keys, kind="continuous", traffic_source=FULL_BUFFERS)
    mode, tops = simulator.codec.modes[waveform], [-1, 4, 10, 19, 27]
    step(simulator, mode), step(simulator, mode)
    for modulation, backoff_db in enumerate(thresholds_db(simulator.scenario)[waveform]):
        for nudge_db, top in (-0.01, tops[modulation]), (0, tops[modulation + 1]):
            step(simulator, mode, 8, 1, backoff_db + nudge_db)
            info = simulator.user_info()
            assert (info["mcs"][0, 0] if info["layers"][0, 0] else -1) in range(max(top - 2, -1), top + 1)


@pytest.mark.parametrize("snr_db", [-30, 50])
def test_the_offset_does_not_wind_up_beyond_the_ends_of_the_table(snr_db):
    simulator = saturated({"cell.users": 1, **at_snr(snr_db)}, envs=1, steps=100)
    outcomes = play(simulator, always(simulator, "cp", 1, 1, 10.0))[1]
    assert error_rate(outcomes) == (snr_db < 0)
    assert simulator.user_info()["offset_db"][0, 0] == 0


@pytest.mark.parametrize("awake", [range(20), (2, 3, 4), (2,)], ids=["always", "three steps", "one step"])
@pytest.mark.parametrize(("mode", "chains", "users"), [("cp", 32, 4), ("cp", 4, 1), ("dft", 8, 1)])
def test_a_tenth_of_the_first_tries_fail_however_old_the_reports_are(mode, chains, users, awake):
    """The radio sends in these steps of each 20, and otherwise sleeps."""
    steps = 120 if len(awake) == 20 else 400
    simulator = started(V1 | {"episode.slots": steps, "traffic.load": 3}, 96 // len(awake) + 4)
    failed = []
    for clock in range(steps):
        if step(simulator, mode if clock % 20 in awake else "light-sleep", chains, users)[2]["blocks"].any():
            info = simulator.user_info()
            is_adapted = (info["mcs_lowered"] == 0) & (info["mcs"] > 0) & (info["mcs"] < 27)
            failed.extend(info["block_errors"][is_adapted & (info["blocks"] == 1)])
    assert len(failed) > 300
    assert 0.05 < np.mean(failed) < 0.15


@pytest.mark.parametrize("speed_kmh", [0, 3, 30, 120])
def test_the_coherence_of_a_report_follows_its_age(speed_kmh):
    fading = started({"channel.speed_kmh": speed_kmh}).world.fading[0, 0]
    ages = np.array([1, 2, 20, 20, 0, 3])
    doppler_hz = speed_kmh / 3.6 * 3.5e9 / 299_792_458
    expected = abs(special.j0(2 * np.pi * doppler_hz * ages / 1000))
    assert [report_coherence(fading, age) for age in ages] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize("bits", [320, 3000, 9000, 30_000, 60_000])
def test_a_short_block_takes_the_lowest_mcs_that_fits_and_leaves_the_outer_loop_alone(bits):
    keys = V1 | {"cell.users": 1, "link.layers": 1, **at_snr(0)}
    infos = []
    for fit_mcs in False, True:
        simulator = started(
            keys | {"link.fit_mcs": fit_mcs}, 20, traffic_source=Arrivals(script={(3, 0): bits})
        )
        for _ in range(4):
            step(simulator, "cp", chains=8)
        infos.append(simulator.user_info())
    plain, fitted = infos
    assert np.array_equal(fitted["active_symbols"], plain["active_symbols"])
    capacity_bits = plain["active_symbols"] * np.floor(3276 * 0.86 * MCS_SE)
    assert np.array_equal(fitted["mcs"][:, 0], (capacity_bits >= bits).argmax(axis=1))
    is_lowered = fitted["mcs"] < plain["mcs"]
    assert is_lowered.any()
    assert np.array_equal(fitted["mcs_lowered"], is_lowered)
    assert np.array_equal(fitted["offset_db"], np.where(is_lowered, 0, plain["offset_db"]))
    assert plain["offset_db"].all()
