"""Models fitted to a capture, and how one is placed against saturation.

A fit works in the capture's units: the largest input amplitude of the training samples is 1.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from switchenv.base.arrays import Array, Complexes, Floats
from switchenv.phy.nonlinearity import TINY_AMPLITUDE, Driven, Rapp, driven_without_memory


def clamp(samples: Complexes) -> Complexes:
    """Samples held to the measured amplitude, with their phase kept."""
    return samples / np.maximum(np.abs(samples), 1)


@dataclass(frozen=True)
class ScaledRapp:
    """The modified Rapp model with a linear gain, which saturates at an input of `saturation`."""

    rapp: Rapp
    linear_gain: complex
    saturation: float
    has_memory = False

    def gain(self, amplitude: Floats) -> Complexes:
        return self.linear_gain * self.rapp.gain(amplitude / self.saturation)

    def predict(self, samples: Complexes) -> Complexes:
        """The output for a stretch of the capture."""
        return samples * self.gain(np.abs(samples))


@dataclass(frozen=True, eq=False)
class MemoryPolynomial:
    """y[n] = Σ_k Σ_m c[k, m]·x[n − lag_m]·|x[n − lag_m]|^k, with lags in the capture's samples."""

    coefficients: Complexes  # (order, taps)
    lags: Array  # (taps,), consecutive
    sample_rate_hz: float

    @property
    def has_memory(self) -> bool:
        return len(self.lags) > 1

    def gain(self, amplitude: Floats) -> Complexes:
        """Output over input for a constant envelope at the carrier."""
        return np.asarray(np.polynomial.polynomial.polyval(amplitude, self.coefficients.sum(axis=1)))

    def predict(self, samples: Complexes) -> Complexes:
        """The output for a stretch of the capture, with silence before and after it."""
        amplitude = np.abs(samples)
        output = sum(np.convolve(samples * amplitude**k, taps) for k, taps in enumerate(self.coefficients))
        return np.asarray(output)[-self.lags[0] :][: len(samples)]

    def at_rate(self, size: int, sample_rate_hz: float) -> Callable[[Complexes], Complexes]:
        """The model for periodic symbols of `size` samples at another rate.

        Each tap keeps its delay in seconds. Nothing passes beyond half the capture's sample rate.
        """
        cycles = np.fft.fftfreq(size) * sample_rate_hz / self.sample_rate_hz
        filters = self.coefficients @ np.exp(-2j * np.pi * np.outer(self.lags, cycles))
        filters *= np.abs(cycles) <= 0.5

        def respond(samples: Complexes) -> Complexes:
            amplitude, term = np.abs(samples), samples.copy()
            spectrum = np.zeros_like(samples)
            for response in filters:
                spectrum += response * np.fft.fft(term)
                term *= amplitude
            return np.fft.ifft(spectrum)

        return respond


Fit: TypeAlias = ScaledRapp | MemoryPolynomial


@dataclass(frozen=True)
class Placed:
    """A fit in units of the saturation amplitude. Inputs above `limit` are clamped, never extrapolated."""

    fit: Fit
    limit: float
    output_scale: float

    @property
    def has_memory(self) -> bool:
        return self.fit.has_memory

    def gain(self, amplitude: Floats) -> Complexes:
        amplitude = np.maximum(amplitude, TINY_AMPLITUDE)
        held = np.minimum(amplitude / self.limit, 1)
        gain: Complexes = self.output_scale * held * self.fit.gain(held) / amplitude
        return gain

    def driven_by(self, samples: Complexes, sample_rate_hz: float) -> Driven:
        if isinstance(self.fit, ScaledRapp) or not self.fit.has_memory:
            return driven_without_memory(self, samples)
        respond = self.fit.at_rate(samples.shape[-1], sample_rate_hz)
        return lambda drive: self.output_scale * respond(clamp(drive / self.limit * samples))

    def clamped_share(self, inputs: Complexes) -> float:
        """The share of samples beyond the measured amplitude."""
        return float(np.mean(np.abs(inputs) > self.limit))


def place(fit: Fit, headroom_db: float) -> Placed:
    """Put the fit's largest output within the measured amplitudes `headroom_db` below saturation.

    The input is scaled so that the mean gain over the lower half of those amplitudes is 1.
    """
    amplitude = np.linspace(0, 1, 1001)
    gain = np.abs(fit.gain(amplitude))
    output_scale = 10 ** (-headroom_db / 20) / float(np.max(amplitude * gain))
    return Placed(fit, output_scale * float(gain[amplitude <= 0.5].mean()), output_scale)
