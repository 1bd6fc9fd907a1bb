"""Which seeds play which part. An episode of one part never occurs in another."""

from numbers import Integral

from switchenv.errors import InputError

MAX_SEED = 2**64 - 1
_PARTS = {"training": 0, "tuning": 1 << 127, "evaluation": 1 << 128}


def episode_seeds(part: str, seed: int, count: int) -> range:
    """Seeds for `env.reset`. Tuning's and evaluation's lie far above any that users train with."""
    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= seed <= MAX_SEED:
        raise InputError(f"seed must be a whole number from 0 to 2**64 - 1, not {seed!r}")
    first = _PARTS[part] + (int(seed) << 32)
    return range(first, first + count)
