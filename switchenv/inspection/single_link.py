"""What the single link makes of a trace."""

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.files.traces.cache import link_capacity_mbps
from switchenv.files.traces.trace import Trace
from switchenv.inspection.family import Judge, roles
from switchenv.radio.overload import capacity_bps, overload_warning
from switchenv.scenario import Scenario
from switchenv.world.single_link.traces import lossless_snr_db


def _remarks(scenario: Scenario, trace: Trace) -> tuple[list[str], str | None]:
    channel, traffic = roles(trace)
    judged = traffic and scenario.traffic.queued
    return [], overload_warning(scenario, channel, trace) if judged else None


def _limit_bps(scenario: Scenario, trace: Trace, stretches: int) -> Floats | None:
    if trace.snr_db is None:
        return None
    snr_db = trace.snr_db[trace.rows_at((np.arange(stretches) + 0.5) * trace.duration_s / stretches)]
    return capacity_bps(scenario, 10 ** (snr_db / 10) / scenario.trace.snr_power_w)


FAMILY = Judge(link_capacity_mbps, lossless_snr_db, _remarks, _limit_bps)
