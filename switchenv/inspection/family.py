"""What `inspect` asks of a family about a trace. Each function takes one of its scenarios first."""

from collections.abc import Callable
from typing import Any, NamedTuple

from switchenv.base.arrays import Floats
from switchenv.base.families import family_part
from switchenv.files.traces.trace import Trace


class Judge(NamedTuple):
    capacity_mbps: Callable[[Any], float]  # what a full load stands for
    lossless_snr_db: Callable[[Any], float]  # the logged SNR of a user without path loss
    remarks: Callable[[Any, Trace], tuple[list[str], str | None]]  # notes on how it is played, and a warning
    limit_bps: Callable[[Any, Trace, int], Floats | None]  # on its traffic in so many stretches, if known


def judge(family: str) -> Judge:
    found: Judge = family_part("inspection", family)
    return found


def roles(trace: Trace) -> tuple[Trace | None, Trace | None]:
    """The trace as a channel and as traffic, or None for what it does not hold."""
    return None if trace.snr_db is None else trace, None if trace.total_bits is None else trace
