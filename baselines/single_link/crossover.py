"""The crossover point, above which two chains need less power than one."""

import math
from typing import NamedTuple

from numpy.typing import ArrayLike

from switchenv.baselines.single_link.power_model import PowerModel, gain_pair
from switchenv.errors import InputError


class Crossover(NamedTuple):
    spectral_efficiency: float  # s*
    ru_power_w: float  # p*


def crossover_point(simo: PowerModel, gain_simo: float, mimo: PowerModel, gains_mimo: ArrayLike) -> Crossover:
    """Where both modes draw the same P_RU for the same S, caps ignored; infinite if SIMO always draws less.

    Both sides follow from MIMO's power p, since 2^S − 1 = (c_0 + c_1)·p + c_0·c_1·p²: a quadratic equation.
    """
    if (simo.chains, mimo.chains) != (1, 2) or mimo.circuit_w < simo.circuit_w:
        raise InputError("simo must have one chain, and mimo two chains and no less circuit power")
    gain_0, gain_1 = gain_pair(mimo, gains_mimo)
    per_watt = gain_pair(simo, gain_simo)[0] * simo.efficiency
    a, b = gain_0 * gain_1 / per_watt, (gain_0 + gain_1) / per_watt - 2 / mimo.efficiency
    extra_w = mimo.circuit_w - simo.circuit_w
    root = math.sqrt(b * b + 4 * a * extra_w)
    if b <= 0 and a == 0:
        return Crossover(math.inf, math.inf)
    power_w = 2 * extra_w / (b + root) if b > 0 else (root - b) / (2 * a)
    return Crossover(float(mimo.spectral_efficiency(power_w, gains_mimo)), float(mimo.ru_power_w(power_w)))
