"""A compact PPO on Gymnasium's vector API, then scored beside the FP switcher.

python examples/vector_ppo.py
python examples/vector_ppo.py --env switchenv:SwitchDFT-Traffic-v0 --gamma 0.97 --steps 4000000
"""

import argparse
from dataclasses import dataclass, fields
from typing import Any

import gymnasium
import numpy as np
import torch
from gymnasium.vector import AutoresetMode, VectorEnv
from torch import Tensor, nn

import switchenv


@dataclass
class Settings:
    env: str = "switchenv:SwitchDFT-v0"
    steps: int = 250_000
    seed: int = 0
    envs: int = 128
    rollout: int = 32  # steps of each environment between updates
    batch: int = 512
    epochs: int = 4
    learning_rate: float = 3e-3  # falls linearly to 0
    gamma: float = 0.0  # no action changes a later slot of SwitchDFT-v0
    gae_lambda: float = 0.9
    clip: float = 0.2
    entropy: float = 0.01


def network(inputs: int, outputs: int) -> nn.Module:
    return nn.Sequential(
        nn.Linear(inputs, 64), nn.Tanh(), nn.Linear(64, 64), nn.Tanh(), nn.Linear(64, outputs)
    )


class Agent(nn.Module):
    """A critic, and an actor with a categorical head each for the mode, the backoff and the power."""

    def __init__(self, envs: VectorEnv) -> None:
        super().__init__()
        self.action_space = envs.single_action_space
        self.sizes = self.action_space.nvec.tolist()
        self.actor = network(*envs.single_observation_space.shape, sum(self.sizes))
        self.critic = nn.Sequential(network(*envs.single_observation_space.shape, 1), nn.Flatten(-2))

    def heads(self, observation: Tensor) -> list[Tensor]:
        return [logits.log_softmax(-1) for logits in self.actor(observation).split(self.sizes, -1)]

    def evaluate_actions(self, observation: Tensor, action: Tensor) -> tuple[Tensor, Tensor]:
        """Return the log-probability of each action, and the entropy."""
        heads = self.heads(observation)
        log_p = sum(head.gather(-1, action[:, [i]])[:, 0] for i, head in enumerate(heads))
        return log_p, -sum((head.exp() * head).sum(-1) for head in heads)

    @torch.no_grad()
    def predict(
        self, observation: np.ndarray, deterministic: bool = True, **_: Any
    ) -> tuple[np.ndarray, None]:
        heads = self.heads(torch.as_tensor(observation))
        picks = [head.argmax(-1) if deterministic else head.exp().multinomial(1)[..., 0] for head in heads]
        return torch.stack(picks, -1).numpy(), None


def collect(
    envs: VectorEnv, agent: Agent, observation: np.ndarray, steps: int
) -> tuple[np.ndarray, list[Tensor]]:
    """Return the latest observation, and the rollout as tensors of shape (steps, envs, ...)."""
    rollout = []
    for _ in range(steps):
        action, _ = agent.predict(observation, deterministic=False)
        following, reward, _, truncated, info = envs.step(action)  # these episodes never terminate
        reached = np.stack(info["final_obs"]) if truncated.all() else following  # they all end together
        rollout.append((observation, action, reward.astype(np.float32), reached, truncated))
        observation = following
    return observation, [torch.as_tensor(np.stack(column)) for column in zip(*rollout, strict=True)]


def advantages(errors: Tensor, truncated: Tensor, decay: float) -> Tensor:
    """Return the generalised advantage estimates (GAE) from one-step errors, within each episode."""
    result = errors.clone()
    for t in reversed(range(len(errors) - 1)):
        result[t] += decay * ~truncated[t] * result[t + 1]
    return result


def train(settings: Settings) -> Agent:
    torch.manual_seed(settings.seed)
    # Same-step autoreset makes every step a real transition.
    envs = gymnasium.make_vec(settings.env, settings.envs, autoreset_mode=AutoresetMode.SAME_STEP)
    envs = gymnasium.wrappers.vector.NormalizeReward(envs, gamma=settings.gamma)
    agent = Agent(envs)
    optimiser = torch.optim.Adam(agent.parameters(), settings.learning_rate, eps=1e-5)
    observation, _ = envs.reset(seed=settings.seed * settings.envs)
    for done in range(0, settings.steps, settings.envs * settings.rollout):
        optimiser.param_groups[0]["lr"] = settings.learning_rate * (1 - done / settings.steps)
        observation, (seen, action, reward, reached, truncated) = collect(
            envs, agent, observation, settings.rollout
        )
        with torch.no_grad():
            value = agent.critic(seen)
            errors = reward + settings.gamma * agent.critic(reached) - value  # a time limit still bootstraps
            advantage = advantages(errors, truncated, settings.gamma * settings.gae_lambda).flatten()
            target = value.flatten() + advantage
            seen = seen.flatten(0, 1)
            action = action.flatten(0, 1)
            advantage = (advantage - advantage.mean()) / (advantage.std() + 1e-8)
            old_log_p, _ = agent.evaluate_actions(seen, action)
        for _ in range(settings.epochs):
            for rows in torch.randperm(len(seen)).split(settings.batch):
                log_p, entropy = agent.evaluate_actions(seen[rows], action[rows])
                ratio = (log_p - old_log_p[rows]).exp()
                clipped = ratio.clamp(1 - settings.clip, 1 + settings.clip)
                gain = torch.minimum(ratio * advantage[rows], clipped * advantage[rows])
                miss = (agent.critic(seen[rows]) - target[rows]).square()
                optimiser.zero_grad()
                (0.5 * miss - gain - settings.entropy * entropy).mean().backward()
                nn.utils.clip_grad_norm_(agent.parameters(), 0.5)
                optimiser.step()
    envs.close()
    return agent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for field in fields(Settings):
        parser.add_argument(f"--{field.name.replace('_', '-')}", type=field.type, default=field.default)
    settings = Settings(**vars(parser.parse_args()))
    torch.set_num_threads(1)
    score = switchenv.evaluate({"agent": train(settings)}, settings.env)["policies"]["agent"]
    measure = "reward" if "reward_vs_reference" in score else "cost"  # with a queue, the reward is a cost
    print(f"{score[f'{measure}_vs_reference']:.1%} of FP's {measure}")


if __name__ == "__main__":
    main()
