"""The load and the power that a log measured, beside those of the simulated radio."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.evaluation.replays.timeline import Timeline, json_list, period_count
from switchenv.files.traces.counters import counters_beside
from switchenv.scenario import AnyScenario

ALWAYS_ON = "full-mimo"
"""The baseline that stands for the measured radio."""

_LOAD_FACTOR = 1.5  # by which a simulated load may miss the logged one
_LOAD_GAP = 0.02  # a smaller difference of loads hardly changes the energy


def known_mean(values: Floats) -> float | None:
    """Return the mean of the values that are not NaN, or None if there are none."""
    return None if np.isnan(values).all() else float(np.nanmean(values))


def load_warning(logged: float, simulated: float, factor: float = _LOAD_FACTOR) -> str | None:
    """Return a warning if the simulated share of the resource blocks is far from the logged one."""
    low, high = sorted((logged, simulated))
    if high <= max(factor * low, low + _LOAD_GAP):
        return None
    return (
        f"the log has a mean load of {100 * logged:.3g} % of the resource blocks, but the simulated radio "
        f"uses about {100 * simulated:.2g} % for that traffic, so its savings are not this cell's; check "
        "radio.bandwidth_mhz and the traffic's unit, or let `switchenv calibrate` match the load"
    )


def compare_with_log(
    timeline: Timeline, scenario: AnyScenario, simulated: Mapping[str, Any], windows: int
) -> dict[str, Any]:
    """Return the played part's logged load and power, beside those in the metrics `simulated`.

    It is empty if the log has neither, or if its traffic is scaled. Loads that lie far apart get a warning.
    """
    is_comparable = timeline.has_traffic and scenario.trace.scale == 1 and "resource_share" in simulated
    counters = counters_beside(timeline.trace, scenario.trace) if is_comparable else None
    if counters is None:
        return {}
    slots = timeline.slots_at(counters.times_s + counters.step_s / 2)
    is_played = (slots >= 0) & (slots < timeline.slots)
    found: dict[str, Any] = {}
    messages = []
    if counters.load is not None and (load := known_mean(counters.load[is_played])) is not None:
        found |= {"load": load, "simulated_load": simulated["resource_share"]}
        if warning := load_warning(load, simulated["resource_share"]):
            warnings.warn(warning, stacklevel=1)
            messages.append(warning)
    if counters.power_w is not None and (power_w := known_mean(counters.power_w[is_played])):
        is_known = is_played & ~np.isnan(counters.power_w)
        periods = period_count(windows)
        period = timeline.period_of(slots[is_known], periods)
        rows = np.bincount(period, minlength=periods)
        profile_w = np.bincount(period, counters.power_w[is_known], periods) / np.where(rows, rows, np.nan)
        found |= {"power_w": power_w, "simulated_power_w": simulated["mean_power_w"]}
        found["profile_w"] = json_list(profile_w)
        messages += counters.energy_warnings
    return found | {"warnings": messages} if found else {}
