"""Plays environments through Gymnasium alone. It leaves importing switchenv to `gymnasium.make`."""

import copy

import gymnasium
import numpy as np

LINK_IDS, CELL = ("SwitchDFT-v0", "SwitchDFT-Traffic-v0", "SwitchDFT-Sleep-v0"), "SwitchDFT-Cell-v0"
CELL_V1 = "SwitchDFT-Cell-v1"
CELLS = CELL, CELL_V1
NETWORK = "SwitchDFT-Network-v0"
WITH_CELLS = (*CELLS, NETWORK)
ONE_ROW_IDS = (*LINK_IDS, *CELLS)
IDS = (*ONE_ROW_IDS, NETWORK)
KINDS = ("multidiscrete", "discrete", "continuous")


def make(env_id, slots=None, settings=None, envs=None, **arguments):
    """A single environment, or a vector environment of `envs`. A cell is busy, so that a few steps send."""
    busy = {"traffic.load": 8} if env_id in WITH_CELLS else {}
    busy |= {"network.sites": 1, "cell.users": 4} if env_id == NETWORK else {}
    arguments["scenario"] = busy | ({"episode.slots": slots} if slots else {}) | (settings or {})
    if envs:
        return gymnasium.make_vec(f"switchenv:{env_id}", envs, **arguments)
    return gymnasium.make(f"switchenv:{env_id}", **arguments)


def some_actions(env, count, seed=0):
    """Random actions; multidiscrete ones seldom sleep, since the wake-up would ignore the next fifty."""
    space = copy.deepcopy(env.action_space)
    space.seed(seed)
    actions = np.array([space.sample() for _ in range(count)])
    if (codec := env.unwrapped.action_codec).kind == "multidiscrete" and "light-sleep" in codec.modes:
        actions[np.arange(count) % 97 != 96, ..., 0] %= codec.modes.index("light-sleep")
    return actions


def transcript(env, actions):
    """Every number that the steps return, one row a step."""
    rows = []
    for action in actions:
        *returned, info = env.step(action)
        rows.append(np.concatenate([np.ravel(value) for value in (*returned, *info.values())]))
    return np.array(rows)


def episode(env, seed, steps=30):
    """The transcript of the first steps after a reset."""
    env.reset(seed=seed)
    return transcript(env, some_actions(env, steps))


def fresh_episode(env_id, seed):
    return episode(make(env_id), seed)


def checksum(env_id):
    """Of one episode. The process that compiles the cell rounds its SINRs differently from later ones."""
    total = fresh_episode(env_id, 5).sum()
    return f"{total:.2f}" if env_id in WITH_CELLS else total.hex()
