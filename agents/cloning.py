"""The warm start: PPO's network is first taught to act like a baseline.

The baseline labels the states that it reaches, and then those that its pupil reaches (DAgger), so that the
pupil also learns to recover from its own mistakes.
"""

from collections.abc import Callable

import numpy as np
import torch
from stable_baselines3 import PPO

from switchenv.agents.network import to_agent
from switchenv.agents.settings import RunConfig
from switchenv.agents.twins import TwinEnv
from switchenv.base.arrays import Array, Floats
from switchenv.base.progress import meter
from switchenv.baselines.policy import Rule
from switchenv.envs.single_link.actions import ActionCodec

STAGES = 4
_BATCH_SIZE = 512
_LEARNING_RATE = 6e-3
_STEPS_PER_UPDATE = 6000  # a run's PPO steps per gradient step of each stage
_MOST_UPDATES = 1500
_POWER_SPREAD_DB = 0.8  # left in the labels, so that PPO has something to explore


def clone(
    model: PPO,
    env: TwinEnv,
    teacher: Rule,
    config: RunConfig,
    observations: Floats,
    visit: Callable[[Callable[[Floats], Array], int], Floats],
    progress: bool,
) -> None:
    """`observations` are the teacher's; `visit(act, stage)` gives those of new episodes played with `act`."""
    policy, rng = model.policy, np.random.default_rng(config.seed)
    updates = int(np.clip(config.steps // _STEPS_PER_UPDATE, 10, _MOST_UPDATES))
    optimiser = torch.optim.Adam(policy.parameters(), fused=True)
    seen, labels = [], []
    with meter(STAGES * updates, progress, f"cloning {config.warm_start}") as counter:
        for stage in range(STAGES):
            if stage:
                pupil = to_agent(model, env, {})
                observations = visit(lambda batch, p=pupil: p.predict(batch, deterministic=False)[0], stage)  # type: ignore[misc]
            if "wake_left_ms" in env.observation_names:  # no action matters while waking
                observations = observations[observations[:, env.observation_names.index("wake_left_ms")] == 0]
            seen.append(torch.as_tensor(observations))
            labels.append(torch.as_tensor(_labels(teacher, env.action_codec, observations, rng)))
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


def _labels(teacher: Rule, codec: ActionCodec, observations: Floats, rng: np.random.Generator) -> Array:
    """The teacher's decisions with the nearest power, where it would itself round up."""
    mode, backoff_db, reduction_db = teacher.decisions(observations)
    reduction_db = reduction_db + _POWER_SPREAD_DB * rng.standard_normal(len(mode))
    if codec.kind != "continuous":
        grid_db = codec.power_reduction_db
        reduction_db = grid_db[np.searchsorted(0.5 * (grid_db[1:] + grid_db[:-1]), reduction_db)]
    return codec.encode(mode, backoff_db, reduction_db)
