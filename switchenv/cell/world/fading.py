"""Fading between the array and a user's two antennas, by the tapped delay lines of 3GPP TR 38.901, 7.7.2.

Each tap of each antenna pair is a Jakes process. Transmit antennas i and j have the correlation
r^|i−j|·exp(jπ(i−j)·sin θ) for a user at θ, which is Loyka's exponential model (2001). That is an AR(1)
recursion along the array, so the first antennas' channel does not depend on how many follow. A line-of-sight
ray is a plane wave from θ.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Array, Complexes, Floats, Record
from switchenv.base.compiler import bare_kernel, inlined
from switchenv.base.records import aligned_zeros, record
from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.tables import STEP_S
from switchenv.cell.world.bands import COMPLEX, LANES, Band, flat, get, in_lane, put
from switchenv.cell.world.jakes import (
    RECORDS_PER_SAMPLE,
    SAMPLES,
    SAMPLES_PER_CYCLE,
    autocorrelation,
    autocorrelation_at,
    jakes_bank,
)
from switchenv.phy.tdl import LOS_DOPPLER_SHARE, doppler_hz, tap_table
from switchenv.scenario.fields import draw

MAX_TAPS = 24
_CACHED_USERS = 16
_CACHED_STEPS = 3  # a channel stays until it serves as the report, which mostly is 1 to 3 ms later

FADING = record(
    ("responses", COMPLEX, MAX_TAPS),  # of each tap: its amplitude and phase in each subband
    ("offsets", "i8", MAX_TAPS),  # where each tap reads the bank of Jakes processes
    ("taps", "i8"),
    ("ray", "c16"),  # the line of sight at the first antenna, before its Doppler shift
    ("steering", "c16"),  # exp(jπ·sin θ)
    ("correlation", "f8"),  # r
    ("speed_kmh", "f8"),
    ("cycles_per_step", "f8"),  # of the largest Doppler shift
    ("cycles", "f8"),  # cycles + cycles_per_step × step have passed at a step
    ("coherence", "f8"),  # the last result of `report_coherence`
    ("coherence_age", "i8"),  # the age that it holds for
    ("diversity", "f8"),  # how many independent subbands the band is worth
)
"""What defines one user's fading in one episode."""

TAPS = record(("gains", COMPLEX, (MAX_TAPS, 2)))
"""Scratch memory for the taps of 16 transmit antennas, by tap and receive antenna."""
_LABEL = record(("user", "i8"), ("step", "i8"), ("chains", "i8"))


class ChannelCache(NamedTuple):
    """The channels that were computed last, and the bank that they come from. It changes no result."""

    bank: Array
    channels: Array  # COMPLEX (worlds, slots, chains, 2)
    labels: Array  # (worlds, slots): whose channel each slot holds


def new_cache(scenario: CellScenario, worlds: int) -> ChannelCache:
    """Return an empty cache for so many worlds."""
    shape = worlds, _cache_slots(scenario)
    channels = aligned_zeros((*shape, scenario.cell.chains, 2), COMPLEX)
    return ChannelCache(jakes_bank(), channels, np.zeros(shape, _LABEL))


def cache_bytes(scenario: CellScenario) -> int:
    """Return the size of one world's cached channels."""
    return _cache_slots(scenario) * scenario.cell.chains * 2 * COMPLEX.itemsize


def _cache_slots(scenario: CellScenario) -> int:
    """Return how many channels the cache holds for one world."""
    return min(scenario.cell.users, _CACHED_USERS) * _CACHED_STEPS


def draw_fading(scenario: CellScenario, rng: np.random.Generator, fading: Array) -> None:
    """Draw an episode into the users' FADING records. The users stand still until `set_speeds`."""
    channel = scenario.channel
    table = tap_table(channel.profile)
    users = len(fading)
    taps = len(table.delays)
    spread_s = 1e-9 * np.array([draw(channel.delay_spread_ns, rng, log=True) for _ in range(users)])
    lanes_per_subband = LANES // channel.subbands
    subband = np.arange(LANES) // lanes_per_subband
    frequency_hz = scenario.radio.occupied_hz * ((subband + 0.5) / channel.subbands - 0.5)
    turns = spread_s[:, None, None] * table.delays[:, None] * frequency_hz
    phases = (2 * np.pi * (rng.random((users, taps, 1)) - turns)).astype(np.float32)
    phasors = np.cos(phases) + 1j * np.sin(phases)
    amplitudes = np.sqrt(table.powers)[:, None]

    fading["responses"]["re"][:, :taps] = amplitudes * phasors.real
    fading["responses"]["im"][:, :taps] = amplitudes * phasors.imag
    fading["offsets"][:, :taps] = rng.integers(SAMPLES * RECORDS_PER_SAMPLE, size=(users, taps))
    fading["taps"] = taps
    fading["correlation"] = channel.tx_correlation
    fading["ray"] = math.sqrt(table.los_power) * np.exp(2j * np.pi * rng.random(users))
    direction = math.radians(scenario.cell.sector_deg) * rng.uniform(-1, 1, users)
    fading["steering"] = np.exp(1j * np.pi * np.sin(direction))
    fading["speed_kmh"] = fading["cycles_per_step"] = fading["cycles"] = 0
    _forget_coherence(fading)
    lags = np.abs(np.subtract.outer(subband, subband)) * lanes_per_subband
    fading["diversity"] = _diversity(table.powers, phasors, lags)


def _diversity(powers: Floats, phasors: Complexes, lags: Array) -> Floats:
    """Return each user's frequency diversity, 1/mean|c|², over the correlations c between all subbands.

    `phasors` is (users, taps, lanes), and `lags` gives the distance in lanes between any two subbands.
    """
    weights = powers[:, None] / powers.sum() * phasors[..., :1].conj()
    squared_by_lag = np.abs(np.sum(weights * phasors, axis=1)) ** 2
    return np.asarray(1 / np.mean(squared_by_lag[:, lags], axis=(1, 2)))


