"""The hexagonal grid of sites, with wrap-around. A position is a complex number, x + jy in metres."""

import numpy as np

from switchenv.base.arrays import Complexes

SECTORS_DEG = np.array([30.0, 150.0, 270.0])
"""The directions of a site's sectors. Cell 3s + k is sector k of site s."""
LEAST_DISTANCE_M = 35.0

_TURNS = np.exp(1j * np.pi / 3 * np.arange(6))
_SITES = np.concatenate([[0], _TURNS, 2 * _TURNS, (1 + _TURNS[1]) * _TURNS])
_NEXT_COPY = {1: 1, 7: 2 + _TURNS[1], 19: 3 + 2 * _TURNS[1]}  # copies of so many sites tile the plane


def site_positions(sites: int, distance_m: float) -> Complexes:
    """Return the positions of 1, 7 or 19 sites, from the middle one outwards."""
    return np.asarray(distance_m * _SITES[:sites])


def draw_positions(sites: int, distance_m: float, rng: np.random.Generator, tries: int) -> Complexes:
    """Draw positions uniformly over the sites' hexagons, and return those that are not too near a site.

    A hexagon is three rhombi, each of which two of its corners span.
    """
    corner = distance_m / np.sqrt(3) * np.exp(1j * np.radians(rng.choice(SECTORS_DEG, tries)))
    from_site = corner * (rng.random(tries) + rng.random(tries) * _TURNS[2])
    positions = rng.choice(site_positions(sites, distance_m), tries) + from_site
    return np.asarray(positions[np.abs(from_site) >= LEAST_DISTANCE_M])


def vectors_from_sites(sites: int, distance_m: float, positions: Complexes) -> Complexes:
    """Return the vector to each position from the nearest copy of each site, as (positions, sites)."""
    shifts = distance_m * np.append(0, _NEXT_COPY[sites] * _TURNS)
    vectors = positions[:, None] - site_positions(sites, distance_m)
    nearest = np.abs(vectors[..., None] - shifts).argmin(axis=-1)
    return np.asarray(vectors - shifts[nearest])
