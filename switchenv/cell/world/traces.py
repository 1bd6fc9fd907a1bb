"""Measured traces as the sources of a cell. docs/trace-reference.md states the rules."""

import math
import os
from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from switchenv.base.arrays import Array
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.tables import MAX_USERS, STEP_S
from switchenv.cell.world.sources import CellChannelBlock, CellTrafficBlock
from switchenv.cell.world.traffic import class_packets, draw_classes
from switchenv.errors import InputError
from switchenv.files.traces.cache import cached_traces
from switchenv.files.traces.trace import Trace
from switchenv.scenario.fields import draw
from switchenv.scenario.load import with_values
from switchenv.sources.playback import Place, check_snr, log_notes_once, places

_TYPICAL_EFFICIENCY = 10.0  # bit/s/Hz in the symbols that full-mimo uses, with the default users
_MOST_PACKETS_PER_STEP = 16  # of a user, on average; beyond that, packets grow
_ROUNDING = 1e-5  # of a step or a packet


def capacity_mbps(scenario: CellScenario) -> float:
    """Return the traffic that a load of 100 % stands for."""
    return round(_TYPICAL_EFFICIENCY * scenario.radio.occupied_hz / 1e6, 6)


def lossless_snr_db(scenario: CellScenario) -> float:
    """Return the SNR that a user without path loss would log. A path loss is this less the logged SNR."""
    options = scenario.trace
    return 10 * math.log10(options.snr_power_w) + options.snr_array_gain_db - scenario.radio.noise_dbw


def scenario_traces(scenario: CellScenario) -> tuple[Trace | None, Trace | None]:
    """Return the scenario's trace of the channel and its trace of the traffic. Either may be None."""
    return cached_traces(scenario, capacity_mbps(scenario))


def traced_users(scenario: CellScenario, channel: Trace | None, traffic: Trace | None) -> int:
    """Return how many users the cell has: those of a log of several, or else the scenario's."""
    logs = [trace for trace in (traffic, channel) if trace and trace.users]
    if not logs:
        return scenario.cell.users
    users = len(logs[0].users)
    name = os.path.basename(logs[0].path)
    if users > MAX_USERS:
        raise InputError(
            f"{name!r} has {users:,} users, and a cell has at most {MAX_USERS}; "
            "keep some with trace.where, or play their sum on the single link"
        )
    if len(logs[-1].users) != users:
        raise InputError(
            f"traffic.trace has {users} users and channel.trace has {len(logs[-1].users)}; "
            "keep the same users of both with trace.where and trace.channel_where"
        )
    if scenario.cell.is_given("users") and scenario.cell.users != users:
        raise InputError(
            f"cell.users = {scenario.cell.users}, but {name!r} has {users} users; leave cell.users out, "
            "or keep some of the log's users with trace.where"
        )
    return users


def with_traced_users(scenario: CellScenario) -> CellScenario:
    """Return the scenario with the `cell.users` that its traces give."""
    return with_values(scenario, cell={"users": traced_users(scenario, *scenario_traces(scenario))})


def playing_notes(scenario: CellScenario, channel: Trace | None, traffic: Trace | None) -> list[str]:
    """Return notes that tell the user how the cell plays the traces."""
    users = traced_users(scenario, channel, traffic)
    notes = []
    if any(trace and trace.users for trace in (channel, traffic)):
        notes.append(f"the log sets cell.users to {users}")
    if traffic and not traffic.users and users > 1:
        notes.append(
            f"the traffic is taken as a cell's total, and is spread over {users} users of the classes in "
            "traffic.mix; for the log of one user, set cell.users=1"
        )
    if channel and not channel.users and users > 1:
        notes.append(f"all {users} users have the log's one SNR, each with its own fading")
    if (
        channel
        and traffic
        and channel.users
        and traffic.users
        and _user_names(channel) != _user_names(traffic)
    ):
        notes.append("the two logs name their users differently, so the users are paired in order")
    return notes


