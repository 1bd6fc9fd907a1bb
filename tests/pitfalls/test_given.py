"""A value that is given counts as given, though it be the default."""

import pickle

import gymnasium
import pytest
from playing import CELL, CELL_V1, CELLS

from switchenv import InputError, load_scenario
from switchenv.evaluation.paired import BOUND_EPISODES
from switchenv.scenario.toml import to_toml

TEN = {"cell.users": 10}


@pytest.fixture
def three_users(tmp_path):
    rows = (f"{second},u{user},1\n" for second in range(20) for user in range(3))
    (log := tmp_path / "log.csv").write_text("time_s,ue,rate_mbps\n" + "".join(rows))
    return {"traffic.trace": str(log)}


@pytest.mark.parametrize("env_id", CELLS)
def test_ten_users_contradict_a_log_of_three(env_id, three_users, tmp_path):
    (file := tmp_path / "ten.toml").write_text("[cell]\nusers = 10\n")
    for ten in TEN, file, pickle.loads(pickle.dumps(load_scenario(env_id, TEN))):
        with pytest.raises(InputError, match=r"cell\.users = 10, but 'log\.csv' has 3 users"):
            gymnasium.make(env_id, scenario=load_scenario(env_id, ten, three_users))


@pytest.mark.parametrize("command", ["evaluate", "evaluate --replay", "train --out run", "tune"])
def test_every_command_refuses_them(cli, three_users, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("switchenv.cell.simulator.CellSimulator.world_class", None)  # so that none can play
    settings = "--set", "traffic.trace=log.csv", "--set", "cell.users=10"
    status, _, err = cli(*command.split(), "--env", CELL, *settings)
    assert (status, "has 3 users" in err) == (2, True)


def test_a_stored_or_loaded_scenario_leaves_the_users_to_the_log(three_users, tmp_path):
    loaded = load_scenario(CELL, three_users)
    (file := tmp_path / "scenario.toml").write_text(to_toml(loaded, CELL), "utf-8")
    for scenario in loaded, file:
        assert gymnasium.make(CELL, scenario=scenario).unwrapped.scenario.cell.users == 3


def test_giving_a_default_makes_no_other_scenario():
    assert len({load_scenario(CELL, TEN), load_scenario(CELL)}) == 1


@pytest.mark.parametrize(
    ("env_id", "table", "key"),
    [
        (CELL, "traffic", "deadline_ms"),
        (CELL, "radio", "field_static_w"),
        (CELL_V1, "channel", "report_delay_ms"),
        ("SwitchDFT-v0", "link", "gap_db"),
    ],
)
def test_a_default_that_is_given_to_no_effect_is_warned_of(env_id, table, key):
    default = load_scenario(env_id).model_dump()[table][key]
    with pytest.warns(UserWarning, match=f"{key} has no effect"):
        gymnasium.make(env_id, scenario={table: {key: default}})


def test_the_default_subcarriers_may_be_given_for_a_wider_channel():
    radio = load_scenario(CELL, {"radio.bandwidth_mhz": 110, "radio.subcarriers": 3276}).radio
    assert radio.subcarriers == 3276  # and no warning advises to raise them


def test_a_replay_refuses_the_default_number_of_bound_episodes(cli):
    status, _, err = cli("evaluate", "--replay", "--bound-episodes", BOUND_EPISODES)
    assert (status, "leave out" in err) == (2, True)
