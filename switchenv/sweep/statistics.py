"""The interquartile mean across seeds, with a percentile bootstrap interval."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Floats

RESAMPLES = 10_000


class Estimate(NamedTuple):
    iqm: float
    ci95_low: float | None
    ci95_high: float | None


def interquartile_mean(values: Floats) -> Floats:
    """The mean along the last axis, without the lowest and the highest quarter (rounded down)."""
    count = values.shape[-1]
    return np.asarray(np.sort(values)[..., count // 4 : count - count // 4].mean(axis=-1))


def estimate(values: Sequence[float]) -> Estimate:
    """The same values always give the same interval. One value gives none."""
    sample = np.sort(np.asarray(values, float))
    iqm = float(interquartile_mean(sample))
    if len(sample) < 2:
        return Estimate(iqm, None, None)
    resampled = np.random.default_rng(0).choice(sample, (RESAMPLES, len(sample)))
    low, high = np.percentile(interquartile_mean(resampled), [2.5, 97.5])
    return Estimate(iqm, float(low), float(high))
