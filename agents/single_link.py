"""How agents see the single link, and how they are trained on it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from switchenv.agents.architecture import Features, Tensor
from switchenv.agents.family import PLAIN_WITH_QUEUE, STRUCTURED, Defaults, Recipe
from switchenv.envs.scales import TIME_UNIT_MS
from switchenv.single_link.scenario import Scenario

_SENDING_SLOTS = 3  # that a deadline must leave after waking
_TRAFFIC = STRUCTURED | {
    "steps": 8_192_000,
    "rollout_slots": 100,
    "entropy": 0.02,
    "gae_lambda": 0.98,
    "advantage_decay": 0.9,
    "hidden": (32,),
    "critic_hidden": (32,),
}
_SLEEP = _TRAFFIC | {
    "steps": 20_480_000,
    "twins": 8,
    "envs": 512,
    "rollout_slots": 250,
    "batch_size": 1024,
    "entropy": 0.01,
    "gae_lambda": 0.995,
    "advantage_decay": 0.98,
}
_WIDE_CHANNEL = {"channel.path_loss_db": [90, 140], "channel.speed_kmh": [0, 120]}
_WIDE_QUEUE = {
    "traffic.model": {"choice": ["bursts", "bursts", "bursts", "ftp3", "xr", "voip"]},
    "traffic.deadline_ms": {"log": [5, 300]},
    "traffic.burst_kbit": {"log": [20, 400]},
    "traffic.voip_calls": {"log": [5, 100]},
    # Denser at low speeds, where the channel report counts, and at high loads than a scenario's own range is.
    "traffic.load": {"choice": [round(0.02 + 1.08 * (i / 20) ** 1.5, 2) for i in range(21)]},
    "channel.speed_kmh": {"choice": [round(120 * (i / 50) ** 2, 1) for i in range(51)]},
}


def features(inputs: Tensor, names: Sequence[str], wakes_ms: Sequence[float]) -> Features:
    """Return what the structured network reads of a link with a queue, which counts as one user.

    Stored agents rely on every line of this.
    """

    def entry(name: str) -> Tensor:
        return inputs[:, names.index(name), None]

    gain_bels = entry("gain_large_scale")
    typical_se = 1.44 * np.log1p(np.exp(math.log(10) * gain_bels.clip(-9, 9) + 1.5)) + 1e-3
    backlog_se = np.expm1(entry("backlog_se"))
    sending_slots = backlog_se / typical_se
    left_ms = TIME_UNIT_MS * np.expm1(entry("time_left_ms"))
    slack_ms = left_ms - sending_slots
    trust = np.exp(-5 * entry("speed_kmh"))  # in the channel report
    reported = "gain_simo", "gain_mimo_0", "gain_mimo_1", "gain_simo_harmonic"
    fades = [entry(name) - gain_bels for name in reported]
    radio = [entry("two_chains"), 2 * entry("since_arrival_ms") - 1]
    if "deep_sleep" in names:
        radio += [entry("light_sleep"), entry("deep_sleep"), np.tanh(10 * entry("wake_left_ms"))]
        radio += [2 * np.expm1(entry("wake_left_ms")) / 5]
        radio += [np.tanh((slack_ms - wake_ms - 5) / 6) for wake_ms in wakes_ms]
        radio += [np.tanh((left_ms - wake_ms - 2) / 2) for wake_ms in wakes_ms]
    radio.append(inputs[:, [i for i, name in enumerate(names) if ":" in name]])
    user = [
        0 * trust + 1,
        np.sign(backlog_se),
        gain_bels - 1,
        2 * trust - 1,
        2 * entry("speed_kmh") - 1,
        *(2 * fade * trust for fade in fades),
        entry("backlog_se") / 2 - 1,
        entry("time_left_ms") - 1,
        entry("required_se") - 1,
        entry("arrival_se") - 1,
        np.log1p(sending_slots) - 1,
        (2 * np.expm1(entry("required_se")) / typical_se).clip(0, 5) - 1,
        (2 * np.expm1(entry("arrival_se")) / typical_se).clip(0, 5) - 1,
        np.exp(left_ms / -3),
    ]
    backlogs = np.concatenate([backlog_se / 4, 0 * backlog_se], axis=1)
    return Features(np.concatenate(radio, axis=1), np.stack(user, axis=2), backlogs, entry("two_chains"))


def _deadline_context(scenario: Scenario) -> list[float]:
    """Return the deadline on the scale of `time_left_ms`, and whether it leaves time for each sleep.

    A smooth input alone blurs that edge, and a sleep that is one slot too long drops every bit.
    """
    sleep = scenario.sleep
    spare_slots = scenario.deadline_slots - _SENDING_SLOTS
    wakes_ms = (sleep.light_wake_ms, sleep.deep_wake_ms) if sleep.enabled else ()
    fits = [scenario.radio.slots(wake_ms) <= spare_slots for wake_ms in wakes_ms]
    return [math.log1p(100 * scenario.deadline_slots * scenario.step_s), *fits]


def _wide_mix(scenario: Scenario) -> dict[str, Any]:
    return _WIDE_CHANNEL | (_WIDE_QUEUE if scenario.traffic.queued else {})


def _defaults(scenario: Scenario, mixed: bool) -> Defaults:
    if not scenario.traffic.queued:
        return Defaults({"plain": {"steps": 4_096_000 if mixed else 1_024_000}})
    if not scenario.sleep.enabled:
        return Defaults({"structured": _TRAFFIC, "plain": PLAIN_WITH_QUEUE}, ("plain",))
    return Defaults({"structured": _SLEEP, "plain": PLAIN_WITH_QUEUE}, ("structured", "plain"))


FAMILY = Recipe[Scenario](
    features=features,
    context=lambda scenario: {"traffic.deadline_ms": _deadline_context(scenario)},
    wide_mix=_wide_mix,
    defaults=_defaults,
)
