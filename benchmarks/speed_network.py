"""The benchmark's rows on the network. Steps replay what `tuned` did, resets included."""

import math
import time

import gymnasium
import numpy as np
from speed_cell import replay_job
from speed_steps import peer_job
from speed_timing import Entry, Job, interleaved, slowdown, speedup

from switchenv import CellChannelBlock, CellTrafficBlock
from switchenv.baselines import make_baseline
from switchenv.cell.scenario.ids import CELL_V1
from switchenv.network.scenario.ids import NETWORK_ENV

NETWORKS = 4
_STEPS = 1000
_USUAL = {"episode.slots": _STEPS, "traffic.load": 1.0, "reward.delay_price_w_per_mbit": 10.0}


class _Replayed:
    """A source of which the lone cells' copies give the recorded cells' answers, one cell each."""

    def __init__(self, answers: list) -> None:
        self._answers = answers

    def __deepcopy__(self, memo: dict) -> "_Replayed":
        return _Replayed([self._answers.pop(0)])

    def reset(self, rng: np.random.Generator, users: int) -> None:
        pass

    def generate(self, steps: int) -> CellChannelBlock | CellTrafficBlock:
        return self._answers[0]


def _recorded(env, seed: int) -> tuple[list, list, dict]:
    """The actions of `tuned` in one episode, its observations, and each step's `user_info`."""
    policy = make_baseline("tuned", env)
    observations = [env.reset(seed=seed)[0]]
    actions = []
    users = []
    for _ in range(_STEPS):
        actions.append(policy.predict(observations[-1])[0])
        observations.append(env.step(actions[-1])[0])
        users.append(env.unwrapped.user_info())
    return actions, observations, {key: np.array([step[key] for step in users]) for key in users[0]}


def _job(env, seed: int, actions: list) -> Job:
    def job() -> int:
        env.reset(seed=seed)
        for action in actions:
            env.step(action)
        return len(actions)

    return job


def _lone_cells(users: dict):
    """21 lone cells with the recorded users and traffic, whose interference is what the network expected."""
    by_cell = {key: np.concatenate([steps, steps[-1:]]).swapaxes(0, 1) for key, steps in users.items()}
    parts = by_cell["gain_db"], by_cell["speed_kmh"][:, 0], by_cell["expected_interference_db"]
    channel = _Replayed([CellChannelBlock(*cell) for cell in zip(*parts, strict=True)])
    traffic = _Replayed([CellTrafficBlock(bits) for bits in by_cell["offered_bits"]])
    sources = {"channel_source": channel, "traffic_source": traffic}
    return gymnasium.make_vec(CELL_V1, len(parts[0]), scenario={"episode.slots": _STEPS}, **sources)


def _together(jobs: list[Job]) -> Job:
    return lambda: sum(job() for job in jobs)


def vector(env_id: str, rounds: int) -> list[Entry]:
    env = gymnasium.make(NETWORK_ENV, scenario=_USUAL)
    ours = []
    theirs = []
    for seed in range(NETWORKS):
        actions, _, users = _recorded(env, seed)
        ours.append(_job(env, seed, actions))
        theirs.append(_job(_lone_cells(users), seed, actions))
    jobs = [_together(ours), _together(theirs)]
    jobs[1]()
    seconds = interleaved(jobs, rounds)
    return [slowdown("A network's step, to 21 lone cells with the same users and actions", *seconds)]


def mobile(env_id: str, rounds: int) -> list[Entry]:
    ours = replay_job(gymnasium.make(NETWORK_ENV, scenario=_USUAL), range(2))
    seconds = interleaved([ours, peer_job("mobile_env:mobile-large-central-v0", 100)], rounds)
    return [speedup("21 cells and 210 users, to mobile-env's largest, of 13 cells and 30 users", *seconds)]


def flat(env_id: str, rounds: int) -> list[Entry]:
    def cells_job(sites: int, episodes: int) -> Job:
        env = gymnasium.make(NETWORK_ENV, scenario=_USUAL | {"network.sites": sites})
        return replay_job(env, range(episodes), 3 * sites)

    seconds = interleaved([cells_job(19, 2), cells_job(7, 5)], math.ceil(rounds / 2))
    return [slowdown("Time per cell and step with 19 sites, to 7", *seconds)]


def threads(env_id: str, rounds: int) -> list[Entry]:
    envs = [gymnasium.make_vec(NETWORK_ENV, 2 * NETWORKS, scenario=_USUAL, threads=count) for count in (2, 1)]
    (actions, *on_two), (_, *on_one) = (_recorded(env, 0) for env in envs)
    is_same = np.array_equal(on_two[0], on_one[0]) and all(
        map(np.array_equal, on_two[1].values(), on_one[1].values())
    )
    seconds = interleaved([_job(env, 0, actions) for env in envs], math.ceil(rounds / 2), time.perf_counter)
    return [
        speedup(f"{2 * NETWORKS} networks on two threads, to one", *seconds),
        Entry("Results on two threads", "identical" if is_same else "DIFFERENT"),
    ]


ROWS = {row.__name__: row for row in (vector, mobile, flat, threads)}
