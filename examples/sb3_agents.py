"""Plain Stable-Baselines3, an algorithm for each action space, then scored beside the FP switcher.

python examples/sb3_agents.py ppo    # or dqn, sac
python examples/sb3_agents.py ppo --env switchenv:SwitchDFT-Cell-v1 --gamma 0.98
"""

import argparse

import torch
from stable_baselines3 import DQN, PPO, SAC
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecNormalize

import switchenv

ENV_ID = "switchenv:SwitchDFT-v0"
OFF_POLICY = {"learning_rate": 1e-3, "batch_size": 256, "policy_kwargs": {"net_arch": [64, 64]}}
ALGORITHMS = {  # the class, its action space, its steps and its settings
    "ppo": (
        PPO,
        "multidiscrete",
        200_000,
        {
            "n_steps": 128,
            "batch_size": 512,
            "n_epochs": 4,
            "ent_coef": 0.01,
            "learning_rate": LinearSchedule(3e-3, 0, 1),
        },
    ),
    "dqn": (DQN, "discrete", 200_000, OFF_POLICY | {"train_freq": 1, "exploration_fraction": 0.5}),
    "sac": (SAC, "continuous", 100_000, OFF_POLICY),
}


def train(
    name: str, steps: int | None = None, seed: int = 0, env_id: str = ENV_ID, gamma: float = 0.0
) -> BaseAlgorithm:
    algorithm, actions, usual_steps, settings = ALGORITHMS[name]
    envs = make_vec_env(env_id, n_envs=32, seed=seed, env_kwargs={"actions": actions})
    envs = VecNormalize(envs, norm_obs=False, gamma=gamma)  # observations are of order one already
    model = algorithm("MlpPolicy", envs, gamma=gamma, seed=seed, device="cpu", **settings)
    return model.learn(steps or usual_steps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithm", choices=ALGORITHMS)
    parser.add_argument("--steps", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--env", default=ENV_ID)
    parser.add_argument("--gamma", type=float, default=0.0, help="with a queue, try 0.98")
    parser.add_argument("--episodes", type=int, default=256, help="how many the score is taken over")
    args = parser.parse_args()
    torch.set_num_threads(1)
    model = train(args.algorithm, args.steps, args.seed, args.env, args.gamma)
    score = switchenv.evaluate({"agent": model}, args.env, episodes=args.episodes)["policies"]["agent"]
    measure = "reward" if "reward_vs_reference" in score else "cost"  # with a queue, the reward is a cost
    print(f"{score[f'{measure}_vs_reference']:.1%} of FP's {measure}")


if __name__ == "__main__":
    main()
