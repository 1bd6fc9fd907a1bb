"""The SB3 adapter against SB3's own DummyVecEnv."""

import gymnasium
import numpy as np
import pytest
from playing import ONE_ROW_IDS
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor, VecNormalize

import switchenv
from switchenv.envs.sb3 import SwitchVecEnv

SHORT = {"episode.slots": 7}


@pytest.mark.parametrize("infos", [True, False])
@pytest.mark.parametrize("env_id", ONE_ROW_IDS)
def test_it_equals_dummy_vec_env_over_several_episodes(env_id, infos):
    ours = SwitchVecEnv(env_id, 3, scenario=SHORT, infos=infos)
    theirs = DummyVecEnv([lambda: gymnasium.make(env_id, scenario=SHORT)] * 3)
    assert ours.seed(5) == theirs.seed(5)
    np.testing.assert_allclose(ours.reset(), theirs.reset(), rtol=1e-5, atol=1e-6)
    ours.action_space.seed(0)
    for step in range(1, 23):
        actions = np.array([ours.action_space.sample() for _ in range(3)])
        *mine, my_infos = ours.step(actions)
        *expected, their_infos = theirs.step(actions)
        for found, wanted in zip(mine, expected, strict=True):
            assert found.dtype == wanted.dtype
            np.testing.assert_allclose(found, wanted, rtol=1e-5, atol=1e-6)
        for info, wanted in zip(my_infos, their_infos, strict=True):
            assert (
                info.get("TimeLimit.truncated", False) == ("terminal_observation" in info) == (step % 7 == 0)
            )
            assert not infos or info.keys() == wanted.keys()
            for key, value in info.items():
                np.testing.assert_allclose(value, wanted[key], rtol=1e-5, atol=1e-6)


def test_a_model_trained_elsewhere_is_evaluated_with_its_normalisation():
    env = VecNormalize(VecMonitor(SwitchVecEnv(num_envs=16)))
    model = PPO("MlpPolicy", env, n_steps=16, batch_size=256, n_epochs=1, seed=0, device="cpu").learn(256)

    def by_hand(observations):
        return model.predict(env.normalize_obs(observations), deterministic=True)[0]

    policies = {"raw": model, "wrapped": switchenv.as_policy(model, normalize=env)}
    policies["by hand"] = switchenv.as_policy(by_hand, batched=True)
    found = switchenv.evaluate(policies, episodes=4)["policies"]
    assert found["wrapped"] == found["by hand"] != found["raw"]
    with pytest.raises(switchenv.InputError, match="action space"):
        switchenv.evaluate({"mine": model}, "SwitchDFT-Sleep-v0")
