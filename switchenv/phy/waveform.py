"""CP-OFDM and DFT-s-OFDM symbols. The cyclic prefix is left out, as in the paper."""

import math

import numpy as np

from switchenv.base.arrays import Array, Complexes, Floats

WAVEFORMS = ("cp", "dft")
MODULATIONS = ("qpsk", "16qam", "64qam", "256qam")


def constellation(modulation: str) -> Complexes:
    """The points of a square QAM, with unit mean power."""
    side = 2 ** (MODULATIONS.index(modulation) + 1)
    levels = np.arange(1 - side, side, 2)
    points: Complexes = (levels[:, None] + 1j * levels).ravel() / math.sqrt(2 * (side**2 - 1) / 3)
    return points


def random_data(modulation: str, shape: tuple[int, ...], rng: np.random.Generator) -> Complexes:
    """The paper's d. It uses the generator's raw bits, which NumPy keeps the same in every release."""
    points = constellation(modulation)
    data: Complexes = points[rng.bit_generator.random_raw(shape) % np.uint64(len(points))]
    return data


def subcarrier_indices(subcarriers: int) -> Array:
    """The paper's T: signed FFT bins of a localized block around DC, in rising frequency."""
    return np.arange(subcarriers) - subcarriers // 2


def spread(data: Complexes, waveform: str) -> Complexes:
    """F_M·d along the last axis. CP-OFDM does not spread."""
    return np.fft.fft(data, norm="ortho") if waveform == "dft" else data


def despread(tones: Complexes, waveform: str) -> Complexes:
    """The inverse of `spread`."""
    return np.fft.ifft(tones, norm="ortho") if waveform == "dft" else tones


def modulate(tones: Complexes, fft_size: int) -> Complexes:
    """F_Nᴴ·T·tones, scaled so that a sample has the mean power of a tone. A larger FFT oversamples."""
    subcarriers = tones.shape[-1]
    grid = np.zeros((*tones.shape[:-1], fft_size), complex)
    grid[..., subcarrier_indices(subcarriers)] = tones
    return np.fft.ifft(grid, norm="forward") / math.sqrt(subcarriers)


def demodulate(samples: Complexes, subcarriers: int) -> Complexes:
    """Tᴴ·F_N·samples: the inverse of `modulate`, which drops whatever lies outside the band."""
    return tones_in(np.fft.fft(samples), subcarriers)


def tones_in(spectrum: Complexes, subcarriers: int) -> Complexes:
    """`demodulate`, for samples whose FFT has been taken."""
    below = subcarriers // 2
    tones: Complexes = np.concatenate([spectrum[..., -below:], spectrum[..., : subcarriers - below]], axis=-1)
    tones *= math.sqrt(subcarriers) / spectrum.shape[-1]
    return tones


def mean_power(signal: Complexes) -> float:
    """E|signal|²."""
    return float(np.vdot(signal, signal).real) / signal.size


def papr_db(samples: Complexes) -> Floats:
    """Each symbol's peak power over the mean power of all of them."""
    ratios: Floats = 20 * np.log10(np.abs(samples).max(axis=-1) / math.sqrt(mean_power(samples)))
    return ratios
