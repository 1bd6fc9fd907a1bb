"""One policy for all cells of a network, trained through PettingZoo with SuperSuit and Stable-Baselines3.

pip install supersuit
python examples/pettingzoo_ppo.py
"""

import argparse

import supersuit
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.utils import set_random_seed
from stable_baselines3.common.vec_env import VecNormalize

import switchenv

ENV_ID = "SwitchDFT-Network-v0"
GAMMA = 0.95
# Plain PPO needs a high price of delay. At a low one it learns only to sleep, because the penalty for that,
# a dropped file, comes 300 ms later.
SCENARIO = {"traffic.load": 1.0, "reward.delay_price_w_per_mbit": 100.0, "episode.slots": 500}


def train(scenario: dict, steps: int, seed: int) -> PPO:
    """Train one policy on the steps of all cells of one network."""
    set_random_seed(seed)  # SuperSuit's environments take no seed from PPO, so both are seeded here
    env = switchenv.parallel_env(ENV_ID, actions="discrete", scenario=scenario)
    env.reset(seed=seed)
    cells = supersuit.pettingzoo_env_to_vec_env_v1(env)  # each agent becomes a row, with the same policy
    cells = supersuit.concat_vec_envs_v1(cells, 1, base_class="stable_baselines3")
    cells = VecNormalize(cells, norm_obs=False, gamma=GAMMA)  # observations are of order one already
    settings = {"n_steps": 100, "batch_size": 300, "n_epochs": 4, "learning_rate": 1e-3, "ent_coef": 0.01}
    return PPO("MlpPolicy", cells, gamma=GAMMA, device="cpu", **settings).learn(steps)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=200_000, help="how many to train for, over all cells")
    parser.add_argument("--sites", type=int, default=7)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--episodes", type=int, default=12, help="how many networks the score is taken over")
    args = parser.parse_args()
    torch.set_num_threads(1)
    scenario = SCENARIO | {"network.sites": args.sites}
    model = train(scenario, args.steps, args.seed)
    score = switchenv.evaluate({"agent": model}, ENV_ID, scenario, args.episodes)["policies"]["agent"]
    print(f"{score['cost_above_empty_vs_tuned']:.1%} of tuned's cost above the empty cell")


if __name__ == "__main__":
    main()
