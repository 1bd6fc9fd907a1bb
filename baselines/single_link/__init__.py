"""The single link's baselines."""
