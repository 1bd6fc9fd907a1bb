"""Small networks for tests."""

import numpy as np
from playing import NETWORK

from switchenv import load_scenario
from switchenv.envs.family import make_simulator

BUSY = {"traffic.load": 3, "episode.slots": 120}


def started(keys=None, seeds=(0,), twins=1, **options):
    """A simulator of busy networks after a reset, with `twins` of them for each seed."""
    scenario = load_scenario(NETWORK, BUSY, keys)
    rows = len(seeds) * twins * scenario.rows_per_env
    simulator = make_simulator(scenario, rows, "multidiscrete", **options)
    simulator.reset([np.random.default_rng(seed) for seed in seeds])
    return simulator


def varied_actions(simulator, seed=0):
    """An episode of actions that mostly send, at legal backoffs, and often change the chains."""
    rng = np.random.default_rng(seed)
    sizes = simulator.codec.space().nvec
    shape = simulator.slots_left, simulator.envs
    actions = rng.integers(sizes, size=(*shape, len(sizes)))
    actions[..., 0] = rng.choice(4, shape, p=[0.7, 0.15, 0.1, 0.05])
    actions[..., 3] = rng.integers(simulator.codec.backoff_db.searchsorted(7), sizes[3], shape)
    return actions


def saved_gains(folder, gains_db):
    """The keys that play these gains."""
    np.save(folder / "gains.npy", gains_db)
    return {"network.gains": str(folder / "gains.npy")}
