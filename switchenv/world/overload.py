"""The released path of `switchenv.radio.overload`."""

from switchenv.radio.overload import WARN_SHARE, capacity_bps, overload_warning

__all__ = ["WARN_SHARE", "capacity_bps", "overload_warning"]
