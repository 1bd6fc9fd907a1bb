"""Finding the scenario in which `full-mimo` has a measured cell's load and power.

The load comes first, since the powers do not change what `full-mimo` sends. Its mean power is then linear in
`sleep.micro_w` and `radio.chain_w`, and two points fix them: the empty cell, and the logged traffic.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from switchenv.base.progress import Meter, meter
from switchenv.cell.metrics.inspection import typical_bps
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.ids import CELL_V1
from switchenv.cell.spaces.actions import REFERENCE_BACKOFF_DB
from switchenv.cell.step.modes import CP
from switchenv.cell.step.parameters import radio_parameters
from switchenv.cell.step.power import amplifiers_w
from switchenv.cell.step.transmitter import efficiency
from switchenv.cell.world.overload import data_elements_per_s
from switchenv.cell.world.traces import capacity_mbps
from switchenv.errors import InputError
from switchenv.evaluation.replay import estimate
from switchenv.evaluation.replays.measured import ALWAYS_ON
from switchenv.scenario.fields import extent
from switchenv.scenario.load import load_scenario, with_values

SEARCH_WINDOWS = 64
FINAL_WINDOWS = 192
WARM_UP_S = 0.4

_SENDING_SHARE = 0.9  # of the power's rise with the load, roughly; the rest is listening
_AMPLIFIER_SHARE = 0.64  # of what sending adds to micro sleep, as in the default radio
_LISTENING_SHARE = (110 - 55) / (280 - 55)  # what listening adds, over what sending adds, in TR 38.864
_USUAL_LOAD = 0.2
_MOST_WINDOWS_FACTOR = 3
_USUAL_TRIALS = 3
_MOST_TRIALS = 6
_MOST_LOAD_RATIO = 1.2  # of the simulated load to the target's; above it, the power's rise is divided anew
_LEAST_LOAD_RATIO = 0.03  # below it, too few symbols are sent to account for that rise
_LOAD_TOLERANCE = 0.03
_LEAST_EFFICIENCY = 0.4  # bits in a resource element; below that, many users lose even the lowest MCS
_NEAR_BEST = 0.97  # of the highest rate; stronger users would gain nothing, and flatter muting
_LOSS_SHIFTS_DB = (-40.0, 90.0)
_NARROWEST_LOSS_DB = 10.0
_NARROWING = 0.6  # of the range of path losses, in dB for each dB that its lower end rises
_LONGEST_FILE_S = 0.025
_DEFAULT = CellScenario()


class Target(NamedTuple):
    """What `full-mimo` is to show at the logged traffic. The last three are means over the log."""

    idle_w: float
    power_w: float
    load: float
    rate_bps: float
    rate_is_assumed: bool  # the log has only a load, and nothing says how much traffic that is


class Played(NamedTuple):
    """What `full-mimo` does in a scenario, as means over the log."""

    power_w: float
    load: float
    sending_share: float  # of the time, in data's symbols
    miss_rate: float


def match(given: CellScenario, target: Target, progress: bool) -> tuple[CellScenario, Played]:
    """Return the scenario that meets the target, and what `full-mimo` does in it.

    Of the keys that the user has given, only the two powers are changed. `trace.scale` must be 1.
    """
    scenario = _with_split(given, given, target, target.load)
    empty_w = _empty_w(scenario)  # first, so that the meter does not time the simulator's compilation
    usual_windows = _windows(_USUAL_TRIALS * SEARCH_WINDOWS + FINAL_WINDOWS, target)
    steps_per_window = 3 * WARM_UP_S / given.step_s  # its warm-up, and then twice that time
    with meter(usual_windows * steps_per_window, progress, "matching the load") as counter:
        scenario = _match_load(scenario, target, counter)
        counter.remark = "matching the power"
        played = _play(scenario, _windows(FINAL_WINDOWS, target), counter)
        if played.load < _LEAST_LOAD_RATIO * target.load:
            raise InputError(
                f"a mean traffic of {target.rate_bps / 1e6:.2g} Mbit/s is far too little to explain how the "
                "radio's power rises; check trace.traffic_unit, trace.capacity_mbps and radio.bandwidth_mhz"
            )
        if played.load > _MOST_LOAD_RATIO * target.load:  # more symbols share the rise, so each draws less
            scenario = _with_split(scenario, given, target, played.load)
            empty_w = _empty_w(scenario)
            played = _play(scenario, _windows(FINAL_WINDOWS, target), counter)
    scenario = _match_power(scenario, given, target, played, empty_w)
    if target.rate_is_assumed:
        fitted_mbps = _rounded(scenario.trace.scale * capacity_mbps(scenario))
        scenario = with_values(scenario, trace={"scale": 1.0, "capacity_mbps": fitted_mbps})
    load_scenario(CELL_V1, scenario)  # which refuses given keys that no longer fit, such as a light sleep's
    return scenario, played


def _windows(usual: int, target: Target) -> int:
    """Return how many windows to play. A light load needs more, as they hold few packets, and play faster."""
    return round(usual * float(np.clip(math.sqrt(_USUAL_LOAD / target.load), 1, _MOST_WINDOWS_FACTOR)))


def _empty_w(scenario: CellScenario) -> float:
    """Return the power of `full-mimo` without traffic."""
    return _play(with_values(scenario, trace={"scale": 0.0}), 2, Meter()).power_w


def _play(scenario: CellScenario, windows: int, counter: Meter) -> Played:
    """Estimate what `full-mimo` does over the whole log."""
    totals = estimate(ALWAYS_ON, scenario, windows, WARM_UP_S, counter)
    sums = {name: float(totals.sums[name].sum()) for name in totals.sums.dtype.names or ()}
    steps = float(totals.mode_slots.sum())
    return Played(
        power_w=sums["energy_j"] / (steps * scenario.step_s),
        load=sums["active_symbols"] / sums["downlink_symbols"],
        sending_share=sums["active_symbols"] / (steps * scenario.radio.symbols_per_step),
        miss_rate=sums["dropped_bits"] / (sums["offered_bits"] or 1),
    )


def amplifiers_draw_w(scenario: CellScenario) -> float:
    """Return what all amplifiers draw while `full-mimo` sends."""
    radio = radio_parameters(scenario).view(np.recarray)[0]
    eta = efficiency(radio, CP, 0, REFERENCE_BACKOFF_DB)
    return float(amplifiers_w(radio, radio.chains, REFERENCE_BACKOFF_DB, eta))


def _with_split(scenario: CellScenario, given: CellScenario, target: Target, load: float) -> CellScenario:
    """Divide the rise of the power between amplifiers, chains and listening, if it takes this load.

    The amplifiers keep their efficiency, and get the output at which they draw their share.
    """
    downlink_share = float(np.mean(scenario.downlink_symbols)) / scenario.radio.symbols_per_step
    sending_w = _SENDING_SHARE * (target.power_w - target.idle_w) / (load * downlink_share)
    amplifier = given.amplifier
    if not (
        amplifier.is_given("saturation_dbm") or amplifier.datasheet or amplifier.efficiency == "constant-dc"
    ):
        change_db = 10 * math.log10(_AMPLIFIER_SHARE * sending_w / amplifiers_draw_w(scenario))
        saturation_dbm = float(np.clip(scenario.amplifier.saturation_dbm + change_db, 10, 70))
        scenario = with_values(scenario, amplifier={"saturation_dbm": round(saturation_dbm, 1)})
    listening_w = min(_LISTENING_SHARE * sending_w, target.idle_w)
    return _with_micro_sleep(scenario, given, target.idle_w, listening_w)


def _with_micro_sleep(
    scenario: CellScenario, given: CellScenario, micro_w: float, listening_w: float
) -> CellScenario:
    """Set the power of micro sleep, that of listening above it, and light sleep in TR 38.864's proportion."""
    usual = _DEFAULT.sleep
    size = micro_w / usual.micro_w
    following = {"light_w": size * usual.light_w, "light_entry_j": size * usual.light_entry_j}
    if following["light_w"] < usual.deep_w:
        following["deep_w"] = size * usual.deep_w
    if scenario.radio.has_uplink:
        following["listen_w"] = micro_w + listening_w
    values = {key: value for key, value in following.items() if not given.sleep.is_given(key)}
    values["micro_w"] = micro_w
    return with_values(scenario, sleep={key: _rounded(value) for key, value in values.items()})


