"""The paper's Algorithm 1: the power of highest energy efficiency, by the quadratic transform.

With A(p) = S and B(p) = P_RU, it alternates y = √A/B and the p that maximises g = 2y√A − y²B.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from switchenv.base.arrays import Array, Floats, Record
from switchenv.base.compiler import kernel, scalar
from switchenv.baselines.single_link.power_model import PowerModel, gain_pair
from switchenv.errors import InputError
from switchenv.radio.capacity import required_power_w, ru_power_w, spectral_efficiency

CANDIDATE = np.dtype(
    [("chains", "i8"), ("efficiency", "f8"), ("circuit_w", "f8"), ("max_power_w", "f8")], align=True
)
"""A `PowerModel` for compiled code."""

_MAX_ITERATIONS = 100_000
_POLICY_TOLERANCE = 1e-4  # the EE is flat at its peak, so its own error is the square of this
_LN2 = math.log(2)


class FpSolution(NamedTuple):
    """The optimum of one mode. If the demand is not `feasible`, it describes sending at the cap.

    Attributes:
        power_w: The best transmit power of each chain, in W.
        spectral_efficiency: The rate at that power, in bit/s/Hz.
        ru_power_w: What the radio unit draws at that power, in W.
        ee_mbit_per_j: The energy efficiency at that power, in Mbit/J.
        feasible: Whether the mode can meet the demand.
        power_iterates_w: The transmit power at the start and after each iteration, in W.
        ee_iterates_mbit_per_j: The energy efficiency of each of those, in Mbit/J. It never falls.
    """

    power_w: float
    spectral_efficiency: float
    ru_power_w: float
    ee_mbit_per_j: float
    feasible: bool
    power_iterates_w: Floats
    ee_iterates_mbit_per_j: Floats


def solve_fp(
    model: PowerModel, gains: ArrayLike, demand_se: float = 0.0, *, tolerance: float = 1e-10
) -> FpSolution:
    """Find the power with the most bits per joule, by the paper's fractional programming (Algorithm 1).

    Args:
        model: The mode to optimise.
        gains: The linear SNR from 1 W on each chain. Give one number for one chain, and two for two.
        demand_se: The least rate that the power must reach, in bit/s/Hz.
        tolerance: The search stops when an iteration moves the power by less than this share of it.

    Returns:
        The optimum, and the iterations that led to it.
    """
    if not (demand_se >= 0 and tolerance > 0):
        raise InputError(f"demand_se must be at least 0 and tolerance above 0; got {demand_se}, {tolerance}")
    gain_0, gain_1 = gain_pair(model, gains)
    low_w = required_power_w(demand_se, gain_0, gain_1)
    iterates = np.empty(_MAX_ITERATIONS)
    candidate = candidates([model]).view(np.recarray)[0]
    count = _iterate(candidate, gain_0, gain_1, min(low_w, model.max_power_w), tolerance, iterates)
    powers_w = iterates[:count].copy()
    se, total_w = model.spectral_efficiency(powers_w, gains), model.ru_power_w(powers_w)
    ee = 1e-6 * model.data_bandwidth_hz * se / total_w
    feasible = bool(low_w <= model.max_power_w)
    optimum = float(powers_w[-1]), float(se[-1]), float(total_w[-1]), float(ee[-1])
    return FpSolution(*optimum, feasible, powers_w, ee)


def candidates(models: list[PowerModel]) -> Array:
    return np.array([(m.chains, m.efficiency, m.circuit_w, m.max_power_w) for m in models], CANDIDATE)


@scalar
def _iterate(
    mode: Record, gain_0: float, gain_1: float, low_w: float, tolerance: float, iterates: Floats
) -> int:
    """Algorithm 1 on [low_w, the cap]. Writes the iterates, and returns how many there are."""
    power_w = iterates[0] = 0.5 * (low_w + mode.max_power_w)
    for k in range(1, len(iterates)):
        rate = spectral_efficiency(power_w, gain_0, gain_1)
        y = math.sqrt(rate) / ru_power_w(power_w, mode.chains, mode.efficiency, mode.circuit_w)
        slope = y * mode.chains / mode.efficiency
        iterates[k] = _power_update(power_w, slope, gain_0, gain_1, low_w, mode.max_power_w, tolerance)
        if abs(iterates[k] - power_w) <= tolerance * power_w:
            return k + 1
        power_w = iterates[k]
    return len(iterates)


@scalar
def _power_update(
    power_w: float, slope: float, gain_0: float, gain_1: float, low_w: float, high_w: float, tolerance: float
) -> float:
    """The root of ∂g/∂p, where A′/√A = y·B′ = `slope`, clamped to [low_w, high_w].

    Newton's method on the logarithms, in which the equation is nearly a straight line.
    """
    for _ in range(50):
        share_0, share_1 = gain_0 / (1 + gain_0 * power_w), gain_1 / (1 + gain_1 * power_w)
        rate, rise = spectral_efficiency(power_w, gain_0, gain_1), (share_0 + share_1) / _LN2
        fall = power_w * (2 * (share_0**2 + share_1**2) / (share_0 + share_1) + rise / rate)
        factor = (rise * rise / (rate * slope * slope)) ** (1 / fall)
        before_w, power_w = power_w, min(max(power_w * factor, low_w), high_w)
        if (power_w - before_w) ** 2 <= tolerance * before_w**2:  # the error left is this step's square
            break
    return power_w


@kernel
def best_modes(modes: Array, gains: Floats, demand_se: Floats, choices: Array, powers_w: Floats) -> None:
    """For each row of (c_simo, c_0, c_1): the candidate of highest EE, or of highest rate if none will do."""
    iterates = np.empty(1000)
    for row in range(len(gains)):
        best = -np.inf
        for i in range(len(modes)):
            mode = modes[i]
            gain_0, gain_1 = (gains[row, 1], gains[row, 2]) if mode.chains == 2 else (gains[row, 0], 0.0)
            low_w = required_power_w(demand_se[row], gain_0, gain_1)
            if low_w > mode.max_power_w:
                power_w = mode.max_power_w
                score = -1 / spectral_efficiency(power_w, gain_0, gain_1)  # below every EE
            else:
                power_w = iterates[_iterate(mode, gain_0, gain_1, low_w, _POLICY_TOLERANCE, iterates) - 1]
                total_w = ru_power_w(power_w, mode.chains, mode.efficiency, mode.circuit_w)
                score = spectral_efficiency(power_w, gain_0, gain_1) / total_w
            if score > best:
                best, choices[row], powers_w[row] = score, i, power_w
