"""SB3's distribution over several choices, computed faster.

A rollout and its update take 1.3 to 1.5 times as long with SB3's own class.
"""

from typing import Any, Self

import torch
from stable_baselines3.common.distributions import MultiCategoricalDistribution


class Heads(MultiCategoricalDistribution):
    """The same distribution with the batch as the last axis, along which torch vectorises a short softmax."""

    mode_entropy = True
    """Whether the first head counts. A bonus on it keeps simo-cp alive, which then holds the backoff up at
    its own b_min, where simo-dft gains nothing: some seeds then stay at 91 % of FP."""

    sending_modes: int | None = None
    """If set, the other heads count only in the first so many modes. In a sleep, their luck is only noise."""

    def proba_distribution(self, action_logits: torch.Tensor) -> Self:
        self._log_probs = [
            part.log_softmax(0) for part in torch.split(action_logits.T.contiguous(), self.action_dims)
        ]
        return self

    def log_prob(self, actions: torch.Tensor) -> torch.Tensor:
        choices = torch.split(actions.T.long(), 1)
        parts = torch.cat([head.gather(0, c) for head, c in zip(self._log_probs, choices, strict=True)])
        if self.sending_modes is None:
            return parts.sum(0)
        return parts[0] + parts[1:].sum(0) * (choices[0][0] < self.sending_modes)

    def mode_errors(self, actions: torch.Tensor) -> torch.Tensor:
        """Two rows: the chance of another mode than the action's, and that of a deeper sleep."""
        chances, modes = self._log_probs[0].exp(), torch.arange(self.action_dims[0])[:, None]
        deeper = (modes > actions[:, 0]) & (modes >= (self.sending_modes or len(modes)))
        return torch.stack([(chances * (modes != actions[:, 0])).sum(0), (chances * deeper).sum(0)])

    def chances(self, rows: torch.Tensor) -> list[torch.Tensor]:
        """Of each head's choices, in those rows."""
        return [head[:, rows].exp().T for head in self._log_probs]

    def mode_log_prob(self, actions: torch.Tensor) -> torch.Tensor:
        """Of the action's mode, where all sending modes count as one."""
        modes, count = self._log_probs[0], self.sending_modes or 0
        sending = modes[:count].logsumexp(0)
        return torch.where(actions[:, 0] < count, sending, modes.gather(0, actions.T[:1])[0])

    def entropy(self) -> torch.Tensor:
        log_probs = torch.cat(self._log_probs[0 if self.mode_entropy else 1 :])
        return -(log_probs.exp() * log_probs).sum(0)

    def divergence(self, other: Any) -> torch.Tensor:
        """KL(self ‖ other)."""
        log_probs = torch.cat(self._log_probs)
        return (log_probs.exp() * (log_probs - torch.cat(other._log_probs))).sum(0)

    def sample(self) -> torch.Tensor:
        below = [head[:-1].exp().cumsum(0) < torch.rand(head.shape[1]) for head in self._log_probs]
        return torch.stack([head.sum(0) for head in below], dim=1)

    def mode(self) -> torch.Tensor:
        return torch.stack([head.argmax(0) for head in self._log_probs], dim=1)
