"""The single link's frames."""

from typing import Any

from switchenv.render.family import Frames, History
from switchenv.render.single_link.text import caption, text_frame


def _draw(picture: Any, history: History, span_slots: int) -> None:
    from switchenv.render.single_link.timeline import PANEL_HEIGHTS, draw_timeline, slot_edges_ms

    env_id, scenario, outcomes, first_slot = history[:4]
    margins = {"left": 0.09, "right": 0.975, "top": 0.89, "bottom": 0.08, "hspace": 0.32}
    axes = picture.subplots(4, sharex=True, height_ratios=PANEL_HEIGHTS, gridspec_kw=margins)
    draw_timeline(axes, outcomes, scenario, first_slot)
    axes[0].set_xlim(*slot_edges_ms(scenario, span_slots, first_slot)[[0, -1]])
    for ax in axes[1::2] if len(outcomes) else axes:
        ax.set_ylim(0, max(ax.get_ylim()[1], 1))
    picture.align_ylabels(axes)
    picture.text(0.09, 0.955, caption(env_id, outcomes, first_slot), fontsize=10)


FAMILY = Frames(lambda history: text_frame(*history[:4]), _draw)
