"""A policy's figures, from the totals of its episodes."""

import math
from typing import Any

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.envs.rollout import Episodes
from switchenv.radio.modes import MODES, TRANSMIT_MODES
from switchenv.radio.state import ENERGY_PARTS
from switchenv.scenario import Scenario

RESAMPLES = 2000
WORST_SHARE = 0.05


def summarise(episodes: Episodes, reference: Episodes, scenario: Scenario) -> dict[str, Any]:
    """The entry of results.json for one policy; `reference` played the same episodes."""
    sums, queued = episodes.sums, scenario.traffic.queued
    slots = episodes.mode_slots.sum(axis=1)
    seconds = slots.sum() * scenario.radio.slot_s
    missed, chances = (sums["dropped_bits"], sums["offered_bits"]) if queued else (sums["missed"], slots)
    worst = np.sort(missed / np.maximum(chances, 1e-300))[-math.ceil(WORST_SHARE * len(slots)) :]
    figures: dict[str, Any] = {
        "mean_reward": float(episodes.reward.sum() / slots.sum()),
        "ee_mbit_per_j": 1e-6 * _share(sums["delivered_bits"], sums["energy_j"]),
        "mean_power_w": float(sums["energy_j"].sum() / seconds),
        "miss_rate": _share(missed, chances),
        "worst_miss_rate": float(worst.mean()),
    }
    bits, joules = reference.sums["delivered_bits"], reference.sums["energy_j"]
    figures |= _ratio("ee_vs_reference", [sums["delivered_bits"], joules], [sums["energy_j"], bits])
    name = "reward_vs_reference" if scenario.reward.kind == "ee" else "cost_vs_reference"
    figures |= _ratio(name, [episodes.reward], [reference.reward])
    if scenario.reward.kind == "ee" and reference.reward.sum() < 0:  # a share of it would rank backwards
        figures |= {name: None, f"{name}_ci95": None}
    if queued:
        figures |= _delays(episodes.bits_by_age.sum(axis=0), scenario.radio.slot_s * 1e3)
        figures["final_backlog_bits"] = float(episodes.final_backlog_bits.mean())
    modes = MODES if scenario.sleep.enabled else MODES[: len(TRANSMIT_MODES) + queued]
    figures["mode_share"] = {mode: _share(episodes.mode_slots[:, i], slots) for i, mode in enumerate(modes)}
    figures["power_breakdown_w"] = {p: float(sums[f"energy_{p}_j"].sum() / seconds) for p in ENERGY_PARTS}
    return figures


def _share(parts: Floats, wholes: Floats) -> float:
    return float(parts.sum() / wholes.sum()) if wholes.sum() else 0.0


def _ratio(name: str, above: list[Floats], below: list[Floats]) -> dict[str, Any]:
    """A ratio of products of totals, and its 95 % interval from resampling whole, paired episodes.

    Both are None where the denominator is 0. One episode gives no interval.
    """
    columns, rng = np.array([*above, *below]), np.random.default_rng(0)
    count = columns.shape[1]
    totals = np.array([columns[:, rng.integers(count, size=count)].sum(axis=1) for _ in range(RESAMPLES)])
    totals = np.vstack([columns.sum(axis=1), totals])
    tops, bottoms = totals[:, : len(above)].prod(axis=1), totals[:, len(above) :].prod(axis=1)
    if not bottoms[0]:
        return {name: None, f"{name}_ci95": None}
    ratios = tops[bottoms != 0] / bottoms[bottoms != 0]
    interval = np.percentile(ratios, [2.5, 97.5]).tolist() if count > 1 else None
    return {name: float(ratios[0]), f"{name}_ci95": interval}


def _delays(bits_by_age: Floats, slot_ms: float) -> dict[str, float | None]:
    """Over delivered bits, from the start of the slot of arrival to the end of the slot of delivery."""
    if not bits_by_age.any():
        return {"mean_delay_ms": None, "p95_delay_ms": None}
    delays_ms, shares = slot_ms * np.arange(1, len(bits_by_age) + 1), bits_by_age / bits_by_age.sum()
    p95_ms = delays_ms[np.searchsorted(np.cumsum(shares), 0.95)]
    return {"mean_delay_ms": float(delays_ms @ shares), "p95_delay_ms": float(p95_ms)}
