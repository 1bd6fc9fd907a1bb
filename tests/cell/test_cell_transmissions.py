"""Single transmissions against the textbook in plain NumPy, and their means against reference values."""

import numpy as np
import pytest
from cells import FULL_BUFFERS, NOISE_DBW, SATURATION_DBW, V1, at_snr, matrices, started, step
from scipy import stats

from switchenv.phy.characterisation import characterise
from switchenv.phy.mcs import MCS_BETA, MCS_MODULATION, MCS_S10_DB, MCS_SE

FIRST_DATA_STEP = 2


def transmission(keys, mode, chains, users, backoff_db=7.0, envs=1):
    """A simulator that has just played its first step with data, to all its users at once."""
    simulator = started({"cell.users": users, "episode.slots": 4, **keys}, envs, traffic_source=FULL_BUFFERS)
    for _ in range(FIRST_DATA_STEP + 1):
        outcomes = step(simulator, mode, chains, users, backoff_db)[2]
    return simulator, outcomes


def hermitian(a):
    return a.conj().swapaxes(-1, -2)


def each_chain_at_unit_power(precoder):
    return precoder / np.sqrt((np.abs(precoder) ** 2).sum(axis=2).mean(axis=0))[:, None]


def zero_forcing(reports, layers, snrs):
    rows = [
        h if n == 2 else hermitian(np.linalg.svd(h)[0][..., :1]) @ h
        for h, n in zip(reports, layers, strict=True)
    ]
    a = np.concatenate(rows, axis=1)
    alpha = np.diag(sum(layers) / (a.shape[2] * np.repeat(snrs, layers)))
    precoder = hermitian(a) @ np.linalg.inv(a @ hermitian(a) + alpha)
    return each_chain_at_unit_power(precoder / np.linalg.norm(precoder, axis=1, keepdims=True))


def lmmse_sinrs(gains, own):
    """gᴴ(I + the other layers' covariance)⁻¹g for each layer in `own`, as (layers, subbands)."""
    sinrs = []
    for layer in own:
        g, others = gains[..., layer : layer + 1], np.delete(gains, layer, axis=2)
        sinrs.append(
            (hermitian(g) @ np.linalg.solve(np.eye(2) + others @ hermitian(others), g)).real[:, 0, 0]
        )
    return np.array(sinrs)


def textbook_sinrs(simulator, env, mode, chains, backoff_db, precode=zero_forcing, steps=None):
    """Each served user's SINRs, for the layers and the MCS that the simulator has chosen.

    `steps` are those of the report and of the transmission, if that is not the first with data.
    """
    scenario, info = simulator.scenario, {key: value[env] for key, value in simulator.user_info().items()}
    [served] = np.nonzero(info["layers"])
    layers = info["layers"][served]
    snr_db = SATURATION_DBW - backoff_db + info["gain_db"] - info["interference_db"] - NOISE_DBW
    snrs = 10 ** (snr_db[served] / 10)
    report_step, data_step = steps or (FIRST_DATA_STEP - scenario.channel.report_delay_ms, FIRST_DATA_STEP)
    reports = [matrices(simulator.world, env, user, report_step, chains) for user in served]
    if mode == "dft":
        top = np.linalg.eigh((hermitian(reports[0]) @ reports[0]).sum(axis=0))[1][:, -1:]
        precoder = np.exp(1j * np.angle(top))
    else:
        precoder = precode(reports, layers, snrs)
    by_user = {}
    for user, snr, last, count in zip(served, snrs, layers.cumsum(), layers, strict=True):
        gains = np.sqrt(snr) * matrices(simulator.world, env, user, data_step, chains) @ precoder
        sinrs = lmmse_sinrs(gains, range(last - count, last))
        if mode == "dft":
            sinrs = np.full_like(sinrs, 1 / np.mean(1 / (1 + sinrs)) - 1)
        curve = characterise(scenario).evm_db[int(mode == "dft"), MCS_MODULATION[info["mcs"][user]]]
        doppler_hz = info["speed_kmh"][user] / 3.6 * 3.5e9 / 299_792_458
        epsilon = 10 ** (curve[round(backoff_db * 20)] / 10) + (np.pi * doppler_hz / 30e3) ** 2 / 6
        by_user[user] = sinrs / (1 + epsilon * sinrs)
    return by_user


