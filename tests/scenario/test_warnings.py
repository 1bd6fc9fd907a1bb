"""Warnings about keys without effect and values in another unit. Any other warning fails a test."""

import fnmatch

import gymnasium
import numpy as np
import pytest
from cells import Arrivals

from switchenv import load_scenario
from switchenv.cell.scenario import CellScenario
from switchenv.cli import main
from switchenv.scenario.fields import tables_of
from switchenv.scenario.ids import ENV_DEFAULTS
from switchenv.scenario.toml import to_toml
from switchenv.single_link.scenario import Scenario

DEMAND, TRAFFIC, SLEEP, CELL, CELL_V1, *_ = ENV_DEFAULTS


def played(env_id, scenario):
    busy = {"cell.users": 40, "cell.chains": 8} if env_id in (CELL, CELL_V1) else {}
    env = gymnasium.make_vec(env_id, 4, scenario=load_scenario(env_id, busy, scenario, {"episode.slots": 40}))
    env.reset(seed=0)
    env.action_space.seed(0)
    actions = np.array([env.action_space.sample() for _ in range(40)])
    if busy:  # only the first cell sleeps
        actions[:, 1:, 0] %= 2
    return np.array([np.column_stack(env.step(action)[:2]) for action in actions])


@pytest.mark.parametrize(
    ("key", "value", "idle", "active"),
    [
        ("traffic.load", 3, (DEMAND, {}), (TRAFFIC, {})),
        ("traffic.load", 3, (TRAFFIC, {"traffic.model": "xr"}), (SLEEP, {})),
        ("traffic.deadline_ms", 3, (DEMAND, {}), (TRAFFIC, {})),
        ("traffic.demand_peak", 1, (TRAFFIC, {}), (DEMAND, {})),
        ("traffic.voip_calls", 3, (TRAFFIC, {}), (TRAFFIC, {"traffic.model": "voip"})),
        ("link.gap_db", 5, (DEMAND, {}), (TRAFFIC, {})),
        ("sleep.micro_w", 4, (DEMAND, {}), (TRAFFIC, {})),
        ("sleep.deep_w", 1, (TRAFFIC, {}), (SLEEP, {})),
        ("reward.cost_per_mj", 1, (TRAFFIC, {"reward.kind": "ee"}), (DEMAND, {"reward.kind": "energy"})),
        ("radio.carrier_ghz", 28, (TRAFFIC, {"channel.speed_kmh": 0}), (TRAFFIC, {})),
        ("channel.decorrelation_m", 1, (DEMAND, {"channel.shadowing_db": 0}), (DEMAND, {})),
        ("amplifier.smoothness", 2, (DEMAND, {"amplifier.predistortion": True}), (DEMAND, {})),
        ("sleep.micro_w", 200, (CELL, {"radio.model": "field"}), (CELL, {})),
        ("radio.field_static_w", 200, (CELL, {}), (CELL, {"radio.model": "field"})),
        ("sleep.deep_w", 1, (CELL, {"sleep.deep_wake_ms": 18}), (CELL, {"sleep.deep_wake_ms": 6})),
        ("cell.sync_blocks", 9, (CELL, {"cell.sync_symbols": 0}), (CELL, {})),
        ("cell.sector_deg", 9, (CELL, {"cell.chains": 1}), (CELL, {})),
        ("channel.report_delay_ms", 9, (CELL, {"channel.speed_kmh": 0}), (CELL, {})),
        ("channel.report_delay_ms", 9, (CELL_V1, {}), (CELL_V1, {"radio.tdd_pattern": "D"})),
        ("cell.access_period_ms", 5, (CELL, {}), (CELL_V1, {})),
        ("sleep.listen_w", 400, (CELL, {}), (CELL, {"radio.tdd_pattern": "DDDSU"})),
        ("radio.special_symbols", 12, (CELL_V1, {"radio.tdd_pattern": "DDDDU"}), (CELL_V1, {})),
        ("link.harq_delay_ms", 2, (CELL, {"link.harq_tries": 1}), (CELL, {})),
        ("link.block_error_target", 0.01, (CELL, {"link.offset_step_db": 0}), (CELL, {})),
        ("traffic.load", 3, (CELL, {"traffic.mix": {"xr": 1}}), (CELL, {})),
        ("traffic.xr_rate_mbps", 30, (CELL, {"traffic.mix": {"ftp3": 1}}), (CELL, {})),
        ("reward.backlog_j_per_mbit", 3, (CELL, {"reward.kind": "ee"}), (CELL, {})),
    ],
)
def test_a_key_is_warned_of_where_it_changes_nothing(key, value, idle, active):
    with pytest.warns(UserWarning, match=f"{key} has no effect"):
        changed = played(idle[0], idle[1] | {key: value})
    assert np.array_equal(changed, played(*idle))
    assert not np.array_equal(played(active[0], active[1] | {key: value}), played(*active))


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("channel.delay_spread_ns", 3e-7),
        ("channel.delay_spread_ns", [0.03, 0.3]),
        ("channel.path_loss_db", {"choice": [110, 1e-12]}),
        ("traffic.load", 80),
        ("traffic.burst_kbit", 40_000),
        ("radio.mixer_w", 380),
        ("radio.evm_limit_db", -0.03),
        ("amplifier.am_pm_alpha_rad", 190),
        ("sleep.light_wake_ms", 0.006),
        ("sleep.light_entry_mj", 0.0108),
    ],
)
def test_a_value_in_another_unit_is_warned_of_once(key, value):
    with pytest.warns(UserWarning, match=f"{key} = .* is unusual") as caught:
        scenario = load_scenario(SLEEP, {key: value})
    assert len(caught) == 1
    assert load_scenario(SLEEP, scenario) == load_scenario(SLEEP, dict(scenario)) == scenario


