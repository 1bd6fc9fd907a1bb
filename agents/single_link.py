"""How PPO is trained on the single link."""

import math
from typing import Any

import numpy as np

from switchenv.agents.family import Defaults, Recipe
from switchenv.base.arrays import Array, Floats
from switchenv.baselines.single_link.rule import Rule
from switchenv.envs.single_link.actions import ActionCodec
from switchenv.scenario import Scenario
from switchenv.scenario.load import with_values

_POWER_SPREAD_DB = 0.8  # left in the labels, so that PPO has something to explore
_QUEUE = {
    "envs": 256,
    "rollout_slots": 200,
    "batch_size": 5120,
    "learning_rate": 1e-3,
    "entropy": 0.02,
    "drop_weight": 1.7,
    "gamma": 0.985,
    "advantage_decay": 0.98,
    "critic_hidden": (64, 64),
}
_SLEEP = _QUEUE | {"learning_rate": 5e-4, "drop_weight": 2.5, "gamma": 0.99, "advantage_decay": 0.99}
_FROM_SCRATCH = {"rollout_slots": 50, "batch_size": 2560, "learning_rate": 3e-3, "mode_entropy": True}
_WIDE_CHANNEL = {"channel.path_loss_db": [90, 140], "channel.speed_kmh": [0, 120]}
_WIDE_TRAFFIC = {
    "traffic.model": {"choice": ["bursts", "bursts", "bursts", "ftp3", "xr", "voip"]},
    "traffic.deadline_ms": {"log": [5, 300]},
    "traffic.burst_kbit": {"log": [20, 400]},
    "traffic.voip_calls": {"log": [5, 100]},
    "traffic.load": [0.02, 1.1],
}


def _defaults(scenario: Scenario) -> Defaults:
    if not scenario.traffic.queued:
        return Defaults(1_024_000, None, {}, {})
    return Defaults(10_240_000, "tuned", _SLEEP if scenario.sleep.enabled else _QUEUE, _FROM_SCRATCH)


def _mixes(scenario: Scenario) -> dict[str, dict[str, Any]]:
    return {"wide": _WIDE_CHANNEL | (_WIDE_TRAFFIC if scenario.traffic.queued else {})}


def _deadline(scenario: Scenario) -> list[float]:
    """On the scale of the observed `time_left_ms`, so that the network can compare the two."""
    return [math.log1p(100 * scenario.deadline_slots * scenario.step_s)]


def _training_scenario(scenario: Scenario, drop_weight: float) -> Scenario:
    cost = scenario.reward.cost_per_dropped_kbit * drop_weight
    return with_values(scenario, reward={"cost_per_dropped_kbit": cost})


def _has_a_say(names: tuple[str, ...], seen: Floats) -> Array:
    waking = seen[..., names.index("wake_left_ms")] > 0 if "wake_left_ms" in names else False
    return np.broadcast_to(np.logical_not(waking), seen.shape[:-1])


def _labels(teacher: Rule, codec: ActionCodec, seen: Floats, rng: np.random.Generator) -> Array:
    """The teacher's decisions with the nearest power, where it would itself round up."""
    mode, backoff_db, reduction_db = teacher.decisions(seen)
    reduction_db = reduction_db + _POWER_SPREAD_DB * rng.standard_normal(len(mode))
    if codec.kind != "continuous":
        grid_db = codec.power_reduction_db
        reduction_db = grid_db[np.searchsorted(0.5 * (grid_db[1:] + grid_db[:-1]), reduction_db)]
    return codec.encode(mode, backoff_db, reduction_db)


FAMILY = Recipe(
    _defaults, _training_scenario, _labels, _has_a_say, mixes=_mixes, told={"traffic.deadline_ms": _deadline}
)
