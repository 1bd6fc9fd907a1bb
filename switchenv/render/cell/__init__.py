"""The cell's frames."""

from typing import Any

from switchenv.render.cell.text import text_frame
from switchenv.render.family import Frames, History


def _draw(picture: Any, history: History, span_steps: int) -> None:
    from switchenv.render.cell.picture import draw_frame

    draw_frame(picture, history, span_steps)


FAMILY = Frames(text_frame, _draw)
