"""Interference between the cells of one network, and what it costs.

A neighbour's beams are random to a user, so the neighbour adds white noise: the coupling gain times all that
it radiates, in the symbols in which both send, as a mean over the user's transmission.
"""

import math

from switchenv.base.arrays import Array, Floats, Record
from switchenv.base.compiler import inlined
from switchenv.cell.step.modes import LIGHT_SLEEP
from switchenv.phy.decibels import DB_PER_LOG, from_db

_NEWEST_WEIGHT = 0.1  # in the running mean of a user's interference (assumed)
_NEGLIGIBLE_SHARE = 0.002  # of N + I: a sender that brings less is charged no harm


@inlined
def list_senders(plans: Array, senders: Array) -> int:
    """Fill in a SENDER record for each plan that radiates, and return how many there are."""
    count = 0
    for cell in range(len(plans)):
        plan = plans[cell]
        if plan.symbols:
            sender = senders[count]
            sender.cell = cell
            sender.first_symbol = plan.first_symbol
            sender.end_symbol = plan.first_symbol + plan.symbols
            sender.radiated_w = plan.radiated_w
            count += 1
    return count


@inlined
def _inr(grant: Record, inr_per_w: Floats, sender: Record) -> float:
    """Return one sender's part of a grant's I/N. `inr_per_w` is that of the grant's user, by sender."""
    first = max(grant.first_symbol, sender.first_symbol)
    end = min(grant.first_symbol + grant.symbols, sender.end_symbol)
    return float(inr_per_w[sender.cell] * sender.radiated_w * max(end - first, 0) / grant.symbols)


@inlined
def interfere(plan: Record, users: Array, inr_per_w: Floats, senders: Array, met_db: Floats) -> None:
    """Write the true 10·log10(1 + I/N) into each of a cell's grants, and into `met_db` by user.

    What the cell expects of a user's later transmissions moves towards it, as a running mean in dB.
    """
    for k in range(plan.granted):
        grant = plan.grants[k]
        inr = 0.0
        for sender in senders:
            inr += _inr(grant, inr_per_w[grant.user], sender)
        grant.interference_db = DB_PER_LOG * math.log1p(inr)
        met_db[grant.user] = grant.interference_db
        user = users[grant.user]
        user.expected_interference_db += _NEWEST_WEIGHT * (
            grant.interference_db - user.expected_interference_db
        )


@inlined
def charge_harm(
    radio: Record, plan: Record, users: Array, inr_per_w: Floats, senders: Array, victim: int, outcomes: Array
) -> None:
    """Add to each sender's `harm_j` the energy that it cost the cell `victim`, which has received its grants.

    Without the sender's part I_c of the interference, a grant at the SINR γ would have had γ' = γ·(N + I)/
    (N + I − I_c). It would then have needed the share 1 − ln(1 + γ)/ln(1 + γ') less of its symbols. Those
    cost the energy of sending, less that of light sleep, which the layers of a transmission share.
    """
    if not plan.granted:
        return
    sending_j = outcomes[victim].energy_amplifier_j + outcomes[victim].energy_circuits_j
    resting_w = radio.static_w if radio.field_model else radio.sleep_w[LIGHT_SLEEP]
    symbol_j = sending_j / plan.symbols - resting_w * radio.symbol_s
    for k in range(plan.granted):
        grant = plan.grants[k]
        grant_j = symbol_j * grant.symbols * grant.layers / grant.all_layers
        sinr = from_db(users[grant.user].outcome.sinr_db)
        nats = math.log1p(sinr)
        noise_rise = from_db(grant.interference_db)
        for sender in senders:
            inr = _inr(grant, inr_per_w[grant.user], sender)
            if inr > _NEGLIGIBLE_SHARE * noise_rise:
                nats_without = math.log1p(sinr * noise_rise / max(noise_rise - inr, 1.0))
                outcomes[sender.cell].harm_j += grant_j * (1 - nats / nats_without)
