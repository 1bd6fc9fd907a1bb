"""What no action changes in a network: where its users stand, and what they hear of each cell."""
