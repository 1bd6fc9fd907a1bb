"""Logs of traffic and of the channel."""
