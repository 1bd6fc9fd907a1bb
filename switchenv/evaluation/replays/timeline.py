"""The played part of a trace on the clock, with its load and the policies' power over the day."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.files.traces.trace import Trace
from switchenv.scenario import AnyScenario
from switchenv.sources.playback import part_slots

DAY_S = 86_400.0
_LOAD_PERIODS = 96
_PERIODS = (24, 12, 8, 6, 4, 3, 2)
_WINDOWS_PER_PERIOD = 4  # at least, on average


def period_count(windows: int) -> int:
    """Return the number of equal periods into which the day is divided, so that each gets a few windows."""
    return next((count for count in _PERIODS if count * _WINDOWS_PER_PERIOD <= windows), 1)


class Timeline:
    """The played part of a trace, in slots from its start. Half a day or more is folded onto one day."""

    def __init__(self, trace: Trace, scenario: AnyScenario) -> None:
        self.trace = trace
        self._part = part_slots(trace, scenario)
        self._scale = scenario.trace.scale
        self.slots = len(self._part)
        self.step_s = scenario.step_s
        self.has_traffic = bool(scenario.traffic.trace)
        self.duration_s = self.slots * self.step_s
        self.daily = self.duration_s >= DAY_S / 2
        self.span_s = DAY_S if self.daily else self.duration_s

    def _times_s(self, slots: Array) -> Floats:
        """Return the times in the trace at which these slots start."""
        return np.asarray((self._part.start + slots) * self.step_s)

    def bits_between(self, edges: Array) -> Floats:
        """Return the traffic from each of these slots to the next, or zeros if it is not traced."""
        if not self.has_traffic:
            return np.zeros(len(edges) - 1)
        return np.asarray(self._scale * np.diff(self.trace.bits_before(self._times_s(edges))).clip(0))

    def snr_db(self, slots: Array) -> Floats:
        """Return the traced SNR in each of these slots."""
        assert self.trace.snr_db is not None
        return np.asarray(self.trace.snr_db[self.trace.rows_at(self._times_s(slots))])

    def slots_at(self, times_s: Floats) -> Array:
        """Return the slot at each of the trace's times. Outside the played part it is none of its slots."""
        return np.asarray(np.round(times_s / self.step_s) - self._part.start)

    def period_of(self, slots: Array, periods: int) -> Array:
        """Return the index of each slot's period, when the day (or a short part) has `periods` equal ones."""
        times_s: Floats = slots * self.step_s
        if self.daily:
            times_s = self.trace.elapsed_s(self._times_s(slots))
            clock = self.trace.clock
            if clock:
                midnight = clock.start.replace(hour=0, minute=0, second=0, microsecond=0)
                times_s = times_s + (clock.start - midnight).total_seconds()
        return np.asarray(np.minimum(times_s % self.span_s * periods // self.span_s, periods - 1), np.int64)

    def mean_rate_bps(self, periods: int) -> Floats:
        """Return the mean traffic in each period. It is NaN for a period that the trace does not cover."""
        pieces = min(max(round(self.duration_s / 30), _LOAD_PERIODS * 10), self.slots)
        edges = np.linspace(0, self.slots, pieces + 1).round()
        period = self.period_of((edges[:-1] + edges[1:]) / 2, periods)
        seconds = np.bincount(period, np.diff(edges) * self.step_s, periods)
        return np.bincount(period, self.bits_between(edges), periods) / np.where(seconds, seconds, np.nan)

    def profile(
        self, middles: Array, seconds: Floats, rate_bps: Floats, powers_w: Mapping[str, Floats]
    ) -> dict[str, Any]:
        """Return the curves of the load and of each policy's power over the day, as the results store them.

        Each array has an entry for each played window: its middle slot, the time that it stands for, its
        traffic, and a policy's mean power in it.

        A period's windows give its power. That is moved, along the policy's line of power against load, from
        the load that they met to the load that the period has.
        """
        periods = period_count(len(middles))
        period = self.period_of(middles, periods)
        true_bps = self.mean_rate_bps(periods)
        known_s = np.bincount(period, seconds, periods)
        rate_bps = rate_bps * self.has_traffic
        curves = {}
        for name, power_w in powers_w.items():
            level, slope = fit_line(rate_bps, power_w, seconds)
            residual_j = np.bincount(period, seconds * (power_w - level - slope * rate_bps), periods)
            curves[name] = json_list(level + slope * true_bps + residual_j / np.where(known_s, known_s, 1))
        clock = "time of day" if self.trace.clock else "time since each 24 hours began"
        return {
            "axis": clock if self.daily else "time played",
            "span_s": self.span_s,
            "load_mbps": json_list(self.mean_rate_bps(_LOAD_PERIODS) / 1e6) if self.has_traffic else None,
            "power_w": curves,
        }


def fit_line(x: Floats, y: Floats, weights: Floats) -> tuple[float, float]:
    """Return the intercept and slope of the weighted least-squares line, which is flat if x hardly varies."""
    x_mean = np.average(x, weights=weights)
    y_mean = np.average(y, weights=weights)
    variance = np.average((x - x_mean) ** 2, weights=weights)
    varies = variance > 1e-12 * x_mean**2
    slope = np.average((x - x_mean) * (y - y_mean), weights=weights) / variance if varies else 0.0
    return float(y_mean - slope * x_mean), float(slope)


def json_list(values: Floats) -> list[float | None]:
    """Return the values as a list, with None for NaN."""
    return [None if np.isnan(value) else value for value in values.tolist()]
