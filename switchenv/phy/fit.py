"""Fitting amplifier models to a capture's training samples, and scoring them on the others."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from switchenv.base.arrays import Complexes, Floats
from switchenv.base.text import file_error
from switchenv.files.amplifiers.capture import Capture, Split
from switchenv.phy.measured import Fit, MemoryPolynomial, ScaledRapp, clamp
from switchenv.phy.nonlinearity import Rapp
from switchenv.phy.waveform import mean_power

MOST_FITTED_SAMPLES = 2**18

_LEAST_CORRELATION = 0.7
_SAMPLES_PER_COEFFICIENT = 4
_RIDGE = 1e-7
_BLOCK = 4096
_BINS = 64


@dataclass(frozen=True)
class Aligned:
    """A capture whose output is in step with its input, both scaled by their largest training amplitude."""

    path: str
    splits: dict[str, Split]
    sample_rate_hz: float
    bandwidth_hz: float  # around the carrier, holding 99 % of the input's power
    notes: tuple[str, ...]


def align(capture: Capture) -> Aligned:
    """Remove the delay at which the training input and output are most alike."""
    x, y = (signal[:MOST_FITTED_SAMPLES] for signal in capture.splits["train"])
    if not (x.any() and y.any()):
        raise file_error(capture.path, f"its first {len(x):,} input or output samples are all zeros")
    x_peak, y_peak = np.abs(x).max(), np.abs(y).max()
    likeness = np.abs(
        np.fft.ifft(np.fft.fft(y / y_peak, 2 * len(x)) * np.fft.fft(x / x_peak, 2 * len(x)).conj())
    )
    likeness /= np.linalg.norm(x / x_peak) * np.linalg.norm(y / y_peak)
    if likeness.max() < _LEAST_CORRELATION:
        raise file_error(
            capture.path,
            f"its output does not follow its input (their correlation is {likeness.max():.2f}); "
            "check that they belong together and that I and Q are not swapped",
        )
    delay = (int(likeness.argmax()) + len(x)) % (2 * len(x)) - len(x)
    splits = {}
    for name, (sent, received) in capture.splits.items():
        kept = max(len(sent) - abs(delay), 0)
        splits[name] = Split(
            sent[max(-delay, 0) :][:kept] / x_peak, received[max(delay, 0) :][:kept] / y_peak
        )
    notes = list(capture.notes)
    if delay:
        notes.append(f"moved the output by {-delay:+,} samples to align it with the input")
    if len(splits["train"].input) > MOST_FITTED_SAMPLES:
        splits["train"] = Split(*(signal[:MOST_FITTED_SAMPLES] for signal in splits["train"]))
        notes.append(f"fitted on the first {MOST_FITTED_SAMPLES:,} training samples")
    bandwidth_hz = _occupied_share(splits["train"].input) * capture.sample_rate_hz
    return Aligned(capture.path, splits, capture.sample_rate_hz, bandwidth_hz, tuple(notes))


def _occupied_share(samples: Complexes) -> float:
    """The share of the sample rate, centred on the carrier, that holds 99 % of the power."""
    distance = np.abs(np.fft.fftfreq(len(samples)))
    order = np.argsort(distance)
    power = np.cumsum(np.abs(np.fft.fft(samples))[order] ** 2)
    return 2 * float(distance[order][np.searchsorted(power, 0.99 * power[-1])])


def fit_memory_polynomial(capture: Aligned, order: int, taps: int) -> MemoryPolynomial:
    """Least squares. A quarter of the taps look ahead, since alignment puts the strongest one at lag 0."""
    x, y = capture.splits["train"]
    needed = dict.fromkeys(capture.splits, 2 * taps) | {"train": _SAMPLES_PER_COEFFICIENT * order * taps}
    for name, split in capture.splits.items():
        if len(split.input) < needed[name]:
            raise file_error(
                capture.path,
                f"its {name} split has {len(split.input):,} samples and the fit needs {needed[name]:,}; "
                "lower amplifier.memory_taps or amplifier.memory_order",
            )
    lags = np.arange(taps) - taps // 4
    terms = x * np.abs(x) ** np.arange(order)[:, None]
    gram = np.zeros((order * taps, order * taps), complex)
    target = np.zeros(order * taps, complex)
    filled = np.arange(lags[-1], len(x) + lags[0])
    for block in np.array_split(filled, len(filled) // _BLOCK + 1):
        basis = terms[:, block - lags[:, None]].reshape(order * taps, -1)
        gram += basis.conj() @ basis.T
        target += basis.conj() @ y[block]
    gram += _RIDGE * np.diag(gram.diagonal())  # the input leaves the taps open outside its own band
    coefficients = np.linalg.solve(gram, target).astype(complex).reshape(order, taps)
    return MemoryPolynomial(coefficients, lags, capture.sample_rate_hz)


def fit_rapp(capture: Aligned) -> ScaledRapp:
    """Least squares for AM/AM, then for AM/PM, on the mean gain in narrow bins of the input amplitude."""
    amplitude, gain, weight = _binned_gain(*capture.splits["train"])

    def am_am_error(logs: Floats) -> Floats:
        linear, saturation, smoothness = np.exp(logs)
        compression = np.abs(Rapp(smoothness, 0, 1, 1, 1).gain(amplitude / saturation))
        error: Floats = weight * (linear * compression - np.abs(gain))
        return error

    bounds = np.log([[1e-2, 1e-2, 0.1], [1e2, 1e2, 100]])
    linear, saturation, smoothness = np.exp(least_squares(am_am_error, np.log([1, 1, 2]), bounds=bounds).x)
    mean_phase_rad = np.angle(np.sum(gain * weight**2))
    phase_rad = np.angle(gain * np.exp(-1j * mean_phase_rad))

    def am_pm(logs: Floats) -> tuple[Floats, Floats]:
        """The best constant phase and α for this β, q1 and q2, and the error that they leave."""
        shape = Rapp(1, 1, *np.exp(logs)).am_pm_rad(amplitude / saturation)
        basis = np.stack([weight, weight * shape], axis=1)
        solution = np.linalg.lstsq(basis, weight * phase_rad, rcond=None)[0]
        return solution, basis @ solution - weight * phase_rad

    bounds = np.log([[0.05, 0.5, 0.5], [10.0, 8.0, 8.0]])
    starts = np.log(np.array(list(product((0.2, 1.0), (1.5, 4.0), (1.5, 4.0)))))
    best = min(
        (least_squares(lambda logs: am_pm(logs)[1], s, bounds=bounds) for s in starts), key=lambda r: r.cost
    )
    offset_rad, alpha_rad = am_pm(best.x)[0]
    rapp = Rapp(float(smoothness), float(alpha_rad), *np.exp(best.x).tolist())
    return ScaledRapp(rapp, complex(linear * np.exp(1j * (mean_phase_rad + offset_rad))), float(saturation))


def _binned_gain(x: Complexes, y: Complexes) -> tuple[Floats, Complexes, Floats]:
    """Each filled bin's RMS amplitude, least-squares gain, and weight in the squared error."""
    bins = np.rint(np.abs(x) * _BINS).astype(np.intp)
    power, cross = np.bincount(bins, np.abs(x) ** 2), y * x.conj()
    filled = power > 0
    sums: Complexes = np.zeros(len(power), complex)
    np.add.at(sums, bins, cross)
    gain: Complexes = sums[filled] / power[filled]
    return np.sqrt(power[filled] / np.bincount(bins)[filled]), gain, np.sqrt(power[filled] / power.sum())


def nmse_db(fit: Fit, split: Split) -> float:
    """Error power over output power, without the samples at either end that fill the memory."""
    lags = fit.lags if isinstance(fit, MemoryPolynomial) else [0]
    filled = slice(lags[-1], len(split.input) + lags[0])
    error = (fit.predict(clamp(split.input)) - split.output)[filled]
    return float(10 * np.log10(max(mean_power(error) / mean_power(split.output[filled]), 1e-20)))
