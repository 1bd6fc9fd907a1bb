"""The cell's rules in a radio that has to listen."""

import numpy as np
import pytest

import switchenv
from switchenv.base.seeds import episode_seeds
from switchenv.baselines.cell.rate_table import link_of
from switchenv.baselines.cell.tuned import TunedRule
from switchenv.baselines.registry import baselines_for, build_baseline, rules
from switchenv.baselines.tuning import tune
from switchenv.cell.scenario.ids import CELL_V1
from switchenv.cell.simulator import CellSimulator
from switchenv.cell.step.empty_cell import empty_cell_w
from switchenv.cell.step.modes import DEEP_SLEEP, MICRO_SLEEP
from switchenv.envs.rollout import steps
from switchenv.evaluation.presentation import tables
from tests.cells import FULL_BUFFERS, Arrivals, at_snr, generators, step

TIMETABLES = [
    {},
    {"radio.tdd_pattern": "D"},
    {"radio.tdd_pattern": "DDDDDDDSUU", "cell.access_period_ms": 30, "cell.access_offset_ms": 11},
    {"radio.tdd_pattern": "DSUUU", "cell.sync_symbols": 20, "cell.sync_period_ms": 10},
    {"radio.tdd_pattern": "D" * 59 + "U", "cell.sync_period_ms": 30, "cell.access_period_ms": 7},
]
ONE_USER = {"cell.users": 1, "channel.speed_kmh": 3, **at_snr(0)}


def cell(keys=None):
    return switchenv.load_scenario(CELL_V1, {"cell.chains": 8, "episode.slots": 200} | (keys or {}))


def played(name, keys=None, envs=1, kind="multidiscrete", **sources):
    """Outcomes by (step, environment). `name` may also be a function that builds a rule."""
    simulator = CellSimulator(cell(keys), envs, kind, **sources)
    arguments = simulator.scenario, simulator.codec
    rule = build_baseline(name, *arguments) if isinstance(name, str) else name(*arguments)
    return np.array([out for *_, out in steps(rule, simulator, episode_seeds("tuning", 1, envs))])


def call(start, stop):
    return Arrivals(0, {(at, 0): 320 for at in range(start, stop, 20)})


@pytest.mark.parametrize("keys", TIMETABLES)
def test_a_rule_finds_its_place_in_the_frame_from_the_observation(keys):
    """An idle radio listens only in occasions, and one with bits queued in every uplink slot."""
    for bits in 0, 1:
        simulator = CellSimulator(cell(keys), 1, "multidiscrete", traffic_source=Arrivals(bits))
        rule = build_baseline("full-mimo", simulator.scenario, simulator.codec)
        observations = simulator.reset(generators(1))
        expected = []
        outcomes = []
        for _ in range(100):
            expected.append(rule._frame.steps[rule._views_and_decisions(observations)[0]["now"][0]])
            observations, _, outcome = step(simulator, "micro-sleep")
            outcomes.append(outcome[0])
        data = np.array(outcomes)["sync"] == 0
        frame = np.array(expected)[data]
        found = np.array(outcomes)[data]
        assert frame["share"] * 28 == pytest.approx(found["downlink_symbols"])
        assert (found["listened"] == (frame["uplink"] if bits else frame["gap"] == 0)).all()


@pytest.mark.parametrize(("speed_kmh", "age"), [(3, 1), (3, 17), (30, 1), (30, 3)])
def test_the_table_has_the_simulators_rate_at_a_reports_age(speed_kmh, age):
    keys = {"cell.users": 1, "channel.speed_kmh": speed_kmh, "link.offset_step_db": 0, **at_snr(-4)}
    fixed_age = {"radio.tdd_pattern": "D", "channel.report_delay_ms": age, "episode.slots": 3}
    simulator = CellSimulator(cell(keys | fixed_age), 64, "multidiscrete", traffic_source=FULL_BUFFERS)
    simulator.reset(generators(64))
    outcomes = [step(simulator, "cp", 8, 1, 7.0)[2] for _ in range(3)][-1]
    rates = build_baseline("full-mimo", cell(keys), simulator.codec)._rates
    link = link_of(rates, -4 - 7.0, speed_kmh, age)
    expected_bits = 1e6 * rates.rate[link, 0, 0] * rates.success[link, 0, 0]
    assert expected_bits == pytest.approx(outcomes["delivered_bits"].mean(), rel=0.15)


@pytest.mark.parametrize(
    ("kind", "keys"),
    [
        *(("multidiscrete", keys) for keys in TIMETABLES),
        ("discrete", {"radio.model": "field"}),
        ("continuous", {"radio.spacing_khz": 60, "cell.sync_period_ms": 5}),
    ],
)
def test_every_rule_delivers_a_file_in_time(kind, keys):
    file = Arrivals(0, {(3, 0): 1e6})
    keys = ONE_USER | keys | {"episode.slots": 100, "traffic.deadline_ms": 90}
    for name in baselines_for(cell())[:-1]:
        assert played(name, keys, kind=kind, traffic_source=file)["delivered_bits"].sum() == 1e6


@pytest.mark.parametrize("keys", [*TIMETABLES, {"cell.sync_period_ms": 120}, {"radio.model": "field"}])
def test_without_traffic_tuned_becomes_the_empty_cell(keys):
    outcomes = played("tuned", keys | {"episode.slots": 960}, traffic_source=Arrivals())
    assert outcomes["ru_power_w"][120:].mean() == pytest.approx(empty_cell_w(cell(keys)), rel=1e-3)


