"""A trace's total estimated from a few windows: a stratified survey with unequal chances.

Särndal, Swensson and Wretman's "Model Assisted Survey Sampling" has the methods.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax, stdtrit

from switchenv.base.arrays import Array, Floats
from switchenv.evaluation.replays.timeline import Timeline, fit_line, period_count

_SHARE_BY_LOAD = 0.5
"""This share of the windows follows the traffic, so that a few busy moments are not missed."""
_MOST_TILT = 2.0
"""Raking moves the logarithm of a weight by at most this for each standard deviation of the window's bits."""


class Sample(NamedTuple):
    """The windows that were drawn from a trace."""

    starts: Array  # the first counted slots, with similar windows next to each other
    weights: Floats  # for how many windows of the trace each one stands


def choose_windows(
    timeline: Timeline, length: int, count: int, rng: np.random.Generator, most_tiles: float = math.inf
) -> Sample:
    """Draw `count` windows of `length` slots, one from each stratum.

    All possible windows are ordered by period of the day, then by load, and cut into strata of equal chance.
    With `most_tiles`, only so many evenly spaced ones are possible, which is faster in a long trace.
    """
    tiles = math.ceil(min(timeline.slots / length, most_tiles))
    edges = np.linspace(0, timeline.slots, tiles + 1).round().astype(np.int64)
    middles = (edges[:-1] + edges[1:]) // 2
    bits = timeline.bits_between(edges)
    relative_load = bits / bits.mean() if bits.any() else np.ones(tiles)
    chances = 1 - _SHARE_BY_LOAD + _SHARE_BY_LOAD * relative_load
    period = timeline.period_of(middles, period_count(count))
    level = bits if timeline.has_traffic else timeline.snr_db(middles)
    zigzag = np.where(period % 2, -level, level)  # up, then down, so neighbours are alike
    order = np.lexsort((zigzag, period))
    points = (np.arange(count) + rng.random(count)) * tiles / count
    chosen = order[np.searchsorted(np.cumsum(chances[order])[:-1], points, "right")]
    return Sample(edges[chosen], timeline.slots / length / count / chances[chosen])


class Survey:
    """An estimator of totals over the trace, from one value for each window of a sample.

    The weights are raked, so that the windows give the trace's duration and, if it is known, its volume. That
    removes the part of the error that comes from meeting more or less traffic than the trace has.
    """

    def __init__(self, weights: Floats, windows: float, bits: Floats, trace_bits: float | None) -> None:
        """Rake the weights for a trace that is `windows` windows long. Each sampled window met `bits`."""
        self.weights = windows * weights / weights.sum()
        self._bits = np.zeros_like(bits)
        if trace_bits and bits.std() > 1e-9 * bits.mean():
            excess = (bits - trace_bits / windows) / bits.std()

            def shares(tilt: float) -> Floats:
                return np.asarray(softmax(np.log(weights) + tilt * excess))

            if shares(-_MOST_TILT) @ excess < 0 < shares(_MOST_TILT) @ excess:
                tilt = brentq(lambda tilt: shares(tilt) @ excess, -_MOST_TILT, _MOST_TILT)
                self.weights = windows * shares(tilt)
                self._bits = bits

    def interval(self, values: Floats) -> list[float] | None:
        """Return the 95 % interval of what `values` would add up to in a full replay, or None if too few.

        The variance comes from the differences between neighbouring windows, without what their traffic
        explains. A full replay has chance in it too: beside a window's weight², it adds the weight.
        """
        count = len(values)
        fitted = int(self._bits.any())  # a fitted slope takes one degree of freedom
        if count < 2 + fitted:
            return None
        level, slope = fit_line(self._bits, values, self.weights)
        errors = np.sqrt(self.weights * (self.weights + 1)) * (values - level - slope * self._bits)
        variance = count / (2 * (count - 1 - fitted)) * np.sum(np.diff(errors) ** 2)
        freedom = max(2 * (count - fitted) / 3, 1)  # neighbouring differences share a window
        half_width = stdtrit(freedom, 0.975) * math.sqrt(variance)
        return [float(self.weights @ values + sign * half_width) for sign in (-1, 1)]
