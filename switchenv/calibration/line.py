"""The line of a radio's measured power against its load: P = idle + slope · load.

This is the form of the EARTH model (Auer et al., "How much energy is needed to run a wireless network?").
Without a logged load, the rate stands in for it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import linregress, siegelslopes, spearmanr

from switchenv.base.arrays import Array, Floats
from switchenv.base.text import file_error
from switchenv.files.tables.table import counted
from switchenv.files.traces.counters import RADIO_RANGE_W, Counters

FITTED_SHARE = 0.75
"""The line sees this share of the time, from the start. The rest measures its error."""
LEAST_ROWS = 24

_MOST_START_ROWS = 1000  # the repeated median takes quadratic time
_OUTLIER_DEVIATIONS = 4.0
_LEAST_OUTLIER = 0.1  # of the line's power; a real curve bends by less
_MAD_TO_DEVIATION = 1.4826  # for a normal distribution
_FEWEST_LEVELS = 6  # of the power, while the load has many more
_LEAST_SPREAD = 0.3  # of the load, as a share of its highest values
_LEAST_LOAD_SPREAD = 0.005
_MOST_SLOPE_ERROR = 0.15  # standard errors, as shares of the fitted values
_MOST_IDLE_ERROR = 0.05
_LEAST_FULL_LOAD_RISE = 0.2  # of the idle power; measured radios rise by about 1.8
_LEAST_LOGGED_RISE = 0.02
_LEAST_RANK_CORRELATION = 0.3  # of the traffic and the load
_USUAL_IDLE_W = 1000.0  # at most; measured massive-MIMO radios idle at 200 to 400 W
_USUAL_ERROR = 0.15
_USUAL_BIAS = 0.05
_USUAL_OUTLIERS = 0.1
_NOTABLE_SHUTDOWN = 0.02  # of the measured energy
_FAR_FROM_FULL_LOAD = 0.25


class _NoLineError(Exception):
    """Raised with the reason why the measurements give no line to rely on."""


@dataclass(frozen=True, eq=False)
class Line:
    """A fitted line, and the measurements in order of time. Those without a load or a power are left out."""

    idle_w: float
    slope_w: float  # for a load of 1, or for 1 bit/s
    against_load: bool  # and not against the rate
    times_s: Floats
    demand: Floats  # the load, or the rate in bit/s
    power_w: Floats
    held_out: Array  # true in the last quarter of the time
    fitted: Array  # true where a row counted for the line

    def at(self, demand: Floats) -> Floats:
        """Return the line's power at these loads or rates."""
        return self.idle_w + self.slope_w * demand

    @property
    def shut_down(self) -> Array:
        """True where the radio had next to no load, and drew far less than it does while it idles."""
        scatter = np.std(self.power_w[self.fitted] / self.at(self.demand[self.fitted]))
        least_w = self.idle_w * (1 - np.clip(_OUTLIER_DEVIATIONS * scatter, _LEAST_OUTLIER, 0.5))
        return np.asarray((self.power_w < least_w) & (self.demand <= 0.05 * self.demand.max()))

    @property
    def held_out_misses(self) -> Floats:
        """The share by which the line misses each row that it has not seen, but for those of a shutdown."""
        rows = self.held_out & ~self.shut_down
        return self.at(self.demand[rows]) / self.power_w[rows] - 1

    @property
    def held_out_error(self) -> float:
        """The mean size of those misses."""
        return float(np.abs(self.held_out_misses).mean())


def fit_power(counters: Counters) -> Line:
    """Fit the line to the first three quarters of the time, or say why the counters give none."""
    try:
        line = _fit(counters)
        _check_shape(line, counters)
    except _NoLineError as error:
        causes = [str(error), *counters.energy_warnings]
        raise file_error(counters.path, "; also, ".join(causes)) from None
    return line


