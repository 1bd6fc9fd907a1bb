"""What an amplifier does to a signal: Bussgang gain, EVM and adjacent-channel leakage."""

import numpy as np

from switchenv.base.arrays import Complexes, Floats
from switchenv.phy.waveform import mean_power, subcarrier_indices

EVM_FLOOR_DB = -100.0
_FLOOR = 10 ** (EVM_FLOOR_DB / 10)


def bussgang_gain(sent: Complexes, received: Complexes, *, per_tone: bool = False) -> Complexes:
    """The a for which received − a·sent is uncorrelated with sent. Tones are on the last axis."""
    if not per_tone:
        return np.array([np.vdot(sent, received) / np.vdot(sent, sent)])
    symbols = tuple(range(sent.ndim - 1))
    gain: Complexes = (sent.conj() * received).sum(symbols) / (sent.conj() * sent).sum(symbols)
    return gain


def evm_db(sent: Complexes, received: Complexes, *, per_tone: bool = False) -> float:
    """Error power over signal power, after the Bussgang gain is divided out."""
    gain = bussgang_gain(sent, received, per_tone=per_tone)
    wanted = gain * sent
    unfitted = 1 - gain.size / sent.size  # each estimated gain absorbs one sample's error
    ratio = mean_power(received - wanted) / unfitted / mean_power(wanted)
    return float(10 * np.log10(max(ratio, _FLOOR)))


def aclr_db(samples: Complexes, subcarriers: int, channel_bins: int) -> float:
    """Power in the band over that in the same width one channel away, on the worse side.

    The symbols must be oversampled. Each is taken as periodic, so only the amplifier leaks.
    """
    return spectrum_aclr_db(power_spectrum(np.fft.fft(samples)), subcarriers, channel_bins)


def power_spectrum(spectra: Complexes) -> Floats:
    """The mean power in each bin of the symbols' FFTs."""
    spectrum: Floats = np.mean(np.abs(spectra.reshape(-1, spectra.shape[-1])) ** 2, axis=0)
    return spectrum


def spectrum_aclr_db(spectrum: Floats, subcarriers: int, channel_bins: int) -> float:
    """`aclr_db`, from the `power_spectrum`."""
    band = subcarrier_indices(subcarriers)
    leaked = max(spectrum[band - channel_bins].sum(), spectrum[band + channel_bins].sum())
    return float(-10 * np.log10(max(leaked / spectrum[band].sum(), _FLOOR)))
