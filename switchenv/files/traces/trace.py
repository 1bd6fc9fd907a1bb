"""A measured trace: a time series of traffic, SNR and speed, or a list of packets."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.files.traces.plan import Column

_EARLY_S = 1e-8  # so that a packet exactly on an edge falls after it, whatever the rounding


@dataclass(frozen=True, eq=False)
class Trace:
    """A trace on a clean time axis that starts at 0. Its arrays are read-only, and copies share them."""

    path: str
    source: str  # the program that wrote the file
    kind: str  # series, counter or packets
    columns: dict[str, Column]  # by role
    rows: int
    notes: tuple[str, ...]  # all that was skipped, filled or assumed
    times_s: Floats  # when each packet arrives, or from when each value holds
    duration_s: float
    step_s: float | None  # the usual time between the rows of a series
    total_bits: Floats | None  # the traffic before each of `times_s`, and last of all the whole
    snr_db: Floats | None = None
    speed_kmh: Floats | None = None
    snr_filled: Array | None = None  # where the file has no SNR

    def __post_init__(self) -> None:
        for array in self.times_s, self.total_bits, self.snr_db, self.speed_kmh, self.snr_filled:
            if array is not None:
                array.flags.writeable = False

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def rows_at(self, times_s: Floats) -> Array:
        """The index of the values that hold at each time."""
        return np.maximum(np.searchsorted(self.times_s, times_s + _EARLY_S, "right") - 1, 0)

    def bits_before(self, times_s: Floats) -> Floats:
        """The traffic up to each time. That of a series flows evenly within each row."""
        assert self.total_bits is not None
        if self.kind == "packets":
            return self.total_bits[np.searchsorted(self.times_s, times_s - _EARLY_S)]
        rows = self.rows_at(times_s)
        last = len(self.times_s) - 1
        start_s = self.times_s[rows]
        end_s = np.where(rows < last, self.times_s[np.minimum(rows + 1, last)], self.duration_s)
        share = np.clip((times_s - start_s) / (end_s - start_s), 0, 1)
        bits: Floats = self.total_bits[rows] + share * (self.total_bits[rows + 1] - self.total_bits[rows])
        return bits

    def binned_rate_bps(self, bins: int) -> tuple[Floats, Floats]:
        """The edges of equal stretches of the trace, and the mean rate in each."""
        assert self.total_bits is not None
        edges_s = np.linspace(0, self.duration_s, bins + 1)
        bits = np.diff(self.bits_before(edges_s[:-1]), append=self.total_bits[-1])
        return edges_s, bits * bins / self.duration_s

    def median(self, values: Floats) -> float:
        """The median over time of `snr_db` or `speed_kmh`."""
        order = np.argsort(values)
        held_s = np.cumsum(np.diff(self.times_s, append=self.duration_s)[order])
        return float(values[order[np.searchsorted(held_s, held_s[-1] / 2)]])
