"""The built-in traffic: each user is of one class, and each class has its packets and its deadline."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.scenario.cell import CellScenario
from switchenv.scenario.cell_traffic import CellTraffic
from switchenv.scenario.fields import draw
from switchenv.world.cell.sources import CellTrafficBlock

CLASSES = ("ftp3", "im", "voip", "xr")
FILE_CLASSES = ("ftp3", "im")
"""Their packets are files, which have a throughput."""


def class_deadlines_ms(table: CellTraffic) -> dict[str, int]:
    deadlines_ms = table.ftp_deadline_ms, table.im_deadline_ms, table.voip_deadline_ms, table.xr_deadline_ms
    return dict(zip(CLASSES, deadlines_ms, strict=True))


def draw_classes(table: CellTraffic, rng: np.random.Generator, users: int) -> list[str]:
    edges = np.cumsum([getattr(table.mix, name) for name in CLASSES])
    return [CLASSES[i] for i in np.searchsorted(edges / edges[-1], rng.random(users), "right")]


class Packets(NamedTuple):
    bits: float  # of each
    bits_per_ms: float  # of a user on average, at a load of 1


def class_packets(table: CellTraffic) -> dict[str, Packets]:
    sizes = {
        "ftp3": (8e6 * table.ftp_file_mbyte, table.ftp_interval_ms),
        "im": (8e6 * table.im_file_mbyte, table.im_interval_ms),
        "voip": (8.0 * table.voip_packet_bytes, 2 * Call.period_ms),
        "xr": (1e3 * table.xr_rate_mbps * Video.period_ms, Video.period_ms),
    }
    return {name: Packets(bits, bits / interval_ms) for name, (bits, interval_ms) in sizes.items()}


class Files:
    """FTP model 3 of TR 38.864: files of one size at Poisson times."""

    def __init__(self, rng: np.random.Generator, mbyte: float, files_per_ms: float) -> None:
        self._rng, self._bits, self._files_per_ms = rng, round(8e6 * mbyte), files_per_ms

    def generate(self, steps: int) -> tuple[Array, Array | int]:
        """The step of each packet among the next `steps`, and its bits."""
        files = self._rng.poisson(self._files_per_ms * steps)
        return (steps * self._rng.random(files)).astype(int), self._bits


class _Periodic(ABC):
    """A packet in each period, from a random phase. Those that fall past a block wait for the next."""

    period_ms: float

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._next_ms = -rng.random() * self.period_ms
        self._times_ms: Floats = np.empty(0)
        self._bits: Floats = np.empty(0)

    @abstractmethod
    def _packets(self, periods: int) -> tuple[Floats | float, Floats]:
        """For the next periods: milliseconds from each one's start to its packet, and the packet's bits."""

    def generate(self, steps: int) -> tuple[Array, Array]:
        periods = math.ceil((steps - self._next_ms) / self.period_ms)
        delays_ms, bits = self._packets(periods)
        times_ms = np.append(self._times_ms, self._next_ms + self.period_ms * np.arange(periods) + delays_ms)
        bits = np.append(self._bits, bits)
        later = times_ms >= steps
        now = ~later & (times_ms >= 0) & (bits > 0)
        self._times_ms, self._bits = times_ms[later] - steps, bits[later]
        self._next_ms += periods * self.period_ms - steps
        return times_ms[now].astype(int), bits[now]


class Call(_Periodic):
    """A packet every 20 ms while the other side talks. Spurts and silences each last 2 s on average."""

    period_ms = 20.0

    def __init__(self, rng: np.random.Generator, packet_bytes: int) -> None:
        super().__init__(rng)
        self._packet_bits, self._changes = 8.0 * packet_bytes, int(rng.random() < 0.5)

    def _packets(self, periods: int) -> tuple[float, Floats]:
        changed = self._rng.random(periods) < self.period_ms / 2000
        talking = (self._changes + changed.cumsum()) % 2
        self._changes += int(changed.sum())
        return 0.0, self._packet_bits * talking


class Video(_Periodic):
    """60 frames a second: Gaussian sizes (10.5 %, cut at ±50 %) and Gaussian jitter (2 ms, cut at ±4 ms)."""

    period_ms = 1000 / 60

    def __init__(self, rng: np.random.Generator, rate_mbps: float) -> None:
        super().__init__(rng)
        self._mean_bits = rate_mbps * 1e3 * self.period_ms

    def _packets(self, periods: int) -> tuple[Floats, Floats]:
        delays_ms = 4 + self._cut_normal(2, 4, periods)
        return delays_ms, self._mean_bits * (1 + self._cut_normal(0.105, 0.5, periods))

    def _cut_normal(self, deviation: float, limit: float, count: int) -> Floats:
        values = self._rng.normal(0, deviation, count)
        while (outside := np.abs(values) > limit).any():
            values[outside] = self._rng.normal(0, deviation, outside.sum())
        return values


class MixedTraffic:
    """Users whose classes are drawn from `traffic.mix`, at a load that is drawn for the episode."""

    def __init__(self, scenario: CellScenario) -> None:
        self._table = scenario.traffic

    def reset(self, rng: np.random.Generator, users: int) -> None:
        self.classes = draw_classes(self._table, rng, users)
        load = draw(self._table.load, rng, log=True)
        self._users = [self._user(name, rng, load) for name in self.classes]

    def generate(self, steps: int) -> CellTrafficBlock:
        bits, packets = np.zeros((2, steps, len(self._users)))
        for i, user in enumerate(self._users):
            times, sizes = user.generate(steps)
            if len(times):
                np.add.at(bits[:, i], times, sizes)
                np.add.at(packets[:, i], times, 1.0)
        return CellTrafficBlock(bits, packets)

    def _user(self, name: str, rng: np.random.Generator, load: float) -> Files | Call | Video:
        table = self._table
        if name == "ftp3":
            return Files(rng, table.ftp_file_mbyte, load / table.ftp_interval_ms)
        if name == "im":
            return Files(rng, table.im_file_mbyte, 1 / table.im_interval_ms)
        return Call(rng, table.voip_packet_bytes) if name == "voip" else Video(rng, table.xr_rate_mbps)
