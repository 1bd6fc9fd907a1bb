"""Reading a cell's counters as they were measured: its traffic, its load and its radio's power.

A trace fills every gap, since it must be played. Counters fill none, since they are compared and fitted.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.base.text import PathLike
from switchenv.errors import InputError
from switchenv.files.tables.table import counted
from switchenv.files.traces.energy import planned_unit
from switchenv.files.traces.log import Log
from switchenv.files.traces.plan import Column
from switchenv.files.traces.reader import read_log, read_or_ask
from switchenv.files.traces.rows import MISSED_STEPS, Axis, merge_repeats, series_axis
from switchenv.files.traces.trace import Trace
from switchenv.files.traces.traffic import row_kind, series_bits
from switchenv.scenario.trace_options import TraceOptions

RADIO_RANGE_W = (2.0, 5000.0)
"""No radio draws less, or more."""

_MOST_RISE = 6.0  # a radio at full load draws about three times its idle power, and never six times
_LEAST_COUNTED_LOAD = 0.02  # a smaller one may be logged as zero
_RISES_PER_RESET = 5  # a running total rises at least so often for each time that it falls


@dataclass(frozen=True, eq=False)
class Counters:
    """A cell's measurements, with one value for each time of its trace, and NaN where there is none."""

    path: str
    columns: dict[str, Column]  # by role; there is no `load` if the traffic is one
    times_s: Floats  # on the trace's axis, without long pauses
    step_s: float
    rate_bps: Floats
    load: Floats | None  # the share of the resource blocks in use
    power_w: Floats | None
    notes: tuple[str, ...]
    energy_warnings: tuple[str, ...]  # reasons why the energy may not be that of this cell's radio alone


def read_counters(
    path: PathLike, options: TraceOptions, use: Literal["load", "energy"], capacity_mbps: float
) -> Counters:
    """Read a cell's traffic with its load, or with its radio's energy and any load.

    `capacity_mbps` is the radio's traffic at full load. It is used where `options` sets none.
    """

    def read(answers: TraceOptions) -> Counters:
        return _counters(read_log(path, answers, use)[0], answers)

    return read_or_ask(read, options, capacity_mbps)


def counters_beside(trace: Trace, options: TraceOptions) -> Counters | None:
    """Return the load and the power that a trace's file also holds, as far as they raise no question."""
    if trace.total_bits is None or trace.kind == "packets" or trace.users:
        return None
    capacity_mbps = trace.capacity_mbps or 1.0  # it has an effect only if the traffic is a load
    with suppress(InputError):
        return read_counters(trace.path, options, "energy", capacity_mbps)
    with suppress(InputError):
        return read_counters(trace.path, options, "load", capacity_mbps)
    return None


def _counters(log: Log, options: TraceOptions) -> Counters:
    """Return the counters of a log of one cell."""
    if log.users is not None:
        raise log.error("holds several users' rows or files, and not one cell's counters")
    kind = row_kind(log, options)
    if kind == "packets":
        raise log.error("lists packets, and not a cell's counters")
    axis = series_axis(log.times_s, options.max_gap_s, [])
    rate_bps = _rate_bps(log, kind, axis)
    load = None
    if log.plan.capacity_mbps:
        load = rate_bps / (1e6 * log.plan.capacity_mbps)
    elif "load" in log.values and (log.values["load"] > 0).any():
        load = _without_false_zeros(merge_repeats(log.values["load"], axis), rate_bps, log.notes)
    power_w = _without_spikes(_power_w(log, axis, rate_bps), log.notes) if "energy" in log.values else None
    return Counters(
        path=log.path,
        columns=log.plan.columns,
        times_s=axis.starts_s,
        step_s=axis.step_s,
        rate_bps=rate_bps,
        load=load,
        power_w=power_w,
        notes=tuple(log.notes),
        energy_warnings=tuple(log.plan.energy_warnings),
    )


def _rate_bps(log: Log, kind: str, axis: Axis) -> Floats:
    """Return the traffic's rate at each time."""
    bits = series_bits(log, kind, axis, [])
    is_volume = kind == "series" and not log.plan.per_second
    rate_bps = _per_second(bits, log, axis) if is_volume else bits / axis.spans_s
    return np.where(np.isnan(merge_repeats(log.values["traffic"], axis)), np.nan, rate_bps)


