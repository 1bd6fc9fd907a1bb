"""Small cells for tests: scenarios from dotted keys, scripted sources, and episodes played to their end."""

import numpy as np
import pytest

from switchenv.cell.scenario import CellScenario
from switchenv.cell.scenario.ids import CELL_IDS, CELL_V1
from switchenv.cell.simulator import CellSimulator
from switchenv.cell.world.bands import COMPLEX
from switchenv.cell.world.fading import TAPS, fade
from switchenv.cell.world.sources import CellChannelBlock, CellTrafficBlock

NOISE_DBW = -174 - 30 + 9 + 10 * np.log10(3276 * 30e3)
SATURATION_DBW = 14
V1 = {f"{table}.{key}": value for table, keys in CELL_IDS[CELL_V1].items() for key, value in keys.items()}
"""The keys that make a cell SwitchDFT-Cell-v1."""
VERSIONS = pytest.mark.parametrize("version", [{}, V1], ids=["v0", "v1"])


def cell_scenario(keys=None):
    tables = {}
    for dotted, value in (keys or {}).items():
        table, key = dotted.split(".")
        tables.setdefault(table, {})[key] = value
    return CellScenario.model_validate(tables)


def at_snr(snr_db, backoff_db=7.0):
    """The keys that give every user this SNR from one chain at one antenna."""
    path_loss_db = SATURATION_DBW - backoff_db - NOISE_DBW - snr_db
    return {"channel.path_loss_db": path_loss_db, "channel.shadowing_db": 0, "channel.interference_db": 0}


def generators(count, seed=0):
    return [np.random.default_rng([seed, i]) for i in range(count)]


def started(keys=None, envs=1, kind="multidiscrete", seed=0, **arguments):
    simulator = CellSimulator(cell_scenario(keys), envs, kind, **arguments)
    simulator.reset(generators(envs, seed))
    return simulator


def step(simulator, *decision, **levers):
    """One step of all environments with the same decision."""
    return simulator.step([simulator.codec.action(*decision, **levers)] * simulator.envs)


def play(simulator, policy):
    """The rest of the episode: rewards and outcomes by (step, environment). `policy()` gives the actions."""
    steps = [simulator.step(policy()) for _ in range(simulator.slots_left)]
    return np.array([rewards for _, rewards, _ in steps]), np.array([outcomes for *_, outcomes in steps])


def always(simulator, *decision, **levers):
    actions = np.array([simulator.codec.action(*decision, **levers)] * simulator.envs)
    return lambda: actions


def at_random(simulator, seed=0):
    """Any action of the multidiscrete space, but seldom a long sleep."""
    rng, sizes = np.random.default_rng(seed), simulator.codec.space().nvec

    def policy():
        actions = rng.integers(sizes, size=(simulator.envs, len(sizes)))
        actions[:, 0] = rng.choice(5, simulator.envs, p=[0.6, 0.2, 0.1, 0.05, 0.05])
        return actions

    return policy


def matrices(world, index, user, at_step, chains):
    """A user's fading as (subbands, receive antennas, chains)."""
    bands = np.zeros((chains, 2), COMPLEX)
    fade(world.cache.bank, world.fading[index, user], at_step, np.zeros(1, TAPS)[0], bands)
    return (bands["re"] + 1j * bands["im"]).astype(complex).T


class Arrivals:
    """`bits` for every user in every step, and the arrivals that `script` gives by (step, user)."""

    def __init__(self, bits=0, script=None, packets=None):
        self.bits, self.script, self.packets = bits, script or {}, packets

    def reset(self, rng, users):
        self.users, self.now = users, 0

    def generate(self, steps):
        bits = np.full((steps, self.users), float(self.bits))
        for (at_step, user), size in self.script.items():
            if 0 <= at_step - self.now < steps:
                bits[at_step - self.now, user] = size
        self.now += steps
        return CellTrafficBlock(bits, self.packets)


FULL_BUFFERS = Arrivals(1e7)


class Gains:
    """Users whose SNR at 7 dB of backoff is `snr_db(steps)`."""

    def __init__(self, snr_db, speed_kmh=0.0):
        self.snr_db = snr_db
        self.speed_kmh = speed_kmh

    def reset(self, rng, users):
        self.users, self.now = users, 0

    def generate(self, steps):
        snr_db = self.snr_db(np.arange(self.now, self.now + steps)[:, None]) + np.zeros((steps, self.users))
        self.now += steps
        return CellChannelBlock(snr_db + NOISE_DBW - SATURATION_DBW + 7, self.speed_kmh, 0.0)
