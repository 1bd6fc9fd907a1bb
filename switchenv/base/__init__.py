"""What everything uses, and nothing of radio: arrays, files and caches, text, units and the compiler."""
