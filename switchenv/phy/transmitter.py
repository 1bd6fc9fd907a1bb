"""Random symbols through an amplifier, at any drive."""

import math

import numpy as np
from scipy.optimize import brentq

from switchenv.base.arrays import Complexes, Floats
from switchenv.phy import distortion
from switchenv.phy.nonlinearity import Model
from switchenv.phy.waveform import demodulate, mean_power, modulate, random_data, spread
from switchenv.scenario.single_link import Radio

_LEAST_SYMBOLS = 16


def output_backoff_db(output: Complexes) -> float:
    """How far the mean output power lies below saturation."""
    return -10 * math.log10(mean_power(output))


def oversampled_fft_size(radio: Radio, factor: int = 4) -> int:
    """An FFT size that shows the peaks between samples, and the adjacent channels without aliases."""
    return factor * max(radio.fft_size, math.ceil(radio.bandwidth_mhz * 1e3 / radio.spacing_khz))


class Transmitter:
    """One chain that sends the same symbols at every drive, so that curves over the drive are smooth.

    The drive is the input's RMS amplitude: an input backoff of b dB is a drive of 10^(−b/20).
    It sends about `samples` samples, in symbols of `fft_size`, by default the radio's.
    """

    def __init__(
        self,
        model: Model,
        radio: Radio,
        waveform: str,
        modulation: str,
        *,
        samples: int = 2**18,
        fft_size: int | None = None,
        seed: int = 0,
    ) -> None:
        fft_size = fft_size or radio.fft_size
        shape = (max(samples // fft_size, _LEAST_SYMBOLS), radio.subcarriers)
        self.model, self.radio, self.waveform = model, radio, waveform
        self.data = random_data(modulation, shape, np.random.default_rng(seed))
        self.tones = spread(self.data, waveform)
        self.samples = modulate(self.tones, fft_size)
        self.amplify = model.driven_by(self.samples, fft_size * radio.spacing_khz * 1e3)

    def evm_db(self, output: Complexes) -> float:
        """In-band EVM. Despreading is unitary, so the tones' error is the data's."""
        received = demodulate(output, self.radio.subcarriers)
        return distortion.evm_db(self.tones, received, per_tone=self.model.has_memory)

    def aclr_db(self, output: Complexes) -> float:
        """ACLR, for a transmitter built with `oversampled_fft_size`."""
        channel_bins = round(self.radio.bandwidth_mhz * 1e3 / self.radio.spacing_khz)
        return distortion.aclr_db(output, self.radio.subcarriers, channel_bins)

    def drives_near(self, backoff_db: Floats) -> Floats:
        """Drives that give about these output backoffs; the strongest useful one where none does."""
        powers = np.sort(np.abs(self.samples).ravel()) ** 2
        amplitudes = np.sqrt([group.mean() for group in np.array_split(powers, 256)])
        drives_db = np.arange(-80, 160, 0.5)
        inputs = 10 ** (drives_db[:, None] / 20) * amplitudes
        output_db = 10 * np.log10(np.mean(np.abs(inputs * self.model.gain(inputs)) ** 2, axis=1))
        rising = slice(int(np.argmax(output_db >= output_db.max() - 1e-3)) + 1)
        found_db = np.interp(-backoff_db, np.maximum.accumulate(output_db[rising]), drives_db[rising])
        drives: Floats = 10 ** (found_db / 20)
        return drives

    def drive_for(self, backoff_db: float) -> float:
        """The drive that gives this output backoff, or the nearest one that the amplifier reaches."""

        def excess_db(level: float) -> float:
            return output_backoff_db(self.amplify(math.exp(level))) - backoff_db

        weak, strong = np.log(self.drives_near(backoff_db + np.array([1.0, -1.0])))
        if excess_db(strong) >= 0:
            return math.exp(strong)
        return math.exp(weak if excess_db(weak) <= 0 else brentq(excess_db, weak, strong, xtol=1e-4))
