"""A run's model: how it is built, and how it becomes an `Agent` and a model.zip."""

import sys
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import torch
from stable_baselines3 import PPO

from switchenv.agents import architecture
from switchenv.agents.agent import Agent, Told
from switchenv.agents.family import recipe
from switchenv.agents.settings import RunConfig
from switchenv.agents.structured import StructuredAgent, Timing
from switchenv.agents.training.plain_ppo import (
    build_plain,
    sb3_options,
    unwhitened_layers,
    weights_and_biases,
)
from switchenv.agents.training.policy import Design, StructuredPolicy
from switchenv.agents.training.structured_ppo import StructuredPpo
from switchenv.agents.training.twins import TwinEnv
from switchenv.base.arrays import Floats
from switchenv.base.storage import atomic_path
from switchenv.envs import masks
from switchenv.envs.family import make_masks
from switchenv.envs.sb3 import SwitchVecEnv
from switchenv.scenario.ranges import Ranges


def build_model(config: RunConfig, envs: list[TwinEnv]) -> PPO:
    """Return an untrained model on the parts of the run's environments."""
    if config.ppo.learner == "plain":
        return build_plain(config.ppo, envs[0])
    design = _design(config, envs[0], envs[0].input_names)
    return StructuredPpo(envs, config.ppo, policy=StructuredPolicy, policy_kwargs={"design": design})


def copy_actor(agent: StructuredAgent, model: PPO, env: TwinEnv) -> None:
    """Give the model's actor the agent's weights. A context that is new to the agent has no effect yet."""
    policy: Any = model.policy
    (weights, bias), *later = agent.layers
    context_weights: Floats = np.zeros((len(env.context_values), len(bias)))
    if agent.told and agent.told.keys == env.context_keys:
        context_weights = agent.told.weights
    layers = [(np.vstack([weights, context_weights]), bias), *later]
    for layer, (weights, bias) in zip(policy.actor_layers.values(), layers, strict=True):
        layer.load_state_dict({"weight": torch.tensor(weights.T), "bias": torch.tensor(bias)})


def to_agent(model: PPO, env: TwinEnv, origin: dict[str, Any], ranges: Ranges | None = None) -> Agent:
    """Return the model's policy as plain arrays."""
    policy: Any = model.policy
    if isinstance(model, StructuredPpo):
        layers = weights_and_biases(policy.actor_layers.values())
        make: Any = partial(StructuredAgent, timing=Timing(_wakes_ms(env), [policy.design.masks]))
    else:
        layers = unwhitened_layers(model, [*policy.mlp_extractor.policy_net, policy.action_net])
        make = Agent
    weights, bias = layers[0]
    own_inputs = len(weights) - len(env.context_values)
    told = Told(env.context_keys, env.context_values, weights[own_inputs:]) if env.context_keys else None
    layers[0] = weights[:own_inputs], bias
    layers = [(np.array(weights, np.float32, order="C"), bias.astype(np.float32)) for weights, bias in layers]
    codec = env.codec
    deviations = policy.log_std.detach().double().exp().numpy() if codec.kind == "continuous" else np.empty(0)
    spaces = env.observation_names, codec.kind, codec.levels()
    agent: Agent = make(*spaces, layers, deviations, origin, env.scenario.family, ranges, told)
    return agent


def save_model(model: PPO, config: RunConfig, env: TwinEnv, path: Path) -> None:
    """Save the model for `PPO.load`, for the run's own scenario. It loads where switchenv is absent."""
    weights = model.policy.state_dict()
    if isinstance(model, StructuredPpo):
        policy: Any = StructuredPolicy
        shape: dict[str, Any] = {"design": _design(config, env, env.observation_names)}
    else:
        policy = "MlpPolicy"
        shape = {"net_arch": model.policy.net_arch}
        for name in "policy_net", "value_net":
            matrix, bias = unwhitened_layers(model, getattr(model.policy.mlp_extractor, name))[0]
            weights[f"mlp_extractor.{name}.0.weight"] = torch.as_tensor(matrix.T)
            weights[f"mlp_extractor.{name}.0.bias"] = torch.as_tensor(bias)
    usual_env = SwitchVecEnv(config.env, 1, actions=config.actions, scenario=env.scenario, **env.sources)
    options: dict[str, Any] = sb3_options(config.ppo) | {"n_steps": config.ppo.batch_size}
    saved = PPO(policy, usual_env, policy_kwargs=shape, **options)
    # The slices leave out the context, which is zero in the run's own scenario.
    wanted = saved.policy.state_dict()
    saved.policy.load_state_dict({name: weights[name][..., : wanted[name].shape[-1]] for name in wanted})
    saved.num_timesteps = model.num_timesteps
    features = recipe(env.scenario.family).features
    own_code = [architecture, masks, *(sys.modules[each.__module__] for each in (Design, features))]
    try:
        for module in own_code:
            cloudpickle.register_pickle_by_value(module)
        with atomic_path(path) as scratch:
            saved.save(scratch)
    finally:
        for module in own_code:
            cloudpickle.unregister_pickle_by_value(module)


def _design(config: RunConfig, env: TwinEnv, names: tuple[str, ...]) -> Design:
    features = partial(recipe(env.scenario.family).features, names=names, wakes_ms=_wakes_ms(env))
    widths = config.ppo.hidden[0], config.ppo.critic_hidden[0]
    return Design(features, env.codec.levels(), make_masks(env.scenario, env.codec), *widths)


def _wakes_ms(env: TwinEnv) -> list[float]:
    return list(attrgetter("sleep.light_wake_ms", "sleep.deep_wake_ms")(env.scenario))
