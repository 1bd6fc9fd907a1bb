"""The whole calibration: from an export to its fitted line and its scenario."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from switchenv.base.text import PathLike, file_error, log_notes, printable
from switchenv.calibration.line import Line, consumer_warnings, fit_power, fit_warnings, notes_on_rows
from switchenv.calibration.matching import Played, Target, match
from switchenv.calibration.scenario_text import Findings, scenario_text
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.ids import CELL_V1
from switchenv.cell.world.traces import capacity_mbps, scenario_traces
from switchenv.errors import InputError
from switchenv.files.traces.counters import Counters, read_counters
from switchenv.scenario import ScenarioLike, load_scenario
from switchenv.scenario.load import with_values

FORMAT = 1

_USUAL_RISE = 1.85  # from idle to full load, over the idle power; three kinds of measured radio agree on it
_HIGHEST_ASSUMED_LOAD = 0.9
_LOGGED_LOAD_FACTOR = 1.2  # by which the simulated load may miss a logged one
_USUAL_LOAD_FACTOR = 2.0  # and an assumed one
_MOST_MISSED = 0.02  # of the traffic


def calibrate(
    export: PathLike,
    scenario: ScenarioLike = None,
    *,
    picture: PathLike | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Fit the radio of SwitchDFT-Cell-v1 to the energy that an export holds beside its load or volume.

    Args:
        export: The file of one cell's counters, or a folder of consecutive ones.
        scenario: What you know of the radio, such as `{"cell.chains": 32}`, and any keys of `trace` that the
            file needs.
        picture: A PNG, SVG or PDF file to draw the fit into.
        progress: Whether to show on standard error how far the work has come, if it takes long.

    Returns:
        What `switchenv calibrate --json` prints: `idle_w`, `full_load_w`, `held_out_error`, and the
            calibrated `scenario` as TOML text, among other keys.

    Raises:
        InputError: The file leaves something open, or its energy gives no line to rely on.
    """
    given: CellScenario = load_scenario(CELL_V1, scenario, {"traffic.trace": export})
    _check_given(given)
    counters = read_counters(export, given.trace, "energy", capacity_mbps(given))
    line = fit_power(counters)
    messages = consumer_warnings(line, counters)
    if messages and not given.trace.energy_column:
        advice = "export the radio unit's own energy, or name the column in trace.energy_column to go on"
        raise file_error(export, f"{'; '.join(messages)}; {advice}")
    notes = [*counters.notes, *notes_on_rows(line, counters)]
    unscaled = with_values(given, trace={"scale": 1.0})
    trace = scenario_traces(unscaled)[1]
    assert trace is not None
    log_notes(export, [note for note in notes if note not in trace.notes])

    target = _target(line, counters, float(trace.binned_rate_bps(1)[1][0]), given)
    fitted, played = match(unscaled, target, progress)
    name = printable(os.path.basename(os.path.abspath(export)))
    fitted = with_values(fitted, radio={"calibrated_on": name}, trace={"scale": given.trace.scale})
    load_is_known = line.against_load or given.trace.capacity_mbps is not None
    full_load = 1.0 if line.against_load else 1e6 * (given.trace.capacity_mbps or 0)
    full_load_w = line.idle_w + line.slope_w * full_load if load_is_known else None
    messages += fit_warnings(line)
    messages += _match_warnings(target, played, load_is_known)
    findings = Findings(counters, line, full_load_w, target, played, messages)
    text = scenario_text(given, fitted, findings)
    for message in messages:
        warnings.warn(printable(message), stacklevel=1)
    if picture:
        from switchenv.calibration.picture import draw_fit

        draw_fit(line, name, Path(picture))
    return {
        "format": FORMAT,
        "idle_w": line.idle_w,
        "full_load_w": full_load_w,
        "held_out_error": line.held_out_error,
        "columns": {role: column._asdict() for role, column in counters.columns.items()},
        "load": target.load if load_is_known else None,
        "simulated_load": played.load,
        "notes": notes,
        "warnings": messages,
        "scenario": text,
    }


def _check_given(given: CellScenario) -> None:
    """Refuse a power model that is not fitted, and warn of given keys that the fit replaces."""
    if given.radio.model != "tr38864":
        raise InputError("calibrate fits the power model tr38864; leave radio.model unset")
    for table, key in ("sleep", "micro_w"), ("radio", "chain_w"):
        if getattr(given, table).is_given(key):
            message = f"{table}.{key} is fitted to the measurements, so your value is replaced"
            warnings.warn(message, stacklevel=1)


def _target(line: Line, counters: Counters, rate_bps: float, given: CellScenario) -> Target:
    """Return the load and the power that belong to the played trace, whose mean rate is `rate_bps`.

    Without a load or a capacity, the load is the one at which usual radios rise as far above idling.
    """
    capacity_bps = 1e6 * (given.trace.capacity_mbps or 0)
    if counters.load is not None:
        both = ~np.isnan(counters.load + counters.rate_bps)
        load = rate_bps * float(counters.load[both].sum() / counters.rate_bps[both].sum())
        rate_is_assumed = "load" not in counters.columns and not capacity_bps
        return Target(line.idle_w, line.idle_w + line.slope_w * load, load, rate_bps, rate_is_assumed)
    peak_bps = float(line.demand[line.fitted].max())
    if capacity_bps and peak_bps > 1.05 * capacity_bps:
        raise file_error(
            counters.path, f"has up to {peak_bps / 1e6:,.4g} Mbit/s, more than trace.capacity_mbps"
        )
    usual_bps = max(_USUAL_RISE * line.idle_w / line.slope_w, peak_bps / _HIGHEST_ASSUMED_LOAD)
    load = rate_bps / (capacity_bps or usual_bps)
    return Target(line.idle_w, line.idle_w + line.slope_w * rate_bps, load, rate_bps, rate_is_assumed=False)


def _match_warnings(target: Target, played: Played, load_is_known: bool) -> list[str]:
    """Return a warning for each way in which the simulated cell cannot follow the measured one."""
    found = []
    advice = "check radio.bandwidth_mhz, cell.chains and the traffic's unit"
    source, factor = ("logged", _LOGGED_LOAD_FACTOR) if load_is_known else ("usual", _USUAL_LOAD_FACTOR)
    if not 1 / factor < played.load / target.load < factor:
        found.append(
            f"full-mimo uses {100 * played.load:.3g} % of the resource blocks, and cannot be brought to the "
            f"{source} {100 * target.load:.3g} %, so the savings are uncertain; {advice}"
        )
    if played.miss_rate > _MOST_MISSED:
        found.append(f"at this load full-mimo drops {100 * played.miss_rate:.2g} % of the traffic; {advice}")
    return found
