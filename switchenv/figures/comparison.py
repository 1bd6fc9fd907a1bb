"""An agent beside the baselines: its learning curve, where the power goes, and one episode."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from switchenv.base.arrays import Array
from switchenv.radio.modes import LIGHT_SLEEP, MODES
from switchenv.render.single_link.timeline import (
    draw_backlog,
    draw_channel,
    draw_demand,
    draw_modes,
    slot_edges_ms,
)
from switchenv.render.style import ENERGY_COLOURS, MODE_COLOURS, POLICY_COLOURS
from switchenv.scenario import Scenario

_RIVAL_SHARE = 0.15  # a baseline further below the best one is left out of the close-up


def draw_learning_curve(picture: Figure, curve: Mapping[str, Any], scenario: Scenario) -> None:
    """The curve with the baselines' levels and, where that hides how it ends, a close-up beside it."""
    steps, rewards = np.array(curve["steps"]) / 1e6, np.array(curve["mean_reward"])
    best = max(curve["baselines"].values())
    rivals = [level for level in curve["baselines"].values() if best - level <= _RIVAL_SHARE * abs(best)]
    levels = [*rivals, *rewards[len(rewards) // 2 :]]
    margin = max(0.3 * np.ptp(levels), 0.005 * abs(best), 1e-6)
    low, high = min(levels) - 2 * margin, max(levels) + margin
    zoomed = bool(2 * (high - low) < np.ptp([*rewards, *curve["baselines"].values()]))
    axes = picture.subplots(1, 1 + zoomed, sharex=True, squeeze=False)[0]
    for ax in axes:
        ax.plot(steps, rewards, "o-", color=POLICY_COLOURS["ppo"], markersize=3, label="ppo", zorder=3)
        for name, reward in curve["baselines"].items():
            ax.axhline(reward, color=POLICY_COLOURS[name], ls="--", lw=1.2, label=name)
        ax.set_xlabel("Environment steps (millions)")
        ax.ticklabel_format(useOffset=False)
    axes[0].set_ylabel("Mean reward per slot" + (" (Mbit/J)" if scenario.reward.kind == "ee" else ""))
    if zoomed:
        axes[0].set_title("The whole run")
        axes[1].set(title="Close-up", ylim=(low, high))
    picture.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)


def draw_energy(picture: Figure, results: Mapping[str, Any]) -> None:
    """Each policy's mean power by part. The miss rate stands beside it, since dropping bits saves power."""
    ax, policies = picture.subplots(), results["policies"].values()
    rows, left_w = np.arange(len(policies)), np.zeros(len(policies))
    for part, colour in ENERGY_COLOURS.items():
        power_w = np.array([figures["power_breakdown_w"][part] for figures in policies])
        if power_w.any():
            ax.barh(rows, power_w, 0.7, left=left_w, color=colour, label=part)
        left_w = left_w + power_w
    for row, total_w, figures in zip(rows, left_w, policies, strict=True):
        text = f"{total_w:.2f} W, {100 * figures['miss_rate']:.2f} % missed"
        ax.annotate(text, (total_w, row), (4, 0), textcoords="offset points", va="center", fontsize=8)
    ax.set_yticks(rows, list(results["policies"]))
    ax.set(xlabel="Mean power (W)", xlim=(0, 1.32 * left_w.max()), ylim=(len(rows) - 0.4, -0.6))
    ax.grid(visible=False, axis="y")
    picture.legend(loc="outside upper center", ncols=len(ENERGY_COLOURS))


def shown_slots(scenario: Scenario) -> int:
    """Enough of an episode to hold several deadlines, and few enough to tell the slots apart."""
    return min(scenario.episode.slots, max(200, 10 * scenario.deadline_slots))


def draw_episode(picture: Figure, episodes: Mapping[str, Array], scenario: Scenario) -> None:
    """One episode's OUTCOME records by policy: the channel, each one's traffic and mode, power and energy."""
    first = next(iter(episodes.values()))
    edges_ms = slot_edges_ms(scenario, len(first))
    heights = [2.2, *[2.2, 0.6] * len(episodes), 2.2, 2.2]
    channel, *axes, power, energy = picture.subplots(len(heights), sharex=True, height_ratios=heights)
    draw_channel(channel, first, edges_ms)
    for line in channel.lines:
        line.set_linewidth(0.7)
    for (name, outcomes), traffic, modes in zip(episodes.items(), axes[::2], axes[1::2], strict=True):
        (draw_backlog if scenario.traffic.queued else draw_demand)(traffic, outcomes, edges_ms)
        traffic.set_title(name, loc="right", color=POLICY_COLOURS[name], fontweight="bold", pad=3)
        draw_modes(modes, outcomes, edges_ms)
        look: dict[str, Any] = {"color": POLICY_COLOURS[name], "zorder": 3 if outcomes is first else 2}
        power.stairs(outcomes["ru_power_w"], edges_ms, baseline=None, **look)
        spent_j, sent_mbit = np.r_[0, outcomes["energy_j"].cumsum()], outcomes["delivered_bits"].sum() / 1e6
        energy.plot(edges_ms, spent_j, label=f"{name}: {sent_mbit:.3g} Mbit, {spent_j[-1]:.3g} J", **look)
    top = max(ax.get_ylim()[1] for ax in axes[::2])
    for ax in axes[::2]:
        ax.set_ylim(0, top)

    slots = np.concatenate(list(episodes.values()))
    awake_w = slots["ru_power_w"][slots["mode"] < LIGHT_SLEEP]  # falling asleep would dwarf the rest
    power.set(ylabel="RU power (W)", ylim=(0, 1.1 * awake_w.max() if len(awake_w) else None))
    energy.set(xlabel="Time (ms)", ylabel="Energy (J)", xlim=edges_ms[[0, -1]], ylim=(0, None))
    energy.legend(loc="upper left", fontsize=8, borderaxespad=0.2)
    keys = [Patch(color=MODE_COLOURS[MODES[mode]], label=MODES[mode]) for mode in np.unique(slots["mode"])]
    picture.legend(handles=keys, loc="outside upper center", ncols=len(keys), columnspacing=1.2)
    picture.align_ylabels()
