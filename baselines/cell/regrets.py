"""How many joules a step would earn less with other levers than a rule's. Its pupils learn from that."""

from typing import NamedTuple

import numpy as np

from switchenv.base.arrays import Array
from switchenv.base.compiler import bare_kernel
from switchenv.baselines.cell.best_step import earn
from switchenv.baselines.cell.menu import Menu
from switchenv.cell.modes import CP, MICRO_SLEEP
from switchenv.envs.cell.actions import CellActionCodec


class Regrets(NamedTuple):
    """A row for each step. The levers that an array does not vary are the rule's."""

    points: Array  # (rows, waveforms, chains, backoffs); infinite where the menu has no such point
    users: Array
    first: Array


def find_regrets(
    menu: Menu, codec: CellActionCodec, views: Array, decisions: Array, switch: float, lost_j: float
) -> Regrets:
    """The views must hold the worth of each user's bits."""
    widths = len(menu.mode), len(codec.users), len(codec.first)
    earned = [np.empty((len(views), width), np.float32) for width in widths]
    _try_levers(menu, views, decisions, switch, lost_j, np.empty((3, widths[0]), np.float32), *earned)
    by_point, by_users, by_first = (part.max(axis=1, keepdims=True) - part for part in earned)
    points = np.full((len(views), MICRO_SLEEP, len(codec.chains), len(codec.backoff_db)), np.inf, np.float32)
    levels = codec.encode(menu.mode, menu.chains, 1, menu.backoff_db)
    points[:, levels[:, 0], levels[:, 1], levels[:, 3]] = by_point
    return Regrets(points, by_users, by_first)


@bare_kernel
def _try_levers(
    menu: Menu,
    views: Array,
    decisions: Array,
    switch: float,
    lost_j: float,
    room: Array,
    by_point: Array,
    by_users: Array,
    by_first: Array,
) -> None:
    for row in range(len(views)):
        view, users, first, best = views[row], decisions[row].users, decisions[row].first, 0
        for start, end, sharers in (0, menu.cp_points, users), (menu.cp_points, len(menu.mode), 1):
            earn(menu, view, start, end, sharers, first, switch, lost_j, room)
        for point in range(len(menu.mode)):
            by_point[row, point] = room[0, point]
            best = point if room[0, point] > room[0, best] else best
        most = max(min(len(menu.awake_j), view.ready), 1) if menu.mode[best] == CP else 1
        for k in range(by_users.shape[1]):
            earn(menu, view, best, best + 1, min(k + 1, most), first, switch, lost_j, room)
            by_users[row, k] = room[0, best]
        for k in range(by_first.shape[1]):
            earn(menu, view, best, best + 1, users, k if k < view.observed else 0, switch, lost_j, room)
            by_first[row, k] = room[0, best]