def _match_power(
    scenario: CellScenario, given: CellScenario, target: Target, played: Played, empty_w: float
) -> CellScenario:
    """Set the two powers so that `full-mimo` meets the target with no traffic, and with the logged one."""
    missing_w = (target.power_w - target.idle_w) - (played.power_w - empty_w)
    more_circuits_w = missing_w / played.sending_share
    chain_w = scenario.radio.chain_w + more_circuits_w / scenario.cell.chains
    cell = scenario.cell
    ssb_share = cell.sync_symbols / (cell.sync_period_ms * scenario.radio.symbols_per_step)
    micro_w = scenario.sleep.micro_w + target.idle_w - empty_w - more_circuits_w * ssb_share
    if chain_w < 0:
        raise InputError(
            f"the amplifiers, as set, draw {amplifiers_draw_w(scenario):,.0f} W while they send, which is "
            "more than the measured power rises; lower amplifier.saturation_dbm, or leave it unset"
        )
    if micro_w <= 0:
        raise InputError(
            f"the SSBs alone would draw more than the measured idle power of {target.idle_w:.3g} W; check "
            "that the energy is all that the radio draws, and the keys cell.sync_*"
        )
    listening_w = (scenario.sleep.listen_w or 0) - scenario.sleep.micro_w
    scenario = with_values(scenario, radio={"chain_w": _rounded(chain_w)})
    return _with_micro_sleep(scenario, given, micro_w, listening_w)


