"""An upper bound on the `energy` reward of an episode, for any policy. docs/bound.md derives it.

A linear programme plans the episode with hindsight, and its duals put a price on every bit. At any prices,
the cheapest way through the episode costs no more than the best policy does, and that cost is the bound. So
the programme's approximations and tolerances can loosen it, but cannot make it wrong.
"""

from collections.abc import Iterable
from numbers import Integral

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from switchenv.base.arrays import Array, Floats
from switchenv.base.progress import Meter
from switchenv.baselines.bound.path import Problem, cheapest_path
from switchenv.baselines.bound.prices import slot_prices
from switchenv.baselines.bound.slot import backoff_tree, cost_curves, most_surplus, sample_nodes
from switchenv.errors import InputError
from switchenv.radio.modes import DEEP_SLEEP, LIGHT_SLEEP
from switchenv.radio.parameters import radio_parameters
from switchenv.scenario import Scenario
from switchenv.scenario.ids import single_link_only
from switchenv.scenario.single_link import SYMBOLS_PER_SLOT
from switchenv.world.single_link.sources import ChannelSource, TrafficSource
from switchenv.world.single_link.world import World

MAX_SLOTS = 20_000
MAX_SUBBAND_SLOTS = 2_000_000
_CURVE_PIECES = 64
_TOLERANCE = 0.003  # of one chain's circuit power: how far a slot's surplus may be overstated
_CAPACITY_TOLERANCE_SE = 0.05
_ROUNDING = 1e-7  # relative; more than floating point can cost

Episode = tuple[Array, Floats, Array]
"""By slot: the SLOT records, the subbands, and the antenna that the report selects."""


def episode_bounds(
    scenario: Scenario,
    seeds: Iterable[int],
    *,
    channel_source: ChannelSource | None = None,
    traffic_source: TrafficSource | None = None,
    meter: Meter | None = None,
) -> Floats:
    """An upper bound on what any policy can earn in an episode, under the reward `energy`.

    It holds for every backoff and power, on the action grids or not, and for a policy that knows the future.

    Args:
        scenario: A single link's scenario with a queue, from `load_scenario`.
        seeds: The episodes, each as the seed that `env.reset` would get.
        channel_source: Your own channel, in place of the scenario's.
        traffic_source: Your own traffic, in place of the scenario's.
        meter: A progress meter, which is advanced once for each episode.

    Returns:
        For each seed, a sum of the episode's rewards that no policy exceeds.
    """
    check_boundable(scenario)
    seeds = list(seeds)
    for seed in seeds:
        if not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"a seed must be a whole number, at least 0, not {seed!r}")
    world = World(scenario, 1, channel_source=channel_source, traffic_source=traffic_source)
    relaxation, bounds = _Relaxation(scenario), []
    for seed in seeds:
        bounds.append(relaxation.most_reward(_episode(scenario, world, int(seed))))
        if meter:
            meter.advance(1)
    return np.array(bounds)


