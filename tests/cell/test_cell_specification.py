"""The docstring of `CellEnv` is its specification, so it is held against the environment."""

import doctest
import inspect
import re

import gymnasium
import numpy as np
import pytest
from playing import CELL, CELL_V1, CELLS, KINDS, make, some_actions
from specifications import SCALES, keys, rows, section

from switchenv.cell.env import CellEnv
from switchenv.scenario import load_scenario

TEXT = inspect.getdoc(CellEnv)


def test_the_example_runs():
    example = doctest.DocTestParser().get_doctest(TEXT, {}, "CellEnv", None, 0)
    assert doctest.DocTestRunner().run(example) == (0, 7)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("env_id", CELLS)
def test_the_action_spaces_are_as_stated(env_id, kind):
    spaces = {row[0]: row[1] for row in rows(section(TEXT, "Action Space"))}
    assert spaces[f'"{kind}"'] == str(gymnasium.make(env_id, actions=kind).action_space)


def test_the_observation_is_as_stated():
    env, table = make(CELL_V1, envs=8), rows(section(TEXT, "Observation Space"))
    env.reset(seed=0)
    observations = np.concatenate([env.step(action)[0] for action in some_actions(env, 60)])
    physical = env.decode_observation(observations)
    assert f"{observations.shape[1]} float32 entries" in TEXT
    assert [row[1] for row in table] == [name for name in physical if not re.match("user_[^0]", name)]
    for number, name, scale, _ in table:
        assert observations[:, int(number)] == pytest.approx(SCALES[scale](physical[name]), abs=1e-5)


def test_the_info_and_the_reward_are_as_stated():
    env = make(CELL_V1, 20).unwrapped
    assert not any(env.reset(seed=0)[1].values())
    _, reward, _, _, info = [env.step(env.encode_action("cp", chains=1)) for _ in range(20)][-1]
    assert reward == pytest.approx(-sum(info[key] for key in keys(section(TEXT, "Rewards"))))
    assert keys(section(TEXT, "Info")) | keys(section(TEXT, "Rewards")) == set(info)
    assert keys(inspect.getdoc(env.user_info)) == set(env.user_info())
    assert env.decode_action(env.encode_action("cp")) == ("cp", 64, 1, 7.0, 0)


def test_the_versions_differ_as_stated():
    old, new = (load_scenario(env_id).model_dump() for env_id in CELLS)
    changed = {
        f"{table}.{key}": [str(value), str(new[table][key])]
        for table in old.keys() - {"baselines"}
        for key, value in old[table].items()
        if value != new[table][key]
    }
    assert changed == {row[0]: row[1:3] for row in rows(section(TEXT, "Versions"))}
    old, new = make(CELL).unwrapped, make(CELL_V1).unwrapped
    assert old.observation_names == new.observation_names[:37]
    assert new.reset()[1].keys() - old.reset()[1].keys() == {"listened", "report_age_ms", "energy_uplink_j"}
