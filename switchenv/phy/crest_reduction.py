"""Crest reduction by clipping and filtering. It lowers the signal's peaks, and pays for that in EVM."""

import numpy as np
from scipy import fft

from switchenv.base.arrays import Complexes
from switchenv.phy.waveform import subcarrier_indices

ROUNDS = 8


def clip_and_filter(tones: Complexes, clip_db: float, fft_size: int) -> Complexes:
    """The tones after eight rounds of clipping the samples and removing what that puts outside the band.

    `clip_db` is the clipping level over the mean power of unit tones. `fft_size` must oversample.
    """
    subcarriers = tones.shape[-1]
    band = subcarrier_indices(subcarriers)
    level = np.float32(10 ** (clip_db / 20) * np.sqrt(subcarriers))
    grid = np.zeros((*tones.shape[:-1], fft_size), np.complex64)  # single precision halves the time
    grid[..., band] = tones
    for _ in range(ROUNDS):
        samples = fft.ifft(grid, norm="forward")
        samples *= level / np.maximum(np.abs(samples), level)
        grid[..., band] = fft.fft(samples, norm="forward", overwrite_x=True)[..., band]
    return grid[..., band].astype(complex)