def check_boundable(scenario: Scenario) -> None:
    """Raise InputError if `episode_bounds` does not take the scenario."""
    if not single_link_only(scenario, "the bound").traffic.queued:
        raise InputError("the bound needs a queue: use SwitchDFT-Traffic-v0 or SwitchDFT-Sleep-v0")
    subbands = scenario.channel.subbands if scenario.link.model == "lmmse" else 1
    most = min(MAX_SLOTS, MAX_SUBBAND_SLOTS // subbands)
    if scenario.episode.slots > most:
        cause = f" with channel.subbands = {subbands}" if most < MAX_SLOTS else ""
        raise InputError(f"the bound takes episode.slots up to {most}{cause}, not {scenario.episode.slots}")


def _episode(scenario: Scenario, world: World, seed: int) -> Episode:
    world.reset([np.random.default_rng(seed)])
    blocks, delay = [], scenario.channel.report_delay_slots
    while True:
        slots, subbands = world.block.slots[:, 0], world.block.subbands[:, 0]
        reports, played = slots[: world.stop - world.start], slice(delay, delay + world.stop - world.start)
        antennas = (reports["antenna_1"] > reports["antenna_0"]).astype(np.int64)
        blocks.append((slots[played].copy(), subbands[played].copy(), antennas))
        if world.stop == scenario.episode.slots:
            slots, subbands, antennas = map(np.concatenate, zip(*blocks, strict=True))
            return slots, subbands, antennas
        world.advance()


class _Relaxation:
    """A scenario's radio, with traffic in bit/s/Hz times slots and costs in watts times slots."""

    def __init__(self, scenario: Scenario) -> None:
        self._radios = radio_parameters(scenario)
        self._radio = radio = self._radios.view(np.recarray)[0]
        self._tree = backoff_tree(radio)
        self._samples = sample_nodes(self._tree, radio.lmmse)
        self._reward_per_w = radio.cost_per_j * radio.slot_s
        self._micro_w = scenario.sleep.micro_w
        states = [LIGHT_SLEEP, DEEP_SLEEP] if scenario.sleep.enabled else []
        sleeps = radio.entry_j / radio.slot_s, radio.sleep_w, radio.wake_slots + 1
        self._sleeps = np.column_stack(sleeps)[states]

    def most_reward(self, episode: Episode) -> float:
        radio, ones = self._radio, np.ones(len(episode[0]))
        rates = [self._surplus(episode, active, ones, 0.0, 0.0, _CAPACITY_TOLERANCE_SE) for active in (1, 2)]
        problem = Problem(
            arrivals=episode[0]["traffic"] / radio.bits_per_slot,
            capacity=np.maximum(*rates),
            deadline=int(radio.deadline_slots),
            drop_cost=radio.cost_per_dropped_bit * radio.bits_per_slot / self._reward_per_w,
            micro_w=self._micro_w,
            sleeps=self._sleeps,
        )
        curves = np.zeros((len(ones), _CURVE_PIECES, 2))
        cost_curves(self._radios, self._tree, self._samples, *episode, curves)
        cost = self._least_cost(episode, problem, slot_prices(problem, curves))
        return float(-self._reward_per_w * cost)

    def _least_cost(self, episode: Episode, problem: Problem, prices: Floats) -> float:
        """A lower bound on any policy's cost, from any prices between 0 and the cost of a drop."""
        radio, deadline = self._radio, problem.deadline
        # An arrival is worth the lowest price within its window, and nothing if it may outlast the episode.
        worth = minimum_filter1d(prices, deadline, mode="constant", origin=-(deadline // 2))
        worth[problem.arrivals == 0] = 0
        prices = maximum_filter1d(worth, deadline, mode="constant", origin=(deadline - 1) // 2)

        stay, switch = np.empty((2, 2, len(prices)))
        lost, tolerance_w = radio.switch_symbols / SYMBOLS_PER_SLOT, _TOLERANCE * radio.circuit_w[1]
        for active in 1, 2:
            circuit_w = radio.circuit_w[active]
            idle_w = circuit_w - self._micro_w  # the surplus at which sending ties with micro sleep
            surplus = self._surplus(episode, active, prices, 1.0, idle_w, tolerance_w)
            stay[active - 1] = circuit_w - surplus
            if lost:  # a slot that switches and then sends nothing still pays the circuits while it switches
                surplus = self._surplus(
                    episode, active, (1 - lost) * prices, 1.0, (1 - lost) * idle_w, tolerance_w
                )
            switch[active - 1] = circuit_w - surplus
        path = cheapest_path(problem, problem.drop_cost - worth, stay, switch)
        return float((1 - _ROUNDING) * (worth @ problem.arrivals) + path - _ROUNDING * abs(path))

    def _surplus(
        self, episode: Episode, active: int, prices: Floats, weight: float, floor: float, tolerance: float
    ) -> Floats:
        surplus = np.empty(len(prices))
        most_surplus(self._radios, self._tree, *episode, active, prices, weight, floor, tolerance, surplus)
        return surplus