def mean_db(sinrs):
    return 10 * np.log10(sinrs).mean()


@pytest.mark.parametrize(
    ("chains", "speed_kmh", "expected_db"),
    [
        (1, 3, (-2.8, -3.2)),
        (8, 3, (11.4, 14.5, 8.2, 0.1)),
        (8, 30, (10.6, 12.2, 4.7, -3.4)),
        (64, 3, (26.3, 31.7, 27.7, 20.6)),
        (64, 30, (23.5, 28.4, 23.8, 8.6)),
    ],
)
def test_mean_sinrs_match_the_reference(chains, speed_kmh, expected_db):
    """At 12 dB of backoff the predistorted amplifier is linear."""
    keys = {"channel.speed_kmh": speed_kmh, "channel.delay_spread_ns": 100, "cell.chains": chains}
    cases = ("dft", 1, 1), ("cp", 1, 1), ("cp", 2, 1), ("cp", 2, 4)
    for (mode, layers, users), expected in zip(cases, expected_db, strict=False):
        envs = 600 if chains == 1 else 200 // users
        _, outcomes = transmission(
            keys | at_snr(-5, 12) | {"link.layers": layers}, mode, chains, users, 12, envs
        )
        assert outcomes["sinr_db"].mean() == pytest.approx(expected, abs=0.3)


@pytest.mark.parametrize(
    ("mode", "chains", "users", "keys"),
    [
        ("cp", 1, 1, {}),
        ("cp", 2, 1, {"link.layers": 2, "channel.tx_correlation": 0}),
        ("cp", 2, 4, {"channel.speed_kmh": 120}),
        ("cp", 4, 3, {"link.layers": 2}),
        ("cp", 16, 2, {"channel.profile": "TDL-D", "channel.report_delay_ms": 3}),
        ("cp", 32, 4, {"channel.tx_correlation": 0.95, "channel.subbands": 4, "link.layers": 1}),
        ("cp", 64, 4, {"channel.interference_db": (0, 20), "channel.report_delay_ms": 0}),
        ("cp", 128, 8, {"cell.chains": 128, "actions.max_users": 8, "channel.profile": "TDL-A"}),
        ("dft", 1, 1, {}),
        ("dft", 4, 1, {"channel.speed_kmh": 60, "channel.tx_correlation": 0.3}),
        ("dft", 64, 1, {"channel.profile": "TDL-E"}),
        ("dft", 64, 1, {}),
    ],
)
def test_transmissions_match_plain_numpy(mode, chains, users, keys):
    simulator, outcomes = transmission(keys, mode, chains, users, envs=6)
    info = simulator.user_info()
    assert (outcomes["served_users"] == min(users, chains)).all()
    assert (outcomes["layers"] <= chains).all()
    for env in range(simulator.envs):
        sinrs = textbook_sinrs(simulator, env, mode, chains, 7.0)
        for user, expected in sinrs.items():
            tolerance_db = 0.1 if mode == "dft" else 0.01  # its eigenvector is found by iteration
            assert info["sinr_db"][env, user] == pytest.approx(mean_db(expected), abs=tolerance_db)
        everyone = np.concatenate(list(sinrs.values()))
        assert outcomes["sinr_db"][env] == pytest.approx(mean_db(everyone), abs=tolerance_db)


