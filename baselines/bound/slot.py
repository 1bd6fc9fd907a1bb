"""What one slot can earn when its bits have a price: the rate's worth less the power above micro sleep.

Rates are in bit/s/Hz, costs in watts, and a price in watts per bit/s/Hz.
"""

import math

import numpy as np

from switchenv.base.arrays import Array, Floats, Record
from switchenv.base.compiler import kernel
from switchenv.phy.characterisation import BACKOFF_DB, interpolated_evm_db
from switchenv.radio.modes import (
    MICRO_SLEEP,
    MIMO_CP,
    MODULATION_SE,
    SIMO_CP,
    TRANSMIT_MODES,
    chains,
    waveform,
)
from switchenv.radio.transmitter import OperatingPoint, achieved_se

RANGE = np.dtype([(name, "f8") for name in ("evm_db", "efficiency", "cap_w", "layer_cap")])
"""The best of each quantity over a range of backoffs. `cap_w` is 0 where none of them uses the modulation."""

_MODULATIONS = len(MODULATION_SE)
_SPLITS = 3  # leaves per step of the amplifier's curves
_LEAVES = 2048
_SAMPLE_STEP = 30  # leaves, 0.5 dB
_POWER_STEP = 10**-0.125
_NUDGE = 1e-7  # of the cap: the run over which a tangent's slope is taken
_EVM_SLACK_DB = 1e-6


def backoff_tree(radio: Record) -> Array:
    """RANGEs by mode and modulation, as heaps: node 1 covers every backoff, and n covers 2n and 2n + 1."""
    edges_db = np.linspace(0, BACKOFF_DB[-1], _SPLITS * (len(BACKOFF_DB) - 1) + 1)
    limit_db = (radio.modulation_evm_db if radio.lmmse else np.full(_MODULATIONS, radio.evm_limit_db))[
        :, None
    ]
    by_mode = np.zeros((len(TRANSMIT_MODES), _MODULATIONS, 2 * _LEAVES), RANGE)
    for mode, nodes in enumerate(by_mode):
        wave = waveform(mode)
        evm_db = np.array([interpolated_evm_db(curve, edges_db) for curve in radio.evm_db[wave]])
        log_efficiency = np.array([np.interp(edges_db, BACKOFF_DB, c) for c in radio.log_efficiency[wave]])
        best_db = np.minimum(evm_db[:, :-1], evm_db[:, 1:])  # curves are straight within a leaf
        used = best_db <= limit_db + _EVM_SLACK_DB  # (modulations, leaves)
        if radio.lmmse:
            certain = np.maximum(evm_db[:, :-1], evm_db[:, 1:]) <= limit_db
            for m in range(len(used)):
                used[m] &= ~certain[m + 1 :].any(0)
        else:
            used[np.arange(len(used)) != radio.modulation] = False
        efficiency = np.exp(np.maximum(log_efficiency[:, :-1], log_efficiency[:, 1:]))
        leaves = nodes[:, _LEAVES : _LEAVES + used.shape[1]]
        leaves["evm_db"] = used * best_db
        leaves["efficiency"] = used * efficiency
        leaves["cap_w"] = used * radio.saturation_w * 10 ** (-edges_db[:-1] / 10)
        leaves["layer_cap"] = used * radio.modulation_se[:, None]
    tree, width = by_mode.reshape(-1, 2 * _LEAVES), _LEAVES  # row = mode · modulations + modulation
    while width := width // 2:
        for name in RANGE.names or ():
            children = tree[name][:, 2 * width : 4 * width].reshape(len(tree), width, 2)
            tree[name][:, width : 2 * width] = children.min(2) if name == "evm_db" else children.max(2)
    return tree


def sample_nodes(tree: Array, lmmse: bool) -> Array:
    """(row, leaf) pairs worth trying: each modulation's threshold, and the useful points of a lattice."""
    pairs = []
    for row, leaves in enumerate(tree[:, _LEAVES:]):
        steps = np.flatnonzero(np.diff(leaves["layer_cap"], prepend=0) > 0)
        tried = np.union1d(steps, np.arange(0, _LEAVES, _SAMPLE_STEP))
        efficiency = 0.0
        for leaf in tried[leaves["cap_w"][tried] > 0]:
            span = leaves[leaf]
            if leaf in steps or span["efficiency"] > efficiency or (lmmse and span["evm_db"] > -42):
                pairs.append((row, _LEAVES + leaf))
            efficiency = max(efficiency, span["efficiency"])
    return np.array(pairs, np.int64).reshape(-1, 2)


