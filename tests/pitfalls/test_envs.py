"""Sources, the band, and the conventions of Gymnasium and SB3 that a batch in one object could miss."""

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers import TimeAwareObservation
from playing import CELL, CELLS
from stable_baselines3.common.vec_env import DummyVecEnv

from switchenv import CellChannelBlock, CellTrafficBlock, ChannelBlock, InputError, load_scenario
from switchenv.agents.sb3 import SwitchVecEnv
from switchenv.scenario.ids import ENV_DEFAULTS

ENV = "SwitchDFT-Traffic-v0"
SHORT = {"episode.slots": 5}
FAMILIES = pytest.mark.parametrize("env_id", [ENV, *CELLS])
USES = {
    "spawn": lambda rng: rng.spawn(2)[1],
    "bits": lambda rng: np.random.Generator(rng.bit_generator.spawn(1)[0]),
    "sequence": lambda rng: np.random.default_rng(rng.bit_generator.seed_seq),
    "entropy": lambda rng: np.random.default_rng(rng.bit_generator.seed_seq.entropy),
    "jumped": lambda rng: np.random.Generator(rng.bit_generator.jumped()),
}


class Traffic:
    def __init__(self, use):
        self.use, self.rng = use, None

    def reset(self, rng):
        self.rng = (self.rng or rng) if self.use == "kept" else USES[self.use](rng)

    def generate(self, reference_snr):
        return self.rng.uniform(0, 1000, len(reference_snr))


class Channel(Traffic):
    def generate(self, slots):
        return ChannelBlock(self.rng.uniform(-120, -100, slots), 3.0)


class CellTraffic(Traffic):
    def reset(self, rng, users):
        super().reset(rng)
        self.users = users

    def generate(self, steps):
        return CellTrafficBlock(self.rng.uniform(1e3, 1e6, (steps, self.users)))


class CellChannel(CellTraffic):
    def generate(self, steps):
        return CellChannelBlock(self.rng.uniform(-120, -100, (steps, self.users)), 3.0)


SOURCES = {
    ENV: {"traffic_source": Traffic, "channel_source": Channel},
    **dict.fromkeys(CELLS, {"traffic_source": CellTraffic, "channel_source": CellChannel}),  # noqa: RUF024
}
DRAWN = {ENV: ("backlog_se", "gain_large_scale"), **dict.fromkeys(CELLS, ("backlog_bits", "user_0_gain_db"))}


def lowest(env):
    """The action of the first level of each lever."""
    return np.zeros(env.action_space.shape, int)


@FAMILIES
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("use", [*USES, "kept"])
def test_the_seed_holds_for_every_use_of_the_generator(env_id, use, threads):
    sources = {name: kind(use) for name, kind in SOURCES[env_id].items()}
    env = gymnasium.make_vec(env_id, 3, scenario=SHORT, threads=threads, **sources)

    def draws(seed):
        seen = env.decode_observation(env.reset(seed=seed)[0])
        return np.stack([seen[name] for name in DRAWN[env_id]])

    first, following, shifted = draws(0), draws(None), draws(1)
    assert len(np.unique([first, following])) == 12
    np.testing.assert_array_equal(shifted[:, :2], first[:, 1:])
    np.testing.assert_array_equal(draws(0), first)


@FAMILIES
@pytest.mark.parametrize("name", ["traffic_source", "channel_source"])
def test_an_empty_source_is_used(env_id, name):
    kind = SOURCES[env_id][name]
    empty = type("Empty", (kind,), {"__len__": lambda self: 0})
    envs = [gymnasium.make(env_id, **{name: each}) for each in (empty("kept"), kind("kept"), None)]
    found, wanted, built_in = ([env.reset(seed=seed)[0] for seed in range(9)] for env in envs)
    np.testing.assert_array_equal(found, wanted)
    assert not np.array_equal(found, built_in)


