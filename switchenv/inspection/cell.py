"""What the cell makes of a trace."""

from switchenv.base.arrays import Floats
from switchenv.errors import InputError
from switchenv.files.traces.trace import Trace
from switchenv.inspection.family import Judge, roles
from switchenv.scenario import CellScenario
from switchenv.world.cell.trace_overload import carried_bps, overload_warning
from switchenv.world.cell.traces import capacity_mbps, lossless_snr_db, playing_notes


def _remarks(scenario: CellScenario, trace: Trace) -> tuple[list[str], str | None]:
    channel, traffic = roles(trace)
    try:
        notes = playing_notes(scenario, channel, traffic)
    except InputError as error:  # its users do not fit
        return [], str(error)
    return notes, overload_warning(scenario, channel, traffic) if traffic else None


def _limit_bps(scenario: CellScenario, trace: Trace, stretches: int) -> Floats | None:
    try:
        return (1 + 1e-9) * carried_bps(scenario, roles(trace)[0], trace, stretches)
    except InputError:
        return None


FAMILY = Judge(capacity_mbps, lossless_snr_db, _remarks, _limit_bps)