def _without_false_zeros(load: Floats, rate_bps: Floats, notes: list[str]) -> Floats:
    """Return the loads with NaN for each zero beside a traffic that plainly takes resource blocks."""
    is_busy = (load > 0) & (rate_bps > 0)
    if not is_busy.any():
        return load
    expected_load = rate_bps * np.median(load[is_busy] / rate_bps[is_busy])
    is_false = (load == 0) & (expected_load > _LEAST_COUNTED_LOAD)
    if is_false.any():
        notes.append(f"took {counted(int(is_false.sum()), 'load')} of 0 beside traffic as missing")
    return np.where(is_false, np.nan, load)


def _per_second(amounts: Floats, log: Log, axis: Axis) -> Floats:
    """Divide each amount by the usual step. A row between two gaps gives NaN, as it may cover more time."""
    is_gap = np.diff(log.times_s[axis.first_rows]) > MISSED_STEPS * axis.step_s
    is_alone = np.append(True, is_gap) & np.append(is_gap, True)
    return np.where(is_alone, np.nan, amounts / axis.step_s)


def _power_w(log: Log, axis: Axis, rate_bps: Floats) -> Floats:
    """Return the radio's power at each time, from a power, an energy in each row, or a running total."""
    name = log.plan.columns["energy"].name
    values = log.values["energy"]
    highest = np.fmax.reduceat(values, axis.first_rows)
    differs = highest > np.fmin.reduceat(values, axis.first_rows)
    values = np.where(differs, np.nan, highest)  # as in the hour that the end of summer time repeats
    if planned_unit(log.plan).per_second or np.isnan(values).all():
        return values
    if not _is_running_total(values, axis.step_s):
        return _per_second(values, log, axis)

    steps_s = np.diff(log.times_s[axis.first_rows])
    power_w = np.diff(values) / steps_s
    resets = int((power_w < 0).sum())
    power_w[(power_w < 0) | (steps_s > MISSED_STEPS * axis.step_s)] = np.nan
    # A row's reading may have been taken at the start of its interval, or at its end.
    readings = {"start": np.append(power_w, np.nan), "end": np.append(np.nan, power_w)}
    moment = max(readings, key=lambda moment: _rank_covariance(readings[moment], rate_bps))
    note = f"took {name!r} as a running total, read at the {moment} of each row's interval"
    log.notes.append(f"{note}, with {counted(resets, 'reset')}" if resets else note)
    return readings[moment]


def _without_spikes(power_w: Floats, notes: list[str]) -> Floats:
    """Return the powers with NaN for those far above the rest, such as a logger's 65535 for "unknown"."""
    drawn_w = power_w[power_w > 0]
    if not len(drawn_w):
        return power_w
    is_spike = power_w > _MOST_RISE * np.quantile(drawn_w, 0.9)
    if is_spike.any():
        notes.append(f"took {counted(int(is_spike.sum()), 'spike')} of the energy as missing")
    return np.where(is_spike, np.nan, power_w)


def _is_running_total(energy_j: Floats, step_s: float) -> bool:
    """Return whether an energy hardly ever falls, and grows beyond what a radio could draw in one row.

    The energy in each row may keep rising too, as under a ramp of load.
    """
    known_j = energy_j[~np.isnan(energy_j)]
    changes_j = np.diff(known_j)
    keeps_rising = (changes_j > 0).sum() > _RISES_PER_RESET * max((changes_j < 0).sum(), 1)
    most_in_row_j = min(_MOST_RISE * np.quantile(known_j, 0.05), RADIO_RANGE_W[1] * step_s)
    return bool(keeps_rising and known_j.max() > most_in_row_j)


def _rank_covariance(power_w: Floats, rate_bps: Floats) -> float:
    """Return how much the power's ranks follow the traffic's, over the times that have both."""
    known = ~np.isnan(power_w + rate_bps)
    if known.sum() < 2:
        return 0.0
    ranks = [np.argsort(np.argsort(values[known])) / known.sum() for values in (power_w, rate_bps)]
    return float(np.cov(ranks)[0, 1])
