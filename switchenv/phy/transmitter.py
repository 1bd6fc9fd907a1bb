"""Random symbols through an amplifier, at any drive."""

import math

import numpy as np
from scipy import fft
from scipy.optimize import brentq

from switchenv.base.arrays import Complexes, Floats
from switchenv.phy import distortion
from switchenv.phy.crest_reduction import clip_and_filter
from switchenv.phy.nonlinearity import Model
from switchenv.phy.waveform import demodulate, mean_power, modulate, random_data, spread, tones_in
from switchenv.scenario.ids import AnyRadio

_LEAST_SYMBOLS = 16


def output_backoff_db(output: Complexes) -> float:
    """How far the mean output power lies below saturation."""
    return -10 * math.log10(mean_power(output))


def oversampled_fft_size(radio: AnyRadio) -> int:
    """An FFT size that shows the peaks between samples, and the adjacent channels without aliases."""
    return 4 * max(radio.fft_size, math.ceil(radio.bandwidth_mhz * 1e3 / radio.spacing_khz))


def channel_bins(radio: AnyRadio) -> int:
    """The distance to the adjacent channel, in subcarriers."""
    return round(radio.bandwidth_mhz * 1e3 / radio.spacing_khz)


def leakage_fft_size(radio: AnyRadio) -> int:
    """The least quick FFT size that oversamples the channel four times."""
    return int(fft.next_fast_len(4 * channel_bins(radio), real=True))


class Transmitter:
    """One chain that sends the same symbols at every drive, so that curves over the drive are smooth.

    The drive is the input's RMS amplitude: an input backoff of b dB is a drive of 10^(−b/20).
    It sends about `samples` samples, in symbols of `fft_size`, by default the radio's.
    A finite `clip_db` is the level of crest reduction, whose error counts in the EVM.
    """

    def __init__(
        self,
        model: Model,
        radio: AnyRadio,
        waveform: str,
        modulation: str,
        *,
        samples: int = 2**18,
        fft_size: int | None = None,
        seed: int = 0,
        clip_db: float = math.inf,
    ) -> None:
        fft_size = fft_size or radio.fft_size
        shape = (max(samples // fft_size, _LEAST_SYMBOLS), radio.subcarriers)
        self.model, self.radio, self.waveform = model, radio, waveform
        self.data = random_data(modulation, shape, np.random.default_rng(seed))
        self.tones = spread(self.data, waveform)
        is_clipped = math.isfinite(clip_db)
        sent = clip_and_filter(self.tones, clip_db, leakage_fft_size(radio)) if is_clipped else self.tones
        self.samples = modulate(sent, fft_size)
        self.amplify = model.driven_by(self.samples, fft_size * radio.spacing_khz * 1e3)

    def evm_db(self, output: Complexes) -> float:
        """In-band EVM. Despreading is unitary, so the tones' error is the data's."""
        received = demodulate(output, self.radio.subcarriers)
        return distortion.evm_db(self.tones, received, per_tone=self.model.has_memory)

    def aclr_db(self, output: Complexes) -> float:
        """ACLR, for a transmitter built with `oversampled_fft_size`."""
        return distortion.aclr_db(output, self.radio.subcarriers, channel_bins(self.radio))

    def evm_and_aclr_db(self, output: Complexes) -> tuple[float, float]:
        """Both from one FFT in single precision, since crest reduction asks for them a thousand times."""
        spectra, subcarriers = fft.fft(output.astype(np.complex64), overwrite_x=True), self.radio.subcarriers
        received, spectrum = tones_in(spectra, subcarriers), distortion.power_spectrum(spectra)
        return (
            distortion.evm_db(self.tones, received, per_tone=self.model.has_memory),
            distortion.spectrum_aclr_db(spectrum, subcarriers, channel_bins(self.radio)),
        )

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
