"""Actions and arguments as users give them, right and wrong."""

import re

import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from playing import CELLS, IDS, KINDS, ONE_ROW_IDS, WITH_CELLS, episode, make, some_actions, transcript

from switchenv import InputError

NAN = float("nan")
BAD_ACTIONS = {
    "multidiscrete": [[6, 0, 0], [0, -1, 0], [0, 0, 21], [0, 0.5, 0], [NAN, 0, 0], [0, np.inf, 0], [0, 0], 1],
    "discrete": [-1, 10**6, 2.5, NAN, np.inf, 10**400, [1, 2]],
    "continuous": [[0.0] * 3, 0.0],
}
ALLOWED = {"multidiscrete": "mode 0 to", "discrete": "from 0 to", "continuous": "none of them NaN"}


@pytest.mark.parametrize("env_id", ONE_ROW_IDS)
@pytest.mark.parametrize("kind", KINDS)
def test_a_bad_action_is_refused_with_what_is_allowed_and_changes_nothing(env_id, kind):
    env = make(env_id, actions=kind)
    expected = episode(env, 0)
    actions = some_actions(env, 30)
    episode(env, 0, steps=10)
    with_nan = np.where(np.arange(actions[0].size) == actions[0].size - 1, NAN, 0)
    bad = BAD_ACTIONS[kind]
    if env_id in CELLS and kind == "multidiscrete":
        bad = [*([*action, 0, 0] for action in bad[:-1]), [0, 0, 0], [0, 0, 0, 0, 4], 1]
    for action in *bad, with_nan, None, "simo-dft", {"mode": 0}, [], [[0], [0, 0]]:
        for call in env.step, env.unwrapped.decode_action:
            with pytest.raises(InputError, match=f"^invalid action .*{ALLOWED[kind]}.*$"):
                call(action)
    assert np.array_equal(transcript(env, actions[10:]), expected[10:])


@pytest.mark.parametrize("env_id", IDS)
def test_one_bad_action_stops_the_whole_batch_before_any_is_played(env_id):
    env = make(env_id, envs=3)
    expected = episode(env, 0)
    actions = some_actions(env, 30)
    env.reset(seed=0)
    bad = np.zeros_like(actions[0])
    bad[2, ..., 1] = 99
    with pytest.raises(InputError, match=r"invalid action \[0.0, 99.0, 0.0"):
        env.step(bad)
    with pytest.raises(InputError, match=re.escape(f"must have shape {bad.shape}, not (3,)")):
        env.step([0, 0, 0])
    assert np.array_equal(transcript(env, actions), expected)


@pytest.mark.parametrize("env_id", IDS)
def test_continuous_actions_outside_the_box_are_clipped(env_id):
    env = make(env_id, actions="continuous")
    wild = 3 * some_actions(env, 100)
    wild[::7, -1] = -np.inf
    wild[::5, -2] = np.inf
    played = []
    for actions in wild, wild.clip(-1, 1):
        env.reset(seed=0)
        played.append(transcript(env, actions))
    assert np.array_equal(*played)


@pytest.mark.parametrize("env_id", [IDS[1], *WITH_CELLS])
def test_an_action_may_have_any_numeric_type_or_memory_layout(env_id):
    env = make(env_id, envs=4)
    expected = episode(env, 0)
    actions = some_actions(env, 30)
    for given in (
        actions.tolist(),
        actions.astype(np.uint8),
        actions.astype(">f4"),
        np.asfortranarray(actions),
    ):
        env.reset(seed=0)
        assert np.array_equal(transcript(env, given), expected)


@pytest.mark.parametrize("env_id", IDS)
def test_a_step_before_a_reset_or_after_the_end_is_refused(env_id):
    single = make(env_id, 3)
    vector = make(env_id, 3, envs=2, autoreset_mode="Disabled")
    for env in single, make(env_id, 3).unwrapped, vector:
        with pytest.raises(ResetNeeded, match="reset"):
            env.step(env.action_space.sample())
        episode(env, 0, steps=3)
        with pytest.raises(ResetNeeded, match="after an episode is truncated"):
            env.step(env.action_space.sample())


@pytest.mark.parametrize("kind", KINDS)
def test_an_encoded_decision_is_played_on_the_safe_side(kind):
    env = make(IDS[0], settings={"traffic.demand_peak": 0}, actions=kind).unwrapped
    env.reset(seed=0)
    for backoff_db, reduction_db in np.random.default_rng(0).uniform([5.5, 2], [9, 18], (50, 2)):
        info = env.step(env.encode_action("simo-dft", backoff_db, reduction_db))[4]
        excess_db = 10 * np.log10(info["tx_power_w"]) - (14 - backoff_db - reduction_db)
        assert info["mode"] == 1
        assert 0 <= info["backoff_db"] - backoff_db <= (1e-4 if kind == "continuous" else 1)
        assert 0 <= excess_db <= (1e-4 if kind == "continuous" else 2)


@pytest.mark.parametrize(
    ("decision", "message"),
    [
        (("simo-dtf",), "did you mean 'simo-dft'"),
        (("deep-sleep",), "allowed: simo-cp, simo-dft, mimo-cp$"),
        (("simo-cp", -1), "backoff_db must be from 0 to"),
        (("simo-cp", NAN), "backoff_db must be from 0 to"),
        (("simo-cp", 8, 21), "power_reduction_db must be from 0 to 20"),
    ],
)
def test_a_decision_that_cannot_be_encoded_is_refused(decision, message):
    with pytest.raises(InputError, match=message):
        make(IDS[0]).unwrapped.encode_action(*decision)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"actions": "continous"}, "did you mean 'continuous'"),
        ({"reward": "bits"}, "reward.kind"),
        ({"render_mode": "rgb"}, "allowed: rgb_array, human, ansi"),
        ({"autoreset_mode": "never"}, "allowed: NextStep, SameStep, Disabled"),
        ({"threads": 0}, "threads must be a whole number from 1"),
        ({"max_episode_steps": 0}, "max_episode_steps must be at least 1"),
        ({"envs": 10**6}, "num_envs must be a whole number from 1 to 65536"),
        ({"envs": 60_000, "settings": {"channel.subbands": 1200}}, "GiB.*lower num_envs"),
        ({"settings": {"radio.evm_limit_db": -120}}, "evm_limit_db = -120: the amplifier cannot meet it"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        make(IDS[0], **{"envs": 2} | arguments)


def test_the_vector_env_refuses_a_partial_reset_and_too_few_seeds():
    env = make(IDS[0], envs=2)
    with pytest.raises(InputError, match="vectorization_mode='sync'"):
        env.reset(options={"reset_mask": np.array([True, False])})
    with pytest.raises(InputError, match="num_envs = 2 entries, not 1"):
        env.reset(seed=[1])
