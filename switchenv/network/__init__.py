"""The network: cells that are stepped together, and disturb each other. It adds only that to `cell/`.

- `scenario/` has the keys that a network adds, the reader of a file of gains, and the environment id.
- `world/` draws the users, and what each hears of every cell.
- `step/` has all cells plan, works out the interference, and has them all receive.
- `spaces/` has what a cell observes of its neighbours.
- `simulator.py` steps a batch with one row for each cell.
- `env.py` specifies the Gymnasium environment, and `parallel.py` is PettingZoo's, which `entry.py` makes.
- `metrics.py` says what is measured of a policy, and `pictures/` draws it.
- `family.py` hands all this to shared code.
"""
