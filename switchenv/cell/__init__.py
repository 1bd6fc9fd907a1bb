"""A step of the cell: scheduling, precoding, link adaptation, HARQ, sleep and power."""
