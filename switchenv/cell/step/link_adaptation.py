"""Link adaptation: a user's MCS, chosen from its old channel report (CSI), and the outer loop (OLLA).

By the time it is used, a report Ĥ has aged into ρĤ + √(1 − ρ²)·E, where ρ is the user's coherence and E is
unknown (Truong and Heath, "Effects of channel aging in massive MIMO systems", 2013). What that costs depends
much on the action: little for one beam, and most of the SINR where zero forcing keeps several users apart. So
the transmitter samples two such channels, and works out what the user would receive on them. Their mean is
the prediction, and their difference sets a margin. The outer loop is then left with an offset that hardly
depends on the action.
"""

import math

from switchenv.base.arrays import Array, Floats, Record
from switchenv.base.compiler import bare_kernel, inlined
from switchenv.cell.step.receiver import despread_and_distort, write_effective_channel, write_sinrs
from switchenv.cell.step.transmitter import evm_squared
from switchenv.cell.world.bands import LANES, abs2, get, mean, put
from switchenv.cell.world.fading import correlate, report_coherence
from switchenv.phy.decibels import DB_PER_LOG, TINY_RATIO, to_db
from switchenv.phy.eesm import effective_sinr
from switchenv.phy.lmmse import distorted_sinr
from switchenv.phy.mcs import MCS_BETA, MCS_S10_DB, MCS_SE


@inlined
def distortion(radio: Record, plan: Record, grant: Record, mcs: int) -> float:
    """Return ε, the amplifier's EVM² plus the Doppler leakage, as a share of the signal's power."""
    epsilon: float = evm_squared(radio, plan.waveform, mcs, plan.backoff_db) + grant.leakage
    return epsilon


@inlined
def bits_per_symbol(radio: Record, layers: int, mcs: int) -> int:
    """Return the bits that one OFDM symbol carries on so many layers."""
    return max(int(radio.elements_per_symbol * layers * MCS_SE[mcs]), 1)


@bare_kernel
def sample_aged_channels(
    radio: Record, fading: Record, age: int, report: Array, aged_channels: Array
) -> None:
    """Write two channels ρĤ + √(1 − ρ²)·E that the report Ĥ may have aged into, in `age` steps."""
    known = report_coherence(fading, age)
    unknown = math.sqrt(1 - known**2)
    for sample in range(2):
        channel = aged_channels[sample, : len(report)]
        correlate(fading, radio.innovations[sample], channel)
        for chain in range(len(report)):
            put(channel[chain, 0], known * get(report[chain, 0]) + unknown * get(channel[chain, 0]))
            put(channel[chain, 1], known * get(report[chain, 1]) + unknown * get(channel[chain, 1]))


@bare_kernel
def choose_mcs(radio: Record, scratch: Record, plan: Record, grant: Record, aged_channels: Array) -> None:
    """Grant the highest allowed MCS that the prediction supports, with its margin and the user's offset.

    If it supports none, the user gets the lowest, and its predicted rate is zero.
    """
    size = grant.layers * LANES
    for sample in range(2):
        channel = aged_channels[sample, : plan.chains]
        write_effective_channel(scratch, grant.all_layers, channel, scratch.effective_channel)
        write_sinrs(grant, scratch.effective_channel, scratch.sinrs[sample * size :])
    sinrs = scratch.sinrs[: 2 * size]
    epsilon = distortion(radio, plan, grant, plan.top_mcs)
    margin_db = radio.margin_deviations[plan.waveform] * _deviation_db(sinrs, epsilon, grant.diversity)
    shift_db = grant.offset_db - radio.loss_db - margin_db
    despread_and_distort(plan.waveform, epsilon, sinrs)

    # The effective SINR falls with the MCS's β, so an MCS that is ruled out stays out.
    mcs = plan.top_mcs
    tried = -1
    while mcs >= 0 and mcs != tried:
        tried = mcs
        sinr_db = to_db(effective_sinr(sinrs, MCS_BETA[mcs])) + shift_db
        while mcs >= 0 and MCS_S10_DB[mcs] > sinr_db:
            mcs -= 1
    grant.mcs = max(mcs, 0)
    grant.predicted_se = grant.layers * MCS_SE[mcs] if mcs >= 0 else 0.0


@inlined
def fit_mcs(radio: Record, grant: Record, bits: int) -> None:
    """With `link.fit_mcs`, lower the grant's MCS as far as its symbols still hold these bits."""
    grant.mcs_lowered = False
    if radio.fit_mcs:
        while grant.mcs and grant.symbols * bits_per_symbol(radio, grant.layers, grant.mcs - 1) >= bits:
            grant.mcs -= 1
            grant.mcs_lowered = True


@inlined
def _deviation_db(sinrs: Floats, epsilon: float, diversity: float) -> float:
    """Return the deviation of the effective SINR from the prediction, from the two samples' SINRs.

    With v the variance of ln γ between the samples, the deviation is √(v·(1/diversity + 1/len(sinrs))). The
    first term is that of the true channel's mean over the band, and the second that of the prediction.
    """
    size = len(sinrs) // 2
    variance = 0.0
    for start in range(0, size, LANES):
        first = distorted_sinr(get(sinrs[start:]), epsilon)
        second = distorted_sinr(get(sinrs[size + start :]), epsilon)
        variance += 2 * mean(abs2((first - second) / (first + second + TINY_RATIO)))
    layers = size // LANES
    return DB_PER_LOG * math.sqrt(variance / layers * (1 / diversity + 1 / len(sinrs)))


@inlined
def update_offset(radio: Record, user: Record, mcs: int, top_mcs: int, failed: bool) -> None:
    """Take a step of outer loop link adaptation (OLLA), after a block's first try.

    A failure lowers the offset by Δ, and a success raises it by Δ·p/(1 − p). So it settles where a share p of
    the first tries fail (Sampath, Kumar and Holtzman, "On setting reverse link target SIR in a CDMA system",
    1997). Δ is `link.offset_step_db`, and p is `link.block_error_target`. The offset stands still where the
    MCS could not follow it any further.
    """
    if failed and mcs > 0:
        user.offset_db = max(user.offset_db - radio.offset_down_db, -radio.max_offset_db)
    elif not failed and mcs < top_mcs:
        user.offset_db = min(user.offset_db + radio.offset_up_db, radio.max_offset_db)
