"""SB3's PPO as this project builds it, and its policy as an `Agent`."""

from pathlib import Path
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from stable_baselines3 import PPO
from stable_baselines3.common.torch_layers import BaseFeaturesExtractor

from switchenv.agents.agent import Agent, Told
from switchenv.agents.anchor import AnchoredPpo
from switchenv.agents.family import recipe
from switchenv.agents.heads import Heads
from switchenv.agents.ranges import Ranges
from switchenv.agents.sb3 import SwitchVecEnv
from switchenv.agents.settings import RunConfig
from switchenv.agents.twins import TwinBuffer, TwinEnv
from switchenv.base.arrays import Floats
from switchenv.base.storage import atomic_path
from switchenv.envs.codec import head_sizes

_LEAST_VARIANCE = 0.01  # keeps an entry that never varied in the sample from being blown up


class Whitening(BaseFeaturesExtractor):
    """A fixed affine map that decorrelates the observation, whose entries move together with the path loss.

    A saved model has it folded into its first layers. Older model.zip files refer to this class by its
    module and name, so both must stay.
    """

    mean: torch.Tensor
    matrix: torch.Tensor

    def __init__(self, observation_space: spaces.Box) -> None:
        super().__init__(observation_space, observation_space.shape[0])
        self.register_buffer("mean", torch.zeros(self.features_dim))
        self.register_buffer("matrix", torch.eye(self.features_dim))

    def fit(self, observations: Floats) -> None:
        variances, axes = np.linalg.eigh(np.cov(observations, rowvar=False, bias=True))
        self.mean[:] = torch.as_tensor(observations.mean(axis=0, dtype=float))
        self.matrix[:] = torch.as_tensor(axes / np.sqrt(variances + _LEAST_VARIANCE) @ axes.T)

    def forward(self, observations: torch.Tensor) -> torch.Tensor:
        return (observations - self.mean) @ self.matrix


def build_model(config: RunConfig, env: TwinEnv) -> PPO:
    settings = config.ppo
    model = (AnchoredPpo if config.warm_start else PPO)(
        "MlpPolicy",
        env,
        n_steps=settings.rollout_slots,
        batch_size=settings.batch_size,
        n_epochs=settings.epochs,
        learning_rate=settings.learning_rate,
        gamma=settings.gamma,
        gae_lambda=settings.gae_lambda,
        clip_range=settings.clip_range,
        ent_coef=settings.entropy,
        normalize_advantage=False,  # TwinBuffer does it
        max_grad_norm=5.0,
        rollout_buffer_class=TwinBuffer,
        rollout_buffer_kwargs={"twins": settings.twins, "decay": settings.advantage_decay},
        policy_kwargs={
            "features_extractor_class": Whitening,
            "net_arch": {"pi": list(settings.hidden), "vf": list(settings.critic_hidden)},
            "log_std_init": -1.0,
            "optimizer_kwargs": {"eps": 1e-5, "fused": True},  # fusing saves 7 % of the time with a queue
        },
        device="cpu",
    )
    assert isinstance(model.rollout_buffer, TwinBuffer)
    model.rollout_buffer.weights = env.weights
    if config.actions == "multidiscrete":
        model.policy.action_dist = Heads(head_sizes(config.actions, env.action_codec.levels()))
        model.policy.action_dist.mode_entropy = settings.mode_entropy
        awake = sum(not mode.endswith("sleep") for mode in env.action_codec.modes)
        model.policy.action_dist.sending_modes = (
            awake if settings.clone_focus else recipe(env.scenario).sending_modes
        )
    return model


def save_plain(model: PPO, config: RunConfig, env: TwinEnv, path: Path) -> None:
    """Save a finished model as one of SB3's own parts alone, so that it loads where switchenv is absent."""
    settings, first, weights = config.ppo, whitening(model), model.policy.state_dict()
    seen, untold = len(env.observation_names), {"actions": config.actions, "scenario": env.scenario}
    plain = PPO(
        "MlpPolicy",
        SwitchVecEnv(config.env, env.num_envs, **untold) if env.told_keys else env,
        n_steps=settings.rollout_slots,
        batch_size=settings.batch_size,
        n_epochs=settings.epochs,
        gamma=settings.gamma,
        gae_lambda=settings.gae_lambda,
        clip_range=settings.clip_range,
        policy_kwargs={"net_arch": model.policy_kwargs["net_arch"]},
        device="cpu",
    )
    for layer in "mlp_extractor.policy_net.0", "mlp_extractor.value_net.0":
        folded = weights[f"{layer}.weight"] @ first.matrix.T
        weights[f"{layer}.weight"] = folded[:, :seen]
        weights[f"{layer}.bias"] = weights[f"{layer}.bias"] - folded @ first.mean
    plain.policy.load_state_dict({name: weights[name] for name in plain.policy.state_dict()})
    plain.num_timesteps = model.num_timesteps
    with atomic_path(path) as scratch:
        plain.save(scratch)


def whitening(model: PPO) -> Whitening:
    extractor = model.policy.features_extractor
    assert isinstance(extractor, Whitening)
    return extractor


def to_agent(model: PPO, env: TwinEnv, origin: dict[str, Any], ranges: Ranges | None = None) -> Agent:
    policy, first = model.policy, whitening(model)
    linear = [
        m for m in (*policy.mlp_extractor.policy_net, policy.action_net) if isinstance(m, torch.nn.Linear)
    ]
    layers = [(_array(layer.weight).T, _array(layer.bias)) for layer in linear]
    weights = _array(first.matrix) @ layers[0][0]
    seen = len(env.observation_names)
    told = Told(env.told_keys, env.told_values, weights[seen:]) if env.told_keys else None
    layers[0] = weights[:seen], layers[0][1] - _array(first.mean) @ weights
    layers = [(np.ascontiguousarray(w, np.float32), b.astype(np.float32)) for w, b in layers]
    codec = env.action_codec
    deviations = np.exp(_array(policy.log_std)) if codec.kind == "continuous" else np.empty(0)
    spaces_ = env.observation_names, codec.kind, codec.levels()
    return Agent(*spaces_, layers, deviations, origin, env.scenario.family, ranges, told)


def _array(tensor: torch.Tensor) -> Floats:
    return np.array(tensor.detach().numpy(), float)
