"""A measured trace: a time series of traffic, SNR and speed, or a list of packets."""

from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.files.traces.clock import Clock
from switchenv.files.traces.plan import Column

NEVER: Floats = np.empty((0, 2))

_EARLY_S = 1e-8  # so that a packet exactly on an edge falls after it, whatever the rounding


@dataclass(frozen=True, eq=False)
class Trace:
    """A trace on a clean time axis that starts at 0. Its arrays are read-only, and copies share them.

    The trace of several users is their sum. Each of its `users` has the same start, duration, clock and cuts,
    and the same quantities, but rows of its own. An absent user has no traffic, and keeps its last channel.
    """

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
    users: tuple["Trace", ...] = ()  # empty for one user, or for a cell's total
    name: str | None = None  # of one of `users`
    absent_s: Floats = field(
        default_factory=lambda: NEVER
    )  # (times, 2): from when to when a user is not there
    clock: Clock | None = None  # the wall clock at time 0
    cuts_s: Floats = field(
        default_factory=lambda: NEVER
    )  # (cuts, 2): where a pause was cut out, and its length
    capacity_mbps: float | None = None  # the traffic at full load, if the file gives a load

    def __post_init__(self) -> None:
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def rows_at(self, times_s: Floats) -> Array:
        """The index of the values that hold at each time."""
        return np.maximum(np.searchsorted(self.times_s, times_s + _EARLY_S, "right") - 1, 0)

    @property
    def present_s(self) -> float:
        return self.duration_s - float(np.diff(self.absent_s).sum())

    def present_at(self, times_s: Floats) -> Array:
        """Whether the user is there at each time."""
        present: Array = np.searchsorted(self.absent_s.ravel(), times_s + _EARLY_S, "right") % 2 == 0
        return present

    def elapsed_s(self, times_s: Floats) -> Floats:
        """The seconds on the wall clock from the start to each played time, the cut pauses included."""
        lost_s = np.concatenate(([0.0], np.cumsum(self.cuts_s[:, 1])))
        elapsed_s: Floats = times_s + lost_s[np.searchsorted(self.cuts_s[:, 0], times_s + _EARLY_S, "right")]
        return elapsed_s

    def rates_bps(self) -> Floats:
        """The rate within each row of a series."""
        assert self.total_bits is not None
        return np.diff(self.total_bits) / np.diff(self.times_s, append=self.duration_s)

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
        """The median of `snr_db` or `speed_kmh` over the time that the user is there."""
        order = np.argsort(values)
        leaves = len(self.absent_s) and self.absent_s[-1, 1] == self.duration_s
        spans_s = np.diff(self.times_s, append=self.absent_s[-1, 0] if leaves else self.duration_s)
        spans_s *= self.present_at(self.times_s)
        held_s = np.cumsum(spans_s[order])
        return float(values[order[np.searchsorted(held_s, held_s[-1] / 2)]])
