"""The rows of a file or folder in common units, before they are put on a clean time axis."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.text import file_error
from switchenv.errors import InputError
from switchenv.files.traces.clock import Clock
from switchenv.files.traces.plan import Plan


@dataclass(frozen=True)
class Log:
    """The rows as they were recorded, with any gaps, repeats and missing values. Every format gives one."""

    path: str
    plan: Plan
    times_s: Floats  # NaN where a row has none
    # By role: traffic in bit or bit/s, snr in dB, speed in km/h, load as a share of 1, energy in J or W,
    # and span, the seconds that a row lasts.
    values: dict[str, Floats]
    notes: list[str]
    origin_s: float = 0.0  # what the file's own time reads where `times_s` is 0
    clock: Clock | None = None  # the wall clock where `times_s` is 0
    users: Array | None = None  # each row's index into `user_names`, if there are several users
    user_names: tuple[str, ...] = ()
    cell: str | None = None  # the `trace.where` that picks its radio cell, if all rows name the same one
    header_line: int | None = None
    merged_rows: int = 0  # how many of the file's rows were added into others

    def take(self, rows: Array | slice) -> Self:
        """Return the log with only these rows."""
        return replace(
            self,
            times_s=self.times_s[rows],
            values={role: column[rows] for role, column in self.values.items()},
            users=None if self.users is None else self.users[rows],
        )

    def from_zero(self) -> Self:
        """Return the log with its time counted from its first row."""
        first_s = float(self.times_s[0])
        if not first_s:
            return self
        times_s = self.times_s - first_s
        if abs(first_s) > 1e5:  # the last digits of a difference of large times are rounding noise
            times_s = np.round(times_s, 6)
        return replace(
            self,
            times_s=times_s,
            origin_s=self.origin_s + first_s,
            clock=self.clock and self.clock.later(first_s),
        )

    def error(self, cause: str) -> InputError:
        """Return the error for a fault of the whole log, with the line of its header."""
        return file_error(self.path, cause, self.header_line)
