"""The single link's panels of a run's report."""