def test_tuned_sends_a_call_in_the_one_step_that_holds_its_acknowledgement_and_touches_the_burst():
    outcomes = played("tuned", ONE_USER | {"traffic.deadline_ms": 50}, traffic_source=call(5, 140))[:, 0]
    sent = np.flatnonzero(outcomes["delivered_bits"])
    assert outcomes["delivered_bits"].sum() == 7 * 320
    assert set(sent % 20) == {19}
    assert len(sent) <= 4  # two packets share a window


def test_tuned_sends_a_file_after_the_occasion_unless_delay_is_dear():
    file = Arrivals(0, {(4, 0): 1e6})
    keys = ONE_USER | {"actions.max_users": 1, "baselines.patience_j": 0}
    cheap, dear = (
        played("tuned", keys | {"reward.delay_price_w_per_mbit": price}, traffic_source=file)[:, 0]
        for price in (1, 1000)
    )
    assert np.flatnonzero(dear["active_symbols"])[0] == 4 + 6  # the file's arrival and the wake-up
    assert np.flatnonzero(cheap["active_symbols"])[0] in (22, 23)


def test_tuned_sleeps_deeply_only_while_no_call_runs():
    keys = ONE_USER | {"cell.sync_period_ms": 160, "traffic.deadline_ms": 50, "episode.slots": 800}
    deep, denied = (
        played("tuned", keys | {"baselines.deep_sleep": allowed}, traffic_source=call(5, 400))[:, 0]
        for allowed in (True, False)
    )
    assert (deep["mode"][:400] != DEEP_SLEEP).all()
    assert (deep["mode"][480:] == DEEP_SLEEP).mean() > 0.95
    assert (denied["mode"] != DEEP_SLEEP).all()
    assert deep["late_packets"].sum() == 0
    assert deep["energy_j"].sum() < denied["energy_j"].sum()


def test_a_call_that_starts_in_deep_sleep_loses_only_its_first_packet():
    keys = ONE_USER | {"cell.sync_period_ms": 160, "traffic.deadline_ms": 50, "episode.slots": 400}
    outcomes = played("tuned", keys, traffic_source=call(170, 340))[:, 0]
    assert outcomes["mode"][170] == DEEP_SLEEP
    assert outcomes["late_packets"].sum() == 1


def test_tuned_is_the_cheapest_rule_and_is_seldom_late():
    keys = {"episode.slots": 500, "cell.chains": 16, "channel.path_loss_db": [100, 125]}
    names = baselines_for(cell())[:-1]
    results = switchenv.evaluate({name: name for name in names}, CELL_V1, keys, episodes=16, seed=100)
    policies = results["policies"]
    tuned = policies.pop("tuned")
    assert min(metrics["cost_above_empty_vs_tuned"] for metrics in policies.values()) > 1.05
    assert tuned["late_packet_rate"] < 0.005
    [power] = [table for table in tables(results) if table.title == "Mean power, W"]
    listening_w = [float(row[power.header.index("uplink")]) for row in power.rows]
    assert min(listening_w) > 620 * 0.5 / 20  # the occasions alone


def test_a_price_on_radiated_power_makes_tuned_radiate_less():
    radiated_j = []
    for price in 0, 30:
        outcomes = played(lambda *given, price=price: TunedRule(*given, price), {"traffic.load": 1}, 8)
        radiated_j.append(np.sum(outcomes["tx_power_w"] * outcomes["chains"] * outcomes["active_symbols"]))
    assert 0 < radiated_j[1] < 0.7 * radiated_j[0]


def test_rules_need_no_clock_and_ignore_entries_after_the_cells():
    simulator = CellSimulator(cell({"traffic.load": 2}), 2, "multidiscrete")
    rule = build_baseline("tuned", simulator.scenario, simulator.codec)
    seen = np.concatenate([row for row, *_ in steps(rule, simulator, episode_seeds("tuning", 1, 2))])
    decisions = np.array(rule.decisions(seen))
    longer = np.column_stack([seen, np.ones((len(seen), 10))])
    assert (decisions[0] < MICRO_SLEEP).any()
    assert (np.array(rule.decisions(longer[::-1]))[:, ::-1] == decisions).all()


def test_any_observation_of_the_space_gets_an_action():
    simulator = CellSimulator(cell({"cell.sync_period_ms": 160}), 1, "multidiscrete")
    space = simulator.observations.space()
    space.seed(0)
    observations = np.array([space.sample() * scale for scale in (1, 0.1, 0.03) for _ in range(50)])
    for name in "tuned", "rush-to-sleep":
        rule = build_baseline(name, simulator.scenario, simulator.codec)
        assert all(action in rule.action_space for action in rule.predict(observations)[0])


def test_tune_searches_the_keys_of_windows_and_mends_a_bad_one():
    scenario = cell({"baselines.impatience": 0, "reward.delay_price_w_per_mbit": 100, "traffic.load": 1})
    searched = set(rules(scenario).searched(scenario))
    assert {"patience_j", "stale_weight"} < searched
    assert not {"margin_ms", "deep_weight"} & searched
    keep = [key for key, _ in scenario.baselines if key != "impatience"]
    assert tune(scenario, generations=3, episodes=2, keep=keep).impatience > 0.1
