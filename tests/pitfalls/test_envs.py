"""Sources, the band, and the conventions of Gymnasium and SB3 that a batch in one object could miss."""

import gymnasium
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers import TimeAwareObservation
from stable_baselines3.common.vec_env import DummyVecEnv

from switchenv import ChannelBlock, InputError, load_scenario
from switchenv.agents.sb3 import SwitchVecEnv
from switchenv.scenario.ids import ENV_DEFAULTS

ENV = "SwitchDFT-Traffic-v0"
SHORT = {"episode.slots": 5}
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


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("use", [*USES, "kept"])
def test_the_seed_holds_for_every_use_of_the_generator(use, threads):
    sources = {"traffic_source": Traffic(use), "channel_source": Channel(use)}
    env = gymnasium.make_vec(ENV, 3, scenario=SHORT, threads=threads, **sources)

    def draws(seed):
        seen = env.decode_observation(env.reset(seed=seed)[0])
        return np.stack([seen["backlog_se"], seen["gain_large_scale"]])

    first, following, shifted = draws(0), draws(None), draws(1)
    assert len(np.unique([first, following])) == 12
    np.testing.assert_array_equal(shifted[:, :2], first[:, 1:])
    np.testing.assert_array_equal(draws(0), first)


@pytest.mark.parametrize(("name", "kind"), [("traffic_source", Traffic), ("channel_source", Channel)])
def test_an_empty_source_is_used(name, kind):
    empty = type("Empty", (kind,), {"__len__": lambda self: 0})
    found, wanted = (gymnasium.make(ENV, **{name: k("kept")}).reset(seed=0)[0] for k in (empty, kind))
    np.testing.assert_array_equal(found, wanted)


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


@pytest.mark.parametrize("env_id", ENV_DEFAULTS)
def test_the_spec_has_the_horizon_of_the_scenario(env_id):
    slots = load_scenario(env_id).episode.slots
    assert gymnasium.make(env_id).spec.max_episode_steps == slots
    longer = {"episode.slots": slots + 3}
    env = gymnasium.make(env_id, scenario=longer)
    env = TimeAwareObservation(gymnasium.make(EnvSpec.from_json(env.spec.to_json())), normalize_time=True)
    env.reset(seed=0)
    steps = [env.step([0, 0, 0]) for _ in range(slots + 3)]
    assert [step[3] for step in steps] == [False] * (slots + 2) + [True]
    assert steps[-1][0][-1] == 1
    for limit, horizon in (None, slots + 3), (-1, slots + 3), (7, 7), (10**6, slots + 3):
        envs = gymnasium.make_vec(env_id, 2, scenario=longer, max_episode_steps=limit)
        assert envs.spec.max_episode_steps == gymnasium.make_vec(envs.spec).spec.max_episode_steps == horizon


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_time_aware_observations_work_in_gymnasiums_vector_envs(mode):
    envs = gymnasium.make_vec(ENV, 1, mode, wrappers=[TimeAwareObservation], scenario=SHORT)
    assert envs.single_observation_space.high[-1] == envs.get_attr("spec")[0].max_episode_steps == 5
    envs.close()


def test_the_native_vector_env_takes_and_gives_what_sync_vector_env_does():
    arguments = {"actions": "discrete", "scenario": SHORT, "max_episode_steps": -1, "render_mode": "ansi"}
    native, sync = (gymnasium.make_vec(ENV, 2, mode, **arguments) for mode in (None, "sync"))
    for env in native, sync:
        env.reset(seed=0)
    for action in range(100, 108):
        step, wanted = (env.step(np.full((2, 1), action)) for env in (native, sync))
        assert data_equivalence(step, wanted, exact=True)
        for values in step[4].values():
            values[:] = 0
        assert native.render() == sync.render()
    for name in "scenario", "action_space", "render":
        assert native.get_attr(name) == sync.get_attr(name)
    assert native.call("decode_action", 5) == sync.call("decode_action", 5)


def test_without_autoreset_a_step_past_the_limit_is_refused():
    env = gymnasium.make_vec(ENV, 1, autoreset_mode="Disabled", max_episode_steps=1)
    env.reset(seed=0)
    assert env.step([[0, 0, 0]])[3].all()
    with pytest.raises(ResetNeeded):
        env.step([[0, 0, 0]])


@pytest.mark.parametrize("name", ["scenario", "observation_names", "action_codec", "max_episode_steps"])
def test_what_an_environment_was_built_from_cannot_be_replaced(name):
    for assign in (
        gymnasium.make(ENV).set_wrapper_attr,
        gymnasium.make_vec(ENV, 2).__setattr__,
        gymnasium.make_vec(ENV, 2, "sync").set_attr,
        SwitchVecEnv(ENV, 2).set_attr,
    ):
        with pytest.raises(InputError, match=f"{name} is fixed"):
            assign(name, load_scenario(ENV, SHORT))


def test_a_render_mode_that_is_assigned_takes_effect():
    late, early = (gymnasium.make(ENV, render_mode=mode).unwrapped for mode in (None, "ansi"))
    late.render_mode = "ansi"
    for env in late, early:
        env.reset(seed=0)
        env.step([0, 0, 0])
    assert late.render() == early.render()


def test_the_sb3_adapter_does_what_dummy_vec_env_does_or_refuses():
    arguments = {"max_episode_steps": 2, "render_mode": "rgb_array"}
    ours = SwitchVecEnv(ENV, 2, **arguments)
    theirs = DummyVecEnv([lambda: gymnasium.make(ENV, **arguments)] * 2)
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
        found, wanted = (env.step(np.array([[0, 5, 0], [2, 5, 0]]))[:3] for env in (ours, theirs))
        assert data_equivalence(found, wanted)
        assert found[2].tolist() == [done] * 2
    np.testing.assert_array_equal(ours.render(), theirs.render())
    assert ours.metadata == theirs.metadata
