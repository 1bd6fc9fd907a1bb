"""The warm start: PPO's network is first taught to act like a baseline.

The baseline labels the states that it reaches, and then those that its pupil reaches (DAgger), so that the
pupil also learns to recover from its own mistakes.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from stable_baselines3 import PPO

from switchenv.agents.agent import Agent
from switchenv.agents.family import recipe
from switchenv.agents.network import to_agent
from switchenv.agents.settings import RunConfig
from switchenv.agents.twins import TwinEnv
from switchenv.base.arrays import Floats
from switchenv.base.progress import meter
from switchenv.baselines.family import build_baseline
from switchenv.scenario import AnyScenario

_BATCH_SIZE = 512
_LEARNING_RATE = 6e-3
_STEPS_PER_UPDATE = 6000  # a run's PPO steps per gradient step of each stage
_MOST_UPDATES = 1500


class Sample(NamedTuple):
    """Episodes that a policy has played."""

    scenarios: list[AnyScenario]
    inputs: list[Floats]  # for each scenario, the observations with the constants that are told
    rewards: Floats


def clone(
    model: PPO,
    env: TwinEnv,
    config: RunConfig,
    sample: Sample,
    visit: Callable[[Agent, int], Sample],
    progress: bool,
) -> None:
    """`sample` is the teacher's, and `visit(pupil, stage)` plays new episodes."""
    policy, rng, stages = model.policy, np.random.default_rng(config.seed), config.ppo.clone_stages
    updates = config.ppo.clone_updates or int(np.clip(config.steps // _STEPS_PER_UPDATE, 10, _MOST_UPDATES))
    optimiser = torch.optim.Adam(policy.parameters(), fused=True)
    codec, width = env.action_codec, len(env.observation_names)
    seen, labels = [], []
    with meter(stages * updates, progress, f"cloning {config.warm_start}") as counter:
        for stage in range(stages):
            if stage:
                sample = visit(to_agent(model, env, {}), stage)
            for scenario, visited in zip(sample.scenarios, sample.inputs, strict=True):
                teacher = build_baseline(str(config.warm_start), scenario, codec)
                visited = visited[env.has_a_say(visited)]
                actions = recipe(scenario).labels(teacher, codec, visited[:, :width], rng)
                seen.append(torch.as_tensor(visited))
                labels.append(torch.as_tensor(actions))
            inputs, targets = torch.cat(seen), torch.cat(labels)
            for update in range(updates):
                done = (stage * updates + update) / (stages * updates)
                optimiser.param_groups[0]["lr"] = _LEARNING_RATE * (1 - done)
                rows = torch.randint(len(inputs), (_BATCH_SIZE,))
                loss = -policy.get_distribution(inputs[rows]).log_prob(targets[rows]).mean()
                optimiser.zero_grad()
                loss.backward()  # type: ignore[no-untyped-call]
                optimiser.step()
                counter.advance(1)