def _fit(counters: Counters) -> Line:
    """Return the least-squares line through the rows that are no outliers."""
    assert counters.power_w is not None
    demand = counters.rate_bps if counters.load is None else counters.load
    _check_resolution(demand, counters.power_w, counters.columns["energy"].name)
    known = (counters.power_w > 0) & ~np.isnan(demand)
    if known.sum() < LEAST_ROWS:
        raise _NoLineError(
            f"has too few rows: {known.sum()} with both a load or a volume and an energy above zero, and a "
            f"fit needs {LEAST_ROWS}; export a day or, better, a week"
        )
    times_s = counters.times_s[known]
    demand = demand[known]
    power_w = counters.power_w[known]
    held_out = times_s >= times_s[0] + FITTED_SHARE * (times_s[-1] + counters.step_s - times_s[0])
    held_out[-1] = True
    seen = ~held_out
    against_load = counters.load is not None
    _check_spread(demand[seen], against_load)
    fitted = seen.copy()
    fitted[seen] = _inliers(demand[seen], power_w[seen])
    _check_spread(demand[fitted], against_load)
    if fitted.sum() < LEAST_ROWS / 2:
        raise _NoLineError(f"has too few rows near any line: {fitted.sum()}; export a day or, better, a week")
    fit = linregress(demand[fitted], power_w[fitted])
    line = Line(
        float(fit.intercept), float(fit.slope), against_load, times_s, demand, power_w, held_out, fitted
    )
    _check_slope(line, float(fit.stderr), float(fit.intercept_stderr), counters)
    return line


def _inliers(demand: Floats, power_w: Floats) -> Array:
    """Return a mask of the rows near the line that most rows follow.

    The search starts from Siegel's repeated median, which half of the rows cannot move. Rows without load
    do not count for it, since they may be hours of shutdown, or times at which the load was not counted.
    """
    loaded = np.flatnonzero(demand > 0)
    rows = loaded if np.ptp(demand[loaded]) > _LEAST_SPREAD * demand.max() else np.arange(len(demand))
    start = rows[np.linspace(0, len(rows) - 1, min(len(rows), _MOST_START_ROWS)).astype(int)]
    if not np.ptp(demand[start]):
        return np.ones(len(demand), bool)
    slope_w, idle_w = siegelslopes(power_w[start], demand[start])
    misses = np.abs(power_w / np.maximum(idle_w + slope_w * demand, 1e-3 * np.median(power_w)) - 1)
    deviation = _MAD_TO_DEVIATION * np.median(misses[rows])
    return np.asarray(misses <= np.clip(_OUTLIER_DEVIATIONS * deviation, _LEAST_OUTLIER, 0.5))


def _check_resolution(demand: Floats, power_w: Floats, name: str) -> None:
    """Refuse a power that takes only a few values, although the load takes many."""
    levels = len(np.unique(power_w[~np.isnan(power_w)].astype(np.float32).round(2)))
    if 0 < levels < _FEWEST_LEVELS and len(np.unique(demand[~np.isnan(demand)])) > 4 * _FEWEST_LEVELS:
        cause = "is constant, so it is no measurement of the radio, or a baseband's"
        if levels > 1:
            cause = f"takes only {levels} values, so it hardly follows the load, as a baseband's does"
        raise _NoLineError(f"{name!r} {cause}; if it is rounded, export more digits or longer intervals")


def _check_spread(demand: Floats, is_load: bool) -> None:
    """Refuse loads that lie too close together to show a slope."""
    low, high = np.quantile(demand, (0.02, 0.98)) if len(demand) else (0.0, 0.0)
    if high - low <= max(_LEAST_SPREAD * high, _LEAST_LOAD_SPREAD * is_load):
        factor, unit = (100, "%") if is_load else (1e-6, "Mbit/s")
        raise _NoLineError(
            f"the load hardly varies, from {factor * low:.3g} to {factor * high:.3g} {unit}, so the idle "
            "power cannot be told from the slope; export both busy and quiet hours"
        )


def _check_slope(line: Line, slope_error_w: float, idle_error_w: float, counters: Counters) -> None:
    """Refuse a power that does not plainly rise with the load, given the standard errors of its line."""
    name = counters.columns["energy"].name
    level_w = float(np.median(line.power_w))
    rise = line.slope_w * (1 if line.against_load else np.ptp(line.demand[line.fitted])) / level_w
    least_rise = _LEAST_FULL_LOAD_RISE if line.against_load else _LEAST_LOGGED_RISE
    is_clear = slope_error_w <= _MOST_SLOPE_ERROR * abs(line.slope_w)
    if is_clear and rise < -_LEAST_LOGGED_RISE:
        raise _NoLineError(
            f"{name!r} falls as the load rises, which no radio's energy does; check that both columns are of "
            "the same cell and times, and that the traffic is no speed of users"
        )
    if not is_clear:
        raise _NoLineError(
            f"{name!r} does not follow the load clearly enough to give a slope: it may be a baseband's, a "
            "whole site's or another cell's, or else the load varies too little for so few rows"
        )
    if rise < least_rise:
        raise _NoLineError(
            f"{name!r} hardly rises with the load, by {100 * rise:.2g} %, as a baseband's or a whole site's "
            "energy does; set trace.energy_column to the radio unit's own"
        )
    if line.idle_w <= 0 or idle_error_w > _MOST_IDLE_ERROR * line.idle_w:
        raise _NoLineError(
            f"{name!r} shows no clear idle power: it may be the power that is sent, and not what the radio "
            "draws, or else the export needs more quiet hours"
        )


