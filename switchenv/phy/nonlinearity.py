"""Amplifier models. Amplitudes are in units of the saturation amplitude, and the linear gain is 1."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

from switchenv.base.arrays import Complexes, Floats

Driven: TypeAlias = Callable[[float], Complexes]
"""The output for one fixed signal, as a function of the factor that scales it at the input."""

_LEVEL_STEP_DB = 0.01
TINY_AMPLITUDE = 1e-12


class Model(Protocol):
    """What the simulations need of an amplifier."""

    @property
    def has_memory(self) -> bool:
        """Whether the linear gain varies across the band."""

    def gain(self, amplitude: Floats) -> Complexes:
        """Output over input for a constant envelope."""

    def driven_by(self, samples: Complexes, sample_rate_hz: float) -> Driven:
        """The response to symbols that are periodic along their last axis."""


@dataclass(frozen=True)
class Rapp:
    """The paper's modified Rapp model, without memory."""

    smoothness: float
    alpha_rad: float
    beta: float
    q1: float
    q2: float

    @property
    def has_memory(self) -> bool:
        return False

    def am_am(self, amplitude: Floats) -> Floats:
        """The paper's g: the output amplitude."""
        exponent = 2 * self.smoothness
        output: Floats = np.exp(-np.logaddexp(0, -exponent * _log(amplitude)) / exponent)
        return output

    def am_pm_rad(self, amplitude: Floats) -> Floats:
        """The paper's θ: the phase that is added."""
        level = _log(amplitude)
        bend = np.logaddexp(0, self.q2 * (level - np.log(self.beta)))
        phase_rad: Floats = self.alpha_rad * np.exp(self.q1 * level - bend)
        return phase_rad

    def gain(self, amplitude: Floats) -> Complexes:
        """Output over input: g·exp(jθ)/|x|."""
        amplitude = np.maximum(amplitude, TINY_AMPLITUDE)
        gain: Complexes = self.am_am(amplitude) / amplitude * np.exp(1j * self.am_pm_rad(amplitude))
        return gain

    def driven_by(self, samples: Complexes, sample_rate_hz: float) -> Driven:
        return driven_without_memory(self, samples)


@dataclass(frozen=True)
class Predistorted:
    """Any amplifier behind an ideal predistorter: linear up to its largest output, `peak`, and flat above."""

    peak: float = 1.0

    @property
    def has_memory(self) -> bool:
        return False

    def gain(self, amplitude: Floats) -> Complexes:
        return (self.peak / np.maximum(amplitude, self.peak)).astype(complex)

    def driven_by(self, samples: Complexes, sample_rate_hz: float) -> Driven:
        amplitude = np.abs(samples)
        return lambda drive: samples * (self.peak / np.maximum(amplitude, self.peak / drive))


def driven_without_memory(model: Model, samples: Complexes) -> Driven:
    """Each sample times its gain, read from a table of levels 0.01 dB apart, for speed."""
    step = _LEVEL_STEP_DB * np.log(10) / 20
    levels = np.rint(_log(np.abs(samples)) / step).astype(np.intp)
    amplitudes = np.exp(step * np.arange(levels.min(), levels.max() + 1))
    levels -= levels.min()
    return lambda drive: samples * (drive * model.gain(drive * amplitudes)).take(levels)


def _log(amplitude: Floats) -> Floats:
    return np.log(np.maximum(amplitude, TINY_AMPLITUDE))