@pytest.mark.parametrize(("mode", "chains", "users"), [("cp", 64, 4), ("cp", 8, 1), ("dft", 16, 1)])
@pytest.mark.parametrize(
    ("period_ms", "asleep", "report_step", "data_step"),
    [
        (20, (), -1, 2),
        (20, (), 2, 3),
        (20, (), 2, 4),
        (20, (), 4, 7),
        (20, [3], 2, 10),
        (20, range(3, 20), 2, 22),
        (160, range(3, 160), 2, 162),
    ],
)
def test_a_report_is_the_channel_of_the_last_listening(
    period_ms, asleep, report_step, data_step, mode, chains, users
):
    keys = V1 | {"cell.users": users, "cell.sync_period_ms": period_ms, "episode.slots": 163}
    simulator = started(keys, 3, traffic_source=FULL_BUFFERS)
    for clock in range(data_step):
        step(simulator, "light-sleep" if clock in asleep else "micro-sleep")
    outcomes = step(simulator, mode, chains, users)[2]
    assert (outcomes["report_age_ms"] == data_step - report_step).all()
    assert (outcomes["served_users"] == users).all()
    sinr_db = simulator.user_info()["sinr_db"]
    for env in range(simulator.envs):
        sinrs = textbook_sinrs(simulator, env, mode, chains, 7.0, steps=(report_step, data_step))
        for user, expected in sinrs.items():
            assert sinr_db[env, user] == pytest.approx(mean_db(expected), abs=0.1 if mode == "dft" else 0.01)


def test_a_block_fails_by_its_effective_sinr_and_its_error_draw():
    keys = {"channel.speed_kmh": 30, "link.receiver_loss_db": 1.5, **at_snr(0)}
    simulator, outcomes = transmission(keys, "cp", 8, 2, envs=100)
    info, error_draw = simulator.user_info(), simulator.world.block["error_draw"][:, FIRST_DATA_STEP]
    for env in range(simulator.envs):
        for user, sinrs in textbook_sinrs(simulator, env, "cp", 8, 7.0).items():
            mcs = info["mcs"][env, user]
            effective_db = mean_db(-MCS_BETA[mcs] * np.log(np.exp(-sinrs / MCS_BETA[mcs]).mean()))
            fails = error_draw[env, user] < stats.norm.cdf(
                (MCS_S10_DB[mcs] - 0.22 + 1.7 - effective_db) / 0.17
            )
            assert info["block_errors"][env, user] == fails
            bits = 26 * 3276 * 0.86 * len(sinrs) * MCS_SE[mcs]
            assert info["delivered_bits"][env, user] == pytest.approx(0 if fails else bits, abs=26)
    assert outcomes["block_errors"].sum() > 3


@pytest.mark.parametrize(("mode", "users"), [("cp", 1), ("cp", 4), ("dft", 1)])
def test_every_chain_sends_the_power_that_the_backoff_sets(mode, users):
    simulator, outcomes = transmission({}, mode, 16, users)
    weights = simulator._scratch[0]["precoder"][0, : outcomes["layers"][0], :16]
    powers = (weights["re"] ** 2 + weights["im"] ** 2).sum(axis=0).mean(axis=1)
    assert powers == pytest.approx(np.ones(16), rel=1e-5)
    assert outcomes["tx_power_w"][0] == pytest.approx(5.012, rel=1e-3)


@pytest.mark.heavy
@pytest.mark.parametrize(("chains", "users"), [(2, 1), (16, 2), (64, 4)])
def test_the_precoder_is_sionnas_before_each_chain_is_scaled(chains, users):
    mimo = pytest.importorskip("sionna.phy.mimo")
    import torch

    def sionnas(reports, layers, snrs):
        rows = torch.from_numpy(np.concatenate(reports, axis=1))
        precoder = mimo.rzf_precoding_matrix(rows, sum(layers) / (chains * snrs[0]), precision="double")
        return each_chain_at_unit_power(precoder.resolve_conj().numpy())

    simulator, _ = transmission({"link.layers": 2, **at_snr(-5)}, "cp", chains, users)
    in_line = simulator._cells.users["rank"][0].argsort()  # the order of the precoder's columns
    reports = [matrices(simulator.world, 0, user, 0, chains) for user in in_line]
    weights = simulator._scratch[0]["precoder"][0, : 2 * users, :chains]
    expected = sionnas(reports, [2] * users, [10**-0.5])
    np.testing.assert_allclose((weights["re"] + 1j * weights["im"]).T, expected, atol=1e-3)
    for user, sinrs in textbook_sinrs(simulator, 0, "cp", chains, 7.0, sionnas).items():
        assert simulator.user_info()["sinr_db"][0, user] == pytest.approx(mean_db(sinrs), abs=0.01)
