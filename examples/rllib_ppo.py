"""RLlib's PPO on the native vector environment, then scored beside the FP switcher.

python examples/rllib_ppo.py --steps 200000
"""

import argparse
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import torch

import switchenv

ENV_ID = "switchenv:SwitchDFT-v0"  # with the prefix, each Ray worker imports the package by itself
ENVS = 64
STEPS_PER_ITERATION = 4096


@contextmanager
def private_ray() -> Iterator[None]:
    """A Ray instance that talks to this machine alone.

    Ray asks the cloud metadata addresses where it runs, even with usage statistics off, unless
    ~/ray_bootstrap_config.yaml exists. So it gets a scratch home that has one.
    """
    with tempfile.TemporaryDirectory() as home:
        Path(home, "ray_bootstrap_config.yaml").write_text("{}")
        settings = {
            "HOME": home,
            "USERPROFILE": home,  # the home on Windows
            "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),
            "RAY_USAGE_STATS_ENABLED": "0",
            "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # loopback only, on Linux too
        }
        with patch.dict(os.environ, settings):
            import ray  # it reads the settings on import

            ray.init("local", include_dashboard=False)
            try:
                yield
            finally:
                ray.shutdown()


def greedy_policy(module: Any) -> Any:
    """An RLlib module as a policy that `switchenv.evaluate` can play."""

    def act(observations: np.ndarray) -> np.ndarray:
        logits = module.forward_inference({"obs": torch.as_tensor(observations)})["action_dist_inputs"]
        heads = logits.split(module.action_space.nvec.tolist(), dim=-1)
        return torch.stack([head.argmax(-1) for head in heads], dim=-1).numpy()

    return switchenv.as_policy(act, actions="multidiscrete", batched=True)


def train(steps: int, seed: int, env_id: str, gamma: float) -> Any:
    from ray.rllib.algorithms.ppo import PPOConfig
    from ray.rllib.core.rl_module.default_model_config import DefaultModelConfig

    algorithm = (
        PPOConfig()
        .environment(env_id, env_config={"actions": "multidiscrete"})
        .env_runners(
            num_env_runners=0, num_envs_per_env_runner=ENVS, gym_env_vectorize_mode="vector_entry_point"
        )
        .rl_module(model_config=DefaultModelConfig(fcnet_hiddens=[64, 64], vf_share_layers=False))
        .training(
            gamma=gamma,
            lr=[[0, 3e-3], [steps, 1e-4]],
            train_batch_size_per_learner=STEPS_PER_ITERATION,
            minibatch_size=512,
            num_epochs=4,
            clip_param=0.2,
            entropy_coeff=0.01,
            use_kl_loss=False,
            vf_clip_param=1e4,  # the default suits rewards near 1; these are tens of Mbit/J
        )
        .debugging(seed=seed)
        .build_algo()
    )
    for done in range(0, steps, STEPS_PER_ITERATION):
        mean_return = algorithm.train()["env_runners"].get("episode_return_mean", np.nan)
        if np.isfinite(mean_return):  # only when episodes have ended
            print(f"{done + STEPS_PER_ITERATION:>8} steps: return {mean_return:.0f}")
    policy = greedy_policy(algorithm.get_module())
    algorithm.stop()
    return policy


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=200_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--env", default=ENV_ID)
    parser.add_argument("--gamma", type=float, default=0.0, help="with a queue, try 0.98")
    parser.add_argument("--episodes", type=int, default=256, help="how many the score is taken over")
    args = parser.parse_args()
    torch.set_num_threads(1)
    with private_ray():
        policy = train(args.steps, args.seed, args.env, args.gamma)
    score = switchenv.evaluate({"agent": policy}, args.env, episodes=args.episodes)["policies"]["agent"]
    measure = "reward" if "reward_vs_reference" in score else "cost"  # with a queue, the reward is a cost
    print(f"{score[f'{measure}_vs_reference']:.1%} of FP's {measure}")


if __name__ == "__main__":
    main()
