"""An agent beside the baselines: how it compares, its learning curve, and where the power goes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from switchenv.evaluation.comparison import AGENT, Comparison
from switchenv.render.marks import INK
from switchenv.render.style import ENERGY_COLOURS, POLICY_COLOURS
from switchenv.scenario import AnyScenario
from switchenv.scenario.ids import SINGLE_LINK

_RIVAL_SHARE = 0.15  # a baseline further below the best one is left out of the close-up
_LOSS_WORDS = {"late_packet_rate": "late", "miss_rate": "missed"}  # the first that the results have is shown


def draw_comparison(picture: Figure, comparison: Comparison) -> None:
    """Draw each policy's share of the rival's cost or reward as a bar with its interval, the best on top."""
    ax = picture.subplots()
    shares = {name: share for name, share in comparison.shares.items() if name != "random"}  # off the scale
    for row, (name, share) in enumerate(shares.items()):
        ax.barh(row, share.percent, 0.7, color=POLICY_COLOURS.get(name), alpha=0.6)  # so that lines show
        ends = share.interval or (share.percent, share.percent)
        ax.plot(ends, (row, row), color=INK, lw=1.2)
        text: dict[str, Any] = {"va": "center", "size": 8, "weight": "bold" if name == AGENT else "normal"}
        ax.annotate(str(share), (max(*ends, 100), row), (5, 0), textcoords="offset points", **text)
    ax.axvline(100, color=INK, ls=":", lw=1)
    ax.set_yticks(range(len(shares)), list(shares))
    better = "less" if comparison.less_is_better else "more"
    ax.set_xlabel(f"{comparison.measure.capitalize()} (% of {comparison.rival}); {better} is better")
    ax.set(xlim=(None, 1.3 * ax.dataLim.x1), ylim=(len(shares) - 0.4, -0.6))
    ax.grid(visible=False, axis="y")


def draw_learning_curve(picture: Figure, curve: Mapping[str, Any], scenario: AnyScenario) -> None:
    """Draw the learning curve with the baselines' levels, and a close-up if the scale hides how it ends."""
    steps = np.array(curve["steps"]) / 1e6
    rewards = np.array(curve["mean_reward"])
    best = max(curve["baselines"].values())
    rivals = [level for level in curve["baselines"].values() if best - level <= _RIVAL_SHARE * abs(best)]
    levels = [*rivals, *rewards[len(rewards) // 2 :]]
    margin = max(0.3 * np.ptp(levels), 0.005 * abs(best), 1e-6)
    low = min(levels) - 2 * margin
    high = max(levels) + margin
    whole_range = np.ptp([*rewards, *curve["baselines"].values()])
    zoomed = 2 * (high - low) < whole_range
    axes = picture.subplots(1, 2 if zoomed else 1, sharex=True, squeeze=False)[0]
    for ax in axes:
        ax.plot(steps, rewards, "o-", color=POLICY_COLOURS["ppo"], markersize=3, label="ppo", zorder=3)
        for name, reward in curve["baselines"].items():
            ax.axhline(reward, color=POLICY_COLOURS[name], ls="--", lw=1.2, label=name)
        ax.set_xlabel("Environment steps (millions)")
        ax.ticklabel_format(useOffset=False)
    axes[0].set_ylabel(f"Mean reward per step ({_reward_unit(scenario)})")
    if zoomed:
        axes[0].set_title("The whole run")
        axes[1].set(title="Close-up", ylim=(low, high))
    picture.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)


def _reward_unit(scenario: AnyScenario) -> str:
    """Return the unit of a reward. The single link's cost is a weighted sum, and the cell's is in joules."""
    if scenario.reward.kind == "ee":
        return "Mbit/J"
    return "no unit" if scenario.family == SINGLE_LINK else "J"


def draw_energy(picture: Figure, results: Mapping[str, Any]) -> None:
    """Draw each policy's mean power by part, beside the traffic that it lost, since dropping saves power."""
    ax = picture.subplots()
    policies = results["policies"].values()
    rows = np.arange(len(policies))
    left_w = np.zeros(len(policies))
    for part, colour in ENERGY_COLOURS.items():
        power_w = np.array([metrics["power_breakdown_w"].get(part, 0.0) for metrics in policies])
        if power_w.any():
            ax.barh(rows, power_w, 0.7, left=left_w, color=colour, label=part)
        left_w = left_w + power_w
    for row, total_w, metrics in zip(rows, left_w, policies, strict=True):
        loss = next(key for key in _LOSS_WORDS if key in metrics)
        decimals = 2 if total_w < 100 else 1
        text = f"{total_w:.{decimals}f} W, {100 * metrics[loss]:.2f} % {_LOSS_WORDS[loss]}"
        ax.annotate(text, (total_w, row), (4, 0), textcoords="offset points", va="center", fontsize=8)
    ax.set_yticks(rows, list(results["policies"]))
    ax.set(xlabel="Mean power (W)", xlim=(0, 1.32 * left_w.max()), ylim=(len(rows) - 0.4, -0.6))
    ax.grid(visible=False, axis="y")
    picture.legend(loc="outside upper center", ncols=len(ENERGY_COLOURS))
