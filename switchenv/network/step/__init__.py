"""One step of a network, in compiled code. `play.py` is the way in."""
