"""A progress meter for long work, shown on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

QUIET_S = 2.0
"""Work that is done within this time shows nothing."""
LINE_EVERY_S = 10.0
_BAR_EVERY_S = 0.2


class Meter:
    """A display of progress: a bar on a terminal, and an occasional line elsewhere, such as in a log."""

    def __init__(self, total: float = 1, shown: bool = False) -> None:
        self.remark = ""
        """The text beside the progress, which says what is being done."""
        self._total = total
        self._done = 0.0
        self._shown = shown
        self._started_s = time.monotonic()
        self._next_update_s = self._started_s + QUIET_S
        self._bar: bars.Progress | None = None

    def advance(self, amount: float) -> None:
        """Count `amount` more units of work as done, and update the display if that is due."""
        self._done += amount
        if not (self._shown and self._done):
            return
        now_s = time.monotonic()
        if now_s >= self._next_update_s:
            self._next_update_s = now_s + (_BAR_EVERY_S if sys.stderr.isatty() else LINE_EVERY_S)
            self._show(min(self._done / self._total, 1), now_s - self._started_s)

    def close(self) -> None:
        """Remove the bar from the terminal."""
        if self._bar:
            self._bar.stop()

    def _show(self, share: float, elapsed_s: float) -> None:
        """Display the share that is done and an estimate of the time left."""
        left_s = elapsed_s * (1 - share) / share
        left = f"{left_s:.0f} s" if left_s < 100 else f"{left_s / 60:.0f} min"
        text = f"{100 * share:.0f} % done, about {left} left: {self.remark}"
        if not sys.stderr.isatty():
            print(text, file=sys.stderr, flush=True)
            return
        if self._bar is None:
            columns = bars.BarColumn(20), bars.TextColumn("{task.description}", markup=False)
            self._bar = bars.Progress(*columns, console=Console(stderr=True), transient=True)
            self._bar.add_task("", total=1)
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=share, description=text)


@contextmanager
def meter(total: float, shown: bool, remark: str = "") -> Iterator[Meter]:
    """Yield a meter for `total` units of work, and close it afterwards. It is silent unless `shown`."""
    running = Meter(total, shown)
    running.remark = remark
    try:
        yield running
    finally:
        running.close()