def _user_names(trace: Trace) -> set[str | None]:
    """Return the names of a log's users."""
    return {user.name for user in trace.users}


def users_channels(channel: Trace, traffic: Trace | None) -> list[Trace]:
    """Return each user's channel in the order of the traffic's users, or the one channel that all have."""
    if traffic and traffic.users and _user_names(channel) == _user_names(traffic):
        by_name = {user.name: user for user in channel.users}
        return [by_name[user.name] for user in traffic.users]
    return list(channel.users or [channel])


class TracedChannel:
    """The channel source that plays each user's logged SNR, which includes the interference."""

    def __init__(self, trace: Trace, logs: list[Trace], scenario: CellScenario, place: Place) -> None:
        self.played_trace = trace
        self._logs = logs
        self._place = place
        self._table = scenario.channel
        self._lossless_db = lossless_snr_db(scenario)
        check_snr(trace, self._lossless_db)

    def reset(self, rng: np.random.Generator, users: int) -> None:
        """Draw the episode's place in the trace, and speeds for users whose log has none."""
        self._place.move(rng)
        self._speeds_kmh = np.array([draw(self._table.speed_kmh, rng) for _ in range(users)])
        self._next_step = 0

    def generate(self, steps: int) -> CellChannelBlock:
        """Return the users' gains in the next steps, and their mean speeds."""
        times_s = self._place.slots(self._next_step, steps) * STEP_S
        self._next_step += steps
        snrs_db = []
        speeds_kmh = []
        for log in self._logs:
            assert log.snr_db is not None
            rows = log.rows_at(times_s)
            snrs_db.append(log.snr_db[rows])
            if log.speed_kmh is not None:
                speeds_kmh.append(log.speed_kmh[rows].mean())
        users = len(self._speeds_kmh)
        gain_db = np.broadcast_to(np.transpose(snrs_db) - self._lossless_db, (steps, users))
        return CellChannelBlock(gain_db, np.broadcast_to(speeds_kmh or self._speeds_kmh, users), 0.0)


class _Rows:
    """The rows of a series, moved onto whole steps. Copies share them."""

    def __init__(self, trace: Trace) -> None:
        assert trace.total_bits is not None
        end = max(math.ceil(trace.duration_s / STEP_S - 1e-10), 1)
        steps = np.minimum(np.floor(trace.times_s / STEP_S + _ROUNDING), end - 1).astype(np.int64)
        steps[0] = 0
        firsts, kept = np.unique(steps, return_index=True)
        self.edges = np.append(firsts, end)
        self.bits = np.diff(trace.total_bits[kept], append=trace.total_bits[-1])

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


class _Arrivals:
    """One user's `share` of each row, as equal packets at independent, uniform times within the row."""

    def __init__(self, rows: _Rows, share: float, packet_bits: float, rng: np.random.Generator) -> None:
        self._rows = rows
        self._share = share
        self._packet_bits = packet_bits
        self._rng = rng
        self._stop = -1  # where the last call ended
        self._left = 0  # the packets of its last row that come after that

    def between(self, start: int, stop: int) -> tuple[Array, Array]:
        """Return the bits and the packets in each step of the trace from `start` to `stop`."""
        edges = self._rows.edges
        rng = self._rng
        first, last = np.searchsorted(edges[:-1], [start, stop - 1], "right") - 1
        starts = edges[first : last + 1]
        stops = edges[first + 1 : last + 2]
        bits = self._share * self._rows.bits[first : last + 1]
        fewest = np.maximum(np.ceil(bits / self._packet_bits - _ROUNDING), bits > 0)
        counts = np.minimum(fewest, _MOST_PACKETS_PER_STEP * (stops - starts)).astype(np.int64)
        sizes = bits / np.maximum(counts, 1)
        if starts[0] < start:
            ahead = max(stops[0] - start, 0) / (stops[0] - starts[0])
            counts[0] = self._left if start == self._stop else rng.binomial(counts[0], ahead)
        starts = np.maximum(starts, start)
        beyond = (stops[-1] - stop) / (stops[-1] - starts[-1]) if stops[-1] > stop else 0.0
        self._stop = stop
        self._left = int(rng.binomial(counts[-1], beyond))
        counts[-1] -= self._left
        steps = rng.integers(starts.repeat(counts), np.minimum(stops, stop).repeat(counts)) - start
        return np.bincount(steps, sizes.repeat(counts), stop - start), np.bincount(steps, None, stop - start)


