"""What the structured network reads of a cell. Stored agents rely on every line of this.

Beside the entries themselves, it gives sharp steps at the times where a sleep must end. Gradient descent
would take very long to find them on the observation's logarithmic scale.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from switchenv.agents.architecture import Features, Tensor
from switchenv.envs.scales import TIME_UNIT_MS

_DOPPLER_RADIANS = 0.61  # in 1 ms at 3.5 GHz, for each observed unit of speed
_CALL_INTERVAL_MS = 20


class _Entries(NamedTuple):
    """A batch of the network's inputs, to be read by name."""

    inputs: Tensor
    names: Sequence[str]

    def of_cell(self, name: str) -> Tensor:
        """Return an entry of the cell as a column."""
        return self.inputs[:, self.names.index(name), None]

    def of_users(self, ending: str) -> Tensor:
        """Return an entry of the users, with a column for each place in line."""
        return self.inputs[:, [self.names.index(f"user_{place}_{ending}") for place in self.places]]

    @property
    def places(self) -> range:
        """The places in line that are observed."""
        return range(sum(name.endswith("_ready_bits") for name in self.names))


def features(inputs: Tensor, names: Sequence[str], wakes_ms: Sequence[float]) -> Features:
    """Return the features of a batch. Inputs after the lone cell's last entry are passed on as they are."""
    entries = _Entries(inputs, names)
    radio = _radio(entries, wakes_ms)
    users = _users(entries, wakes_ms)
    last_known = f"user_{entries.places[-1]}_retransmission"
    if "report_age_ms" in names:
        radio += _timetable(entries, wakes_ms)
        users += _reports(entries)
        last_known = "users"
    radio.append(inputs[:, list(range(names.index(last_known) + 1, len(names)))])
    mbit = _mbit(entries.of_users("backlog_bits"))
    unobserved_mbit = (_mbit(entries.of_cell("backlog_bits")) - mbit.sum(1)[:, None]).clip(0, None)
    backlogs = np.concatenate([mbit, unobserved_mbit], axis=1)
    return Features(
        np.concatenate(radio, axis=1), np.stack(users, axis=2), backlogs, _chain_doublings(entries)
    )


def _radio(entries: _Entries, wakes_ms: Sequence[float]) -> list[Tensor]:
    """Return the features of the radio's state and of all its traffic."""
    of_cell = entries.of_cell
    _, deep_wake_ms = wakes_ms
    ssb_in_ms = _ms(of_cell("burst_in_ms"))
    delay_cost_w = _mbit(of_cell("backlog_bits")) * np.expm1(2 * of_cell("delay_price_w_per_mbit"))
    return [
        _one_hot(ssb_in_ms, 20),
        2 * of_cell("burst_in_ms") - 1.5,
        np.tanh((ssb_in_ms - deep_wake_ms) / 4),
        of_cell("light_sleep"),
        3 * of_cell("deep_sleep"),
        of_cell("deep_sleep") * ssb_in_ms.clip(0, 200) / 20,
        np.expm1(of_cell("wake_left_ms")).clip(0, 10),
        np.tanh(10 * of_cell("wake_left_ms")),
        _chain_doublings(entries) / 3 - 1,
        1.5 * of_cell("delay_price_w_per_mbit") - 2,
        of_cell("backlog_bits") - 1,
        np.log1p(delay_cost_w / 30) - 0.5,
        of_cell("waiting_users") - 1,
        2 * of_cell("arrival_bits_per_ms") - 2,
        np.tanh(400 * of_cell("arrival_bits_per_ms")) - 1,  # tells a lone call from silence
    ]


def _users(entries: _Entries, wakes_ms: Sequence[float]) -> list[Tensor]:
    """Return the features of each user in line. The first says whether there is such a user."""
    of_users = entries.of_users
    light_wake_ms, deep_wake_ms = wakes_ms
    ssb_in_ms = _ms(entries.of_cell("burst_in_ms"))
    mbit = _mbit(of_users("backlog_bits"))
    present = np.sign(mbit)
    gain_bels = of_users("gain_db") + 0.3 * of_users("offset_db")
    mbit_per_ms = 0.17 * np.log1p(np.exp(math.log(10) * gain_bels.clip(-9, 9) + 7)) + 1e-3  # a rough rate
    sending_ms = mbit / mbit_per_ms
    left_ms = _ms(of_users("time_left_ms"))
    slack_ms = left_ms - sending_ms
    return [
        present,
        present * np.array(entries.places, np.float32).clip(0, 3) / 2 - 0.5,
        np.sign(of_users("ready_bits")),
        of_users("backlog_bits") - 1,
        of_users("ready_bits") - 1,
        of_users("time_left_ms") - 2,
        of_users("speed_kmh"),
        of_users("retransmission"),
        gain_bels + 1,
        np.log1p(sending_ms) - 1,
        np.tanh(sending_ms) - 0.5,
        (4 * sending_ms / left_ms.clip(1, None)).clip(0, 4),
        np.exp(left_ms / -3),
        np.tanh(left_ms - light_wake_ms - 1.5),
        np.tanh((slack_ms - light_wake_ms - 6) / 4),
        np.tanh((slack_ms - deep_wake_ms - 6) / 4),
        np.tanh((left_ms - ssb_in_ms - 2.5) / 2),
        np.tanh((slack_ms - ssb_in_ms - 6.5) / 4),
    ]


def _timetable(entries: _Entries, wakes_ms: Sequence[float]) -> list[Tensor]:
    """Return the features of a TDD radio's frame, and of the constants that it observes."""
    of_cell = entries.of_cell
    light_wake_ms, _ = wakes_ms
    access_in_ms = _ms(of_cell("access_in_ms"))
    since_ssb_ms = _ms(of_cell("sync_period_ms")) - _ms(of_cell("burst_in_ms"))
    return [
        _one_hot(_ms(of_cell("uplink_in_ms")), 3),
        3 * of_cell("downlink_symbols") - 2.2,
        2 * of_cell("ack_owed"),
        2 * of_cell("report_age_ms") - 1,
        2 * _one_hot(access_in_ms, 2)[:, :1],
        np.tanh(access_in_ms - light_wake_ms - 0.5),
        np.tanh((since_ssb_ms - _CALL_INTERVAL_MS) / 4),
        1.5 * of_cell("sync_period_ms") - 2,
        of_cell("users") - 2.4,
    ]


def _reports(entries: _Entries) -> list[Tensor]:
    """Return how much of each user's channel report still holds, which is about J₀(2π·Doppler·age)²."""
    radians = _DOPPLER_RADIANS * entries.of_users("speed_kmh") * _ms(entries.of_cell("report_age_ms"))
    return [3 * np.exp((radians * radians).clip(0, 20) / -2) - 2]


def _chain_doublings(entries: _Entries) -> Tensor:
    """Return the base-2 logarithm of the active chains."""
    return 4 / math.log(2) * entries.of_cell("chains")


def _ms(observed: Tensor) -> Tensor:
    """Return an observed time in milliseconds."""
    return TIME_UNIT_MS * np.expm1(observed)


def _mbit(observed: Tensor) -> Tensor:
    """Return an observed number of bits in Mbit."""
    return 1e-3 * np.expm1(4 * observed)


def _one_hot(count: Tensor, size: int) -> Tensor:
    """Return a column for each whole number below `size`. The last stands for all larger ones too."""
    return (1 - abs(count.clip(0, size - 1) - np.arange(size, dtype=np.float32))).clip(0, None)
