"""The released path of `switchenv.radio.trace_description`."""

from switchenv.radio.trace_description import describe

__all__ = ["describe"]
