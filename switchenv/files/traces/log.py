"""The rows of a file or folder, in common units, before they are put on a clean time axis."""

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
    """What every format is read into."""

    path: str
    plan: Plan
    times_s: Floats  # NaN where a row has none
    values: dict[
        str, Floats
    ]  # traffic in bit or bit/s, snr in dB, speed in km/h, span (how long a row lasts)
    notes: list[str]
    origin_s: float = 0.0  # what the file's own time reads where `times_s` is 0
    clock: Clock | None = None  # and the wall clock
    users: Array | None = None  # each row's index into `names`, if there are several users
    names: tuple[str, ...] = ()
    cell: str | None = None  # the condition that picks its cell, if it names one throughout
    header_line: int | None = None
    merged_rows: int = 0  # of the file, that were added to others

    def take(self, rows: Array | slice) -> Self:
        return replace(
            self,
            times_s=self.times_s[rows],
            values={role: column[rows] for role, column in self.values.items()},
            users=None if self.users is None else self.users[rows],
        )

    def from_zero(self) -> Self:
        """The log with its time counted from its first row."""
        if not (first_s := float(self.times_s[0])):
            return self
        times_s = self.times_s - first_s
        return replace(
            self,
            times_s=np.round(times_s, 6) if abs(first_s) > 1e5 else times_s,
            origin_s=self.origin_s + first_s,
            clock=self.clock and self.clock.later(first_s),
        )

    def error(self, cause: str) -> InputError:
        return file_error(self.path, cause, self.header_line)
