"""Measured traces as the sources of a world."""

import math
import os
import warnings
from collections.abc import Iterator
from itertools import tee
from typing import Any, Self

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.errors import InputError
from switchenv.files.traces.cache import scenario_traces
from switchenv.files.traces.trace import Trace
from switchenv.scenario import Scenario
from switchenv.scenario.fields import draw
from switchenv.world.single_link.sources import ChannelBlock
from switchenv.world.traffic import burst_arrivals


def part_slots(trace: Trace, scenario: Scenario) -> range:
    """The slots of a trace that `trace.part` selects."""
    length = scenario.radio.slots(trace.duration_s * 1e3)
    slots = math.floor(length) + 1 if trace.kind == "packets" else max(math.ceil(length), 1)
    if scenario.trace.part == "all":
        return range(slots)
    if slots < 2:
        raise InputError(f"{trace.path} lasts one slot at most; check the unit of its time")
    split = min(max(round(slots * scenario.trace.training_share), 1), slots - 1)
    return range(split, slots) if scenario.trace.part == "evaluation" else range(split)


class Starts:
    """The first slots of episodes that follow a plan. Copies share it, so each start is given out once."""

    def __init__(self, slots: Iterator[int]) -> None:
        self.slots = slots

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


class _Window:
    """Where in a part of a trace one episode lies. An episode that outlasts the part goes round again."""

    def __init__(self, part: range, episode_slots: int, starts: Starts | None) -> None:
        self._part, self._starts = part, starts
        self._choices = max(len(part) - episode_slots, 0) + 1

    def move(self, rng: np.random.Generator) -> None:
        self._start = next(self._starts.slots) if self._starts else int(rng.integers(self._choices))

    def slots(self, first: int, count: int) -> Array:
        """The trace's slots for the episode's. What precedes the part is taken from its first slot."""
        offsets: Array = np.maximum(self._start + first + np.arange(count), 0)
        slots: Array = self._part.start + offsets % len(self._part)
        return slots


class TracedChannel:
    """The measured SNR as the large-scale gain. The world simulates the fading on top."""

    def __init__(self, trace: Trace, scenario: Scenario, window: _Window) -> None:
        assert trace.snr_db is not None
        self.played_trace, self._window, self._table = trace, window, scenario.channel
        self._slot_s = scenario.radio.slot_s
        self._gain_over_snr_db = 10 * math.log10(scenario.radio.noise_w / scenario.trace.snr_power_w)
        if trace.snr_db.max() + self._gain_over_snr_db > 0:
            raise InputError(
                f"an SNR of {trace.snr_db.max():g} dB in {trace.path} would need a negative path loss; "
                "raise trace.snr_power_w"
            )

    def reset(self, rng: np.random.Generator) -> None:
        self._window.move(rng)
        self._speed_kmh = draw(self._table.speed_kmh, rng)
        self._next = -self._table.report_delay_slots

    def generate(self, slots: int) -> ChannelBlock:
        trace = self.played_trace
        assert trace.snr_db is not None
        rows = trace.rows_at(self._window.slots(self._next, slots) * self._slot_s)
        self._next += slots
        speed_kmh = self._speed_kmh if trace.speed_kmh is None else float(trace.speed_kmh[rows].mean())
        return ChannelBlock(trace.snr_db[rows] + self._gain_over_snr_db, speed_kmh)


class TracedTraffic:
    """The measured bits. A series that is coarser than a slot sets the mean of Poisson bursts."""

    def __init__(self, trace: Trace, scenario: Scenario, window: _Window, *, follows: bool) -> None:
        self.played_trace, self._window, self._follows = trace, window, follows
        self._slot_s, self._scale = scenario.radio.slot_s, scenario.trace.scale
        coarse = trace.step_s is not None and scenario.radio.slots(trace.step_s * 1e3) > 1
        self._burst_bits = scenario.traffic.burst_kbit * 1e3 if coarse else None

    def reset(self, rng: np.random.Generator) -> None:
        if not self._follows:
            self._window.move(rng)
        self._rng, self._next = rng, 0

    def generate(self, reference_snr: Floats) -> Floats:
        slots = self._window.slots(self._next, len(reference_snr))
        self._next += len(slots)
        before, after = self.played_trace.bits_before(np.stack([slots, slots + 1]) * self._slot_s)
        bits: Floats = self._scale * np.maximum(after - before, 0)
        return burst_arrivals(self._rng, bits, self._burst_bits) if self._burst_bits else bits


def trace_sources(
    scenario: Scenario, starts: Iterator[int] | None = None
) -> tuple[TracedChannel | None, TracedTraffic | None]:
    """The sources for `channel.trace` and `traffic.trace`. Copied together, those of one file keep in step.

    Each episode starts at a random slot of the part, or else at the next of `starts`, counted from its first.
    """
    channel, traffic = scenario_traces(scenario)
    plans: list[Starts | None] = [None, None]
    if starts is not None:
        plans = [Starts(slots) for slots in tee(starts)]
    windows = {}
    for trace, plan in zip((channel, traffic), plans, strict=True):
        if trace is not None and trace not in windows:
            part = part_slots(trace, scenario)
            windows[trace] = _Window(part, scenario.episode.slots, plan)
            if len(part) < scenario.episode.slots and starts is None:
                warnings.warn(
                    f"the played part of {os.path.basename(trace.path)!r} has {len(part):,} slots, fewer "
                    f"than episode.slots = {scenario.episode.slots:,}, so it repeats within an episode",
                    stacklevel=1,
                )
    return (
        TracedChannel(channel, scenario, windows[channel]) if channel else None,
        TracedTraffic(traffic, scenario, windows[traffic], follows=traffic is channel) if traffic else None,
    )
