"""The network's frames for `render`."""
