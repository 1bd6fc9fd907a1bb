"""What `tune` fits for the single link."""

from collections.abc import Callable, Collection

import numpy as np

from switchenv.baselines.family import REFERENCE
from switchenv.envs.rollout import Episodes
from switchenv.errors import InputError
from switchenv.scenario import Scenario

MISS_LIMIT = 0.005
_HEADROOMS = (1.0, 1.05, 1.1, 1.15, 1.2, 1.25, 1.3, 1.4, 1.5, 1.75, 2.0, 2.5, 3.0, 4.0, 6.0, 10.0)
_SLEEP_KEYS = ("wake_", "nap_", "patience")


def searched_keys(scenario: Scenario) -> list[str]:
    if not scenario.traffic.queued:
        raise InputError(
            "there is nothing to tune without a queue; use --env SwitchDFT-Traffic-v0 or -Sleep-v0"
        )
    keys = [key for key, _ in scenario.baselines if key not in ("headroom", "tuned_on")]
    return [key for key in keys if scenario.sleep.enabled or not key.startswith(_SLEEP_KEYS)]


def fit_headroom(
    play: Callable[[str, dict[str, float]], Episodes], keep: Collection[str], report: Callable[[str], None]
) -> dict[str, float]:
    """The one of highest EE whose miss rate is two standard errors below the limit; else of fewest misses."""
    if "headroom" in keep:
        return {}
    scores = {}
    for headroom in _HEADROOMS:
        sums = play(REFERENCE, {"headroom": headroom}).sums
        offered, dropped = max(sums["offered_bits"].sum(), 1.0), sums["dropped_bits"]
        miss, ee = dropped.sum() / offered, 1e-6 * sums["delivered_bits"].sum() / sums["energy_j"].sum()
        error = np.linalg.norm(dropped - miss * sums["offered_bits"]) / offered
        scores[headroom] = ee if miss + 2 * error < MISS_LIMIT else -miss
        report(f"{REFERENCE}: headroom {headroom:g} gives {ee:.4f} Mbit/J and misses {miss:.3%}")
    return {"headroom": max(scores, key=lambda headroom: scores[headroom])}
