"""What `tune` fits for the cell."""

from collections.abc import Callable, Collection
from typing import TypeAlias

from switchenv.baselines.cell.frame import make_frame
from switchenv.baselines.cell.tuned import plans_windows
from switchenv.baselines.registry import REFERENCE, Play
from switchenv.cell.scenario import CellScenario
from switchenv.cell.step.modes import DEEP_SLEEP, LIGHT_SLEEP
from switchenv.cell.step.parameters import radio_parameters

Grids: TypeAlias = dict[str, tuple[str, tuple[float, ...]]]
GRIDS: Grids = {  # the other rules' keys, each with its rule and the values to try
    "headroom": (REFERENCE, (1.0, 2.0, 4.0, 8.0, 16.0, 32.0)),
    "mute_headroom": ("rush-to-mute", (2.0, 5.0, 10.0, 20.0, 30.0, 45.0, 70.0, 150.0)),
    "rush_wake_w": ("rush-to-sleep", (0.0, 10.0, 30.0, 60.0, 150.0, 500.0)),
    "queue_floor": ("max-weight", (0.85, 1.0, 1.3, 1.6, 2.0, 2.5, 3.5)),
    "queue_weight": ("max-weight", (0.0, 0.003, 0.006, 0.012, 0.025, 0.05, 0.1)),
}
_WINDOW_KEYS = "patience_j", "entry_weight", "stale_weight", "retry_risk", "squeeze_weight"
_RHYTHM_KEYS = "waste_weight", "margin_ms"  # those of `tuned_sleep` alone
_SLEEP_KEYS = "gather_", "lead_", "patience_j", "entry_weight", "retry_risk", *_RHYTHM_KEYS
_PACE_KEYS = "awake_weight", "spare_power", "impatience", "stale_weight", "squeeze_weight"


def searched_keys(scenario: CellScenario) -> list[str]:
    """Return the keys of the rule `tuned` that have an effect in this scenario."""
    table = scenario.baselines
    radio = radio_parameters(scenario)[0]
    gap_steps = make_frame(scenario, radio).steps["gap"].max() * table.sleep
    left_out = (*GRIDS, *(_RHYTHM_KEYS if plans_windows(scenario) else _WINDOW_KEYS))
    if radio.wake_steps[LIGHT_SLEEP] >= gap_steps:
        left_out += _SLEEP_KEYS if radio.has_uplink else _SLEEP_KEYS + _PACE_KEYS
    if radio.wake_steps[DEEP_SLEEP] >= gap_steps * table.deep_sleep:
        left_out += ("deep_",)
    numbers = [key for key, value in table if isinstance(value, float)]
    return [key for key in numbers if not key.startswith(left_out)]


def fit_others(
    play: Play, keep: Collection[str], report: Callable[[str], None], grids: Grids = GRIDS
) -> dict[str, float]:
    """Tune the rules other than `tuned`: return the best value of each key from its grid, one by one."""
    found: dict[str, float] = {}
    for key, (name, grid) in grids.items():
        if key not in keep:
            rewards = {value: float(play(name, found | {key: value}).reward.mean()) for value in grid}
            best = max(rewards, key=rewards.__getitem__)
            found[key] = best
            report(f"{name}: {key} {best:g} is best, with a reward of {rewards[best]:.1f} an episode")
    return found
