"""The parts of a replay: each family's, the choice of windows, and the estimates from them."""
