"""A bank of Jakes processes, which all users of all cells share.

Such a process is Rayleigh fading from scatterers all around a user (Clarke, 1968). Its spectrum is
1/(π·√(1 − x²)), where x is the frequency over the largest Doppler shift.

Doppler tones of its own for every tap and antenna would take half a megabyte a user, and most of a reset. So
each tap reads the bank instead, from a random time and with a random phase. The processes are periodic, so a
user's fading repeats after `CYCLES` cycles of its largest Doppler shift: 13 s at 3 km/h and 3.5 GHz.
"""

import math
from functools import cache

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.compiler import inlined
from switchenv.base.records import aligned_zeros
from switchenv.cell.scenario.tables import MAX_CHAINS
from switchenv.cell.world.bands import COMPLEX, LANES

SAMPLES_PER_CYCLE = 32
CYCLES = 128
SAMPLES = SAMPLES_PER_CYCLE * CYCLES
RECORDS_PER_SAMPLE = 2 * MAX_CHAINS // LANES

_TONES = np.arange(-CYCLES, CYCLES + 1)
_EDGES = np.clip(np.arange(-CYCLES - 0.5, CYCLES + 1) / CYCLES, -1, 1)
_TONE_POWERS = np.diff(np.arcsin(_EDGES)) / np.pi  # Jakes' spectrum, integrated around each tone


@cache
def jakes_bank() -> Array:
    """Return COMPLEX records that each hold 16 independent processes of unit power, sample after sample.

    The first two samples are repeated at the end, so that a reader need not wrap around.
    """
    rng = np.random.default_rng(38901)
    bank = aligned_zeros((SAMPLES + 2, RECORDS_PER_SAMPLE), COMPLEX)
    spectrum = np.zeros((LANES, SAMPLES), np.complex64)
    for records in bank.T:
        spectrum[:, _TONES] = np.sqrt(_TONE_POWERS) * np.exp(2j * np.pi * rng.random((LANES, len(_TONES))))
        samples = np.fft.ifft(spectrum, norm="forward").T
        records["re"][:SAMPLES] = samples.real
        records["im"][:SAMPLES] = samples.imag
    bank[SAMPLES:] = bank[:2]
    return bank.reshape(-1)


def autocorrelation(cycles: Floats) -> Floats:
    """Return the bank's autocorrelation J0(2π·cycles), for lags in cycles of the largest Doppler shift."""
    return np.asarray(np.cos(2 * np.pi / CYCLES * cycles[..., None] * _TONES) @ _TONE_POWERS)


@inlined
def autocorrelation_at(cycles: float) -> float:
    """Return `autocorrelation` at one lag, in compiled code.

    Clenshaw's recurrence sums the tones' cosines from the first of them alone.
    """
    cosine = math.cos(2 * math.pi / CYCLES * cycles)
    last = before_last = 0.0
    for tone in range(CYCLES, 0, -1):
        term = 2 * _TONE_POWERS[CYCLES + tone] + 2 * cosine * last - before_last
        before_last = last
        last = term
    return float(_TONE_POWERS[CYCLES] + cosine * last - before_last)