@pytest.mark.parametrize(
    ("radio", "band_mhz"),
    [
        ({"bandwidth_mhz": 100}, 90),
        ({"subcarriers": 600}, 18),
        ({"bandwidth_mhz": 100, "spacing_khz": 30}, 90),
        ({"overhead": 0.5}, 18),
        ({"subcarriers": 1320}, 19.8),
    ],
)
def test_the_fading_spans_the_band_that_carries_the_bits(radio, band_mhz):
    """A channel depends on frequency only through frequency × delay."""

    def selectivity(radio, delay_spread_ns):
        channel = {"delay_spread_ns": delay_spread_ns, "speed_kmh": 0}
        env = gymnasium.make_vec(ENV, 4, scenario={"radio": radio, "channel": channel} | SHORT)
        seen = env.decode_observation(env.reset(seed=0)[0])
        return seen["gain_simo_harmonic"] / seen["gain_large_scale"]

    np.testing.assert_allclose(selectivity(radio, 50), selectivity({}, 50 * band_mhz / 18), rtol=1e-3)


def test_a_cells_bits_noise_and_fading_follow_its_bandwidth():
    """A part of the band has that share of the noise and the bits, and fades alike at longer delays."""
    share = 51 / 273  # of the resource blocks, by TS 38.104

    def sent(bandwidth_mhz, scale):
        radio = {"bandwidth_mhz": bandwidth_mhz, "aclr_limit_db": None}
        channel = {"delay_spread_ns": 100 / scale, "path_loss_db": 120 - 10 * np.log10(scale)}
        keys = {"radio": radio, "channel": channel, "amplifier.crest_reduction": False, "cell.users": 1}
        keys |= {"traffic.mix": {"ftp3": 1}, "traffic.ftp_interval_ms": 2, "traffic.ftp_file_mbyte": 0.3}
        env = gymnasium.make_vec(CELL, 8, scenario=keys | {"traffic.load": [0.01, 100]})
        env.reset(seed=0)
        info = [env.step([env.encode_action("dft", chains=2, backoff_db=12)] * 8)[4] for _ in range(3)][-1]
        return info["sinr_db"], info["delivered_bits"] / scale, info["backlog_bits"] > 0

    (wide_db, wide_bits, is_full), (narrow_db, narrow_bits, _) = sent(100, 1), sent(20, share)
    assert wide_bits[is_full].any()
    assert narrow_db == pytest.approx(wide_db, abs=0.02)
    assert narrow_bits[is_full] == pytest.approx(wide_bits[is_full], rel=5e-3)


@pytest.mark.parametrize("env_id", ENV_DEFAULTS)
def test_the_spec_has_the_horizon_of_the_scenario(env_id):
    slots = load_scenario(env_id).episode.slots
    assert gymnasium.make(env_id).spec.max_episode_steps == slots
    longer = {"episode.slots": slots + 3}
    env = gymnasium.make(env_id, scenario=longer)
    env = TimeAwareObservation(gymnasium.make(EnvSpec.from_json(env.spec.to_json())), normalize_time=True)
    env.reset(seed=0)
    steps = [env.step(lowest(env)) for _ in range(slots + 3)]
    assert [step[3] for step in steps] == [False] * (slots + 2) + [True]
    assert steps[-1][0][-1] == 1
    for limit, horizon in (None, slots + 3), (-1, slots + 3), (7, 7), (10**6, slots + 3):
        envs = gymnasium.make_vec(env_id, 2, scenario=longer, max_episode_steps=limit)
        assert envs.spec.max_episode_steps == gymnasium.make_vec(envs.spec).spec.max_episode_steps == horizon


@pytest.mark.parametrize("mode", ["sync", "async"])
@FAMILIES
def test_time_aware_observations_work_in_gymnasiums_vector_envs(env_id, mode):
    envs = gymnasium.make_vec(env_id, 1, mode, wrappers=[TimeAwareObservation], scenario=SHORT)
    assert envs.single_observation_space.high[-1] == envs.get_attr("spec")[0].max_episode_steps == 5
    envs.close()


@FAMILIES
def test_the_native_vector_env_takes_and_gives_what_sync_vector_env_does(env_id):
    arguments = {"actions": "discrete", "scenario": SHORT, "max_episode_steps": -1, "render_mode": "ansi"}
    native, sync = (gymnasium.make_vec(env_id, 2, mode, **arguments) for mode in (None, "sync"))
    for env in native, sync:
        env.reset(seed=0)
    for action in range(40, 48):
        step, wanted = (env.step(np.full((2, 1), action)) for env in (native, sync))
        assert data_equivalence(step, wanted, exact=True)
        for values in step[4].values():
            values[:] = 0
        assert native.render() == sync.render()
    for name in "scenario", "action_space", "render":
        assert native.get_attr(name) == sync.get_attr(name)
    assert native.call("decode_action", 5) == sync.call("decode_action", 5)


