"""The sum of several users' series."""

from dataclasses import replace

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.files.traces.trace import NEVER, Trace


def total_trace(users: list[Trace], step_s: float) -> Trace:
    """Their traffic added up, with the mean SNR in dB and the mean speed of those who are present."""
    first = users[0]
    times_s, rows = np.unique(np.concatenate([user.times_s for user in users]), return_inverse=True)

    def added(values: list[Array]) -> Floats:
        """The sum at each time of what holds for each user, in a time that is linear in their rows."""
        changes = np.concatenate([np.diff(own.astype(float), prepend=0) for own in values])
        return np.cumsum(np.bincount(rows, changes, len(times_s)), dtype=float)

    present = [user.present_at(user.times_s) for user in users]
    count = added(present)
    latest = np.maximum.accumulate(np.where(count > 0, np.arange(len(count)), 0))

    def mean(values: list[Floats | None]) -> Floats | None:
        known = [own * there for own, there in zip(values, present, strict=True) if own is not None]
        return np.round(added(known) / np.maximum(count, 1), 9)[latest] if known else None

    total_bits = None
    if first.total_bits is not None:
        rates_bps = [user.rates_bps() for user in users]
        rate_bps = np.where(added([rate > 0 for rate in rates_bps]) > 0, np.maximum(added(rates_bps), 0), 0)
        total_bits = np.concatenate(([0.0], np.cumsum(rate_bps * np.diff(times_s, append=first.duration_s))))
    measured = [~user.snr_filled for user in users if user.snr_filled is not None]
    return replace(
        first,
        name=None,
        rows=sum(user.rows for user in users),
        times_s=times_s,
        step_s=step_s,
        total_bits=total_bits,
        snr_db=mean([user.snr_db for user in users]),
        speed_kmh=mean([user.speed_kmh for user in users]),
        snr_filled=added(measured) == 0 if measured else None,
        absent_s=NEVER,
    )
