"""The whole link, symbol by symbol: amplifiers, a TDL channel, noise and an LMMSE receiver.

The channel is constant within a symbol and shorter than the cyclic prefix, so the paper's circulant H is one
matrix per subcarrier. Channels are (subcarriers, receive antennas, layers), and signals are
(subcarriers, antennas or layers, symbols).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Complexes, Floats
from switchenv.phy.distortion import bussgang_gain
from switchenv.phy.tdl import tap_table
from switchenv.phy.transmitter import Transmitter
from switchenv.phy.waveform import demodulate, despread, mean_power


class Emission(NamedTuple):
    """What the chains put on the air, each with unit power, its leakage out of the band included."""

    waveform: str
    data: Complexes  # the QAM symbols, before any spreading
    tones: Complexes
    gain: Complexes  # (subcarriers or 1, 1, layers), the Bussgang gain


def emit(chains: Sequence[Transmitter], drive: float) -> Emission:
    """One layer from each chain."""
    tones, gains = [], []
    for chain in chains:
        output = chain.amplify(drive)
        tones.append(demodulate(output, chain.radio.subcarriers) / math.sqrt(mean_power(output)))
        gains.append(bussgang_gain(chain.tones, tones[-1], per_tone=chain.model.has_memory))
    return Emission(
        chains[0].waveform,
        np.stack([chain.data.T for chain in chains], axis=1),
        np.stack([layer.T for layer in tones], axis=1),
        np.stack(gains, axis=1)[:, None],
    )


def complex_noise(shape: tuple[int, ...], rng: np.random.Generator) -> Complexes:
    """Circular Gaussian samples of unit power."""
    return rng.normal(0, math.sqrt(0.5), (*shape, 2)).view(complex)[..., 0]


def draw_channel(
    profile: str, delay_spread_ns: float, frequency_hz: Floats, rng: np.random.Generator
) -> Complexes:
    """One 2×2 TDL channel at these offsets from the carrier, with independent antenna pairs of unit gain."""
    taps = tap_table(profile)
    weights = np.sqrt(taps.powers)[:, None] * complex_noise((len(taps.powers), 4), rng)
    weights[0] += math.sqrt(taps.los_power) * np.exp(2j * np.pi * rng.random(4))
    phases = np.exp(-2j * np.pi * np.outer(frequency_hz, taps.delays * delay_spread_ns * 1e-9))
    channel: Complexes = (phases @ weights).reshape(-1, 2, 2)
    return channel


def lmmse(channel: Complexes, noise_power: float) -> Complexes:
    """The equaliser (HᴴH + σ²I)⁻¹Hᴴ of each subcarrier, which equals the paper's Hᴴ(HHᴴ + σ²I)⁻¹."""
    matched = channel.conj().swapaxes(1, 2)
    return np.linalg.solve(matched @ channel + noise_power * np.eye(channel.shape[2]), matched)


def equalise(emission: Emission, channel: Complexes, noise: Complexes, noise_power: float) -> Complexes:
    """The paper's d̂, the LMMSE estimate of the data. `noise` has unit power.

    The receiver knows the channel, the Bussgang gain and the noise power, and nothing of the distortion.
    """
    equaliser = lmmse(channel * emission.gain, noise_power)
    tones = equaliser @ (channel @ emission.tones + math.sqrt(noise_power) * noise)
    return despread(tones.T, emission.waveform).T


def receive(emission: Emission, channel: Complexes, noise: Complexes, noise_power: float) -> Complexes:
    """The estimated data, without LMMSE's bias towards zero."""
    effective = channel * emission.gain
    bias = np.einsum("klr,krl->kl", lmmse(effective, noise_power), effective).real[..., None]
    if emission.waveform == "dft":  # despreading mixes all subcarriers into each symbol
        bias = bias.mean(axis=0)
    estimate: Complexes = equalise(emission, channel, noise, noise_power) / bias
    return estimate


def measured_sinr(emission: Emission, estimate: Complexes) -> Floats:
    """One over the error power: (subcarriers, layers), or (1, layers) for DFT-s-OFDM."""
    error = np.abs(estimate - emission.data) ** 2
    if emission.waveform == "dft":
        return np.asarray(1 / error.mean(axis=(0, 2))[None])
    symbols = error.shape[2]
    return np.asarray((symbols - 0.5) / error.sum(axis=2))  # the half makes its logarithm unbiased
