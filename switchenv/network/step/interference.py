"""Interference between the cells of one network, and what it costs.

A neighbour's beams are random to a user, so the neighbour adds white noise. A transmission of n symbols meets
I = Σ_c g_c·P_c·n_c/n, where cell c has the coupling gain g_c, radiates P_c, and sends in n_c of the symbols.
I/N is the interference-to-noise ratio (INR). Below, `plans` has a PLAN for each cell of the network.
"""

import math

from switchenv.base.arrays import Array, Floats, Record
from switchenv.base.compiler import inlined
from switchenv.cell.step.modes import LIGHT_SLEEP
from switchenv.phy.decibels import DB_PER_LOG, from_db

_NEWEST_WEIGHT = 0.1  # in the running mean of a user's interference (assumed)
_NEGLIGIBLE_SHARE = 0.002  # of N + I: a sender that brings less is charged no harm


@inlined
def _inr(grant: Record, inr_per_w: float, sender: Record) -> float:
    """Return the part of a grant's I/N that the plan `sender` causes, which is 0 if it is silent."""
    first = max(grant.first_symbol, sender.first_symbol)
    end = min(grant.first_symbol + grant.symbols, sender.first_symbol + sender.symbols)
    return float(inr_per_w * sender.radiated_w * max(end - first, 0) / grant.symbols)


@inlined
def interfere(plans: Array, victim: int, users: Array, inr_per_w: Floats, met_db: Floats) -> None:
    """Write the true 10·log10(1 + I/N) into each grant of the cell `victim`, and into `met_db` by user.

    What the cell expects of a user's later transmissions moves towards it, as a running mean in dB.
    """
    plan = plans[victim]
    for k in range(plan.granted):
        grant = plan.grants[k]
        inr = 0.0
        for sender in range(len(plans)):
            inr += _inr(grant, inr_per_w[grant.user, sender], plans[sender])
        grant.interference_db = DB_PER_LOG * math.log1p(inr)
        met_db[grant.user] = grant.interference_db
        user = users[grant.user]
        error_db = grant.interference_db - user.expected_interference_db
        user.expected_interference_db += _NEWEST_WEIGHT * error_db


@inlined
def charge_harm(
    radio: Record, plans: Array, victim: int, users: Array, inr_per_w: Floats, outcomes: Array
) -> None:
    """Add to each sender's `harm_j` the energy that it cost the cell `victim`, which has received its grants.

    Without the sender's part I_c of the interference, a grant at the SINR γ would have had γ' = γ·(N + I)/
    (N + I − I_c). It would then have needed the share 1 − ln(1 + γ)/ln(1 + γ') less of its symbols. Those
    cost the energy of sending, less that of light sleep, which the layers of a transmission share.
    """
    plan = plans[victim]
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
        for sender in range(len(plans)):
            inr = _inr(grant, inr_per_w[grant.user, sender], plans[sender])
            if inr > _NEGLIGIBLE_SHARE * noise_rise:
                nats_without = math.log1p(sinr * noise_rise / max(noise_rise - inr, 1.0))
                outcomes[sender].harm_j += grant_j * (1 - nats / nats_without)
