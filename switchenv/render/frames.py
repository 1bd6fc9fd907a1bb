"""The pictures that `render` returns or shows."""

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg

from switchenv.base.arrays import Array
from switchenv.render.single_link.text import caption
from switchenv.render.single_link.timeline import PANEL_HEIGHTS, draw_timeline, slot_edges_ms
from switchenv.render.style import figure
from switchenv.scenario import Scenario

_WIDTH_IN, _HEIGHT_IN, _DPI = 8.0, 5.6, 100  # 800 × 560: video encoders want multiples of 16


def rgb_frame(env_id: str, scenario: Scenario, outcomes: Array, first_slot: int, span_slots: int) -> Array:
    """The timeline of `outcomes` on an axis `span_slots` long, as (height, width, 3) bytes."""
    with figure(_WIDTH_IN, _HEIGHT_IN) as picture:
        picture.set_dpi(_DPI)
        picture.set_layout_engine("none")  # fixed margins keep the axes still from frame to frame
        margins = {"left": 0.09, "right": 0.975, "top": 0.89, "bottom": 0.08, "hspace": 0.32}
        axes = picture.subplots(4, sharex=True, height_ratios=PANEL_HEIGHTS, gridspec_kw=margins)
        draw_timeline(axes, outcomes, scenario, first_slot)
        axes[0].set_xlim(*slot_edges_ms(scenario, span_slots, first_slot)[[0, -1]])
        for ax in axes[1::2] if len(outcomes) else axes:
            ax.set_ylim(0, max(ax.get_ylim()[1], 1))
        picture.align_ylabels(axes)
        picture.text(0.09, 0.955, caption(env_id, outcomes, first_slot), fontsize=10)
        canvas = FigureCanvasAgg(picture)
        canvas.draw()  # type: ignore[no-untyped-call]
        return np.asarray(canvas.buffer_rgba())[..., :3].copy()  # type: ignore[no-untyped-call]


def has_display() -> bool:
    """Whether Matplotlib can open a window here."""
    from matplotlib import pyplot
    from matplotlib.backends import backend_registry  # type: ignore[attr-defined]

    _, toolkit = backend_registry.resolve_backend(pyplot.get_backend())  # type: ignore[no-untyped-call]
    return toolkit is not None


class Window:
    """Shows one frame after another. Once its user closes it, it stays closed."""

    def __init__(self, title: str) -> None:
        from matplotlib import pyplot

        self._figure = pyplot.figure(figsize=(_WIDTH_IN, _HEIGHT_IN), dpi=_DPI)
        if manager := self._figure.canvas.manager:
            manager.set_window_title(title)
        ax = self._figure.add_axes((0, 0, 1, 1))
        ax.set_axis_off()
        self._image = ax.imshow(np.ones((int(_HEIGHT_IN * _DPI), int(_WIDTH_IN * _DPI), 3)))
        self._figure.show()

    @property
    def is_open(self) -> bool:
        from matplotlib import pyplot

        return pyplot.fignum_exists(self._figure.number)

    def show(self, frame: Array) -> None:
        self._image.set_data(frame)
        self._figure.canvas.draw_idle()
        self._figure.canvas.flush_events()

    def close(self) -> None:
        from matplotlib import pyplot

        pyplot.close(self._figure)
