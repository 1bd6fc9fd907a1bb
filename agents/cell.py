"""How PPO is trained on the cell."""

from typing import Any

import numpy as np

from switchenv.agents.family import Defaults, Recipe
from switchenv.base.arrays import Array, Floats
from switchenv.cell.modes import MICRO_SLEEP
from switchenv.envs.cell.actions import CellActionCodec
from switchenv.envs.cell.observations import CELL_ENTRIES
from switchenv.scenario import CellScenario
from switchenv.scenario.load import with_values

_CREDIT_J_PER_MBIT = 0.8
_NEIGHBOUR_SHARE = 0.1  # of the labels of chains, so that PPO has something to explore
_BACKOFF_SPREAD_DB = 0.7
_BURST_IN, _WAKE_LEFT = map(list(CELL_ENTRIES).index, ("burst_in_ms", "wake_left_ms"))
_PPO = {
    "envs": 256,
    "rollout_slots": 200,
    "batch_size": 5120,
    "learning_rate": 1e-3,
    "entropy": 0.02,
    "anchor": 0.005,
    "gamma": 0.99,
    "advantage_decay": 0.97,
    "hidden": (128, 128),
    "critic_hidden": (64, 64),
}
_FROM_SCRATCH = {"rollout_slots": 50, "batch_size": 2560, "learning_rate": 3e-3, "mode_entropy": True}


def _training_scenario(scenario: CellScenario, drop_weight: float) -> CellScenario:
    """The critic values the backlog at an episode's end, so the charge for it is left out."""
    costs = {key: drop_weight * getattr(scenario.reward, key) for key in ("drop_j_per_mbit", "late_packet_j")}
    return with_values(scenario, reward=costs | {"backlog_j_per_mbit": 0.0})


def _credit(scenario: CellScenario, outcomes: Array) -> Floats:
    """Bits that leave the queue earn about what sending them costs, so putting them off gains nothing."""
    credit = 1e-6 * _CREDIT_J_PER_MBIT * (scenario.reward.kind == "energy")
    return np.asarray(credit * (outcomes["delivered_bits"] + outcomes["dropped_bits"]))


def _has_a_say(seen: Floats) -> Array:
    return np.asarray((seen[..., _BURST_IN] > 0) & (seen[..., _WAKE_LEFT] == 0))


def _labels(teacher: Any, codec: CellActionCodec, seen: Floats, rng: np.random.Generator) -> Array:
    mode, chains, users, backoff_db, first = teacher.decisions(seen)
    share = _NEIGHBOUR_SHARE / 2
    chains = chains * rng.choice([0.5, 1, 2], len(seen), p=[share, 1 - 2 * share, share])
    backoff_db = backoff_db + (_BACKOFF_SPREAD_DB * rng.standard_normal(len(seen))).clip(min=0)
    return codec.encode(mode, chains, users, backoff_db, first)


FAMILY = Recipe(
    lambda scenario: Defaults(12_288_000, "tuned", _PPO, _FROM_SCRATCH),
    _training_scenario,
    _labels,
    lambda names, seen: _has_a_say(seen),
    _credit,
    sending_modes=MICRO_SLEEP,
)
