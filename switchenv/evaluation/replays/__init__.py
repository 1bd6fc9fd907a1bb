"""The parts of a replay: the choice of windows, the estimates from them, and what the log measured."""
