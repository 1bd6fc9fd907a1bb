"""The benchmark's rows on the cell. Steps replay what `tuned` did in the same episodes, resets included."""

import math
from functools import partial

import gymnasium
import numpy as np
from speed_models import fastest
from speed_processes import in_new_process, own_peak_mb, start
from speed_steps import peer_job
from speed_timing import Entry, Job, interleaved, slowdown, speedup

from switchenv import CellTrafficBlock
from switchenv.baselines import make_baseline
from switchenv.cell.scenario.ids import CELL_ENV

CELLS, MANY_CELLS = 64, 256
_USERS, _CHAINS, _SUBBANDS = 4, 64, 16
_SINGLE_EPISODES = 8


def replay_job(env, seeds: range, cells: int = 1) -> Job:
    policy, episodes = make_baseline("tuned", env), {}
    for seed in seeds:
        observation, episodes[seed] = env.reset(seed=seed)[0], []
        for _ in range(env.unwrapped.scenario.episode.slots):
            episodes[seed].append(policy.predict(observation)[0])
            observation = env.step(episodes[seed][-1])[0]

    def job() -> int:
        for seed, actions in episodes.items():
            env.reset(seed=seed)
            for action in actions:
                env.step(action)
        return cells * sum(map(len, episodes.values()))

    return job


def _batch_job(env_id: str, scenario: dict | None = None, cells: int = CELLS) -> Job:
    return replay_job(gymnasium.make_vec(env_id, cells, scenario=scenario), range(1), cells)


def vector(env_id: str, rounds: int) -> list[Entry]:
    jobs = [_batch_job(env_id), peer_job("CartPole-v1", 30_000)]
    if env_id != CELL_ENV:
        jobs.append(_batch_job(CELL_ENV))
    ours, peer, *first_version = interleaved(jobs, rounds)
    measure = f"Time per step of those, to {CELL_ENV}"
    return [
        speedup(f"One of {CELLS} cells on one thread, to one CartPole-v1", ours, peer),
        slowdown(measure, ours, *first_version) if first_version else Entry(measure, "–"),
    ]


def mobile(env_id: str, rounds: int) -> list[Entry]:
    ours = replay_job(gymnasium.make(env_id), range(_SINGLE_EPISODES))
    seconds = interleaved([ours, peer_job("mobile_env:mobile-small-central-v0", 100)], rounds)
    return [speedup("A single cell, to mobile-env", *seconds)]


def flat(env_id: str, rounds: int) -> list[Entry]:
    """Each user brings its own traffic, so four times the users are four times the work."""
    jobs = [_batch_job(env_id, keys, 16) for keys in (None, {"cell.users": 40}, {"cell.chains": 16})]
    usual, crowded, small = interleaved(jobs, math.ceil(rounds / 3))
    return [
        slowdown("Time per step with 40 users, to 10", crowded, usual),
        slowdown("Time per step with 64 chains, to 16", usual, small),
    ]


class _FullBuffers:
    def reset(self, rng: np.random.Generator, users: int) -> None:
        self._users = users

    def generate(self, steps: int) -> CellTrafficBlock:
        return CellTrafficBlock(np.full((steps, self._users), 5e6))


def _our_transmissions(env_id: str, batch: int) -> Job:
    """It sends in every third step, so that no channel can serve again as a later report."""
    scenario = {"cell.users": _USERS, "link.layers": 2, "episode.slots": 300}
    env = gymnasium.make_vec(env_id, batch, scenario=scenario, traffic_source=_FullBuffers())
    send, rest = (
        np.tile(action, (batch, 1))
        for action in (
            env.encode_action("cp", chains=_CHAINS, users=_USERS),
            env.encode_action("micro-sleep"),
        )
    )

    def job() -> int:
        env.reset(seed=0)
        served = [env.step(rest if step % 3 else send)[4]["served_users"] for step in range(300)]
        return int(np.sum(np.array(served) == _USERS))

    return job


def _sionnas_transmissions(batch: int) -> Job:
    """Two layers a user. The SINR is the textbook's, since Sionna's own counts the other users twice."""
    import torch
    from sionna.phy.channel import cir_to_ofdm_channel, exp_corr_mat, tr38901
    from sionna.phy.mimo import rzf_precoding_matrix
    from sionna.sys import InnerLoopLinkAdaptation, PHYAbstraction

    torch.set_num_threads(1)
    antennas = {"num_rx_ant": 2, "num_tx_ant": _CHAINS, "tx_corr_mat": exp_corr_mat(0.7, _CHAINS)}
    model, decoder = tr38901.TDL("C", 100e-9, 3.5e9, min_speed=3 / 3.6, **antennas), PHYAbstraction()
    adaptation = InnerLoopLinkAdaptation(decoder)
    frequencies, snr = (torch.arange(_SUBBANDS) - _SUBBANDS // 2) * 98.28e6 / _SUBBANDS, 0.3
    own = torch.arange(_USERS).repeat_interleave(2) == torch.arange(_USERS)[:, None]

    def sinrs(channel: torch.Tensor, precoder: torch.Tensor) -> torch.Tensor:
        gains = math.sqrt(snr) * channel @ precoder[:, :, None]  # (batch, subbands, users, antennas, layers)
        filters = torch.linalg.solve(gains @ gains.mH + torch.eye(2), gains)
        shares = (gains.conj() * filters).sum(-2).real[:, :, own].reshape(batch, 1, _SUBBANDS, _USERS, 2)
        return shares / (1 - shares)

    def job() -> int:
        calls = math.ceil(16 / batch)
        with torch.inference_mode():
            for _ in range(calls):
                channels = cir_to_ofdm_channel(frequencies, *model(batch * _USERS, 2, 500.0))
                report, true = channels.reshape(batch, _USERS, 2, _CHAINS, 2, _SUBBANDS).permute(
                    4, 0, 5, 1, 2, 3
                )
                precoder = rzf_precoding_matrix(report.flatten(2, 3), 2 * _USERS / (_CHAINS * snr))
                precoder = precoder / precoder.abs().square().sum(-1, True).mean(1, True).sqrt()
                mcs = adaptation(sinr=sinrs(report, precoder), mcs_table_index=2, mcs_category=1)
                decoder(mcs, sinr=sinrs(true, precoder), mcs_table_index=2, mcs_category=1)
        return calls * batch

    return job


def fading(env_id: str, rounds: int) -> list[Entry]:
    jobs = [fastest(partial(_our_transmissions, env_id)), fastest(_sionnas_transmissions)]
    seconds = interleaved(jobs, rounds)
    return [speedup(f"A transmission to {_USERS} users on {_CHAINS} chains, to Sionna", *seconds)]


def memory(env_id: str, rounds: int) -> list[Entry]:
    _batch_job(env_id, {"episode.slots": 2}, 1)  # so that no child compiles
    usual, longer = (in_new_process(_peak_mb, env_id, slots) for slots in (1000, 10_000))
    return [
        Entry(f"Peak memory of a process with {MANY_CELLS} cells", f"{usual:.0f} MB"),
        Entry("Peak memory at 10× the episode", f"{longer / usual:.2f}×; {longer:.0f} to {usual:.0f} MB"),
    ]


def _peak_mb(env_id: str, slots: int) -> float:
    env = gymnasium.make_vec(env_id, MANY_CELLS, scenario={"episode.slots": slots})
    policy, observations = make_baseline("tuned", env), env.reset(seed=0)[0]
    for _ in range(slots):
        observations = env.step(policy.predict(observations)[0])[0]
    return own_peak_mb()


ROWS = {row.__name__: row for row in (vector, mobile, fading, flat, memory, start)}
