"""The linear programme that plans an episode. Its duals say what a bit is worth in each slot."""

import math

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from switchenv.base.arrays import Array, Floats
from switchenv.baselines.bound.path import Problem
from switchenv.errors import InputError

_SLEEPS_PER_SLOT = 6  # the size of the programme; it sets how many slots share a price
_PIECES = 10  # of a period's cost curve
_FIRST_PIECE = 0.03  # the logarithm of the range of slopes that the first merged piece spans


def slot_prices(problem: Problem, curves: Floats) -> Floats:
    """The dual price of each slot's bits, given the slots' cost curves as (slots, pieces, [rate, slope]).

    One unit of flow runs from the first period to the last, through periods awake at a corner of their cost
    curve and through whole sleeps. A second row for each period balances the queue.
    """
    slots, sleepy = len(problem.arrivals), len(problem.sleeps) > 0
    step = max(round(math.sqrt(min(problem.deadline, slots) / _SLEEPS_PER_SLOT)), 1) if sleepy else 1
    edges = np.append(np.arange(0, slots, step), slots)
    period_of, periods = np.arange(slots) // step, np.arange(len(edges) - 1)
    arrived = np.concatenate([[0], problem.arrivals.cumsum()])
    may_wait = arrived[edges[1:]] - arrived[(edges[1:] - problem.deadline + 1).clip(min=0)]
    rates, costs = _merged(curves, period_of, problem.drop_cost)

    flow = len(periods)  # the first row of flow balances
    columns = _Columns()
    columns.add(problem.drop_cost, np.inf, (periods, 1))
    columns.add(0, may_wait, (periods, 1), (periods + 1, np.where(periods < periods[-1], -1, 0)))
    period, piece = np.nonzero(rates)
    if not sleepy:
        columns.add(costs[period, piece] / rates[period, piece], rates[period, piece], (period, 1))
        balances = np.append(np.diff(arrived[edges]), 0)
    else:
        idle = problem.micro_w * np.diff(edges)
        columns.add(idle, np.inf, (flow + periods, 1), (flow + periods + 1, -1))
        corner_rates, corner_costs = rates.cumsum(1)[period, piece], costs.cumsum(1)[period, piece]
        awake = (flow + period, 1), (flow + period + 1, -1)
        columns.add(idle[period] + corner_costs, np.inf, (period, corner_rates), *awake)
        start, end, cost = _sleeps(problem, edges, arrived)
        columns.add(cost, np.inf, (flow + start, 1), (flow + end, -1))
        balances = np.concatenate([np.diff(arrived[edges]), [1], np.zeros(len(periods) - 1), [-1]])
    prices: Floats = columns.duals(balances)[period_of]
    return prices.clip(0, problem.drop_cost)


def _merged(curves: Floats, period_of: Array, drop_cost: float) -> tuple[Floats, Floats]:
    """Rates and costs, (periods, pieces), of the slots' pieces pooled by slope: finely where it is least."""
    slot, piece = np.nonzero((curves[..., 0] > 0) & (curves[..., 1] < drop_cost))
    (rate, slope), period = curves[slot, piece].T, period_of[slot]
    least = np.full(period_of[-1] + 1, np.inf)
    np.minimum.at(least, period, slope)
    pool = np.ceil(np.sqrt(np.log(slope / least[period]) / _FIRST_PIECE)).clip(max=_PIECES - 1).astype(int)
    rates, costs = np.zeros((2, len(least), _PIECES))
    np.add.at(rates, (period, pool), rate)
    np.add.at(costs, (period, pool), rate * slope)
    return rates, costs


def _sleeps(problem: Problem, edges: Array, arrived: Floats) -> tuple[Array, Array, Floats]:
    """The first and last edge and the cost of each sleep that leaves time for all that arrives during it."""
    slots = edges[-1]
    due = np.arange(slots) + problem.deadline
    sendable = np.concatenate([[0], problem.capacity.cumsum()])
    binding = (problem.arrivals > 0) & (due <= slots)
    room = np.where(binding, sendable[due.clip(max=slots)] - arrived[1:], np.inf)
    waiting = (
        arrived[(edges + 1).clip(max=slots)] > arrived[(edges - problem.deadline - edges[1]).clip(min=0)]
    )
    waiting[:-1] |= np.diff(arrived[edges]) > 0
    waiting[[0, -1]] = True
    stops = np.flatnonzero(waiting)  # with nothing to send there is no reason to wake
    starts, ends = [], []
    for k, start in enumerate(stops[:-1]):
        first, later = edges[start], stops[k + 1 :]
        least_room = np.minimum.accumulate(room[first:])[edges[later] - 1 - first]
        ends.append(later[least_room + arrived[first] >= sendable[edges[later]]])
        starts.append(np.full(len(ends[-1]), start))
    start, end = np.concatenate(starts), np.concatenate(ends)
    entry, power_w, shortest = problem.sleeps.T[..., None]
    length = edges[end] - edges[start]
    cost = np.where((length >= shortest) | (edges[end] == slots), entry + power_w * length, np.inf).min(0)
    useful = cost < problem.micro_w * length
    return start[useful], end[useful], cost[useful]


class _Columns:
    """Non-negative variables of a programme with equality rows, added in groups."""

    def __init__(self) -> None:
        self._variables: list[Floats] = []
        self._entries: list[tuple[Array, ...]] = []
        self._count = 0

    def add(self, cost: Floats | float, most: Floats | float, *entries: tuple[Array, Array | float]) -> None:
        """One variable for each element of the entries' (rows, coefficients)."""
        column = self._count + np.arange(len(entries[0][0]))
        self._count += len(column)
        self._variables.append(np.array(np.broadcast_arrays(cost, 0, most, column)[:3], float))
        self._entries += [tuple(np.broadcast_arrays(value, row, column)) for row, value in entries]

    def duals(self, balances: Floats) -> Floats:
        variables = np.concatenate(self._variables, axis=1)
        value, row, column = map(np.concatenate, zip(*self._entries, strict=True))
        matrix = coo_array((value, (row, column)), shape=(len(balances), self._count))
        costs, limits = variables[0], variables[1:].T
        result = linprog(
            costs, A_eq=matrix, b_eq=balances, bounds=limits, method="highs", options={"presolve": False}
        )
        if not result.success:
            raise InputError(f"the bound cannot be computed for this scenario's magnitudes: {result.message}")
        return np.asarray(result.eqlin.marginals)
