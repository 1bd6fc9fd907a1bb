"""A scenario's traces, each read once however many environments play it."""

import os
from functools import lru_cache

from switchenv.base.storage import same_file
from switchenv.base.text import file_error, tell
from switchenv.files.traces.plan import Use
from switchenv.files.traces.reader import read_trace
from switchenv.files.traces.trace import Trace
from switchenv.scenario import AnyScenario
from switchenv.scenario.trace_options import TraceOptions

_PLAYING_OPTIONS = {"scale", "snr_power_w", "training_share", "part"}  # they do not change what is read


def scenario_traces(scenario: AnyScenario) -> tuple[Trace | None, Trace | None]:
    """The channel's trace and the traffic's: one object if they are one file."""
    channel, traffic = scenario.channel.trace, scenario.traffic.trace
    options = TraceOptions(**scenario.trace.model_dump(exclude=_PLAYING_OPTIONS))
    if channel and traffic and same_file(channel, traffic):
        both = _trace(traffic, options, "both")
        return both, both
    return (
        _trace(channel, options, "second-channel" if traffic else "channel") if channel else None,
        _trace(traffic, options, "traffic") if traffic else None,
    )


def _trace(path: str, options: TraceOptions, use: Use) -> Trace:
    try:
        status = os.stat(path)
    except OSError as error:
        raise file_error(path, f"cannot be read: {error.strerror}") from None
    return _read(path, options, use, (status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns))


@lru_cache(maxsize=4)
def _read(path: str, options: TraceOptions, use: Use, version: tuple[int, ...]) -> Trace:
    trace = read_trace(path, options, use)
    tell(path, trace.notes)
    return trace