def set_speeds(scenario: CellScenario, fading: Array, speed_kmh: Floats, step: int) -> None:
    """Let the users move at these speeds from `step` on, without a jump in their fading."""
    if np.array_equal(speed_kmh, fading["speed_kmh"]):
        return
    cycles_per_step = speed_kmh * doppler_hz(1.0, scenario.radio.carrier_ghz) * STEP_S
    fading["cycles"] += (fading["cycles_per_step"] - cycles_per_step) * step
    fading["speed_kmh"] = speed_kmh
    fading["cycles_per_step"] = cycles_per_step
    _forget_coherence(fading)


def _forget_coherence(fading: Array) -> None:
    """Leave `report_coherence` with only what holds at any speed."""
    fading["coherence"] = 1
    fading["coherence_age"] = 0


def coherence(cycles: Floats, ray_power: Floats | float) -> Floats:
    """Return the magnitude of a channel's correlation with itself, x `cycles` of the Doppler shift earlier.

    It is |K·exp(j2π·0.7x) + (1 − K)·J0(2πx)|, where K is the line of sight's share of the power.
    """
    ray = ray_power * np.exp(2j * np.pi * LOS_DOPPLER_SHARE * cycles)
    return np.asarray(np.minimum(np.abs(ray + (1 - ray_power) * autocorrelation(cycles)), 1))


@inlined
def report_coherence(fading: Record, age: int) -> float:
    """Return the `coherence` of a user's channel with its report of `age` steps ago."""
    if age != fading.coherence_age:
        cycles = fading.cycles_per_step * age
        ray_power = abs(fading.ray) ** 2
        ray = cmath.rect(ray_power, 2 * math.pi * LOS_DOPPLER_SHARE * cycles)
        fading.coherence = min(abs(ray + (1 - ray_power) * autocorrelation_at(cycles)), 1.0)
        fading.coherence_age = age
    return float(fading.coherence)


@bare_kernel
def cache_channel(
    cache: ChannelCache, world: int, user: int, fading: Record, step: int, chains: int, taps: Record
) -> int:
    """Return the cache's slot of a user's channel, computing it if need be. The next call may evict it."""
    slot = user % _CACHED_USERS * _CACHED_STEPS + step % _CACHED_STEPS
    label = cache.labels[world, slot]
    if label.user != user or label.step != step or label.chains < chains:
        label.user = user
        label.step = step
        label.chains = chains
        fade(cache.bank, fading, step, taps, cache.channels[world, slot, :chains])
    return slot


@bare_kernel
def fade(bank: Array, fading: Record, step: int, taps: Record, channel: Array) -> None:
    """Write a step's channel of unit mean power, as COMPLEX bands by transmit and receive antenna."""
    cycles = fading.cycles + fading.cycles_per_step * step
    sample = math.floor(cycles * SAMPLES_PER_CYCLE)
    share = cycles * SAMPLES_PER_CYCLE - sample
    for chain in range(len(channel)):
        if chain % LANES == 0:
            _read_taps(bank, fading, sample * RECORDS_PER_SAMPLE, 2 * (chain // LANES), share, taps)
        for antenna in range(2):
            put(channel[chain, antenna], _sum_taps(fading, taps, antenna, chain % LANES))
    correlate(fading, channel, channel)
    if fading.ray != 0:
        ray = fading.ray * cmath.rect(1.0, 2 * math.pi * LOS_DOPPLER_SHARE * cycles)
        for chain in range(len(channel)):
            put(channel[chain, 0], get(channel[chain, 0]) + ray)
            put(channel[chain, 1], get(channel[chain, 1]) + ray)
            ray *= fading.steering


@inlined
def correlate(fading: Record, independent: Array, channel: Array) -> None:
    """Give independent antennas e the array's correlation: h[n] = r·exp(jπ·sin θ)·h[n−1] + √(1 − r²)·e[n]."""
    memory = fading.correlation * fading.steering
    fresh = math.sqrt(1 - fading.correlation**2)
    h0 = get(independent[0, 0])
    h1 = get(independent[0, 1])
    for chain in range(len(channel)):
        if chain:
            h0 = memory * h0 + fresh * get(independent[chain, 0])
            h1 = memory * h1 + fresh * get(independent[chain, 1])
        put(channel[chain, 0], h0)
        put(channel[chain, 1], h1)


@inlined
def _sum_taps(fading: Record, taps: Record, antenna: int, lane: int) -> Band:
    """Return the channel between one pair of antennas: the sum of each tap's gain times its response.

    The gains' real and imaginary parts are summed apart, so that no addition has to wait for another.
    """
    in_phase = quadrature = flat(0j)
    for tap in range(fading.taps):
        response = get(fading.responses[tap])
        gain = in_lane(taps.gains[tap, antenna], lane)
        in_phase = in_phase + response * gain.real
        quadrature = quadrature + response * gain.imag
    return in_phase + 1j * quadrature


@inlined
def _read_taps(bank: Array, fading: Record, start: int, group: int, share: float, taps: Record) -> None:
    """Read the taps of the next 16 transmit antennas, `share` of the way from one sample to the next."""
    for tap in range(fading.taps):
        first = (fading.offsets[tap] + start) % (SAMPLES * RECORDS_PER_SAMPLE) + group
        for antenna in range(2):
            before = get(bank[first + antenna])
            after = get(bank[first + antenna + RECORDS_PER_SAMPLE])
            put(taps.gains[tap, antenna], before + share * (after - before))
