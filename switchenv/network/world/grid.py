"""The hexagonal grid of sites, with wrap-around. A place is a complex number, x + jy in metres."""

import numpy as np

from switchenv.base.arrays import Complexes

SECTORS_DEG = np.array([30.0, 150.0, 270.0])
"""The directions of a site's sectors. Cell 3s + k is sector k of site s."""
LEAST_DISTANCE_M = 35.0

_TURNS = np.exp(1j * np.pi / 3 * np.arange(6))
_SITES = np.concatenate([[0], _TURNS, 2 * _TURNS, (1 + _TURNS[1]) * _TURNS])
_NEXT_COPY = {1: 1, 7: 2 + _TURNS[1], 19: 3 + 2 * _TURNS[1]}  # copies of so many sites tile the plane


def site_places(sites: int, distance_m: float) -> Complexes:
    """Return the places of 1, 7 or 19 sites, from the middle one outwards."""
    return np.asarray(distance_m * _SITES[:sites])


def draw_places(sites: int, distance_m: float, rng: np.random.Generator, tries: int) -> Complexes:
    """Draw places uniformly over the sites' hexagons, and return those that are not too near a site.

    A hexagon is three rhombi, each of which two of its corners span.
    """
    corner = distance_m / np.sqrt(3) * np.exp(1j * np.radians(rng.choice(SECTORS_DEG, tries)))
    from_site = corner * (rng.random(tries) + rng.random(tries) * _TURNS[2])
    places = rng.choice(site_places(sites, distance_m), tries) + from_site
    return np.asarray(places[np.abs(from_site) >= LEAST_DISTANCE_M])


def ways_from_sites(sites: int, distance_m: float, places: Complexes) -> Complexes:
    """Return the way to each place from the nearest copy of each site, as (places, sites)."""
    shifts = distance_m * np.append(0, _NEXT_COPY[sites] * _TURNS)
    ways = places[:, None] - site_places(sites, distance_m)
    nearest = np.abs(ways[..., None] - shifts).argmin(axis=-1)
    return np.asarray(ways - shifts[nearest])