@kernel
def cost_curves(
    radios: Array,
    tree: Array,
    samples: Array,
    slots: Array,
    subbands: Floats,
    antennas: Array,
    curves: Floats,
) -> None:
    """Fill `curves`, (slots, segments, 2), with the rate and the slope of each piece of a slot's cost curve.

    The curve is the lower convex hull of sampled decisions and of sending nothing. It only guides the prices.
    """
    radio = radios[0]
    rates, costs = np.empty(60 * len(samples)), np.empty(60 * len(samples))
    for t in range(len(slots)):
        count = 0
        for k in range(len(samples)):
            mode, span = samples[k, 0] // _MODULATIONS, tree[samples[k, 0], samples[k, 1]]
            point = OperatingPoint(mode, True, span.evm_db, span.efficiency, span.cap_w, span.layer_cap)
            power_w, best = span.cap_w, 0.0
            for _ in range(60):  # down to the most rate per watt; below it, fewer symbols do better
                rate = achieved_se(radio, point, power_w, slots[t], subbands[t], antennas[t])
                cost = chains(mode) * power_w / span.efficiency
                cost += radio.circuit_w[chains(mode)] - radio.sleep_w[MICRO_SLEEP]
                if rate <= best * cost:
                    break
                rates[count], costs[count], best = rate, cost, rate / cost
                count += 1
                power_w *= _POWER_STEP
        rate = cost = 0.0
        for segment in range(curves.shape[1]):
            rise, run, kept = 1.0, 0.0, 0
            for k in range(count):
                if rates[k] > rate * (1 + 1e-9):
                    rates[kept], costs[kept] = rates[k], costs[k]
                    kept += 1
                    if (costs[k] - cost) * run < rise * (rates[k] - rate):
                        rise, run = costs[k] - cost, rates[k] - rate
            count = kept
            if not count:
                break
            curves[t, segment, 0], curves[t, segment, 1] = run, rise / run
            rate, cost = rate + run, cost + rise


@kernel
def most_surplus(
    radios: Array,
    tree: Array,
    slots: Array,
    subbands: Floats,
    antennas: Array,
    active: int,
    prices: Floats,
    weight: float,
    floor: float,
    tolerance: float,
    surplus: Floats,
) -> None:
    """Fill `surplus` with an upper bound on price·rate − weight·(amplifier power) over every decision on
    `active` chains, or with `floor` where that is more. It overshoots by about `tolerance` at most.

    Branch and bound over the backoff. Within a span the rate is concave in the power, so it lies below its
    tangents, and the two that enclose the best power cross above the best surplus.
    """
    radio = radios[0]
    first_mode, modes = (MIMO_CP, 1) if active == 2 else (SIMO_CP, 2)
    first_row, rows = first_mode * _MODULATIONS, modes * _MODULATIONS
    stack = np.empty((64, 2), np.int64)
    best_row, best_node = first_row, 0
    for t in range(len(slots)):
        slot, bands, price = slots[t], subbands[t], prices[t]
        found = upper = floor
        for size in range(rows):
            stack[size, 0], stack[size, 1] = first_row + size, 1
        stack[rows, 0], stack[rows, 1] = best_row, best_node  # the last slot's winner prunes the most
        size = rows + 1 if price > 0 else 0
        while size:
            size -= 1
            row, node = stack[size, 0], stack[size, 1]
            mode, span = row // _MODULATIONS, tree[row, node]
            if span.cap_w == 0:
                continue
            point = OperatingPoint(mode, True, span.evm_db, span.efficiency, span.cap_w, span.layer_cap)
            per_w, nudge_w = weight * active / span.efficiency, _NUDGE * span.cap_w
            left_w = left = left_slope = right_w = right = right_slope = 0.0
            power_w, low, high = span.cap_w, -math.inf, math.inf
            for _ in range(40):
                value = slope = 0.0
                for side in range(2):
                    at_w = power_w + side * nudge_w
                    slope = -value
                    value = price * achieved_se(radio, point, at_w, slot, bands, antennas[t]) - per_w * at_w
                slope = (slope + value) / nudge_w
                value -= slope * nudge_w
                low = max(low, value)
                if slope < 0:
                    right_w, right, right_slope = power_w, value, slope
                elif right_w:
                    left_w, left, left_slope = power_w, value, slope
                else:  # still rising at the cap
                    high = value
                    break
                if left_w:
                    run_w = (right - left - right_slope * (right_w - left_w)) / (left_slope - right_slope)
                    power_w = left_w + min(max(run_w, 0.0), right_w - left_w)
                    high = left + left_slope * (power_w - left_w)
                else:
                    power_w, high = 0.4 * right_w, right - right_slope * right_w
                if high <= found + tolerance or high - low <= 0.5 * tolerance:
                    break
                if node < _LEAVES and low > found + tolerance:
                    break
            if node < _LEAVES and high > found + tolerance:
                stack[size, 1], stack[size + 1, 0], stack[size + 1, 1] = 2 * node + 1, row, 2 * node
                size += 2
                continue
            upper = max(upper, high + 2 * per_w * nudge_w)  # the nudge makes a tangent a very short chord
            if node >= _LEAVES and low > found:
                found, best_row, best_node = low, row, node
        surplus[t] = upper
