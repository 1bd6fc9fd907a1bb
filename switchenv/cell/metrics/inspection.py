"""What the cell makes of a trace, for `switchenv inspect`."""

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.cell.scenario import CellScenario
from switchenv.cell.world.trace_overload import alone_bps, carried_bps, overload_warning
from switchenv.cell.world.traces import capacity_mbps, lossless_snr_db, playing_notes, scenario_traces
from switchenv.envs.family import TraceInspector
from switchenv.errors import InputError
from switchenv.files.traces.trace import Trace
from switchenv.scenario.fields import extent
from switchenv.sources.overload import quantiles

_ROUNDING = 1e-9  # so that traffic which is carried whole never seems to exceed its limit


class CellTraceInspector(TraceInspector[CellScenario]):
    """The cell's view of a trace. `TraceInspector` says what each method does."""

    def capacity_mbps(self, scenario: CellScenario) -> float:
        return capacity_mbps(scenario)

    def lossless_snr_db(self, scenario: CellScenario) -> float:
        return lossless_snr_db(scenario)

    def remarks(self, scenario: CellScenario, trace: Trace) -> tuple[list[str], str | None]:
        channel, traffic = trace.roles()
        try:
            notes = playing_notes(scenario, channel, traffic)
        except InputError as error:  # the trace's users do not fit the cell
            return [], str(error)
        return notes, overload_warning(scenario, channel, traffic) if traffic else None

    def limit_bps(self, scenario: CellScenario, trace: Trace, stretches: int) -> Floats | None:
        channel, _ = trace.roles()
        try:
            return (1 + _ROUNDING) * carried_bps(scenario, channel, trace, stretches)
        except InputError:  # the trace's users do not fit the cell
            return None

    def estimated_load(self, scenario: CellScenario, trace: Trace) -> float:
        mean_bps = scenario.trace.scale * float(trace.binned_rate_bps(1)[1][0])
        return mean_bps / typical_bps(scenario)


def typical_bps(scenario: CellScenario) -> float:
    """Return about the rate at which the cell's users are served, one after another, on their channels."""
    channel = scenario_traces(scenario)[0] if scenario.channel.trace else None
    if channel and channel.snr_db is not None:
        gain_db = channel.snr_db - lossless_snr_db(scenario)
    else:
        gain_db = -quantiles(scenario.channel.path_loss_db) - np.mean(
            extent(scenario.channel.interference_db)
        )
    return float(1 / np.mean(1 / alone_bps(scenario, gain_db)))
