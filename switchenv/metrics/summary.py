"""A policy's metrics, computed from the totals of its episodes."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np

from switchenv.base.arrays import Floats
from switchenv.metrics.episodes import Episodes
from switchenv.scenario import AnyScenario

RESAMPLES = 2000
WORST_SHARE = 0.05
_DRAWS_AT_ONCE = 2**16  # of episodes, which bounds the memory of a bootstrap

Summary: TypeAlias = dict[str, Any]
"""One policy's metrics by name, in JSON's types."""


def total_metrics(episodes: Episodes, scenario: AnyScenario) -> Summary:
    """Return the mean reward, the energy efficiency and the mean power over all episodes."""
    sums = episodes.sums
    slots = episodes.mode_slots.sum()
    return {
        "mean_reward": float(episodes.reward.sum() / slots),
        "ee_mbit_per_j": 1e-6 * share(sums["delivered_bits"], sums["energy_j"]),
        "mean_power_w": float(sums["energy_j"].sum() / (slots * scenario.step_s)),
    }


def miss_metrics(missed: Floats, chances: Floats) -> Summary:
    """Return the share of `chances` that was missed, overall and in the worst 5 % of the episodes."""
    episode_rates = missed / np.maximum(chances, 1e-300)
    worst_count = math.ceil(WORST_SHARE * len(missed))
    worst = np.sort(episode_rates)[-worst_count:]
    return {"miss_rate": share(missed, chances), "worst_miss_rate": float(worst.mean())}


def paired_metrics(episodes: Episodes, reference: Episodes, scenario: AnyScenario) -> Summary:
    """Return the efficiency and the reward or cost as ratios to the reference's on the same episodes."""
    metrics = ratio(
        "ee_vs_reference",
        above=[episodes.sums["delivered_bits"], reference.sums["energy_j"]],
        below=[episodes.sums["energy_j"], reference.sums["delivered_bits"]],
    )
    name = "reward_vs_reference" if scenario.reward.kind == "ee" else "cost_vs_reference"
    if scenario.reward.kind == "ee" and reference.reward.sum() < 0:  # a share of it would rank backwards
        return metrics | {name: None, f"{name}_ci95": None}
    return metrics | ratio(name, [episodes.reward], [reference.reward])


def queue_metrics(episodes: Episodes, scenario: AnyScenario) -> Summary:
    """Return the delays of the delivered bits, and the mean backlog at an episode's end."""
    delays = _delays(episodes.bits_by_age.sum(axis=0), scenario.step_s * 1e3)
    return delays | {"final_backlog_bits": float(episodes.final_backlog_bits.mean())}


def part_metrics(
    episodes: Episodes, scenario: AnyScenario, modes: Sequence[str], parts: Sequence[str]
) -> Summary:
    """Return the share of the time in each mode, and the mean power of each of the energy's `parts`."""
    slots = episodes.mode_slots.sum(axis=1)
    seconds = slots.sum() * scenario.step_s
    return {
        "mode_share": {mode: share(episodes.mode_slots[:, i], slots) for i, mode in enumerate(modes)},
        "power_breakdown_w": {p: float(episodes.sums[f"energy_{p}_j"].sum() / seconds) for p in parts},
    }


def share(parts: Floats, wholes: Floats) -> float:
    """Return the sum of `parts` over the sum of `wholes`, or 0 if that is 0."""
    return float(parts.sum() / wholes.sum()) if wholes.sum() else 0.0


def ratio(name: str, above: list[Floats], below: list[Floats]) -> Summary:
    """Return a ratio under `name`, and its 95 % interval from a paired bootstrap over whole episodes.

    Each array has one value for each episode. The ratio is the product of the sums of `above`, over that of
    `below`. Both results are None where the denominator is 0. One episode gives no interval.
    """
    values = np.array([*above, *below])
    count = values.shape[1]
    totals = np.vstack([values.sum(axis=1), *_resampled_totals(values)])  # the first row is the sample itself
    numerators = totals[:, : len(above)].prod(axis=1)
    denominators = totals[:, len(above) :].prod(axis=1)
    if not denominators[0]:
        return {name: None, f"{name}_ci95": None}
    defined = denominators != 0
    ratios = numerators[defined] / denominators[defined]
    interval = np.percentile(ratios, [2.5, 97.5]).tolist() if count > 1 else None
    return {name: float(ratios[0]), f"{name}_ci95": interval}


def _resampled_totals(values: Floats) -> Iterator[Floats]:
    """Yield each row's sum over episodes that are drawn with replacement, in batches of (resamples, rows)."""
    count = values.shape[1]
    rng = np.random.default_rng(0)
    batch = max(_DRAWS_AT_ONCE // count, 1)
    for first in range(0, RESAMPLES, batch):
        drawn = rng.integers(count, size=(min(batch, RESAMPLES - first), count))
        yield values.take(drawn, axis=1).sum(axis=2).T


def _delays(bits_by_age: Floats, slot_ms: float) -> dict[str, float | None]:
    """Return the mean and the 95th percentile of the delivered bits' delay.

    A delay lasts from the start of the slot of arrival to the end of the slot of delivery.
    """
    if not bits_by_age.any():
        return {"mean_delay_ms": None, "p95_delay_ms": None}
    delays_ms = slot_ms * np.arange(1, len(bits_by_age) + 1)
    shares = bits_by_age / bits_by_age.sum()
    p95_ms = delays_ms[np.searchsorted(np.cumsum(shares), 0.95)]
    return {"mean_delay_ms": float(delays_ms @ shares), "p95_delay_ms": float(p95_ms)}
