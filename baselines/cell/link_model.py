"""What a rule expects of a transmission: a user's mean rate and its chance of a block error.

The SINR is that of a regularised precoder in a large system (Tse and Hanly, 1999), in which the aged part of
the report leaks the other layers. Its constants are a least-squares fit to the simulator's transmissions on
the default channel, and a test keeps the two together.
"""

from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Floats, Record
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.tables import STEP_S
from switchenv.cell.step.modes import DFT
from switchenv.cell.step.transmitter import evm_squared, top_mcs
from switchenv.cell.world.fading import coherence
from switchenv.phy.mcs import MCS_S10_DB, MCS_SE
from switchenv.phy.tdl import doppler_hz, tap_table


class _Fit(NamedTuple):
    """The fitted constants."""

    beam_correlated: float = 0.63  # DFT-s-OFDM's gain from the array's correlation
    beam_per_chain: float = 0.4  # its gain from each chain
    aged_gain: float = 1.65  # what the aged part of the report still brings
    own_crowding: float = 1.49  # the dimensions that the user's other layer takes
    crowding: float = 0.6  # those that each layer of another user takes
    leak: float = 0.72  # how much of those the aged part lets through to two layers
    lone_leak: float = 0.32  # the same for one layer, whose receiver has an antenna to spare
    loss_db: float = 2.3
    few_chains_db: float = -3.89  # added at one chain, and less as the array grows
    aged_db: float = 7.0  # the same, for a report that has aged wholly
    spread_db: float = 0.76  # of the SINR from one transmission to the next
    few_chains_spread_db: float = 2.85  # what is added to that at one chain


_FIT = _Fit()
_SINR_DB = np.arange(-40.0, 60.0, 0.25)


def expected_link(
    scenario: CellScenario,
    radio: Record,
    waveform: int,
    chains: int,
    users: int,
    backoff_db: float,
    gain_db: Floats,
    speed_kmh: Floats,
    age_ms: int | None = None,
) -> tuple[Floats, Floats]:
    """Return the Mbit that one of `users` sends in a whole step, and the chance that this block fails.

    The report is `age_ms` old, or else `channel.report_delay_ms`.
    """
    age_ms = scenario.channel.report_delay_ms if age_ms is None else age_ms
    snr = 10 ** ((gain_db + radio.saturation_dbw - backoff_db) / 10)
    doppler = doppler_hz(1.0, scenario.radio.carrier_ghz)
    report_cycles = speed_kmh * doppler * age_ms * STEP_S
    aged = 1 - coherence(report_cycles, tap_table(scenario.channel.profile).los_power) ** 2
    softness = _overlap(scenario, chains) / chains  # 1 for one antenna, and 0 once the channel has hardened
    loss_db = _FIT.loss_db + (_FIT.few_chains_db + _FIT.aged_db * aged) * np.sqrt(softness)
    se, errors = _curves(scenario, radio, waveform, backoff_db, softness)
    ranks = [radio.layers] if radio.layers else [1, 2]
    if waveform == DFT or chains < 2 * users:
        ranks = [1]
    best_se = np.zeros(())
    best_errors = np.ones(())
    for layers in ranks:
        sinr = _sinr(scenario, waveform, chains, users, layers, snr, aged)
        sinr_db = -10 * np.log10(1 / sinr + radio.leakage_per_kmh2 * speed_kmh**2) - loss_db
        now_se = layers * np.interp(sinr_db, _SINR_DB, se)
        now_errors = np.interp(sinr_db, _SINR_DB, errors)
        better = now_se * (1 - now_errors) >= best_se * (1 - best_errors)
        best_se = np.where(better, now_se, best_se)
        best_errors = np.where(better, now_errors, best_errors)
    return 1e-6 * radio.elements_per_symbol * radio.symbols * best_se, best_errors


def _overlap(scenario: CellScenario, chains: int) -> float:
    """Return how many antennas fade as one: tr(R²)/chains for the array's correlation R."""
    apart = np.arange(1, chains)
    return float(1 + 2 * np.sum((1 - apart / chains) * scenario.channel.tx_correlation ** (2 * apart)))


def _sinr(
    scenario: CellScenario, waveform: int, chains: int, users: int, layers: int, snr: Floats, aged: Floats
) -> Floats:
    """Return a layer's SINR, the root of γ = signal/(1 + crowd/(1 + γ)).

    `snr` is that of one chain at one antenna, and `aged` is the share of the report that has aged.
    """
    overlap = _overlap(scenario, chains)
    others = (users - 1) * layers  # the other users' layers
    own = layers - 1  # the user's own other layers
    beam = _FIT.beam_correlated * overlap + _FIT.beam_per_chain * chains
    gain = min(beam, chains) if waveform == DFT else chains
    power = snr * chains / (users * layers)
    leak = (_FIT.leak if own else _FIT.lone_leak) * others
    power = power / (1 + aged * power * leak)
    signal = power * ((1 - aged) * gain + aged * _FIT.aged_gain * overlap)
    crowd = power * (_FIT.crowding * others + _FIT.own_crowding * overlap * own)
    half = (1 + crowd - signal) / 2
    return np.asarray(np.maximum(np.sqrt(half**2 + signal) - half, 1e-12))


def _curves(
    scenario: CellScenario, radio: Record, waveform: int, backoff_db: float, softness: float
) -> tuple[Floats, Floats]:
    """Return a layer's spectral efficiency and its share of block errors, by its mean SINR in `_SINR_DB`."""
    top = top_mcs(radio, waveform, backoff_db)
    distortion = evm_squared(radio, waveform, top, backoff_db)
    sinr_db = -10 * np.log10(10 ** (-_SINR_DB / 10) + distortion) - radio.loss_db
    se = np.interp(sinr_db, MCS_S10_DB[: top + 1], MCS_SE[: top + 1])
    lowest_db = MCS_S10_DB[0]
    top_db = MCS_S10_DB[top]
    target = scenario.link.block_error_target
    errors = np.interp(sinr_db, [lowest_db - 1, lowest_db, top_db, top_db + 1], [1, target, target, 0])
    spread_db = _FIT.spread_db + _FIT.few_chains_spread_db * np.sqrt(softness)
    weights = np.exp(-0.5 * (np.arange(-10, 10.1, 0.25) / spread_db) ** 2)
    se, errors = (np.convolve(np.pad(x, 40, "edge"), weights / weights.sum(), "valid") for x in (se, errors))
    return se, errors
