"""Faults that users of other environments have reported, as far as one process shows them."""

import copy
import json
import pickle

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.vector import AutoresetMode
from networks import saved_gains
from playing import IDS, KINDS, NETWORK, WITH_CELLS, episode, make, some_actions, transcript

pytestmark = pytest.mark.parametrize("env_id", IDS)
BOTH = pytest.mark.parametrize("envs", [None, 3], ids=["single", "vector"])


@pytest.mark.parametrize("kind", KINDS)
def test_gymnasiums_checker_passes_without_a_warning(env_id, kind):
    check_env(make(env_id, actions=kind).unwrapped, skip_render_check=True)


@pytest.mark.parametrize("kind", KINDS)
def test_sb3s_checker_passes_without_a_warning(env_id, kind):
    from stable_baselines3.common.env_checker import check_env

    if env_id == NETWORK:
        pytest.skip(
            "Stable-Baselines3 takes no action with a row for each cell; its adapter makes each an env"
        )
    check_env(make(env_id, actions=kind), warn=True)


@BOTH
def test_a_seed_gives_the_same_episode_on_a_used_environment(env_id, envs):
    used = make(env_id, 300, envs=envs)
    episode(used, 1, steps=250)
    assert np.array_equal(episode(used, 7, 250), episode(make(env_id, 300, envs=envs), 7, 250))


@BOTH
def test_other_seeds_and_unseeded_resets_differ(env_id, envs):
    env = make(env_id, envs=envs)
    seeds = 0, None, None, 10, 2**32, 2**63, np.uint64(2**64 - 1)
    firsts = [env.reset(seed=seed)[0] for seed in seeds]
    firsts += [make(env_id, envs=envs).reset()[0] for _ in range(2)]
    rows = np.reshape(firsts, (len(firsts) * (envs or 1), -1))
    assert len(np.unique(rows, axis=0)) == len(rows)
    assert np.array_equal(env.reset(seed=2**64 - 1)[0], firsts[len(seeds) - 1])


@pytest.mark.parametrize("path_loss_db", [0, 60, 170, 250])
@pytest.mark.parametrize("overload", [False, True])
@pytest.mark.filterwarnings("ignore:.* no effect", "ignore:.* is unusual", "ignore:overload")
def test_observations_stay_in_their_space(env_id, path_loss_db, overload, tmp_path):
    settings = {"channel.path_loss_db": path_loss_db}
    if env_id == NETWORK:  # two cells, whose users hear both almost alike
        settings = saved_gains(tmp_path, np.tile(np.eye(2) - 1 - max(path_loss_db, 20), (4, 1)))
    if overload:
        settings |= {"traffic.load": 100, "channel.speed_kmh": 1000}
        settings |= (
            {"reward.delay_price_w_per_mbit": 1e6} if env_id in WITH_CELLS else {"traffic.demand_peak": 10}
        )
    env = make(env_id, 150, settings, envs=12, actions="continuous")
    corners = np.where(some_actions(env, 150) > 0, np.inf, -1e30)
    corners[:, :6] = corners[0, :6]  # half of the environments never change their action
    assert env.reset(seed=0)[0] in env.observation_space
    for actions in corners:
        observations, rewards, _, _, info = env.step(actions)
        assert observations.dtype == np.float32
        assert observations in env.observation_space
        assert all(np.isfinite(values).all() for values in (rewards, *info.values()))
    assert env.observation_space.is_bounded()


@pytest.mark.parametrize("mode", [None, AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP])
def test_what_a_caller_keeps_never_changes(env_id, mode):
    env = make(env_id, 205, envs=2, autoreset_mode=mode) if mode else make(env_id, 205)
    kept = [env.reset(seed=0)]
    copies = copy.deepcopy(kept)
    for action in some_actions(env, 210 if mode else 205):
        kept.append(env.step(action))
        copies.append(pickle.loads(pickle.dumps(kept[-1])))
    env.reset(seed=1)
    assert data_equivalence(kept, copies, exact=True)


@BOTH
def test_a_caller_may_overwrite_what_it_got_and_what_it_gave(env_id, envs):
    env = make(env_id, envs=envs)
    expected, actions = episode(env, 0), some_actions(env, 30).astype(float)
    env.reset(seed=0)[0][:] = 0
    for action in actions[:-1]:
        *returned, info = env.step(action)
        for value in action, *returned, *info.values():
            if isinstance(value, np.ndarray):
                value[:] = 0
    assert np.array_equal(transcript(env, actions[-1:]), expected[-1:])


