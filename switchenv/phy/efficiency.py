"""Drain efficiency. The paper leaves η(b) open, so these are three choices; v is |output|/A_sat."""

import math

import numpy as np

from switchenv.base.arrays import Floats

CLASS_B_PEAK = math.pi / 4


def constant_dc(output_w: Floats, dc_power_w: float) -> Floats:
    """The supply power stays the same at any backoff, up to class B's peak efficiency."""
    efficiency: Floats = np.minimum(output_w / dc_power_w, CLASS_B_PEAK)
    return efficiency


def class_b(v: Floats) -> float:
    """The supply current follows the output amplitude."""
    return CLASS_B_PEAK * float(np.vdot(v, v) / v.sum())


def doherty(v: Floats, peak: float) -> float:
    """An ideal two-way Doherty, scaled to reach `peak` at half and at full amplitude."""
    supply = np.maximum(v, 3 * v - 1).sum() / 2
    return peak * float(np.vdot(v, v) / supply)
