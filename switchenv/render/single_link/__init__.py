"""The single link's episode."""
