"""Rendering of an episode's latest steps. The drawing code is imported only when a picture is asked for."""

import sys
import time
from collections import deque
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded

from switchenv.base.arrays import Array
from switchenv.envs.family import load_family
from switchenv.envs.rows import by_env
from switchenv.errors import unknown
from switchenv.render.history import History

if TYPE_CHECKING:
    from switchenv.render.frames import Window

RENDER_MODES = ["rgb_array", "human", "ansi"]
RENDER_FPS = 30
RENDER_SLOTS = 200


class Viewer:
    """A renderer of a simulator's environments. `human` shows the first, in a window or else as text."""

    def __init__(self, env_id: str, simulator: Any, render_mode: str | None) -> None:
        self._env_id = env_id
        self._simulator = simulator
        self.mode: str | None = None
        self._recent: deque[Array] = deque(maxlen=RENDER_SLOTS)
        self.started = False
        self._window: Window | None = None
        self.choose(render_mode)

    def choose(self, render_mode: str | None) -> None:
        """Set the render mode. Steps are recorded only while there is one."""
        if render_mode is not None and render_mode not in RENDER_MODES:
            raise unknown("render_mode", render_mode, RENDER_MODES)
        if not self.mode:
            self._recent.clear()
        self.mode = render_mode

    def restart(self) -> None:
        """Forget the recorded steps, because a new episode starts."""
        self._recent.clear()
        self.started = True
        if self.mode == "human":
            self._show()

    def record(self, outcomes: Array) -> None:
        """Keep the outcomes of the step just played, and show them in the mode `human`."""
        self._recent.append(by_env(outcomes.copy(), self._simulator.rows_per_env))
        if self.mode == "human":
            self._show()

    def frames(self) -> tuple[Any, ...] | None:
        """Return a picture or a text for each environment, or None if the render mode returns nothing."""
        if self.mode is None:
            gymnasium.logger.warn("render() needs a render_mode, such as make(..., render_mode='rgb_array')")
            return None
        if not self.started:
            raise ResetNeeded("call reset() before render()")
        if self.mode == "human":
            self._show()
            return None
        draw = self._text if self.mode == "ansi" else self._picture
        return tuple(draw(env) for env in range(self._simulator.envs // self._simulator.rows_per_env))

    def close(self) -> None:
        """Close the window, if there is one."""
        if self._window:
            self._window.close()
        self._window = None

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_window": None}

    def _history(self, env: int) -> History[Any]:
        """Return the recorded steps of one environment."""
        simulator = self._simulator
        scenario = simulator.scenario
        outcomes = np.array([outcomes[env] for outcomes in self._recent], simulator.outcome)
        first_slot = scenario.episode.slots - simulator.slots_left - len(outcomes)
        users = {
            name: by_env(rows, simulator.rows_per_env)[env] for name, rows in simulator.user_info().items()
        }
        return History(self._env_id, scenario, outcomes, first_slot, users)

    def _text(self, env: int) -> str:
        """Return one environment's frame as text."""
        history = self._history(env)
        return load_family(history.scenario.family).text_frame(history)

    def _picture(self, env: int) -> Array:
        """Return one environment's frame as an RGB array."""
        from switchenv.render.frames import rgb_frame

        history = self._history(env)
        family = load_family(history.scenario.family)
        span_steps = min(RENDER_SLOTS, history.scenario.episode.slots)
        return rgb_frame(lambda figure: family.draw_frame(figure, history, span_steps))

    def _show(self) -> None:
        """Show the first environment in a window, or print it if there is no display."""
        from switchenv.render.frames import Window, has_display

        if self._window is None and has_display():
            self._window = Window(self._env_id)
        if self._window is None:
            self._print(self._text(0))
        elif self._window.is_open:
            self._window.show(self._picture(0))

    def _print(self, text: str) -> None:
        """Print a frame. On a terminal it replaces the last one, at the frame rate."""
        if sys.stdout.isatty():
            text = "\x1b[H\x1b[J" + text  # move the cursor home, and clear the screen
            time.sleep(1 / RENDER_FPS)
        encoding = sys.stdout.encoding or "utf-8"
        print(text.encode(encoding, "replace").decode(encoding), flush=True)
