"""The warm start: PPO's network is first taught to act like a baseline.

The baseline labels the states that it reaches, and then those that its pupil reaches (DAgger), so that the
pupil also learns to recover from its own mistakes.
"""

from collections.abc import Callable

import numpy as np
import torch
from stable_baselines3 import PPO

from switchenv.agents.family import recipe
from switchenv.agents.network import to_agent
from switchenv.agents.settings import RunConfig
from switchenv.agents.twins import TwinEnv
from switchenv.base.arrays import Floats
from switchenv.base.progress import meter
from switchenv.baselines.policy import Policy

STAGES = 4
_BATCH_SIZE = 512
_LEARNING_RATE = 6e-3
_STEPS_PER_UPDATE = 6000  # a run's PPO steps per gradient step of each stage
_MOST_UPDATES = 1500


def clone(
    model: PPO,
    env: TwinEnv,
    teacher: Policy,
    config: RunConfig,
    observations: Floats,
    visit: Callable[[Policy, int], tuple[Floats, Floats]],
    progress: bool,
) -> None:
    """`observations` are the teacher's; `visit(pupil, stage)` plays new episodes, and gives theirs first."""
    policy, rng = model.policy, np.random.default_rng(config.seed)
    updates = int(np.clip(config.steps // _STEPS_PER_UPDATE, 10, _MOST_UPDATES))
    optimiser = torch.optim.Adam(policy.parameters(), fused=True)
    seen, labels = [], []
    with meter(STAGES * updates, progress, f"cloning {config.warm_start}") as counter:
        for stage in range(STAGES):
            if stage:
                observations = visit(to_agent(model, env, {}), stage)[0]
            observations = observations[env.has_a_say(observations)]
            actions = recipe(env.scenario).labels(teacher, env.action_codec, observations, rng)
            seen.append(torch.as_tensor(observations))
            labels.append(torch.as_tensor(actions))
            inputs, targets = torch.cat(seen), torch.cat(labels)
            for update in range(updates):
                done = (stage * updates + update) / (STAGES * updates)
                optimiser.param_groups[0]["lr"] = _LEARNING_RATE * (1 - done)
                rows = torch.randint(len(inputs), (_BATCH_SIZE,))
                loss = -policy.get_distribution(inputs[rows]).log_prob(targets[rows]).mean()
                optimiser.zero_grad()
                loss.backward()  # type: ignore[no-untyped-call]
                optimiser.step()
                counter.advance(1)
