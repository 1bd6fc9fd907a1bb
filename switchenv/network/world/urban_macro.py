"""The urban macro (UMa) model of 3GPP TR 38.901, from a site's antenna to a user.

The carrier f is in GHz, distances are in metres, and log is log10. Arrays are (users, sites), and what a user
has for all sites is one column. `vectors` point from the sites to the users, as x + jy.
"""

import numpy as np

from switchenv.base.arrays import Array, Complexes, Floats
from switchenv.network.world.grid import SECTORS_DEG

_SITE_HEIGHT_M = 25.0
_INDOOR_SHARE = 0.8
_TILT_DEG = 102.0  # from the zenith
_DEEPEST_NULL = 1e-12  # of a column's pattern, so that it has a logarithm


def draw_gains_db(
    vectors: Complexes, carrier_ghz: float, elements: int, high_loss_share: float, rng: np.random.Generator
) -> Floats:
    """Draw the users' heights, walls and shadowing, and return their coupling gains as (users, cells).

    Indoors a user is on one of the 4 to 8 floors of its building, 3 m apart (TR 36.873, table 6-1). Its
    shadowing has 7 dB, and outdoors 4 dB with a line of sight and 6 dB without.
    """
    column = len(vectors), 1
    distance_m = np.abs(vectors)
    is_indoors = rng.random(column) < _INDOOR_SHARE
    height_m = 1.5 + 3 * rng.integers(rng.integers(4, 9, column)) * is_indoors
    depth_m = rng.uniform(0, 25, (2, *column)).min(axis=0) * is_indoors
    is_los = rng.random(vectors.shape) < los_probability(distance_m - depth_m, height_m)

    loss_db = path_loss_db(distance_m, height_m, carrier_ghz, is_los)
    loss_db += np.where(is_indoors, 7, np.where(is_los, 4, 6)) * rng.standard_normal(vectors.shape)
    is_high_loss = rng.random(column) < high_loss_share
    wall_db = wall_loss_db(carrier_ghz, is_high_loss)
    wall_db += np.where(is_high_loss, 6.5, 4.4) * rng.standard_normal(column)
    loss_db += (wall_db + 0.5 * depth_m) * is_indoors

    zenith_deg = 90 + np.degrees(np.arctan2(_SITE_HEIGHT_M - height_m, distance_m))
    gains_db = antenna_gain_db(zenith_deg[..., None], azimuths_deg(vectors), elements) - loss_db[..., None]
    return gains_db.reshape(len(vectors), -1)


def azimuths_deg(vectors: Complexes) -> Floats:
    """Return each vector's angle from each sector's direction, from −180° to 180°, along a new last axis."""
    return np.asarray((np.angle(vectors, deg=True)[..., None] - SECTORS_DEG + 180) % 360 - 180)


def los_probability(outdoor_m: Floats, height_m: Floats) -> Floats:
    """Return the probability of a line of sight (LOS), after table 7.4.2-1.

    It is [18/d + e^(−d/63)·(1 − 18/d)]·[1 + 1.25·C·(d/100)³·e^(−d/150)], with C = ((h − 13)/10)^1.5, for the
    outdoor distance d and the user's height h.
    """
    d = np.maximum(outdoor_m, 18)
    at_street = 18 / d + np.exp(-d / 63) * (1 - 18 / d)
    c = (np.maximum(height_m - 13, 0) / 10) ** 1.5
    return np.asarray(at_street * (1 + 1.25 * c * (d / 100) ** 3 * np.exp(-d / 150)))


def path_loss_db(distance_m: Floats, height_m: Floats, carrier_ghz: float, is_los: Array) -> Floats:
    """Return the path loss (table 7.4.1-1), with the environment's effective height at 1 m.

    With a line of sight it is 28 + 22·log d + 20·log f, and grows by 40·log d beyond the breakpoint. Without,
    it is the larger of that and 13.54 + 39.08·log d + 20·log f − 0.6·(h − 1.5).
    """
    drop_m = _SITE_HEIGHT_M - height_m
    log_d = np.log10(np.hypot(distance_m, drop_m))
    breakpoint_m = 4 * (_SITE_HEIGHT_M - 1) * (height_m - 1) * carrier_ghz / 0.3
    beyond_db = 40 * log_d - 9 * np.log10(breakpoint_m**2 + drop_m**2)
    los_db = 28 + np.where(distance_m <= breakpoint_m, 22 * log_d, beyond_db)
    nlos_db = np.maximum(los_db, 13.54 + 39.08 * log_d - 0.6 * (height_m - 1.5))
    return np.asarray(np.where(is_los, los_db, nlos_db) + 20 * np.log10(carrier_ghz))


def wall_loss_db(carrier_ghz: float, is_high_loss: Array) -> Floats:
    """Return the mean outdoor-to-indoor (O2I) penetration loss of a wall (table 7.4.3-2).

    It is 5 − 10·log Σ share·10^(−loss/10), over the wall's materials. A wall of low loss is 30 % glass, one
    of high loss is 70 % coated glass, and the rest is concrete.
    """
    glass_share = np.where(is_high_loss, 0.7, 0.3)
    glass_db = np.where(is_high_loss, 23 + 0.3 * carrier_ghz, 2 + 0.2 * carrier_ghz)
    concrete_db = 5 + 4 * carrier_ghz
    passed = glass_share * 10 ** (-glass_db / 10) + (1 - glass_share) * 10 ** (-concrete_db / 10)
    return np.asarray(5 - 10 * np.log10(passed))


def antenna_gain_db(zenith_deg: Floats, azimuth_deg: Floats, elements: int) -> Floats:
    """Return the gain of one chain: a tilted column of N elements, half a wavelength apart (table 7.3-1).

    An element has 8 − min(12·((θ − 90°)/65°)² + 12·(φ/65°)², 30) dBi. The column adds the factor
    |Σₖ exp(jπk·(cos θ − cos 102°))|²/N.
    """
    element_db = 8 - np.minimum(12 * ((zenith_deg - 90) / 65) ** 2 + 12 * (azimuth_deg / 65) ** 2, 30)
    turns = (np.cos(np.radians(zenith_deg)) - np.cos(np.radians(_TILT_DEG))) / 2  # from element to element
    column = elements * (np.sinc(elements * turns) / np.sinc(turns)) ** 2
    return np.asarray(element_db + 10 * np.log10(column + _DEEPEST_NULL))
