"""Interleaved timing, and the entries of the benchmark's table."""

import functools
import time
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Job = Callable[[], int]
"""Does some work, and returns how many steps, slots or decisions that was."""


class Entry(NamedTuple):
    measure: str
    text: str


def interleaved(jobs: list[Job], rounds: int, clock: Callable[[], float] = time.process_time) -> np.ndarray:
    """Seconds per unit of work, as (jobs, rounds). Jobs take turns, in an order that alternates."""
    seconds = np.empty((len(jobs), rounds))
    for number in range(rounds):
        for i in range(len(jobs))[:: -1 if number % 2 else 1]:
            started = clock()
            units = jobs[i]()
            seconds[i, number] = (clock() - started) / units
    return seconds


class Profile:
    """CPU seconds inside some methods, by label and by "label in outer label". It patches them for good."""

    def __init__(self) -> None:
        self.seconds: Counter = Counter()
        self._inside: set[str] = set()

    def add(self, label: str, owner: type, *names: str) -> None:
        for name in names:
            setattr(owner, name, self._timed(label, getattr(owner, name)))

    def _timed(self, label: str, method: Callable) -> Callable:
        @functools.wraps(method)
        def timed(*arguments, **keywords):
            if label in self._inside:
                return method(*arguments, **keywords)
            labels = [label, *(f"{label} in {outer}" for outer in self._inside)]
            self._inside.add(label)
            started = time.process_time()
            try:
                return method(*arguments, **keywords)
            finally:
                self.seconds.update(dict.fromkeys(labels, time.process_time() - started))
                self._inside.remove(label)

        return timed


def figure(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.1f}" if value >= 10 else f"{value:.2f}"


def spread(values: np.ndarray, unit: str) -> str:
    """The median, and the quartiles in brackets."""
    low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
    return f"{figure(median)}{unit} ({figure(low)}–{figure(high)})"


def compared(ratios: np.ndarray, ours: np.ndarray, theirs: np.ndarray) -> str:
    return f"{spread(ratios, '×')}; {figure(1e6 * np.median(ours))} to {figure(1e6 * np.median(theirs))} µs"


def speedup(measure: str, ours: np.ndarray, theirs: np.ndarray) -> Entry:
    return Entry(measure, compared(theirs / ours, ours, theirs))


def slowdown(measure: str, ours: np.ndarray, theirs: np.ndarray) -> Entry:
    return Entry(measure, compared(ours / theirs, ours, theirs))
