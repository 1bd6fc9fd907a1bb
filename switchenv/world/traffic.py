"""The built-in traffic models."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from switchenv.base.arrays import Array, Floats
from switchenv.base.compiler import bare_kernel
from switchenv.scenario import Scenario
from switchenv.scenario.fields import draw
from switchenv.world.autoregression import Autoregression
from switchenv.world.single_link.sources import TrafficSource

NOMINAL_SE = 5.55
"""The nominal SIMO rate stops at 64QAM's spectral efficiency."""
NOMINAL_GAP = 10**0.2
"""The nominal rate's SNR gap. A constant, so that an ablation of the link meets the same traffic."""

_SIZES_PER_SLOT = 32


def nominal_se(reference_snr: Floats) -> Floats:
    """The spectral efficiency of which `traffic.load` is a share."""
    se: Floats = np.minimum(np.log2(1 + reference_snr / NOMINAL_GAP), NOMINAL_SE)
    return se


def burst_arrivals(rng: np.random.Generator, mean_bits: Floats, burst_bits: float) -> Floats:
    """Poisson bursts with sizes uniform within ±50 %, as bits per slot with the given means.

    At most 32 sizes are drawn for a slot; for more bursts their sum is scaled to the right variance.
    """
    counts = rng.poisson(mean_bits / burst_bits)
    bits = np.zeros(len(counts))
    _sum_sizes(counts, rng.random(_sizes_needed(counts)), float(burst_bits), bits)
    return bits


@bare_kernel
def _sizes_needed(counts: Array) -> int:
    total = 0
    for t in range(len(counts)):
        total += min(counts[t], _SIZES_PER_SLOT)
    return total


@bare_kernel
def _sum_sizes(counts: Array, uniforms: Floats, burst_bits: float, bits: Floats) -> None:
    used = 0
    for t in range(len(counts)):
        count = counts[t]
        if count:
            drawn, deviation = min(count, _SIZES_PER_SLOT), 0.0
            for _ in range(drawn):
                deviation += uniforms[used] - 0.5
                used += 1
            bits[t] = burst_bits * (count + deviation * math.sqrt(count / drawn))


@bare_kernel
def _to_demand(level: Floats, peak: float, reference_se: Floats) -> None:
    """z becomes peak·log2(1 + ρ)·Φ(z)."""
    for t in range(len(level)):
        level[t] = peak * reference_se[t] * 0.5 * math.erfc(-level[t] / math.sqrt(2))


class Demand:
    """The paper's S_req, which wanders between zero and a peak that follows the reference SNR."""

    def __init__(self, scenario: Scenario) -> None:
        self._table = scenario.traffic

    def reset(self, rng: np.random.Generator) -> None:
        self._level = Autoregression(rng, self._table.demand_memory)

    def generate(self, reference_snr: Floats) -> Floats:
        demand = self._level.generate(len(reference_snr))
        _to_demand(demand, self._table.demand_peak, np.log2(1 + reference_snr))
        return demand


class Bursts:
    """Poisson bursts whose mean rate is a share of the nominal rate, like an adaptive application's."""

    def __init__(self, scenario: Scenario) -> None:
        self._table = scenario.traffic
        self._bits_per_slot = scenario.radio.bits_per_slot

    def reset(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._load = draw(self._table.load, rng, log=True)

    def generate(self, reference_snr: Floats) -> Floats:
        mean_bits = self._load * self._bits_per_slot * nominal_se(reference_snr)
        return burst_arrivals(self._rng, mean_bits, self._table.burst_kbit * 1e3)


class Ftp3:
    """FTP model 3 of TR 38.864: files of one size at Poisson times, scaled from its 100 MHz cell."""

    def __init__(self, scenario: Scenario) -> None:
        self._file_bits = scenario.traffic.ftp_file_mbyte * 8e6 * scenario.radio.bandwidth_mhz / 100
        self._files_per_slot = 1 / scenario.radio.slots(scenario.traffic.ftp_interval_ms)

    def reset(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def generate(self, reference_snr: Floats) -> Floats:
        return self._file_bits * self._rng.poisson(self._files_per_slot, len(reference_snr))


class _Periodic(ABC):
    """Packets made one period at a time. Those that fall past a block wait for the next."""

    period_ms: float

    def __init__(self, scenario: Scenario) -> None:
        self._table = scenario.traffic
        self._slots_per_ms = scenario.radio.slots(1.0)

    def reset(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._period_start_ms = -(1 + rng.random()) * self.period_ms  # under way, at a random phase
        self._times_ms: Floats = np.empty(0)
        self._bits: Floats = np.empty(0)

    @abstractmethod
    def _period(self) -> tuple[Floats, Floats]:
        """The next period's packets: milliseconds from its start, and bits."""

    def generate(self, reference_snr: Floats) -> Floats:
        slots = len(reference_snr)
        block_ms = slots / self._slots_per_ms
        times, sizes = [self._times_ms], [self._bits]
        while self._period_start_ms < block_ms:
            offsets_ms, packet_bits = self._period()
            times.append(self._period_start_ms + offsets_ms)
            sizes.append(packet_bits)
            self._period_start_ms += self.period_ms
        times_ms, bits = np.concatenate(times), np.concatenate(sizes)
        later = times_ms >= block_ms
        now = ~later & (times_ms >= 0)
        self._times_ms, self._bits = times_ms[later] - block_ms, bits[later]
        self._period_start_ms -= block_ms
        return np.bincount((times_ms[now] * self._slots_per_ms).astype(int), bits[now], slots).astype(float)


class XrVideo(_Periodic):
    """60 frames a second: Gaussian sizes (10.5 %, cut at ±50 %) and Gaussian jitter (2 ms, cut at ±4 ms)."""

    period_ms = 1000 / 60

    def _period(self) -> tuple[Floats, Floats]:
        mean_bits = self._table.xr_rate_mbps * 1e3 * self.period_ms
        delay_ms = 4 + self._cut_normal(2, 4)
        bits = mean_bits * (1 + self._cut_normal(0.105, 0.5))
        return np.array([delay_ms]), np.array([bits])

    def _cut_normal(self, deviation: float, limit: float) -> float:
        while abs(value := deviation * self._rng.standard_normal()) > limit:
            pass
        return value


class Voip(_Periodic):
    """Calls that send 40 bytes every 20 ms while talking. Spurts and silences each last 2 s on average."""

    period_ms = 20.0

    def reset(self, rng: np.random.Generator) -> None:
        super().reset(rng)
        self._offsets_ms = self.period_ms * rng.random(self._table.voip_calls)
        self._talking = rng.random(self._table.voip_calls) < 0.5

    def _period(self) -> tuple[Floats, Floats]:
        self._talking ^= self._rng.random(len(self._talking)) < self.period_ms / 2000
        return self._offsets_ms, 320.0 * self._talking


TRAFFIC_MODELS: dict[str, Callable[[Scenario], TrafficSource]] = {
    "demand": Demand,
    "bursts": Bursts,
    "ftp3": Ftp3,
    "xr": XrVideo,
    "voip": Voip,
}
