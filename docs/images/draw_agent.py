"""Redraw agent.gif, the README's moving picture: an agent at work in the cell, on the median episode.

python docs/images/draw_agent.py          # the shipped agent
python docs/images/draw_agent.py RUN      # that of a run folder or a policy.npz
"""

import argparse
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import Patch
from PIL import Image

from switchenv.agents import load_agent
from switchenv.cell.step.modes import PLAYED_MODES, played_modes
from switchenv.figures.recording import record
from switchenv.metrics.episodes import typical_episode
from switchenv.render.marks import AREA, FAINT, INK, legend_above, steps
from switchenv.render.style import ENERGY_COLOURS, MODE_COLOURS, POLICY_COLOURS, figure
from switchenv.scenario import load_scenario

ENV = "SwitchDFT-Cell-v1"
STEPS = 140
SCENARIO = {"episode.slots": STEPS, "traffic.load": 1.5, "reward.delay_price_w_per_mbit": 10}
RULES = "rush-to-sleep", "full-mimo"
ACTIVITY_COLOURS = {
    "sending": MODE_COLOURS["cp"],
    "listening": ENERGY_COLOURS["uplink"],
    "synchronising": MODE_COLOURS["sync"],
    "idle": MODE_COLOURS["micro-sleep"],
    "falling asleep": MODE_COLOURS["deep-sleep"],
    "asleep": MODE_COLOURS["light-sleep"],
}
AWAKE_FRAME_MS = 140
ASLEEP_FRAME_MS = 40
LAST_FRAME_MS = 2500


def activities(outcomes):
    """Name what the radio mainly did in each step."""
    modes = np.array(PLAYED_MODES)[played_modes(outcomes)]
    is_asleep = np.isin(modes, ("light-sleep", "deep-sleep"))
    cases = {
        "synchronising": modes == "sync",
        "sending": outcomes["active_symbols"] > 0,
        "listening": outcomes["listened"] > 0,
        "falling asleep": is_asleep & ~np.roll(is_asleep, 1),
        "asleep": is_asleep,
    }
    return np.select(list(cases.values()), list(cases), "idle")


def draw_timeline(queue, power, episodes):
    """Draw the agent's whole episode, and the first rule's backlog, which shows what the saving costs."""
    outcomes = episodes["ppo"]
    rule = RULES[0]
    edges_ms = np.arange(STEPS + 1.0)
    steps(queue, edges_ms, outcomes["backlog_bits"] / 1e6, AREA, "agent", fill=True)
    steps(queue, edges_ms, episodes[rule]["backlog_bits"] / 1e6, POLICY_COLOURS[rule], rule)
    queue.set(ylabel="Queued (Mbit)", xlim=(0, STEPS), ylim=(0, None))
    legend_above(queue)
    colours = [ACTIVITY_COLOURS[name] for name in activities(outcomes)]
    power.bar(edges_ms[:-1], outcomes["ru_power_w"], 1, align="edge", color=colours, lw=0)
    power.set(xlabel="Time (ms)", ylabel="Agent's power (W)", xlim=(0, STEPS))
    legend_above(
        power, handles=[Patch(color=colour, label=name) for name, colour in ACTIVITY_COLOURS.items()]
    )


def frames(episodes):
    """Yield a picture after each step. `episodes` holds each policy's outcomes, the agent's first."""
    agent = episodes["ppo"]
    spent_j = np.array([outcomes["energy_j"].cumsum() for outcomes in episodes.values()])
    with figure(7.6, 3.7) as picture:
        picture.set_dpi(110)
        picture.suptitle(f"A trained agent runs the radio of {ENV}", x=0.01, ha="left", weight="bold")
        layout = [["queue", "array"], ["power", "energy"]]
        axes = picture.subplot_mosaic(layout, width_ratios=(3.4, 1), height_ratios=(1, 1.15))
        draw_timeline(axes["queue"], axes["power"], episodes)
        curtains = [
            axes[name].axvspan(0, STEPS, color="white", lw=0, zorder=2.2) for name in ("queue", "power")
        ]

        rows, columns = np.divmod(np.arange(64), 8)
        dots = axes["array"].scatter(columns, rows, 70, edgecolors=FAINT, linewidths=0.6)
        axes["array"].set(xlim=(-0.6, 7.6), ylim=(7.6, -0.6), aspect="equal")
        axes["array"].set_axis_off()

        energy = axes["energy"]
        bars = energy.barh(range(len(episodes)), 0, 0.42, color=[POLICY_COLOURS[name] for name in episodes])
        labels = [energy.text(2, row - 0.3, "", color=INK) for row in range(len(episodes))]
        energy.set(xlabel="Energy used (J)", xlim=(0, 1.05 * spent_j.max()), ylim=(2.4, -0.7), yticks=[])
        for ax in axes.values():
            ax.grid(visible=False)
        canvas = FigureCanvasAgg(picture)
        canvas.draw()
        picture.set_layout_engine("none")  # so that nothing moves between frames

        for step, activity in enumerate(activities(agent)):
            for curtain in curtains:
                curtain.set_x(step + 1)
            active = {"sending": agent["chains"][step], "listening": 64, "synchronising": 64}.get(activity, 0)
            dots.set_facecolor([ACTIVITY_COLOURS[activity]] * active + ["white"] * (64 - active))
            axes["array"].set_title(f"Antennas: {active or 'all'}\n{activity}", size=9, y=0.98)
            for name, bar, label, used_j in zip(
                ("agent", *RULES), bars, labels, spent_j[:, step], strict=True
            ):
                bar.set_width(used_j)
                label.set_text(f"{name}: {used_j:.0f} J")
            canvas.draw()
            yield Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB")


def save(pictures, durations_ms, path):
    """Write a loop that starts with its last picture, for viewers that show only one."""
    palette = pictures[-1].quantize(255)
    palette.putpalette([255 if level > 247 else level for level in palette.getpalette()])  # keep white white
    *rest, last = (picture.quantize(palette=palette, dither=Image.Dither.NONE) for picture in pictures)
    last.save(path, save_all=True, append_images=rest, duration=[LAST_FRAME_MS, *durations_ms[:-1]], loop=0)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("agent", nargs="?", default=ENV, help="a run folder or a policy.npz")
    scenario = load_scenario(ENV, SCENARIO)
    policies = {"ppo": load_agent(parser.parse_args().agent)} | {name: name for name in RULES}
    played = {name: record(policy, scenario) for name, policy in policies.items()}
    episode = typical_episode(played["ppo"], played["full-mimo"], STEPS)
    episodes = {name: recording.outcomes[:, episode] for name, recording in played.items()}

    durations_ms = np.where(activities(episodes["ppo"]) == "asleep", ASLEEP_FRAME_MS, AWAKE_FRAME_MS)
    save(list(frames(episodes)), durations_ms.tolist(), Path(__file__).with_name("agent.gif"))


if __name__ == "__main__":
    main()
