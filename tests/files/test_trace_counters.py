"""Reading the energy and the load that an export holds beside its traffic."""

import numpy as np
import pandas as pd
import pytest
from exports import ENERGY, LOAD, VOLUME, saved, week

from switchenv import InputError
from switchenv.files.traces.counters import read_counters
from switchenv.scenario.trace_options import TraceOptions

DAYS = week(days=2)
POWER_W = 4 * DAYS[ENERGY].to_numpy()


@pytest.fixture
def counters(tmp_path):
    def counters(table, **options):
        return read_counters(saved(table, tmp_path), TraceOptions(**options), "energy", 1000.0)

    return counters


def renamed(columns):
    """Return the days with these columns in place of their energy."""
    return DAYS.drop(columns=ENERGY).assign(**columns)


@pytest.mark.parametrize(
    ("name", "per_watt"),
    [
        ("Energy [kWh]", 0.25e-3),
        ("energy_j", 900),
        ("Power consumption (W)", 1),
        ("AAU avg power kW", 1e-3),
        ("RRU energy (0.01kWh)", 0.025),
        ("Verbrauch (Wh)", 0.25),
        ("pmConsumedEnergy", 0.25),
        ("PEE.AvgPower", 1),
    ],
)
def test_each_unit_gives_the_same_watts(counters, name, per_watt):
    assert counters(renamed({name: POWER_W * per_watt})).power_w == pytest.approx(POWER_W)


def test_a_load_of_zero_beside_traffic_is_missing(counters):
    is_lost = DAYS.index % 7 == 0
    found = counters(DAYS.assign(**{LOAD: DAYS[LOAD].mask(is_lost, 0)}))
    assert np.array_equal(np.isnan(found.load), is_lost)
    assert "took 28 loads of 0 beside traffic as missing" in found.notes


def test_a_light_load_that_is_rounded_to_zero_is_kept(counters):
    quiet = week(days=2, peak_load=0.03)
    percents = np.floor(quiet[LOAD].to_numpy())
    assert (percents == 0).any()
    assert counters(quiet.assign(**{LOAD: percents})).load == pytest.approx(percents / 100)


def test_units_in_the_cells_are_converted(counters):
    cells = [f"{watts:.4f} W" if watts < 400 else f"{watts / 1000:.7f} kW" for watts in POWER_W]
    assert counters(renamed({"Power": cells})).power_w == pytest.approx(POWER_W)


@pytest.mark.parametrize(
    "other",
    [
        "Baseband energy consumption (Wh)",
        "Site power (kW)",
        "TXpower",
        "Avg transmit power (W)",
        "Max power (W)",
        "Energy efficiency (bit/J)",
        "Energy saving time (s)",
        "Energy (kWh/GB)",
    ],
)
def test_the_radios_column_is_found_beside_others(counters, other):
    assert counters(renamed({other: 7, "Power (W)": POWER_W})).power_w == pytest.approx(POWER_W)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        (["Energy"], "unit of 'Energy' plain; set trace.energy_unit"),
        (["Energy (kWh/100000)"], "set trace.energy_unit"),
        (["RRU1 energy (Wh)", "RRU2 energy (Wh)"], "several columns may be the radio's energy"),
        (["BBU energy (Wh)"], "named as a baseband's"),
        (["ENERGY_CONSUMPTION_IN_BTS"], "named as a whole site's"),
        (["TX power (W)"], "no column is named as the radio's energy"),
    ],
)
def test_what_the_header_leaves_open_is_asked(counters, columns, cause):
    with pytest.raises(InputError, match=cause):
        counters(renamed(dict.fromkeys(columns, POWER_W)))


def test_one_message_asks_for_the_cell_and_both_units(counters):
    table = pd.concat([DAYS, week(1, days=2).assign(Cell="B")])
    table = table.rename(columns={ENERGY: "Radio unit energy consumption", VOLUME: "5G data volume DL"})
    with pytest.raises(InputError, match=r"trace.traffic_unit.*trace.energy_unit.*trace.where = 'Cell=A'"):
        counters(table)
    found = counters(table, traffic_unit="GB", energy_unit="10 Wh", where="Cell=A")
    assert found.power_w == pytest.approx(10 * POWER_W)
    assert found.load == pytest.approx(DAYS[LOAD].to_numpy() / 100)
    assert not found.energy_warnings


@pytest.mark.parametrize("read_at_start", [False, True])
@pytest.mark.parametrize("resets_daily", [False, True])
def test_a_running_total_gives_each_intervals_power(counters, read_at_start, resets_daily):
    total = DAYS.groupby(DAYS["Time"].dt.day * resets_daily)[ENERGY].cumsum()
    total += 1 - read_at_start * DAYS[ENERGY]
    total[40] = 0
    found = counters(DAYS.assign(**{ENERGY: total}).drop(index=70))
    known = ~np.isnan(found.power_w)
    assert known.sum() >= len(DAYS) - 6
    assert found.power_w[known] == pytest.approx(np.delete(POWER_W, 70)[known], rel=1e-4)
    assert "running total" in found.notes[-1]


@pytest.mark.parametrize("rows", [24, len(DAYS)])
def test_an_energy_that_rises_under_ramps_of_load_is_no_running_total(counters, rows):
    ramps = np.arange(len(DAYS)) % rows / rows
    table = DAYS.assign(**{LOAD: 100 * ramps, ENERGY: 60 + 100 * ramps}).drop(columns=VOLUME)
    assert counters(table).power_w == pytest.approx(240 + 400 * ramps)


def test_an_energy_that_another_cell_has_too_gets_a_warning(counters):
    table = pd.concat([DAYS, week(1, days=2).assign(Cell="B", **{ENERGY: DAYS[ENERGY]})[20:]])
    assert "the same for 1 other cell" in counters(table, where="Cell=A").energy_warnings[0]
    together = counters(table, format="series")
    assert (together.power_w, together.energy_warnings) == (pytest.approx(POWER_W), ())


def test_several_radios_are_not_averaged(counters):
    with pytest.raises(InputError, match="keep one radio's"):
        counters(pd.concat([DAYS, week(1, days=2).assign(Cell="B")]), format="series")


@pytest.mark.parametrize(
    "columns",
    [
        {"5G RB utilization": DAYS[LOAD]},
        {"load": DAYS[LOAD] / 100},
        {"RRU.PrbUsedDl": DAYS[LOAD] * 2.73, "RRU.PrbAvailDl": 273},
    ],
)
def test_a_load_beside_a_volume_is_a_share(counters, columns):
    found = counters(DAYS.drop(columns=LOAD).assign(**columns))
    assert found.load == pytest.approx(DAYS[LOAD].to_numpy() / 100)
    assert found.rate_bps == pytest.approx(DAYS[VOLUME].to_numpy() * 8e9 / 900)
