"""How PPO is trained on the cell."""

import math
from typing import Any

import numpy as np

from switchenv.agents.edges import Edge, as_observed, ladder
from switchenv.agents.family import Defaults, Recipe
from switchenv.base.arrays import Array, Floats
from switchenv.baselines.cell.tuned_sleep import LISTEN_STEPS
from switchenv.cell.modes import CP, MICRO_SLEEP
from switchenv.envs.cell.actions import CellActionCodec
from switchenv.envs.cell.observations import observation_names, physical_parts
from switchenv.scenario import CellScenario
from switchenv.scenario.cell import STEP_S
from switchenv.scenario.load import with_values

_CREDIT_J_PER_MBIT = 1.8  # with half of it, PPO grows ever slower under a heavy load
_URGENT_MS, _URGENT_STAKES = 10, 3.0  # so near a deadline, a wrong lever makes a packet late
_PPO = {
    "envs": 256,
    "twins": 8,
    "rollout_slots": 200,
    "batch_size": 2560,
    "epochs": 1,
    "learning_rate": 5e-4,
    "entropy": 0.02,
    "anchor": 0.002,
    "drop_weight": 2.5,
    "gamma": 0.99,
    "advantage_decay": 0.97,
    "hidden": (128, 128),
    "critic_hidden": (64, 64),
    "clone_stages": 16,
    "clone_updates": 2000,
    "clone_focus": True,
    "edges": True,
    "scenarios": 8,
}
_MIX_PPO = _PPO | {"clone_stages": 20, "clone_updates": 2500, "learning_rate": 2e-4, "anchor": 0.01}
_WIDE = {
    "cell.users": {"log": [1, 40]},
    "traffic.load": [0.05, 4],
    "cell.sync_period_ms": {"choice": [20, 20, 20, 30, 40, 60, 80, 120, 160]},
}
_LADDERS = {  # by the end of a name, in the observation's units
    "_bits": [0, 0.14, 0.6, 1.0, 1.25, 1.5, 1.7, 1.9, 2.1, 2.4],
    "_gain_db": np.linspace(-3.2, 1.6, 9),
    "_time_left_ms": [0.1, 0.7, 1.4, 2.2, 3.0, 3.4],
    "_bits_per_ms": [0, 0.001, 0.01, 0.3, 0.6, 0.9, 1.2, 1.5],
    "chains": np.log(2) / 4 * np.arange(7),
    "waiting_users": np.log1p([0, 1, 2, 3, 4, 5, 8]),
    "_w_per_mbit": np.linspace(0.3, 2.3, 6),
}
_FROM_SCRATCH = {"rollout_slots": 50, "learning_rate": 3e-3, "drop_weight": 1.0, "mode_entropy": True}


def _training_scenario(scenario: CellScenario, drop_weight: float) -> CellScenario:
    """The critic values the backlog at an episode's end, so the charge for it is left out."""
    costs = {key: drop_weight * getattr(scenario.reward, key) for key in ("drop_j_per_mbit", "late_packet_j")}
    return with_values(scenario, reward=costs | {"backlog_j_per_mbit": 0.0})


def _credit(scenario: CellScenario, outcomes: Array) -> Floats:
    """Bits that leave the queue earn about what one more costs, so putting them off gains nothing."""
    credit = 1e-6 * _CREDIT_J_PER_MBIT * (scenario.reward.kind == "energy")
    return np.asarray(credit * (outcomes["delivered_bits"] + outcomes["dropped_bits"]))


def _deep_sleep_ahead_j(scenario: CellScenario, seen: Floats) -> Floats:
    """What a deep sleep is yet to save. Without this, PPO sees only the cost of entering, and unlearns it."""
    cell, sleep = physical_parts(seen)[0], scenario.sleep
    saved_w = (sleep.light_w - sleep.deep_w) * (scenario.reward.kind == "energy")
    return np.asarray(cell["deep_sleep"] * cell["burst_in_ms"] * STEP_S * saved_w)


def _has_a_say(names: tuple[str, ...], seen: Floats) -> Array:
    burst_in, wake_left = (seen[..., names.index(name)] for name in ("burst_in_ms", "wake_left_ms"))
    return np.asarray((burst_in > 0) & (wake_left == 0))


def _listening_ends(scenario: CellScenario) -> float:
    """The observed time to the burst at the one step in which `tuned` may go from light to deep sleep."""
    table = scenario.cell
    return float(as_observed(max(table.sync_period_ms - table.sync_ms - LISTEN_STEPS, 0)))


def _edges(scenario: CellScenario) -> list[Edge]:
    times = as_observed([*range(1, 25), 30, 40, 48, 50, 51, 52, 54, 60, 80, 120])
    edges = ladder("burst_in_ms", times) + ladder("user_0_time_left_ms", times)
    for name in observation_names(scenario):
        for ending, values in _LADDERS.items():
            edges += ladder(name, values) if name.endswith(ending) else []
    since_listening = {"burst_in_ms": 1.0, "cell.sync_period_ms:1": -1.0}
    return edges + [
        Edge(since_listening, _listening_ends(scenario) + off, 0.002) for off in (-0.0035, 0.0035)
    ]


def _with_earlier_deadlines(names: tuple[str, ...], seen: Floats) -> Floats:
    earlier, columns = seen.copy(), [i for i, name in enumerate(names) if name.endswith("time_left_ms")]
    left_ms = 10 * np.expm1(seen[:, columns])  # as an observation stores a time
    earlier[:, columns] = np.log1p((left_ms - (left_ms > 1.5)) / 10)
    return earlier


def _focused_labels(
    teacher: Any, codec: CellActionCodec, seen: Floats, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The teacher's decisions with room for the pupil's errors, and what is at stake in each row.

    The teacher wakes just in time and the pupil often a step later, so the teacher sees each deadline a step
    early. The pupil chooses the waveform and the backoff apart, so the backoff is legal for both waveforms.
    """
    mode, chains, users, backoff_db, first = teacher.decisions(
        _with_earlier_deadlines(teacher.observation_names, seen)
    )
    least_db = codec.table["backoff_db"][codec.table["mode"] == CP].min()
    cell, waiting = physical_parts(seen)
    mode = np.where(cell["light_sleep"] + cell["deep_sleep"] > 0, mode.clip(MICRO_SLEEP), mode)
    actions = codec.encode(mode, chains, users, np.maximum(backoff_db, least_db), first)
    stakes = np.where(waiting["time_left_ms"][:, 0] <= _URGENT_MS, _URGENT_STAKES, 1.0)
    return actions, stakes * (mode < MICRO_SLEEP)


FAMILY = Recipe(
    lambda scenario: Defaults(4_096_000, "tuned", _PPO, _FROM_SCRATCH),
    _training_scenario,
    lambda *asked: _focused_labels(*asked)[0],
    _has_a_say,
    _credit,
    sending_modes=MICRO_SLEEP,
    mixes=lambda scenario: {"wide": _WIDE},
    mix_defaults=lambda scenario: Defaults(2_048_000, "tuned", _MIX_PPO, _FROM_SCRATCH),
    focused_labels=_focused_labels,
    told={
        "cell.users": lambda scenario: [math.log(scenario.cell.users)],
        "cell.sync_period_ms": lambda scenario: [
            math.log(scenario.cell.sync_period_ms),
            _listening_ends(scenario),
        ],
    },
    potential=_deep_sleep_ahead_j,
    edges=_edges,
)