class TracedTraffic:
    """The traffic source that plays each user's own log, or shares out a total by the users' classes."""

    def __init__(self, trace: Trace, scenario: CellScenario, place: Place, *, follows: bool) -> None:
        self.played_trace = trace
        self._place = place
        self._follows = follows  # whether the channel, from the same file, has already moved the place
        self._table = scenario.traffic
        self._scale = scenario.trace.scale
        self._rows = [] if trace.kind == "packets" else [_Rows(log) for log in trace.users or [trace]]

    def reset(self, rng: np.random.Generator, users: int) -> None:
        """Draw the episode's place in the trace and, for a total, the users' classes."""
        if not self._follows:
            self._place.move(rng)
        self._rng = rng
        self._next_step = 0
        kinds = class_packets(self._table)
        if self.played_trace.users:
            self.classes = [""] * users
            rows = self._rows
            self._shares = np.ones(users)
            sizes = np.full(users, kinds["ftp3"].bits)
        else:
            self.classes = draw_classes(self._table, rng, users)
            rows = self._rows * users
            sizes, rates = np.transpose([kinds[name] for name in self.classes])
            self._shares = rates / rates.sum()
        self._arrivals = [
            _Arrivals(each, self._scale * share, size, rng)
            for each, share, size in zip(rows, self._shares, sizes, strict=False)
        ]

    def generate(self, steps: int) -> CellTrafficBlock:
        """Return each user's bits and packets in the next steps."""
        slots = self._place.slots(self._next_step, steps)
        self._next_step += steps
        if self.played_trace.kind == "packets":
            return self._logged_packets(slots)
        runs = np.split(slots, np.flatnonzero(np.diff(slots) != 1) + 1)  # several if it goes round again
        parts = [[user.between(run[0], run[-1] + 1) for user in self._arrivals] for run in runs]
        return CellTrafficBlock(*np.concatenate(parts, axis=2).transpose(1, 2, 0))

    def _logged_packets(self, slots: Array) -> CellTrafficBlock:
        """Return the packets as they were logged. If the log has no users, each step's go to a drawn one."""
        trace = self.played_trace
        edges_s = (np.stack([slots, slots + 1]) - _ROUNDING) * STEP_S
        logged = []
        for log in trace.users or [trace]:
            assert log.total_bits is not None
            before, after = np.searchsorted(log.times_s, edges_s)
            logged.append([self._scale * (log.total_bits[after] - log.total_bits[before]), after - before])
        bits, packets = np.transpose(logged, (1, 2, 0))
        if not trace.users:
            bits = bits * self._rng.multinomial(1, self._shares, len(slots))
        return CellTrafficBlock(bits, np.broadcast_to(packets, bits.shape))


def trace_sources(
    scenario: CellScenario, starts: Iterator[int] | None = None
) -> tuple[TracedChannel | None, TracedTraffic | None]:
    """Return the sources for `channel.trace` and `traffic.trace`, for a scenario of `with_traced_users`."""
    channel, traffic = scenario_traces(scenario)
    if trace := traffic or channel:
        log_notes_once(trace.path, *playing_notes(scenario, channel, traffic))
    at = places(scenario, channel, traffic, starts)
    return (
        TracedChannel(channel, users_channels(channel, traffic), scenario, at[channel]) if channel else None,
        TracedTraffic(traffic, scenario, at[traffic], follows=traffic is channel) if traffic else None,
    )