def _match_load(scenario: CellScenario, target: Target, counter: Meter) -> CellScenario:
    """Return the scenario in which `full-mimo` comes nearest to the target's load.

    The unknown, `stretch`, is the logarithm of a factor on the time that a user's bit takes, or on the
    traffic if that is assumed. The secant method finds it, starting from a rough estimate.
    """
    if scenario.channel.trace:
        channel_is_given = scenario.trace.is_given("snr_power_w")
    else:
        channel_is_given = scenario.channel.is_given("path_loss_db")
    if channel_is_given and not target.rate_is_assumed:
        return scenario
    stretched = _with_more_traffic if target.rate_is_assumed else _with_slower_users
    stretch = math.log(target.load * typical_bps(scenario) / target.rate_bps)
    trials: dict[CellScenario, tuple[float, float]] = {}  # each one's stretch, and the error of its load
    for _ in range(_MOST_TRIALS):
        trial = stretched(scenario, stretch)
        if trial in trials:  # the channel can get no better, or no worse
            break
        load = _play(trial, _windows(SEARCH_WINDOWS, target), counter).load
        error = math.log(max(load, 1e-9) / target.load)
        slope = 1.0
        if trials:
            last_stretch, last_error = list(trials.values())[-1]
            slope = float(np.clip((error - last_error) / (stretch - last_stretch), 0.4, 2))
        trials[trial] = stretch, error
        if abs(error) < _LOAD_TOLERANCE:
            break
        stretch -= error / slope
    return min(trials, key=lambda trial: abs(trials[trial][1]))


def _with_more_traffic(scenario: CellScenario, stretch: float) -> CellScenario:
    """Return the scenario with e^stretch times the traffic. A new capacity would have the file read again."""
    return with_values(scenario, trace={"scale": math.exp(stretch)})


def _with_slower_users(scenario: CellScenario, stretch: float) -> CellScenario:
    """Return the scenario in which the users' bits take about e^stretch times as long, as far as they can.

    Files shrink if they would otherwise take so long that many missed their deadline.
    """

    def rate_bps(shift_db: float) -> float:
        return typical_bps(_with_more_loss(scenario, shift_db))

    best_bps, worst_bps = map(rate_bps, _LOSS_SHIFTS_DB)
    least_bps = max(_LEAST_EFFICIENCY * data_elements_per_s(scenario), worst_bps)
    wanted_bps = max(min(typical_bps(scenario) / math.exp(stretch), _NEAR_BEST * best_bps), least_bps)
    shift_db = _LOSS_SHIFTS_DB[0]
    if wanted_bps < best_bps:
        shift_db = brentq(lambda shift_db: rate_bps(shift_db) - wanted_bps, *_LOSS_SHIFTS_DB, xtol=0.01)
    scenario = _with_more_loss(scenario, round(shift_db, 1))
    longest_mbyte = _LONGEST_FILE_S * typical_bps(scenario) / 8e6
    if longest_mbyte < scenario.traffic.ftp_file_mbyte and not scenario.traffic.is_given("ftp_file_mbyte"):
        scenario = with_values(scenario, traffic={"ftp_file_mbyte": _rounded(longest_mbyte, 2)})
    return scenario


def _with_more_loss(scenario: CellScenario, shift_db: float) -> CellScenario:
    """Return the scenario with higher path losses. Their range narrows, to keep the farthest in reach."""
    if scenario.channel.trace:
        power_w = float(np.clip(scenario.trace.snr_power_w * 10 ** (shift_db / 10), 1, 1e5))
        return with_values(scenario, trace={"snr_power_w": _rounded(power_w)})
    low_db, high_db = extent(scenario.channel.path_loss_db)
    width_db = max(high_db - low_db - _NARROWING * max(shift_db, 0), _NARROWEST_LOSS_DB)
    losses_db = round(low_db + shift_db, 2), round(low_db + shift_db + width_db, 2)
    return with_values(scenario, channel={"path_loss_db": losses_db})


def _rounded(value: float, digits: int = 4) -> float:
    """Return a value with so many significant digits."""
    return float(f"{value:.{digits}g}")
