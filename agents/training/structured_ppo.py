"""PPO that learns a radio with a queue from nothing. It differs from Stable-Baselines3's in three ways.

1. The critic is undiscounted, and learns only what differs between twins: environments that play the same
   episode with their own actions. So it need not foresee the load, and putting bits off gains nothing.
2. The network has the problem's shape (`architecture`).
3. The policy acts and learns only where an action has an effect, and keeps to the masks.

docs/cell-results.md gives what each of them buys.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3 import PPO
from torch import Tensor

from switchenv.agents.architecture import Features
from switchenv.agents.settings import PpoSettings
from switchenv.agents.training.policy import StructuredPolicy
from switchenv.agents.training.twins import TwinEnv
from switchenv.base.cores import usable_cores

_LARGEST_ADVANTAGE = 40.0  # in units of the reward; a lower limit makes the agent careless of drops
_HUBER_DELTA = 20.0
_ACTOR_GRADIENT_NORM = 0.3
_CRITIC_GRADIENT_NORM = 2.0
_QUIET_PACE = 0.15  # at which the horizon runs out while no twin sends; 1 costs 9 % with rare SSBs
_CRITIC_SHARE = 0.5  # of the states, from which the critic learns


class Rollout(NamedTuple):
    """What was played. Twins are neighbours in the rows of `states` and `returns`."""

    states: Features  # of every step of every environment
    returns: Tensor  # the critic's target for each of them
    rows: Tensor  # the states in which there was a choice; the fields below have a row for each
    masks: Tensor
    actions: Tensor
    log_prob: Tensor
    advantages: Tensor


class StructuredPpo(PPO):
    """Two threads play a half of the environments each, and then train the actor and the critic.

    The result does not depend on the number of cores.
    """

    policy: StructuredPolicy  # type: ignore[assignment]
    share_left = 1.0  # of the run
    trains_actor = True

    def __init__(self, halves: list[TwinEnv], settings: PpoSettings, **options: Any) -> None:
        options["n_steps"] = settings.rollout_slots
        options["batch_size"] = settings.rollout_slots * halves[0].num_envs  # unused, but SB3 checks it
        super().__init__(env=halves[0], device="cpu", **options)
        self._halves = halves
        self._last_obs = np.empty(0)  # or `learn` would reset the first half
        self._settings = settings
        self.actor_optimizer = torch.optim.Adam(self.policy.actor_layers.parameters(), fused=True)
        self.critic_optimizer = torch.optim.Adam(self.policy.critic_layers.parameters(), fused=True)

    def collect_rollouts(self, *unused: Any, **also_unused: Any) -> bool:
        """Play the next steps of every environment. A rollout stops early at the end of the episodes."""
        with ThreadPoolExecutor(usable_cores()) as threads:
            rngs = [_new_generator() for _ in self._halves]
            self._rollout = _joined(list(threads.map(self._play, self._halves, rngs)))
        self.num_timesteps += len(self._rollout.returns)
        return True

    def train(self) -> None:
        """Learn from the last rollout."""
        self._update_learning_rate([self.actor_optimizer, self.critic_optimizer])
        with ThreadPoolExecutor(usable_cores()) as threads:
            actor = threads.submit(self._train_actor, self._rollout, _new_generator())
            critic = threads.submit(self._train_critic, self._rollout, _new_generator())
        self.logger.record("train/exploration_bonus", actor.result())
        self.logger.record("train/value_loss", critic.result())

    @torch.no_grad()
    def _play(self, env: TwinEnv, rng: torch.Generator) -> Rollout:
        """Play one rollout in one half."""
        states = [self.policy.read(env.next_observations())]
        rewards, weights, sends, decisions = [], [], [], []
        for step in range(min(self.n_steps, env.steps_left)):
            masks = env.action_masks()
            first_left = [part.argmax(axis=1) for part in env.split_masks(masks)]
            actions = torch.from_numpy(np.stack(first_left, axis=1))
            rows = torch.from_numpy(np.flatnonzero(masks.sum(axis=1) > len(first_left)))  # with a choice
            open_masks = torch.from_numpy(masks)[rows].float()
            chosen, log_prob, _ = self.policy.choose(_take(states[-1], rows), open_masks, rng=rng)
            actions[rows] = chosen
            decisions.append((rows + step * env.num_envs, open_masks, chosen, log_prob))
            sends.append(actions[:, 0] < self.policy.sending_modes)
            weights.append(torch.from_numpy(env.episode_weights()))
            observations, reward = env.play(actions.numpy())
            rewards.append(torch.from_numpy(reward))
            states.append(self.policy.read(observations))
        every_state = Features(*map(torch.cat, zip(*states, strict=True)))
        returns, advantages = self._estimate(every_state, torch.stack(rewards), torch.stack(sends).float())
        advantages = (advantages * torch.stack(weights)).clamp(-_LARGEST_ADVANTAGE, _LARGEST_ADVANTAGE)
        rows, *taken = map(torch.cat, zip(*decisions, strict=True))
        played = Features(*(part[: -env.num_envs] for part in every_state))
        return Rollout(played, returns.ravel(), rows, *taken, advantages.ravel()[rows])  # type: ignore[call-arg]

    def _estimate(self, states: Features, rewards: Tensor, sends: Tensor) -> tuple[Tensor, Tensor]:
        """Return the critic's targets and the advantages, by generalised advantage estimation.

        The policy's horizon grows over the run, since a short one learns fast but leaves the agent too
        patient. It is longer while no twin sends, since such steps add little noise and a sleep pays late.
        """
        settings = self._settings
        chunks = zip(*(part.split(settings.batch_size) for part in states), strict=True)
        values = torch.cat([self.policy.value(Features(*chunk)) for chunk in chunks]).view(
            len(rewards) + 1, -1
        )
        td_errors = rewards + settings.gamma * values[1:] - values[:-1]
        critic_decays = torch.full_like(rewards, settings.gamma * settings.gae_lambda)
        returns = values[:-1] + _decayed_sums(self._critic_errors(td_errors), critic_decays)
        last_lambda = settings.gae_lambda if settings.advantage_decay is None else settings.advantage_decay
        sending_share = sends - self._centred(sends)
        shortening = math.pow(settings.horizon_growth, self.share_left)
        pace = (_QUIET_PACE + 2 * sending_share).clamp(max=1) * shortening
        decays = settings.gamma * (1 - (1 - last_lambda) * pace).clamp(min=0)
        return returns, _decayed_sums(self._centred(td_errors), decays)

    def _train_actor(self, rollout: Rollout, rng: torch.Generator) -> float:
        """Take gradient steps on PPO's clipped loss, and return the last minibatch's bonus."""
        clip = self._settings.clip_range
        bonus = torch.zeros(1)
        for batch in self._minibatches(len(rollout.rows), self._settings.batch_size, self.trains_actor, rng):
            states = _take(rollout.states, rollout.rows[batch])
            _, log_prob, bonus = self.policy.choose(states, rollout.masks[batch], rollout.actions[batch])
            ratio = torch.exp(log_prob - rollout.log_prob[batch])
            advantages = rollout.advantages[batch]
            gain = torch.min(ratio * advantages, ratio.clamp(1 - clip, 1 + clip) * advantages)
            _descend(self.actor_optimizer, -(gain + self.ent_coef * bonus).mean(), _ACTOR_GRADIENT_NORM)
        return bonus.mean().item()

    def _train_critic(self, rollout: Rollout, rng: torch.Generator) -> float:
        """Fit the critic to the returns of whole groups of twins, and return the last minibatch's loss."""
        twins = self._settings.twins
        groups = torch.arange(len(rollout.returns)).view(-1, twins)
        loss = torch.zeros(1)
        for batch in self._minibatches(len(groups), self._settings.batch_size // twins, _CRITIC_SHARE, rng):
            rows = groups[batch].ravel()
            errors = self._critic_errors(
                self.policy.value(_take(rollout.states, rows)) - rollout.returns[rows]
            )
            loss = torch.nn.functional.huber_loss(errors, torch.zeros_like(errors), delta=_HUBER_DELTA)
            _descend(self.critic_optimizer, loss, _CRITIC_GRADIENT_NORM)
        return loss.item()

    def _minibatches(self, count: int, size: int, share: float, rng: torch.Generator) -> list[Tensor]:
        """Return the indices of each minibatch of each epoch, which takes a random share of the samples."""
        taken = math.ceil(share * count)
        epochs = [torch.randperm(count, generator=rng)[:taken] for _ in range(self._settings.epochs)]
        batches = max(taken // max(size, 1), 1)
        return [batch for epoch in epochs for batch in epoch.tensor_split(batches) if len(batch)]

    def _centred(self, values: Tensor) -> Tensor:
        """Subtract from each value the mean of its twins, and with it the luck that they share."""
        groups = values.view(-1, self._settings.twins)
        return (groups - groups.mean(1, keepdim=True)).view_as(values)

    _critic_errors = _centred


def _decayed_sums(td_errors: Tensor, decays: Tensor) -> Tensor:
    """Return each step's sum of the TD errors from there on, each weighted by the decays before it."""
    sums = td_errors.clone()
    for step in reversed(range(len(sums) - 1)):
        sums[step] += decays[step] * sums[step + 1]
    return sums


def _descend(optimizer: torch.optim.Optimizer, loss: Tensor, largest_norm: float) -> None:
    optimizer.zero_grad()
    loss.backward()  # type: ignore[no-untyped-call]
    torch.nn.utils.clip_grad_norm_(optimizer.param_groups[0]["params"], largest_norm, foreach=True)
    optimizer.step()


def _take(features: Features, rows: Tensor) -> Features:
    return Features(*(part.index_select(0, rows) for part in features))


def _joined(halves: list[Rollout]) -> Rollout:
    size = len(halves[0].returns)
    shifted = [half._replace(rows=half.rows + index * size) for index, half in enumerate(halves)]
    states, *others = zip(*shifted, strict=True)
    return Rollout(Features(*map(torch.cat, zip(*states, strict=True))), *map(torch.cat, others))


def _new_generator() -> torch.Generator:
    """Return a generator for one thread, seeded from torch's own."""
    return torch.Generator().manual_seed(int(torch.randint(2**62, ())))
