"""PPO after a warm start, where a penalty for leaving the clone takes the place of the entropy bonus.

Without it, what PPO learns in common states leaks into the rare, urgent ones, where it has too few samples to
notice.
"""

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.distributions import kl_divergence
from stable_baselines3.common.policies import ActorCriticPolicy

from switchenv.agents.heads import Heads


class AnchoredPpo(PPO):
    """Its loss is PPO's clipped one, the critic's error, and `anchor_weight` × KL(anchor ‖ policy)."""

    anchor: ActorCriticPolicy
    anchor_weight = 0.0

    def train(self) -> None:
        policy, clip = self.policy, self.clip_range(0)  # type: ignore[operator]
        self._update_learning_rate(policy.optimizer)
        for _ in range(self.n_epochs):
            for batch in self.rollout_buffer.get(self.batch_size):
                now = policy.get_distribution(batch.observations)
                with torch.no_grad():
                    clone = self.anchor.get_distribution(batch.observations)
                divergence = clone.divergence(now) if isinstance(clone, Heads) else kl_divergence(clone, now)
                ratio = torch.exp(now.log_prob(batch.actions.squeeze(1)) - batch.old_log_prob)
                gain = torch.min(batch.advantages * ratio, batch.advantages * ratio.clamp(1 - clip, 1 + clip))
                error = policy.predict_values(batch.observations).flatten() - batch.returns
                losses = {"policy_gradient": -gain.mean(), "value": error.square().mean()}
                losses["anchor"] = divergence.sum() / len(ratio)
                loss = losses["policy_gradient"] + self.vf_coef * losses["value"]
                policy.optimizer.zero_grad()
                (loss + self.anchor_weight * losses["anchor"]).backward()  # type: ignore[no-untyped-call]
                torch.nn.utils.clip_grad_norm_(policy.parameters(), self.max_grad_norm)
                policy.optimizer.step()
        for name, last in losses.items():
            self.logger.record(f"train/{name}_loss", last.item())
