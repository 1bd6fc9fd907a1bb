"""What `tune` fits for the single link."""

from collections.abc import Callable, Collection

import numpy as np

from switchenv.baselines.registry import REFERENCE, Play
from switchenv.errors import InputError
from switchenv.single_link.scenario import Scenario

MISS_LIMIT = 0.005
_HEADROOMS = (1.0, 1.05, 1.1, 1.15, 1.2, 1.25, 1.3, 1.4, 1.5, 1.75, 2.0, 2.5, 3.0, 4.0, 6.0, 10.0)
_SLEEP_KEYS = ("wake_", "nap_", "patience")


def searched_keys(scenario: Scenario) -> list[str]:
    """Return the keys of the `baselines` table that the search for the rule `tuned` varies."""
    if not scenario.traffic.queued:
        raise InputError(
            "there is nothing to tune without a queue; use --env SwitchDFT-Traffic-v0 or -Sleep-v0"
        )
    keys = [key for key, _ in scenario.baselines if key not in ("headroom", "tuned_on")]
    return [key for key in keys if scenario.sleep.enabled or not key.startswith(_SLEEP_KEYS)]


def fit_headroom(play: Play, keep: Collection[str], report: Callable[[str], None]) -> dict[str, float]:
    """Return the headroom at which the reference has the highest EE while it misses few enough deadlines.

    Its miss rate must lie two standard errors below `MISS_LIMIT`. If it never does, the fewest misses win.
    """
    if "headroom" in keep:
        return {}
    scores = {}
    for headroom in _HEADROOMS:
        sums = play(REFERENCE, {"headroom": headroom}).sums
        offered_bits = max(sums["offered_bits"].sum(), 1.0)
        miss_rate = sums["dropped_bits"].sum() / offered_bits
        miss_error = np.linalg.norm(sums["dropped_bits"] - miss_rate * sums["offered_bits"]) / offered_bits
        ee = 1e-6 * sums["delivered_bits"].sum() / sums["energy_j"].sum()
        scores[headroom] = ee if miss_rate + 2 * miss_error < MISS_LIMIT else -miss_rate
        report(f"{REFERENCE}: headroom {headroom:g} gives {ee:.4f} Mbit/J and misses {miss_rate:.3%}")
    return {"headroom": max(scores, key=lambda headroom: scores[headroom])}
