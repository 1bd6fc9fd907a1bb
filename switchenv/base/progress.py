"""How far long work has come, on standard error."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich import progress as bars
from rich.console import Console

QUIET_S = 2.0
"""Work that is done within this time shows nothing."""
LINE_EVERY_S = 10.0


class Meter:
    """A bar on a terminal. Elsewhere, as in a log file, it prints a line now and then."""

    def __init__(self, total: float = 1, shown: bool = False) -> None:
        self.remark = ""
        """What is being done."""
        self._total, self._done, self._shown = total, 0.0, shown
        self._started = time.monotonic()
        self._due = self._started + QUIET_S
        self._bar: bars.Progress | None = None

    def advance(self, amount: float) -> None:
        self._done += amount
        if self._shown and (now := time.monotonic()) >= self._due and self._done:
            self._due = now + (0.2 if sys.stderr.isatty() else LINE_EVERY_S)
            self._show(min(self._done / self._total, 1), now - self._started)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()

    def _show(self, share: float, elapsed_s: float) -> None:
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
    """A meter for `total` units of work, which is silent unless `shown`."""
    running = Meter(total, shown)
    running.remark = remark
    try:
        yield running
    finally:
        running.close()