def test_the_time_limit_truncates_and_nothing_terminates(env_id):
    env = make(env_id)
    env.reset(seed=0)
    slots = 2000 if env_id in WITH_CELLS else 200 if env_id == "SwitchDFT-v0" else 1000
    ends = [env.step(action)[2:4] for action in some_actions(env, slots)]
    assert ends == [(False, False)] * (slots - 1) + [(False, True)]


@pytest.mark.parametrize("mode", list(AutoresetMode))
@pytest.mark.parametrize(
    ("kind", "slots", "limit", "episodes"),
    [("multidiscrete", 203, {}, 1), ("discrete", 1, {}, 2), ("continuous", 9, {"max_episode_steps": 4}, 2)],
)
def test_the_native_vector_env_equals_sync_vector_env(env_id, mode, kind, slots, limit, episodes):
    native = make(env_id, slots, envs=2, actions=kind, autoreset_mode=mode, **limit)
    sync = gymnasium.vector.SyncVectorEnv(
        [lambda: make(env_id, slots, actions=kind, **limit)] * 2, autoreset_mode=mode
    )
    assert type(native).__name__ == "SwitchVectorEnv"
    assert native.metadata["autoreset_mode"] is mode
    assert (native.observation_space, native.action_space) == (sync.observation_space, sync.action_space)
    assert data_equivalence(native.reset(seed=3), sync.reset(seed=3), exact=True)
    ends = 0
    for actions in some_actions(native, episodes * slots + 8):
        step = native.step(actions)
        assert data_equivalence(step, sync.step(actions), exact=True)
        ends += step[3].all()
        if mode is AutoresetMode.DISABLED and step[3].any():
            ours, theirs = (env.reset(options={"reset_mask": step[3].copy()}) for env in (native, sync))
            assert data_equivalence(ours, theirs, exact=True)
    assert ends >= episodes


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize("arguments", [{}, {"envs": 2}, {"envs": 2, "threads": 2}])
def test_a_copy_continues_identically_and_independently(env_id, duplicate, arguments):
    env = make(env_id, 230, **arguments)
    episode(env, 0, steps=190)
    twin, actions = duplicate(env), some_actions(env, 40, seed=1)
    played = [(transcript(one, actions), episode(one, None)) for one in (env, twin)]
    assert data_equivalence(*played, exact=True)


def test_flat_indices_round_trip(env_id):
    flat, multi = (make(env_id, actions=kind).unwrapped for kind in ("discrete", "multidiscrete"))
    if env_id in WITH_CELLS:  # a short list, not the whole product
        triples = np.array(flat.action_codec.levels()["decisions"])
    else:
        triples = np.array(list(np.ndindex(*multi.action_space.nvec)))
    assert flat.action_codec.space().n == len(triples)
    decisions = flat.action_codec.decode(np.arange(len(triples)))
    assert np.array_equal(decisions, multi.action_codec.decode(triples))
    assert np.array_equal(flat.action_codec.encode(*decisions), np.arange(len(triples)))
    assert np.array_equal(multi.action_codec.encode(*decisions), triples)

    awake = np.flatnonzero(triples[:, 0] < 4 - (env_id in WITH_CELLS))
    indices = np.random.default_rng(0).choice(awake, (100, *flat.action_space.shape))
    indices[96] = len(triples) - 1
    flat.reset(seed=0)
    multi.reset(seed=0)
    assert np.array_equal(transcript(flat, indices), transcript(multi, triples[indices]))


@BOTH
def test_info_keeps_its_keys_and_types_whatever_the_reset_options(env_id, envs):
    env = make(env_id, 100, envs=envs)
    _, first = env.reset(seed=0, options={"unheard_of": 1})
    layout = {key: (np.asarray(value).dtype, np.shape(value)) for key, value in first.items()}
    assert {dtype.kind for dtype, _ in layout.values()} <= set("bif")
    for action in some_actions(env, 103 if envs else 100):
        info = env.step(action)[4]
        assert {key: (np.asarray(value).dtype, np.shape(value)) for key, value in info.items()} == layout


def test_the_spec_survives_json(env_id):
    env = make(env_id, settings={"channel": {"speed_kmh": [105, 110]}}, actions="discrete")
    text = env.spec.to_json()
    assert json.loads(text)["id"] == env_id
    assert np.array_equal(episode(gymnasium.make(EnvSpec.from_json(text)), 0), episode(env, 0))