@FAMILIES
def test_without_autoreset_a_step_past_the_limit_is_refused(env_id):
    env = gymnasium.make_vec(env_id, 1, autoreset_mode="Disabled", max_episode_steps=1)
    env.reset(seed=0)
    assert env.step(lowest(env))[3].all()
    with pytest.raises(ResetNeeded):
        env.step(lowest(env))


@pytest.mark.parametrize("name", ["scenario", "observation_names", "action_codec", "max_episode_steps"])
@FAMILIES
def test_what_an_environment_was_built_from_cannot_be_replaced(env_id, name):
    for assign in (
        gymnasium.make(env_id).set_wrapper_attr,
        gymnasium.make_vec(env_id, 2).__setattr__,
        gymnasium.make_vec(env_id, 2, "sync").set_attr,
        SwitchVecEnv(env_id, 2).set_attr,
    ):
        with pytest.raises(InputError, match=f"{name} is fixed"):
            assign(name, load_scenario(env_id, SHORT))


@FAMILIES
def test_a_render_mode_that_is_assigned_takes_effect(env_id):
    late, early = (gymnasium.make(env_id, render_mode=mode).unwrapped for mode in (None, "ansi"))
    late.render_mode = "ansi"
    for env in late, early:
        env.reset(seed=0)
        env.step(lowest(env))
    assert late.render() == early.render()


@FAMILIES
def test_the_sb3_adapter_does_what_dummy_vec_env_does_or_refuses(env_id):
    arguments = {"max_episode_steps": 2, "render_mode": "rgb_array"}
    ours = SwitchVecEnv(env_id, 2, **arguments)
    theirs = DummyVecEnv([lambda: gymnasium.make(env_id, **arguments)] * 2)
    assert data_equivalence(*(env.env_method("reset", seed=3) for env in (ours, theirs)))
    for refused in (
        lambda: ours.env_method("reset", indices=[0]),
        lambda: ours.env_method("step", [0, 0, 0]),
        lambda: ours.set_attr("tag", 1, indices=1),
        lambda: ours.set_attr("reward", "ee"),
    ):
        with pytest.raises(InputError):
            refused()
    for done in False, True, False:
        found, wanted = (env.step(np.array([lowest(env), lowest(env) + 1]))[:3] for env in (ours, theirs))
        assert data_equivalence(found, wanted)
        assert found[2].tolist() == [done] * 2
    np.testing.assert_array_equal(ours.render(), theirs.render())
    # Gymnasium 1.2's SyncVectorEnv writes this key into the metadata of the environment's class.
    assert ours.metadata == {key: value for key, value in theirs.metadata.items() if key != "autoreset_mode"}


@pytest.mark.parametrize("env_id", CELLS)
def test_user_info_is_the_same_however_the_cells_are_run(env_id):
    busy = {"scenario": {"traffic.load": 20}}
    native, sync = (gymnasium.make_vec(env_id, 2, mode, **busy) for mode in (None, "sync"))
    ours, theirs = SwitchVecEnv(env_id, 2, **busy), DummyVecEnv([lambda: gymnasium.make(env_id, **busy)] * 2)
    with pytest.raises(ResetNeeded):
        native.user_info()
    for env in native, sync:
        env.reset(seed=4)
    for env in ours, theirs:
        env.seed(4)
        env.reset()
    for _ in range(9):
        *_, info = [
            env.step(np.array([native.encode_action("cp", users=2)] * 2))
            for env in (sync, ours, theirs, native)
        ][-1]
    alone = sync.call("user_info")
    for found in native.call("user_info"), ours.env_method("user_info"), theirs.env_method("user_info"):
        np.testing.assert_equal(tuple(found), alone)
    np.testing.assert_equal(ours.env_method("user_info", indices=1), [alone[1]])
    for figures in native.user_info(), ours.user_info():
        np.testing.assert_equal(figures, {key: np.array([each[key] for each in alone]) for key in alone[0]})
    assert info["delivered_bits"].all()
    for key in "offered_bits", "delivered_bits", "backlog_bits", "layers":
        assert np.array_equal(figures[key].sum(axis=1), info[key])