def _check_shape(line: Line, counters: Counters) -> None:
    """Refuse an idle power that no radio has, a traffic that is not the load's, and a line without a test."""
    name, unit = counters.columns["energy"]
    if not RADIO_RANGE_W[0] <= line.idle_w <= RADIO_RANGE_W[1]:
        raise _NoLineError(
            f"read in {unit}, {name!r} gives an idle power of {line.idle_w:,.2f} W, which is no single "
            "radio's; check trace.energy_unit and the unit of the time, and that it is not a whole site's"
        )
    if not len(line.held_out_misses):
        raise _NoLineError(
            "the radio is shut down for the last quarter of the time, which is to test the fit"
        )
    if counters.load is not None and "load" in counters.columns:
        busy = (counters.load > 0) & (counters.rate_bps > 0)
        rate_bps = counters.rate_bps[busy]
        load = counters.load[busy]
        varies = len(load) > 2 and np.ptp(rate_bps) and np.ptp(load)
        if not varies or spearmanr(rate_bps, load).statistic < _LEAST_RANK_CORRELATION:
            raise _NoLineError(
                f"{counters.columns['traffic'].name!r} does not rise with the load, so it is not this cell's "
                f"traffic; set trace.traffic_column to a volume, or to {counters.columns['load'].name!r}"
            )


def consumer_warnings(line: Line, counters: Counters) -> list[str]:
    """Return the reasons to think that the energy is not that of this cell's radio alone."""
    found = list(counters.energy_warnings)
    if line.idle_w > _USUAL_IDLE_W:
        name = counters.columns["energy"].name
        found.append(f"{name!r} idles at {line.idle_w:,.0f} W, which is more like a whole site than a radio")
    return found


def fit_warnings(line: Line) -> list[str]:
    """Return the reasons to read a line with care."""
    found = []
    bias = float(np.median(line.held_out_misses))
    if line.held_out_error > _USUAL_ERROR or abs(bias) > _USUAL_BIAS:
        found.append(
            f"the line misses the last quarter of the time by {100 * line.held_out_error:.0f} % on average; "
            "the radio or its settings may have changed, or it may serve other cells too"
        )
    awake = ~line.held_out & ~line.shut_down
    outliers = 1 - line.fitted[awake].mean()
    if outliers > _USUAL_OUTLIERS:
        found.append(
            f"{100 * outliers:.0f} % of the rows lie far from the line, as if the radio had two states"
        )
    shut_down_w = np.sum((line.idle_w - line.power_w)[line.shut_down])
    if shut_down_w > _NOTABLE_SHUTDOWN * line.power_w.sum():
        found.append(
            f"the radio is shut down for {100 * line.shut_down.mean():.0f} % of the time, and full-mimo "
            f"never is, so it draws {100 * shut_down_w / line.power_w.sum():.0f} % more"
        )
    highest = line.demand[line.fitted].max()
    if line.against_load and highest < _FAR_FROM_FULL_LOAD:
        found.append(
            f"the load reaches only {100 * highest:.2g} %, so the power at full load is a rough guess"
        )
    return found


def notes_on_rows(line: Line, counters: Counters) -> list[str]:
    """Return a note for each kind of row that did not count for the line."""
    counts = {
        "without a load, a volume or an energy above zero": len(counters.times_s) - len(line.times_s),
        "in which the radio was shut down": line.shut_down.sum(),
        "far from the line": (~line.held_out & ~line.fitted & ~line.shut_down).sum(),
    }
    return [f"left out {counted(int(count), 'row')} {kind}" for kind, count in counts.items() if count]