@pytest.mark.parametrize("env_id", ENV_DEFAULTS)
def test_a_printed_scenario_is_warned_of_only_once_it_is_edited(env_id, tmp_path):
    file = tmp_path / "cell.toml"
    scenario = load_scenario(env_id, {"channel.delay_spread_ns": 0})
    file.write_text(to_toml(scenario, env_id), "utf-8")
    assert load_scenario(env_id, file) == load_scenario(env_id, scenario.model_dump()) == scenario
    file.write_text(file.read_text("utf-8").replace("memory_taps = 32", "memory_taps = 9"), "utf-8")
    with pytest.warns(UserWarning, match="memory_taps has no effect"):
        load_scenario(env_id, file)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("sleep.deep_entry_j", 5600),
        ("radio.chain_w", 7400),
        ("cell.sector_deg", 1.05),
        ("radio.aclr_limit_db", 3e-5),
    ],
)
def test_a_cells_value_in_another_unit_is_warned_of(key, value):
    with pytest.warns(UserWarning, match=f"{key} = .* is unusual") as caught:
        load_scenario(CELL, {"cell.sync_period_ms": 160, key: value})
    assert len(caught) == 1


def test_a_printed_cell_that_is_edited_to_a_wider_channel_is_warned_of(tmp_path):
    text = to_toml(load_scenario(CELL)).replace("bandwidth_mhz = 100.0", "bandwidth_mhz = 120.0")
    (file := tmp_path / "cell.toml").write_text(text, "utf-8")
    with pytest.warns(UserWarning, match="bandwidth_mhz has no effect on the bits"):
        load_scenario(CELL, file)


def test_a_cells_common_deadline_is_warned_of_unless_a_source_takes_it():
    with pytest.warns(UserWarning, match="deadline_ms has no effect on the built-in traffic"):
        assert np.array_equal(played(CELL, {"traffic.deadline_ms": 3}), played(CELL, {}))
    gymnasium.make(CELL, scenario={"traffic.deadline_ms": 3}, traffic_source=Arrivals())


def test_set_and_grid_each_warn_once(tmp_path, capsys):
    options = "--set link.gap_db=3 --grid traffic.load=0.2,0.4 --policy switch-dft --seeds 1 --episodes 2"
    assert main(["sweep", *options.split(), "--workers", "1", "--out", str(tmp_path / "sweep")]) == 0
    told = capsys.readouterr().err
    assert told.count("traffic.load has no effect") == told.count("link.gap_db has no effect") == 1


@pytest.mark.parametrize("kind", [Scenario, CellScenario])
def test_every_rule_names_keys_that_exist(kind):
    keys = [f"{name}.{key}" for name, table in tables_of(kind).items() for key in table.model_fields]
    for patterns, *_ in *kind.warning_rules.idle, *kind.warning_rules.units:
        assert all(fnmatch.filter(keys, pattern) for pattern in patterns.split()), patterns
