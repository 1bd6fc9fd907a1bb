"""Warnings about keys without effect and values in another unit. Any other warning fails a test."""

import fnmatch

import gymnasium
import numpy as np
import pytest

from switchenv import load_scenario
from switchenv.cli import main
from switchenv.scenario import Scenario
from switchenv.scenario.fields import tables_of
from switchenv.scenario.ids import ENV_DEFAULTS
from switchenv.scenario.toml import to_toml

DEMAND, TRAFFIC, SLEEP, CELL = ENV_DEFAULTS


def played(env_id, scenario):
    env = gymnasium.make_vec(env_id, 4, scenario=load_scenario(env_id, scenario, {"episode.slots": 40}))
    env.reset(seed=0)
    env.action_space.seed(0)
    return np.array([np.column_stack(env.step(env.action_space.sample())[:2]) for _ in range(40)])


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
    file, scenario = tmp_path / "cell.toml", load_scenario(env_id, {"channel.delay_spread_ns": 0})
    file.write_text(to_toml(scenario, env_id), "utf-8")
    assert load_scenario(env_id, file) == load_scenario(env_id, scenario.model_dump()) == scenario
    file.write_text(file.read_text("utf-8").replace("voip_calls = 50", "voip_calls = 9"), "utf-8")
    with pytest.warns(UserWarning, match="voip_calls has no effect"):
        load_scenario(env_id, file)


def test_set_and_grid_each_warn_once(tmp_path, capsys):
    options = "--set link.gap_db=3 --grid traffic.load=0.2,0.4 --policy switch-dft --seeds 1 --episodes 2"
    assert main(["sweep", *options.split(), "--workers", "1", "--out", str(tmp_path / "sweep")]) == 0
    told = capsys.readouterr().err
    assert told.count("traffic.load has no effect") == told.count("link.gap_db has no effect") == 1


def test_every_rule_names_keys_that_exist():
    from switchenv.scenario.single_link_doubts import DOUBTS

    keys = [f"{name}.{key}" for name, table in tables_of(Scenario).items() for key in table.model_fields]
    for patterns, *_ in *DOUBTS.idle, *DOUBTS.units:
        assert all(fnmatch.filter(keys, pattern) for pattern in patterns.split()), patterns
