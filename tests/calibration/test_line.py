"""The line of power against load, on made-up weeks whose watts are known."""

import numpy as np
import pytest
from exports import ENERGY, FULL_LOAD_W, IDLE_W, LOAD, VOLUME, saved, week, with_dropouts, with_shutdown

from switchenv import InputError
from switchenv.calibration.line import fit_power, fit_warnings
from switchenv.files.traces.counters import read_counters
from switchenv.scenario.trace_options import TraceOptions

WEEK = week()
NOISE = np.random.default_rng(1).normal(1, 0.01, len(WEEK))


@pytest.fixture
def fit(tmp_path):
    return lambda table: fit_power(read_counters(saved(table, tmp_path), TraceOptions(), "energy", 1000.0))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("missing", "full_load"), [([], 1), ([VOLUME], 1), ([LOAD], 400e6)])
def test_zeros_gaps_and_hours_of_shutdown_leave_the_fit_within_3_percent(fit, seed, missing, full_load):
    line = fit(with_dropouts(with_shutdown(week(seed, noise=0.05)), seed).drop(columns=missing))
    assert line.at(np.array([0, full_load])) == pytest.approx([IDLE_W, FULL_LOAD_W], rel=0.03)
    assert [text[:26] for text in fit_warnings(line)] == ["the radio is shut down for"]


def test_the_error_is_that_of_the_last_quarter_which_the_line_has_not_seen(fit):
    table = week(noise=0)
    table.loc[len(table) * 3 // 4 :, ENERGY] *= 1.25
    line = fit(with_shutdown(table))
    assert (line.idle_w, line.held_out_error) == pytest.approx((IDLE_W, 0.2))
    assert "misses the last quarter of the time by 20 %" in fit_warnings(line)[0]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (WEEK[:20], "too few rows"),
        (WEEK.assign(**{LOAD: 30 * NOISE}), "hardly varies"),
        (WEEK.assign(**{LOAD: 0, VOLUME: 0}), "hardly varies"),
        (WEEK.assign(**{ENERGY: 250 - WEEK[ENERGY]}), "falls as the load rises"),
        (WEEK.assign(**{ENERGY: 80 * NOISE}), "does not follow the load"),
        (WEEK.assign(**{ENERGY: (80 + WEEK[LOAD] / 20) * NOISE}), "hardly rises .* baseband"),
        (WEEK.assign(**{ENERGY: 80}), "is constant"),
        (WEEK.assign(**{ENERGY: 0}), "never above zero"),
        (WEEK.assign(**{ENERGY: WEEK[ENERGY].cumsum().round(-3)}), "export more digits"),
        (WEEK.assign(**{ENERGY: WEEK[ENERGY] * 1000}), "no single radio's; check trace.energy_unit"),
        (WEEK.assign(**{ENERGY: WEEK[ENERGY] / 1000}), "no single radio's; check trace.energy_unit"),
        (WEEK.assign(**{ENERGY: WEEK[LOAD] * NOISE - 1}), "no clear idle power"),
        (WEEK.assign(**{VOLUME: 30 - WEEK[VOLUME] / 2}), "does not rise with the load"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_measurements_that_give_no_line_are_refused_with_the_cause(fit, table, cause):
    with pytest.raises(InputError, match=cause):
        fit(table)
