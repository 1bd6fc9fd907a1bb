"""A trace in plain values, for `switchenv inspect`."""

from typing import Any

import numpy as np

from switchenv.envs.family import load_family
from switchenv.evaluation.replays.measured import known_mean, load_warning
from switchenv.files.traces.counters import Counters, counters_beside
from switchenv.files.traces.trace import Trace
from switchenv.scenario import AnyScenario
from switchenv.scenario.load import with_values

_MOST_SECONDS = 1_000_000
_ROUGH_LOAD_FACTOR = 2.5  # by which an estimate without a simulation may miss the logged load
# An SNR counts as stuck if it stays the same for this many rows and seconds, and for half the trace.
_STUCK_ROWS = 100
_STUCK_S = 300.0


def describe(trace: Trace, scenario: AnyScenario) -> dict[str, Any]:
    """Return what was read from a trace, as measured, and what the scenario would make of it."""
    options = scenario.trace
    inspector = load_family(scenario.family).trace_inspector()
    keys = {"traffic.trace": trace.total_bits, "channel.trace": trace.snr_db}
    facts: dict[str, Any] = {
        "format": 1,
        "kind": "trace",
        "path": trace.path,
        "source": trace.source,
        "trace_format": trace.kind,
        "scenario_keys": [key for key, values in keys.items() if values is not None],
        "columns": {role: column._asdict() for role, column in trace.columns.items()},
        "rows": trace.rows,
        "duration_s": trace.duration_s,
        "training_s": trace.duration_s * options.training_share,
    }
    if trace.step_s is not None:
        facts["step_s"] = trace.step_s
    if trace.clock:
        facts["start"] = (trace.clock.start if trace.clock.dated else trace.clock.start.timetz()).isoformat()
    if trace.capacity_mbps:
        facts["capacity_mbps"] = trace.capacity_mbps
    facts["mean_rate_mbps"] = None
    if trace.total_bits is not None:
        facts["mean_rate_mbps"] = float(trace.total_bits[-1]) / trace.duration_s / 1e6
        peak_bps, window_s = _peak_rate(trace)
        facts |= {"peak_rate_mbps": peak_bps / 1e6, "peak_window_s": window_s}
        facts["volume_mbyte"] = float(trace.total_bits[-1]) / 8e6
        if options.scale != 1:
            facts["scaled_mean_rate_mbps"] = facts["mean_rate_mbps"] * options.scale
    if trace.snr_db is not None:
        facts["median_snr_db"] = trace.median(trace.snr_db)
        facts["snr_range_db"] = [float(trace.snr_db.min()), float(trace.snr_db.max())]
        facts["snr_power_w"] = options.snr_power_w
        facts["median_path_loss_db"] = inspector.lossless_snr_db(scenario) - facts["median_snr_db"]
    if trace.speed_kmh is not None:
        facts["median_speed_kmh"] = trace.median(trace.speed_kmh)
    if trace.users:
        facts |= {"users": len(trace.users), "per_user": [_user_facts(user) for user in trace.users]}
    notes, warning = inspector.remarks(scenario, trace)
    warnings = [text for text in (warning, _stuck_snr_warning(trace)) if text]
    counters = counters_beside(trace, options)
    if counters:
        facts["columns"] |= {role: column._asdict() for role, column in counters.columns.items()}
        facts |= _measured_facts(counters)
        notes += [note for note in counters.notes if note not in trace.notes]
        warnings += counters.energy_warnings
    if "mean_load" in facts:
        estimate = min(inspector.estimated_load(with_values(scenario, trace={"scale": 1.0}), trace), 1)
        warnings += filter(None, [load_warning(facts["mean_load"], estimate, _ROUGH_LOAD_FACTOR)])
    return facts | {"notes": [*trace.notes, *notes], "warnings": warnings}


def _measured_facts(counters: Counters) -> dict[str, float]:
    """Return the means of the load and of the power that are logged beside the traffic."""
    columns = {"mean_load": counters.load, "mean_power_w": counters.power_w}
    means = {key: known_mean(values) for key, values in columns.items() if values is not None}
    return {key: mean for key, mean in means.items() if mean is not None}


def _user_facts(user: Trace) -> dict[str, Any]:
    """Return one user's name, time present, traffic and median SNR."""
    facts: dict[str, Any] = {"name": user.name, "present_s": user.present_s}
    if user.total_bits is not None:
        facts["mean_rate_mbps"] = float(user.total_bits[-1]) / user.duration_s / 1e6
        facts["volume_mbyte"] = float(user.total_bits[-1]) / 8e6
    if user.snr_db is not None:
        facts["median_snr_db"] = user.median(user.snr_db)
    return facts


def _stuck_snr_warning(trace: Trace) -> str | None:
    """Return a warning if the SNR stops changing, as when a phone keeps reporting its last reading."""
    if trace.snr_db is None:
        return None
    run_starts = np.flatnonzero(np.diff(trace.snr_db, prepend=np.inf))
    held_s = np.diff(trace.times_s[run_starts], append=trace.duration_s)
    longest = int(held_s.argmax())
    rows = np.diff(run_starts, append=len(trace.snr_db))[longest]
    if rows < _STUCK_ROWS or held_s[longest] < max(trace.duration_s / 2, _STUCK_S):
        return None
    return (
        f"the SNR stays at {trace.snr_db[run_starts[longest]]:g} dB for {held_s[longest]:,.0f} s on end; "
        "if that is no measurement, leave channel.trace unset and set channel.path_loss_db"
    )


def _peak_rate(trace: Trace) -> tuple[float, float]:
    """Return the highest bit rate of a row, or of about a second of packets, and the seconds it lasts."""
    if trace.kind == "packets":
        edges_s, rates_bps = trace.binned_rate_bps(min(max(round(trace.duration_s), 1), _MOST_SECONDS))
    else:
        edges_s = np.append(trace.times_s, trace.duration_s)
        rates_bps = trace.rates_bps()
    highest = rates_bps.argmax()
    return float(rates_bps[highest]), float(np.diff(edges_s)[highest])
