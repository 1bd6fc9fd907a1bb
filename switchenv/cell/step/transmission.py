"""The plan of one transmission, to the users who share it: their layers, the precoder and their MCSs.

Sharing a transmission is multi-user MIMO (MU-MIMO), and choosing a user's layers is rank adaptation.
"""

import math
from typing import NamedTuple

from switchenv.base.arrays import Array, Record
from switchenv.base.compiler import bare_kernel, inlined
from switchenv.cell.step.harq import ready_bits
from switchenv.cell.step.link_adaptation import bits_per_symbol, choose_mcs, fit_mcs, sample_aged_channels
from switchenv.cell.step.listening import report_age
from switchenv.cell.step.modes import DFT
from switchenv.cell.step.precoding import stack_report, wideband_beam, zero_force
from switchenv.cell.step.receiver import chain_snr, write_effective_channel
from switchenv.cell.step.state import Cell
from switchenv.cell.step.timetable import cell_time, downlink_symbols
from switchenv.cell.world.fading import ChannelCache, cache_channel


class WorldStep(NamedTuple):
    """A cell's world in the step that is played."""

    users: Array  # USER_STEP records
    fading: Array  # FADING records, by user
    cache: ChannelCache
    row: int  # of this world in the cache


@bare_kernel
def plan_transmission(
    radio: Record, scratch: Record, cell: Cell, world: WorldStep, users: int, plan: Record
) -> int:
    """Write the grants of the next `users` in line into the plan, and return the symbols that they take.

    Those are as many as the longest of their queues needs, or else all that the step has left.
    """
    clock = cell.state.clock
    age = report_age(radio, cell.state)
    report_step = clock - age
    cached = world.cache.channels[world.row]
    grants = plan.grants[plan.granted : plan.granted + users]
    for k in range(users):
        grant = grants[k]
        grant.user = cell.state.line[plan.granted + k]
        _note_link(radio, plan, cell.users[grant.user], world, grant)
        report = cached[_cache_slot(scratch, world, grant.user, report_step, plan.chains), : plan.chains]
        sample_aged_channels(radio, world.fading[grant.user], age, report, scratch.aged_channels[k])
    _adapt_rank(radio, scratch, plan, world, report_step, grants)

    first_symbol = plan.first_symbol + plan.symbols
    symbols = 0
    for grant in grants:
        bits = ready_bits(cell.users[grant.user], clock)
        symbols = max(symbols, math.ceil(bits / bits_per_symbol(radio, grant.layers, grant.mcs)))
    symbols = min(symbols, downlink_symbols(radio, cell_time(cell.state)) - first_symbol)

    for k in range(users):
        grant = grants[k]
        grant.first_symbol = first_symbol
        grant.symbols = symbols
        fit_mcs(radio, grant, ready_bits(cell.users[grant.user], clock))
        channel = cached[_cache_slot(scratch, world, grant.user, clock, plan.chains), : plan.chains]
        write_effective_channel(scratch, grant.all_layers, channel, plan.effective_channels[plan.granted + k])
    return symbols


@bare_kernel
def _cache_slot(scratch: Record, world: WorldStep, user: int, step: int, chains: int) -> int:
    """Return where the cache holds a user's channel at a step, which is computed if need be."""
    return cache_channel(world.cache, world.row, user, world.fading[user], step, chains, scratch.taps)


@inlined
def _note_link(radio: Record, plan: Record, user: Record, world: WorldStep, grant: Record) -> None:
    """Write into the grant what the transmitter knows of the user's link, beside its report."""
    fading = world.fading[grant.user]
    grant.interference_db = user.expected_interference_db
    grant.snr = chain_snr(radio, plan.backoff_db, world.users[grant.user].gain_db, grant.interference_db)
    grant.leakage = radio.leakage_per_kmh2 * fading.speed_kmh**2
    grant.offset_db = user.offset_db
    grant.diversity = fading.diversity


@bare_kernel
def _adapt_rank(
    radio: Record, scratch: Record, plan: Record, world: WorldStep, report_step: int, grants: Array
) -> None:
    """Precode for one layer each, and then for two. Each user keeps what is predicted to be faster for it."""
    may_have_two = plan.waveform != DFT and plan.chains > len(grants)
    for grant in grants:
        grant.layers = 2 if radio.layers == 2 and may_have_two else 1
    _precode(radio, scratch, plan, world, report_step, grants)
    if radio.layers or not may_have_two:
        return

    for grant in grants:
        grant.one_layer_se = grant.predicted_se
        grant.layers = 2
    _precode(radio, scratch, plan, world, report_step, grants)

    any_fell_back = False
    for grant in grants:
        if grant.layers == 2 and grant.predicted_se <= grant.one_layer_se:
            grant.layers = 1
            any_fell_back = True
    if any_fell_back:
        _precode(radio, scratch, plan, world, report_step, grants)


@bare_kernel
def _precode(
    radio: Record, scratch: Record, plan: Record, world: WorldStep, report_step: int, grants: Array
) -> None:
    """Find the precoder and the MCSs for the grants' layers, which are cut to at most one for each chain."""
    cached = world.cache.channels[world.row]
    layers = 0
    for k in range(len(grants)):
        grant = grants[k]
        users_after = len(grants) - k - 1
        grant.first_layer = layers
        grant.layers = min(grant.layers, plan.chains - layers - users_after)
        layers += grant.layers
        report = cached[_cache_slot(scratch, world, grant.user, report_step, plan.chains), : plan.chains]
        if plan.waveform == DFT:
            wideband_beam(scratch, report)
        else:
            stack_report(scratch, grant, report)
    if plan.waveform != DFT:
        zero_force(scratch, grants, layers, plan.chains)
    for k in range(len(grants)):
        grants[k].all_layers = layers
        choose_mcs(radio, scratch, plan, grants[k], scratch.aged_channels[k])
